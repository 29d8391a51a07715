//! Named statistics over all LPs.
//!
//! Updates are summed exactly, so their order does not matter. Each cluster keeps its own totals,
//! and they add up to the same bits under any placement, with nothing stored per LP.

mod exact;
mod readings;
mod summary;
mod totals;

pub(crate) use readings::Quantity;
pub use readings::{Readings, Series};
pub use summary::Summary;
pub(crate) use totals::Totals;

/// A count that only rises. Stop conditions and [`Readings::get`] know it by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counter(u32);

/// A level that rises and falls, from zero. `NAME` is the level, and `NAME.mean` its time-weighted
/// average since the warm-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gauge(u32);

/// A set of observations, with a histogram. `NAME.count`, `.sum`, `.mean`, `.min`, `.max`, `.p50`,
/// `.p90`, `.p95` and `.p99` read it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tally(u32);

/// The measures of a model. Declare them when building the model, keep the handles, and return a
/// clone from [`Model::measures`](crate::Model::measures).
///
/// Counters and tallies ignore updates made before the warm-up has ended. A gauge's level counts
/// them all, so its average starts from the true level.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Measures {
    counters: Vec<String>,
    gauges: Vec<String>,
    tallies: Vec<String>,
}

/// One change to one measure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Update {
    Count(Counter, u64),
    Adjust(Gauge, f64),
    Observe(Tally, f64),
}

impl Measures {
    /// No measures.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a counter.
    pub fn counter(&mut self, name: impl Into<String>) -> Counter {
        Counter(declare(&mut self.counters, name.into()))
    }

    /// Declares a gauge, with its time-weighted average.
    pub fn gauge(&mut self, name: impl Into<String>) -> Gauge {
        Gauge(declare(&mut self.gauges, name.into()))
    }

    /// Declares a tally.
    pub fn tally(&mut self, name: impl Into<String>) -> Tally {
        Tally(declare(&mut self.tallies, name.into()))
    }

    /// Every name that can be read, starting with `time` and `events`.
    pub fn names(&self) -> Vec<String> {
        self.quantities().map(|(name, _)| name).collect()
    }

    /// A name that stands for two things, if there is one.
    pub(crate) fn clash(&self) -> Option<String> {
        let mut names = self.names();
        names.sort_unstable();
        names.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0].clone())
    }

    #[inline]
    fn name_of(&self, update: Update) -> Option<&String> {
        match update {
            Update::Count(counter, _) => self.counters.get(counter.0 as usize),
            Update::Adjust(gauge, _) => self.gauges.get(gauge.0 as usize),
            Update::Observe(tally, _) => self.tallies.get(tally.0 as usize),
        }
    }

    #[inline]
    pub(crate) fn accepts(&self, update: Update) -> bool {
        self.name_of(update).is_some()
            && !matches!(update, Update::Adjust(_, x) | Update::Observe(_, x) if !x.is_finite())
    }

    #[cold]
    pub(crate) fn objection(&self, update: Update) -> String {
        match (self.name_of(update), update) {
            (Some(name), Update::Adjust(_, value) | Update::Observe(_, value)) => {
                format!("gave {value} to the measure `{name}`, which takes finite numbers")
            }
            _ => "updated a measure that `Model::measures` does not return".to_owned(),
        }
    }
}

fn declare(names: &mut Vec<String>, name: String) -> u32 {
    names.push(name);
    names.len() as u32 - 1
}
