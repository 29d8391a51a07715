//! Steady-state estimates from one long run: how long to warm up, and intervals by batch means.
//!
//! [`find_warmup`] makes a pilot run and applies MSER-5 to it. [`BatchMeans`] then gives a
//! confidence interval for the mean of each tally and gauge and the rate of each counter, and can
//! stop the run once they are precise enough. Both give the same bits in every mode.
//!
//! ```
//! use rand_distr::{Distribution, Exp1};
//! use warpline::{Context, Counter, Measures, Model, Simulation};
//! use warpline_study::steady::{BatchMeans, find_warmup};
//!
//! /// Poisson arrivals at the rate of 4.
//! #[derive(Clone)]
//! struct Arrivals(Measures, Counter);
//!
//! impl Model for Arrivals {
//!     type Time = f64;
//!     type State = ();
//!     type Event = ();
//!     type Output = ();
//!
//!     fn lps(&self) -> u32 { 1 }
//!     fn measures(&self) -> Measures { self.0.clone() }
//!     fn init(&self, cx: &mut Context<Self>) { cx.send(cx.me(), 0.0, ()) }
//!     fn handle(&self, _: &mut (), _: &(), cx: &mut Context<Self>) {
//!         cx.count(self.1, 1);
//!         let gap: f64 = Exp1.sample(cx.rng());
//!         cx.send(cx.me(), gap / 4.0, ());
//!     }
//! }
//!
//! let mut measures = Measures::new();
//! let arrivals = measures.counter("arrivals");
//! let model = Arrivals(measures, arrivals);
//!
//! let warmup = find_warmup(Simulation::new(model.clone()), 1000.0)?;
//! assert_eq!(warmup.warning(), None);
//!
//! let mut simulation = Simulation::new(model).warmup(warmup.time());
//! let (report, intervals) =
//!     BatchMeans::new().precision("arrivals.rate", 0.01).run(&mut simulation, 1e6)?;
//! let rate = intervals.estimate("arrivals.rate").unwrap();
//! assert!((rate.mean().unwrap() - 4.0).abs() < 0.08 && report.end_time < 1e6);
//! assert_eq!(intervals.precision_met(), Some(true));
//! # Ok::<(), warpline_study::Error>(())
//! ```

mod batches;
mod intervals;
mod mser;
#[doc(hidden)]
pub mod stepping;

use std::any::Any;

use warpline::{Model, Report, Simulation, Time};
use warpline_report::printable;

use crate::Error;
pub use intervals::{BatchMeans, Intervals};
use stepping::{Advance, Extent, Sample};

/// How long to warm up, as [`find_warmup`] found it.
#[derive(Clone, Debug, PartialEq)]
pub struct Warmup<T> {
    time: T,
    /// The measures whose transient did not end in the first half of the pilot run.
    unsettled: Vec<String>,
    is_too_short: bool,
}

impl<T: Copy> Warmup<T> {
    /// When the last measure that reached a steady state did so. Zero if none did.
    pub fn time(&self) -> T {
        self.time
    }

    /// What to tell the user, if some measure reached no steady state or the run was too short.
    pub fn warning(&self) -> Option<String> {
        if self.is_too_short {
            return Some("no warm-up was found: the run is too short to tell".to_owned());
        }
        (!self.unsettled.is_empty()).then(|| {
            format!(
                "no end of the warm-up was found for {}: the second half of the run still drifts, \
                 so the model is unstable or needs a longer run",
                listed(&self.unsettled)
            )
        })
    }
}

/// Runs `pilot` to `end`, and finds by MSER-5 when the means of its tallies and gauges stop
/// drifting. Give that time to a new simulation, which is otherwise the same, as its warm-up.
///
/// # Errors
/// If the pilot run fails.
pub fn find_warmup<M: Model>(
    mut pilot: Simulation<M>,
    end: M::Time,
) -> Result<Warmup<M::Time>, Error> {
    let (found, _) = in_steps(&mut pilot, end, |extent, step| mser::find(extent, None, step))?;
    let Warmup { time, unsettled, is_too_short } = found;
    Ok(Warmup { time: model_time(time), unsettled, is_too_short })
}

impl BatchMeans {
    /// Runs `simulation` until the precision targets are met, or else to `end`. The batches start
    /// at the end of its warm-up, or at its present time if that is later.
    ///
    /// # Errors
    /// If the confidence level or a target is ill-defined, or the run fails.
    pub fn run<M: Model>(
        &self,
        simulation: &mut Simulation<M>,
        end: M::Time,
    ) -> Result<(Report<M::Time>, Intervals), Error> {
        let ((intervals, _), report) =
            in_steps(simulation, end, |extent, step| self.run_in_steps(extent, step))?;
        Ok((report, intervals))
    }
}

/// Lets `drive` advance `simulation` towards `end`. Returns its result and the last report.
fn in_steps<M: Model, T>(
    simulation: &mut Simulation<M>,
    end: M::Time,
    drive: impl FnOnce(Extent, &mut Advance<'_, Error>) -> Result<T, Error>,
) -> Result<(T, Report<M::Time>), Error> {
    let extent = Extent::new(simulation, Some(end));
    let mut last = None;
    let found = drive(extent, &mut |time| {
        let report = simulation.run_until(time.map_or(end, model_time));
        let failed = |cause| Error::Run { run: "the run".to_owned(), cause: Box::new(cause) };
        Ok(Sample::new(last.insert(report.map_err(failed)?)))
    })?;
    Ok((found, last.expect("every run takes at least one step")))
}

/// `time` in a model's own type. It is a whole number if that type is `u64`.
fn model_time<T: Time>(time: f64) -> T {
    let cast = |time: &dyn Any| time.downcast_ref().copied();
    cast(&time).or_else(|| cast(&(time as u64))).expect("time is f64 or u64")
}

/// The first few `names`, for a message.
fn listed(names: &[String]) -> String {
    let quoted = names.iter().map(|name| format!("`{}`", printable(name)));
    crate::text::abridged(quoted.collect(), 3)
}
