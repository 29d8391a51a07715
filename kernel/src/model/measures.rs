//! Named statistics over all LPs.
//!
//! Updates are summed exactly, so their order does not matter. Each cluster keeps its own totals,
//! and they add up to the same bits under any placement, with nothing stored per LP.

mod accumulator;
mod change;
mod exact;
mod readings;
mod summary;
mod totals;

pub(crate) use accumulator::Accumulator;
pub(crate) use change::{Change, PredicateChange, PredicateCounts};
pub(crate) use readings::Quantity;
pub use readings::{Readings, Series};
pub use summary::Summary;
pub(crate) use totals::Totals;

use super::random::absorb;

/// A count that only rises. Stop conditions and [`Readings::get`] know it by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counter(pub(super) Handle);

/// A level that rises and falls, from zero. `NAME` is the level, and `NAME.mean` its time-weighted
/// average since the warm-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gauge(pub(super) Handle);

/// A set of observations, with a histogram. `NAME.count`, `.sum`, `.mean`, `.min`, `.max`, `.p50`,
/// `.p90`, `.p95` and `.p99` read it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tally(pub(super) Handle);

/// A measure's place among those of its kind in the low half, and a hash of its name in the high
/// half. The hash tells it from the measure that has the same place in another [`Measures`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Handle(u64);

impl Handle {
    fn new(index: usize, name: &str) -> Self {
        let hash = name.bytes().fold(0, |hash, byte| absorb(hash, byte.into()));
        Self(hash << u32::BITS | index as u64)
    }

    /// The handles of `names`, in order.
    fn all(names: &[String]) -> impl Iterator<Item = Self> {
        names.iter().enumerate().map(|(index, name)| Self::new(index, name))
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.0 as u32 as usize
    }

    fn name_hash(self) -> u32 {
        (self.0 >> u32::BITS) as u32
    }

    /// Its name, if it is the handle of one of `names`.
    fn name_in(self, names: &[String]) -> Option<&String> {
        names.get(self.index()).filter(|name| Self::new(self.index(), name) == self)
    }
}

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
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Update {
    Count(Handle, u64),
    Adjust(Handle, f64),
    Observe(Handle, f64),
}

impl Update {
    /// The measure and the amount, in a form that can be hashed.
    pub(crate) fn bits(&self) -> (u32, u64) {
        match *self {
            Self::Count(handle, amount) => (handle.name_hash(), amount),
            Self::Adjust(handle, value) | Self::Observe(handle, value) => {
                (handle.name_hash(), value.to_bits())
            }
        }
    }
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

    /// Declares one measure for each of `count` LPs or groups, named `NAME[0]`, `NAME[1]` and so on.
    ///
    /// ```
    /// let mut measures = warpline::Measures::new();
    /// let waiting = measures.each("waiting", 3, warpline::Measures::gauge);
    /// assert_eq!(waiting.len(), 3);
    /// assert!(measures.names().contains(&"waiting[2].mean".to_owned()));
    /// ```
    pub fn each<H>(
        &mut self,
        name: &str,
        count: u32,
        declare: impl Fn(&mut Self, String) -> H,
    ) -> Vec<H> {
        (0..count).map(|index| declare(self, format!("{name}[{index}]"))).collect()
    }

    /// Every name that can be read, starting with `time` and `events`.
    pub fn names(&self) -> Vec<String> {
        self.quantities().map(|(name, _)| name).collect()
    }

    pub(crate) fn has_gauges(&self) -> bool {
        !self.gauges.is_empty()
    }

    /// A name that stands for two things, if there is one.
    pub(crate) fn repeated_name(&self) -> Option<String> {
        let mut names = self.names();
        names.sort_unstable();
        names.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0].clone())
    }

    /// Why an [`Accumulator`] refused `update`.
    #[cold]
    pub(crate) fn refusal(&self, update: Update) -> String {
        let (name, value) = match update {
            Update::Count(counter, _) => (counter.name_in(&self.counters), 0.0),
            Update::Adjust(gauge, value) => (gauge.name_in(&self.gauges), value),
            Update::Observe(tally, value) => (tally.name_in(&self.tallies), value),
        };
        match name {
            Some(name) => {
                format!("gave {value} to the measure `{name}`, which takes finite numbers")
            }
            None => {
                "updated a measure that `Model::measures` does not return; declare all measures \
                     in one `Measures`, and return a clone of that one"
                    .to_owned()
            }
        }
    }
}

fn declare(names: &mut Vec<String>, name: String) -> Handle {
    let handle = Handle::new(names.len(), &name);
    names.push(name);
    handle
}
