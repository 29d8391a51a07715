//! The LPs: inputs, gates and flip-flops.
//!
//! There is no clock LP. A cycle is a fixed number of ticks, so an input wakes itself for the next
//! cycle in which it differs, and a flip-flop for the next edge once its data input differs.

use rand::RngCore;
use serde::{Deserialize, Serialize};
use warpline::{Context, Counter, Identity, Link, Lookahead, Measures, Model, Persistent};

use super::gate::Driver;
use super::{Netlist, Vectors, activity, scatter};
use crate::InvalidOption;

/// The ticks from a change of a net to the response of the gates that read it.
const GATE_DELAY: u64 = 1;

/// Which nets emit their new value, as the model's output, whenever they change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Watch {
    /// None, which is fastest.
    #[default]
    Nothing,
    /// The circuit's inputs and outputs.
    Ports,
    /// All.
    Everything,
}

/// What happens to an input, a gate or a flip-flop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Event(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Kind {
    /// A net that the LP reads took this value.
    Pin(bool),
    /// The time at which the LP's own net may change has come.
    Update,
    /// The last cycle is over. This takes time to the end even if the circuit is quiet.
    Finish,
}

/// The state of one net and its driver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    pub(super) transitions: u64,
    /// For an output, the XOR of a hash of the cycle of each change. Glitches cancel out.
    pub(super) signature: u32,
    /// How many of the driver's pins are at 1.
    ones: u16,
    pub(super) value: bool,
    update_due: bool,
}

/// All that an event needs to know of its net, besides who reads it.
#[derive(Clone, Copy, Debug)]
struct Cell {
    driver: Driver,
    fan_in: u16,
    output: bool,
    watched: bool,
}

/// A circuit under a stimulus. Time is in gate delays.
#[derive(Clone, Debug)]
pub struct Logic {
    pub(super) netlist: Netlist,
    pub(super) at_rest: Vec<bool>,
    pub(super) watch: Watch,
    cells: Vec<Cell>,
    vectors: Vectors,
    measures: Measures,
    output_changes: Counter,
}

impl Logic {
    /// Applies `vectors` to `netlist`.
    ///
    /// # Errors
    /// If the vectors were read for a circuit with another number of inputs.
    pub fn new(netlist: Netlist, vectors: Vectors) -> Result<Self, InvalidOption> {
        let inputs = netlist.inputs.len();
        if let Some(table) = vectors.table.as_ref().filter(|table| table.width != inputs) {
            let problem =
                format!("each has {} bits, but the circuit has {inputs} inputs", table.width);
            return Err(InvalidOption::new("vectors", problem));
        }
        let cell = |(net, &driver)| {
            let fan_in = netlist.fan_in.of(net).len() as u16;
            Cell { driver, fan_in, output: false, watched: false }
        };
        let mut cells: Vec<_> = netlist.drivers.iter().enumerate().map(cell).collect();
        netlist.outputs.iter().for_each(|&net| cells[net as usize].output = true);
        let mut measures = Measures::new();
        let output_changes = measures.counter("output_changes");
        let (at_rest, watch) = (activity::at_rest(&netlist), Watch::Nothing);
        Ok(Self { netlist, at_rest, watch, cells, vectors, measures, output_changes })
    }

    /// Chooses the nets whose changes are emitted, for a [`Recorder`](super::Recorder) say.
    #[must_use]
    pub fn watch(mut self, watch: Watch) -> Self {
        for cell in &mut self.cells {
            let port = cell.output || cell.driver == Driver::Input;
            cell.watched = watch == Watch::Everything || (watch == Watch::Ports && port);
        }
        Self { watch, ..self }
    }

    /// The ticks in a clock cycle: enough for the slowest path to settle before the edge.
    pub fn period(&self) -> u64 {
        (u64::from(self.netlist.depth) + 1) * GATE_DELAY + 1
    }

    /// The time at which the last cycle is over.
    pub fn end(&self) -> u64 {
        self.vectors.cycles * self.period()
    }

    pub(super) fn is_watched(&self, net: usize) -> bool {
        self.cells[net].watched
    }

    /// Wakes an input in the first cycle from `from` on in which it is not `value`.
    fn await_change(&self, value: bool, from: u64, cx: &mut Context<Self>) {
        let mut cycles = from..self.vectors.cycles;
        let change = match &self.vectors.table {
            Some(table) => {
                let column = self.netlist.inputs.partition_point(|&net| net < cx.me().get());
                cycles.find(|&cycle| table.bit(cycle, column) != value)
            }
            None => cycles.find(|&cycle| (cx.stream(cycle).next_u64() >> 63 == 1) != value),
        };
        if let Some(cycle) = change {
            cx.send_at(cx.me(), cycle * self.period(), Event(Kind::Update));
        }
    }

    /// Wakes a flip-flop at the next clock edge, if that would change it.
    fn await_edge(&self, state: &mut State, cx: &mut Context<Self>) {
        if state.update_due || (state.ones == 1) == state.value {
            return;
        }
        let edge = (cx.now() / self.period() + 1) * self.period();
        if edge < self.end() {
            state.update_due = true;
            cx.send_at(cx.me(), edge, Event(Kind::Update));
        }
    }

    fn pin_changed(&self, cell: Cell, state: &mut State, cx: &mut Context<Self>) {
        let Driver::Gate(gate) = cell.driver else {
            return self.await_edge(state, cx);
        };
        if cell.fan_in == 1 {
            self.toggle(cell, state, cx);
        } else if !state.update_due && gate.output(state.ones, cell.fan_in) != state.value {
            // Other pins may change in this tick, and a zero delay runs after all of them.
            // Answering each at once would breed pulses of no width.
            state.update_due = true;
            cx.send(cx.me(), 0, Event(Kind::Update));
        }
    }

    fn update(&self, cell: Cell, state: &mut State, cx: &mut Context<Self>) {
        state.update_due = false;
        let value = match cell.driver {
            Driver::Gate(gate) => gate.output(state.ones, cell.fan_in),
            Driver::FlipFlop => state.ones == 1,
            Driver::Input => {
                self.await_change(!state.value, cx.now() / self.period() + 1, cx);
                !state.value
            }
        };
        if value != state.value {
            self.toggle(cell, state, cx);
        }
    }

    #[inline]
    fn toggle(&self, cell: Cell, state: &mut State, cx: &mut Context<Self>) {
        state.value = !state.value;
        state.transitions += u64::from(cx.now() >= cx.warmup());
        for &reader in self.netlist.fan_out.of(cx.me().index()) {
            cx.send(reader, GATE_DELAY, Event(Kind::Pin(state.value)));
        }
        if cell.output {
            state.signature ^= scatter(cx.now() / self.period()) as u32;
            cx.count(self.output_changes, 1);
        }
        if cell.watched {
            cx.emit(state.value);
        }
    }
}

impl Model for Logic {
    type Time = u64;
    type State = State;
    type Event = Event;
    /// The new value of the emitting LP's net.
    type Output = bool;

    fn lps(&self) -> u32 {
        self.cells.len() as u32
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        let net = cx.me().index();
        let sources = self.netlist.fan_in.of(net).iter();
        let ones = sources.filter(|&&source| self.at_rest[source as usize]).count() as u16;
        let mut state = State { ones, value: self.at_rest[net], ..State::default() };
        match self.cells[net].driver {
            Driver::Input => self.await_change(false, 0, cx),
            Driver::FlipFlop => self.await_edge(&mut state, cx),
            Driver::Gate(_) => {}
        }
        if net == 0 {
            cx.send_at(cx.me(), self.end(), Event(Kind::Finish));
        }
        state
    }

    #[inline]
    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        let cell = self.cells[cx.me().index()];
        match event.0 {
            Kind::Pin(value) => {
                // Speculation can deliver two falls in a row, so the count may wrap for a while.
                state.ones = state.ones.wrapping_add_signed(if value { 1 } else { -1 });
                self.pin_changed(cell, state, cx);
            }
            Kind::Update => self.update(cell, state, cx),
            Kind::Finish => {}
        }
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    fn lookahead(&self) -> Lookahead<u64> {
        let activity = activity::estimate(&self.netlist);
        Lookahead::links((0..).zip(activity).flat_map(|(net, changes): (u32, f64)| {
            let readers = self.netlist.fan_out.of(net as usize).chunk_by(|a, b| a == b);
            readers.filter(move |pins| pins[0] != net).map(move |pins| {
                Link::new(net, pins[0], GATE_DELAY).weight(changes * pins.len() as f64)
            })
        }))
    }
}

impl Persistent for Logic {
    fn identity(&self) -> Identity {
        self.vectors.identify(Identity::new("logic").content("netlist", &self.netlist.structure()))
    }
}
