//! PCS, the standard cellular-network benchmark: calls that move between the cells of a torus.
//!
//! Each cell is an LP with a fixed number of channels. A new call that finds no channel is
//! *blocked*; a call that moves into a full cell is *dropped*.
//!
//! ```
//! use warpline::Simulation;
//! use warpline_models::pcs::{Options, Pcs};
//!
//! let mut options = Options::default();
//! options.cells = 16;
//! let mut simulation = Simulation::new(Pcs::new(options)?);
//! let report = simulation.run_until(3600.0)?;
//! assert!(Pcs::results(&simulation, &report).handoffs > 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use rand::Rng;
use rand_distr::Exp1;
use serde::{Deserialize, Serialize};
use warpline::{
    Context, Counter, Gauge, Identity, Link, Lookahead, Measures, Model, Persistent, Report,
    Simulation, Stream,
};

use crate::option::{InvalidOption, within};

/// The most cells: few enough for a run to fit a small machine.
pub const MAX_CELLS: u32 = 1 << 20;

/// The most cells for which each link is declared.
///
/// Links let conservative mode synchronise only neighbouring clusters, but with the partitioning
/// that they feed they take some hundreds of bytes a cell. On a larger torus each cluster has enough
/// work between synchronisations to do without them.
const MAX_LINKED_CELLS: u32 = 1 << 14;

/// The bounds on a mean time, which keep sums of times far from overflow and underflow.
const MEAN_TIMES: std::ops::RangeInclusive<f64> = 1e-9..=1e15;

/// The shortest stay in a cell as a share of the mean stay, unless the options give it.
const MIN_DWELL_SHARE: f64 = 0.1;

/// The network and its traffic. Times are in seconds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The number of cells, laid out on the squarest torus that has exactly so many.
    pub cells: u32,
    /// The channels of each cell.
    pub channels: u32,
    /// How many of a cell's last free channels are kept for hand-offs.
    pub reserved: u32,
    /// The mean time between new calls in one cell.
    pub interarrival: f64,
    /// The mean length of a call.
    pub call_duration: f64,
    /// The mean time that a caller stays in a cell. With infinity nobody moves.
    pub dwell: f64,
    /// The shortest stay in a cell, which is the lookahead. `None` is a tenth of the mean.
    pub min_dwell: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            cells: 1024,
            channels: 10,
            reserved: 0,
            interarrival: 25.0,
            call_duration: 180.0,
            dwell: 120.0,
            min_dwell: None,
        }
    }
}

impl Options {
    fn check(&self) -> Result<(), InvalidOption> {
        within("cells", self.cells, 1..=MAX_CELLS)?;
        within("channels", self.channels, 1..=u32::MAX)?;
        if self.reserved >= self.channels {
            let problem = format!("it must be less than the {} channels", self.channels);
            return Err(InvalidOption::new("reserved", problem));
        }
        within("interarrival", self.interarrival, MEAN_TIMES)?;
        within("call-duration", self.call_duration, MEAN_TIMES)?;
        if self.dwell != f64::INFINITY {
            within("dwell", self.dwell, MEAN_TIMES)?;
        }
        self.min_dwell.map_or(Ok(()), |least| within("min-dwell", least, 0.0..=self.dwell))
    }
}

/// A torus of cells with calls on it. Time is in seconds.
#[derive(Clone, Debug)]
pub struct Pcs {
    options: Options,
    width: u32,
    /// `None` if nobody moves.
    min_dwell: Option<f64>,
    measures: Measures,
    attempts: Counter,
    blocked: Counter,
    handoffs: Counter,
    dropped: Counter,
    completed: Counter,
    active: Gauge,
}

/// The state of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    busy: u32,
}

/// Something that happens in a cell.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event(Kind);

/// Each call carries its own random stream, so its length and path do not depend on other calls.
/// Runs that differ only in their channels therefore see the same calls.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Kind {
    Attempt { number: u64, random: Stream },
    MoveIn { remaining: f64, random: Stream },
    MoveOut,
    HangUp,
}

/// What happened after the warm-up. A ratio is `None` when there was nothing to measure.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// New calls, blocked ones included.
    pub attempts: u64,
    /// New calls that found no channel.
    pub blocked: u64,
    /// Moves between cells, failed ones included.
    pub handoffs: u64,
    /// Calls lost on moving into a full cell.
    pub dropped: u64,
    /// Calls that ran to their end.
    pub completed: u64,
    /// The share of new calls that were blocked.
    pub blocking_probability: Option<f64>,
    /// The share of hand-offs that failed.
    pub handoff_failure_probability: Option<f64>,
    /// The share of finished calls that ended by being dropped.
    pub dropping_probability: Option<f64>,
    /// The mean share of channels in use.
    pub utilization: Option<f64>,
}

impl Pcs {
    /// Builds the network.
    ///
    /// # Errors
    /// If an option is out of its range.
    pub fn new(options: Options) -> Result<Self, InvalidOption> {
        options.check()?;
        let cells = options.cells;
        let min_dwell = options.min_dwell.unwrap_or(MIN_DWELL_SHARE * options.dwell);
        let mut measures = Measures::new();
        Ok(Self {
            width: (1..=cells.isqrt()).rfind(|&width| cells.is_multiple_of(width)).unwrap_or(1),
            min_dwell: options.dwell.is_finite().then_some(min_dwell),
            options,
            attempts: measures.counter("attempts"),
            blocked: measures.counter("blocked"),
            handoffs: measures.counter("handoffs"),
            dropped: measures.counter("dropped"),
            completed: measures.counter("completed"),
            active: measures.gauge("active"),
            measures,
        })
    }

    /// The results of `simulation`, whose latest run gave `report`.
    pub fn results(simulation: &Simulation<Self>, report: &Report<f64>) -> Results {
        let model = simulation.model();
        let [attempts, blocked, handoffs, dropped, completed] =
            [model.attempts, model.blocked, model.handoffs, model.dropped, model.completed]
                .map(|counter| report.measures.counter(counter));
        let share = |part: u64, whole: u64| (whole > 0).then(|| part as f64 / whole as f64);
        let channels = f64::from(model.options.cells) * f64::from(model.options.channels);
        Results {
            attempts,
            blocked,
            handoffs,
            dropped,
            completed,
            blocking_probability: share(blocked, attempts),
            handoff_failure_probability: share(dropped, handoffs),
            dropping_probability: share(dropped, dropped + completed),
            utilization: report.measures.time_average(model.active).map(|calls| calls / channels),
        }
    }

    /// The cells to the west, east, north and south. Ids run along the rows.
    fn neighbours(&self, cell: u32) -> [u32; 4] {
        let (width, cells) = (self.width, self.options.cells);
        let column = cell % width;
        [
            if column == 0 { cell + width - 1 } else { cell - 1 },
            if column + 1 == width { cell - column } else { cell + 1 },
            if cell < width { cell + cells - width } else { cell - width },
            if cell + width >= cells { column } else { cell + width },
        ]
    }

    fn schedule_attempt(&self, number: u64, cx: &mut Context<Self>) {
        let mut random = cx.stream(number);
        let gap = exponential(self.options.interarrival, &mut random);
        cx.send(cx.me(), gap, Event(Kind::Attempt { number, random }));
    }

    /// Gives a call a channel. If the call will move on, its hand-off is sent now, so that the
    /// event has the whole stay as its delay.
    fn connect(
        &self,
        cell: &mut State,
        remaining: f64,
        mut random: Stream,
        cx: &mut Context<Self>,
    ) {
        cell.busy += 1;
        let stay = self.min_dwell.map(|t| t + exponential(self.options.dwell - t, &mut random));
        match stay.filter(|&stay| stay < remaining) {
            Some(stay) => {
                let next = self.neighbours(cx.me().get())[usize::from(random.random::<u8>() % 4)];
                cx.send(cx.me(), stay, Event(Kind::MoveOut));
                cx.send(next, stay, Event(Kind::MoveIn { remaining: remaining - stay, random }));
            }
            None => cx.send(cx.me(), remaining, Event(Kind::HangUp)),
        }
    }
}

fn exponential(mean: f64, random: &mut Stream) -> f64 {
    mean * random.sample::<f64, _>(Exp1)
}

impl Model for Pcs {
    type Time = f64;
    type State = State;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        self.options.cells
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        self.schedule_attempt(0, cx);
        State { busy: 0 }
    }

    fn handle(&self, cell: &mut State, event: &Event, cx: &mut Context<Self>) {
        match event.0 {
            Kind::Attempt { number, mut random } => {
                self.schedule_attempt(number + 1, cx);
                cx.count(self.attempts, 1);
                if cell.busy < self.options.channels - self.options.reserved {
                    cx.adjust(self.active, 1.0);
                    let length = exponential(self.options.call_duration, &mut random);
                    self.connect(cell, length, random, cx);
                } else {
                    cx.count(self.blocked, 1);
                }
            }
            Kind::MoveIn { remaining, random } => {
                cx.count(self.handoffs, 1);
                if cell.busy < self.options.channels {
                    self.connect(cell, remaining, random, cx);
                } else {
                    cx.count(self.dropped, 1);
                    cx.adjust(self.active, -1.0);
                }
            }
            Kind::MoveOut => cell.busy -= 1,
            Kind::HangUp => {
                cell.busy -= 1;
                cx.count(self.completed, 1);
                cx.adjust(self.active, -1.0);
            }
        }
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    fn lookahead(&self) -> Lookahead<f64> {
        // If nobody moves, no cell sends to another, so any lookahead is valid.
        let Some(min_dwell) = self.min_dwell else { return Lookahead::uniform(*MEAN_TIMES.end()) };
        if self.options.cells > MAX_LINKED_CELLS {
            return Lookahead::uniform(min_dwell);
        }
        Lookahead::links((0..self.options.cells).flat_map(|cell| {
            // On a torus under three cells wide, neighbours repeat or are the cell itself.
            let around = self.neighbours(cell);
            (0..around.len())
                .filter(move |&side| {
                    around[side] != cell && !around[..side].contains(&around[side])
                })
                .map(move |side| Link::new(cell, around[side], min_dwell))
        }))
    }
}

impl Persistent for Pcs {
    fn identity(&self) -> Identity {
        let options = &self.options;
        Identity::new("pcs")
            .parameter("cells", options.cells)
            .parameter("channels", options.channels)
            .parameter("reserved", options.reserved)
            .parameter("interarrival", options.interarrival)
            .parameter("call-duration", options.call_duration)
            .parameter("dwell", options.dwell)
            .parameter("min-dwell", self.min_dwell.unwrap_or(f64::INFINITY))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn twelve_cells_wrap_round_as_four_rows_of_three() {
        let model = Pcs::new(Options { cells: 12, ..Options::default() }).unwrap();
        assert_eq!(model.neighbours(0), [2, 1, 9, 3]);
        assert_eq!(model.neighbours(4), [3, 5, 1, 7]);
        assert_eq!(model.neighbours(11), [10, 9, 8, 2]);
    }
}
