//! The values of a model's measures, at one time and over time.

use std::sync::Arc;

use super::exact::Term;
use super::{
    Change, Counter, Gauge, Handle, Measures, PredicateCounts, Summary, Tally, Totals, Update,
};
use crate::model::time::Time;
use crate::sync::{Scale, Tick};

/// A number that can be read by name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    Time,
    Events,
    /// This and the following hold the measure's place among those of its kind.
    Counter(usize),
    Level(usize),
    TimeAverage(usize),
    Tally(usize, Statistic),
    /// The number of LPs for which the run's predicate with this index holds.
    PredicateCount(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Statistic {
    Count,
    Sum,
    Mean,
    Min,
    Max,
    Quantile(f64),
}

const STATISTICS: [(&str, Statistic); 9] = [
    ("count", Statistic::Count),
    ("sum", Statistic::Sum),
    ("mean", Statistic::Mean),
    ("min", Statistic::Min),
    ("max", Statistic::Max),
    ("p50", Statistic::Quantile(0.5)),
    ("p90", Statistic::Quantile(0.9)),
    ("p95", Statistic::Quantile(0.95)),
    ("p99", Statistic::Quantile(0.99)),
];

impl Statistic {
    fn of(self, summary: &Summary) -> Option<f64> {
        match self {
            Self::Count => Some(summary.count() as f64),
            Self::Sum => Some(summary.sum()),
            Self::Mean => summary.mean(),
            Self::Min => summary.min(),
            Self::Max => summary.max(),
            Self::Quantile(q) => summary.quantile(q),
        }
    }
}

impl Quantity {
    pub(crate) fn never_falls(self) -> bool {
        use Statistic::{Count, Max};
        matches!(self, Self::Time | Self::Events | Self::Counter(_) | Self::Tally(_, Count | Max))
    }

    /// Whether it can change at an event that updates no measure and changes no predicate.
    pub(crate) fn follows_clock(self) -> bool {
        matches!(self, Self::Time | Self::Events | Self::TimeAverage(_))
    }

    #[inline]
    pub(crate) fn depends_on(self, change: Change) -> bool {
        match (self, change) {
            (Self::Counter(index), Change::Measure(Update::Count(handle, _)))
            | (
                Self::Level(index) | Self::TimeAverage(index),
                Change::Measure(Update::Adjust(handle, _)),
            )
            | (Self::Tally(index, _), Change::Measure(Update::Observe(handle, _))) => {
                index == handle.index()
            }
            (Self::PredicateCount(index), Change::Predicate(change)) => {
                index == change.index as usize
            }
            _ => false,
        }
    }

    pub(crate) fn never_rises(self) -> bool {
        matches!(self, Self::Tally(_, Statistic::Min))
    }
}

impl Measures {
    pub(super) fn quantities(&self) -> impl Iterator<Item = (String, Quantity)> {
        let built_in =
            [("time".to_owned(), Quantity::Time), ("events".to_owned(), Quantity::Events)];
        let counters =
            (0..).zip(&self.counters).map(|(i, name)| (name.clone(), Quantity::Counter(i)));
        let gauges = (0..).zip(&self.gauges).flat_map(|(gauge, name)| {
            [
                (name.clone(), Quantity::Level(gauge)),
                (format!("{name}.mean"), Quantity::TimeAverage(gauge)),
            ]
        });
        let tallies = (0..).zip(&self.tallies).flat_map(|(tally, name)| {
            STATISTICS
                .map(|(suffix, which)| (format!("{name}.{suffix}"), Quantity::Tally(tally, which)))
        });
        built_in.into_iter().chain(counters).chain(gauges).chain(tallies)
    }

    /// Allocates nothing, since a condition's closure may call it at every timestamp.
    pub(crate) fn find(&self, name: &str) -> Option<Quantity> {
        let index = |names: &[String], name| names.iter().position(|known| known == name);
        let plain = match name {
            "time" => Some(Quantity::Time),
            "events" => Some(Quantity::Events),
            _ => index(&self.counters, name).map(Quantity::Counter),
        };
        plain.or_else(|| index(&self.gauges, name).map(Quantity::Level)).or_else(|| {
            let (stem, suffix) = name.rsplit_once('.')?;
            if let Some(gauge) = index(&self.gauges, stem).filter(|_| suffix == "mean") {
                return Some(Quantity::TimeAverage(gauge));
            }
            let (_, which) = STATISTICS.into_iter().find(|&(known, _)| known == suffix)?;
            Some(Quantity::Tally(index(&self.tallies, stem)?, which))
        })
    }
}

/// The values of a model's measures at one time, over all LPs. They are the same to the bit in
/// every mode.
///
/// The methods that take a handle panic if it is not from this model's [`Measures`].
#[derive(Clone, Debug)]
pub struct Readings {
    pub(crate) measures: Arc<Measures>,
    pub(crate) totals: Totals,
    pub(crate) scale: Scale,
    pub(crate) warmup: Tick,
    pub(crate) time: Tick,
    pub(crate) events: u64,
    pub(crate) predicate_counts: PredicateCounts,
}

impl Readings {
    /// The virtual time of the readings.
    pub fn time(&self) -> f64 {
        self.scale.as_f64(self.time)
    }

    /// The events committed, those of the warm-up included.
    pub fn events(&self) -> u64 {
        self.events
    }

    /// A counter's value.
    pub fn counter(&self, counter: Counter) -> u64 {
        self.totals.counters[checked(counter.0, &self.measures.counters)]
    }

    /// A gauge's level.
    pub fn level(&self, gauge: Gauge) -> f64 {
        self.totals.gauges[checked(gauge.0, &self.measures.gauges)].level.value()
    }

    /// A gauge's time-weighted average, once some time has passed since the warm-up.
    pub fn time_average(&self, gauge: Gauge) -> Option<f64> {
        self.read(Quantity::TimeAverage(checked(gauge.0, &self.measures.gauges)))
    }

    /// A tally's observations.
    pub fn tally(&self, tally: Tally) -> &Summary {
        &self.totals.tallies[checked(tally.0, &self.measures.tallies)]
    }

    /// Every tally's name and observations.
    pub fn tallies(&self) -> impl Iterator<Item = (&str, &Summary)> {
        self.measures.tallies.iter().map(String::as_str).zip(&self.totals.tallies)
    }

    /// The readings at the later time `end`, if no event runs until then. After a run that has
    /// drained, their gauges' averages cover all the time up to `end`.
    ///
    /// # Panics
    /// If `end` is not of the model's type of time.
    #[must_use]
    pub fn extended_to<T: Time>(&self, end: T) -> Self {
        assert_eq!(T::SCALE, self.scale, "the time is not of the model's type");
        Self { time: end.encode().unwrap_or_default().max(self.time), ..self.clone() }
    }

    /// The value of one of [`Measures::names`]. `None` if the name is unknown or has no value yet.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.read(self.measures.find(name)?)
    }

    /// Each of [`Measures::names`] with its value.
    pub fn iter(&self) -> impl Iterator<Item = (String, Option<f64>)> {
        self.measures.quantities().map(|(name, quantity)| (name, self.read(quantity)))
    }

    #[inline(always)]
    pub(crate) fn read(&self, quantity: Quantity) -> Option<f64> {
        match quantity {
            Quantity::Time => Some(self.time()),
            Quantity::Events => Some(self.events as f64),
            Quantity::Counter(counter) => Some(self.totals.counters[counter] as f64),
            Quantity::PredicateCount(index) => Some(self.predicate_counts.get(index) as f64),
            Quantity::Level(gauge) => Some(self.totals.gauges[gauge].level.value()),
            Quantity::TimeAverage(gauge) => self.read_time_average(gauge),
            Quantity::Tally(tally, statistic) => statistic.of(&self.totals.tallies[tally]),
        }
    }

    fn read_time_average(&self, gauge: usize) -> Option<f64> {
        (self.time > self.warmup).then(|| {
            let integral = self.totals.gauges[gauge].integral(Term::time(self.scale, self.time));
            integral.over(self.scale.span(self.warmup, self.time))
        })
    }

    /// Applies a change that was made at `time`. Changes may be applied in any order.
    #[inline]
    pub(crate) fn apply(&mut self, time: Tick, change: Change) {
        match change {
            Change::Measure(update) => self.totals.apply(update, self.scale, time, self.warmup),
            Change::Predicate(change) => self.predicate_counts.apply(change),
        }
    }
}

/// The place of a measure that must be one of `names`.
fn checked(handle: Handle, names: &[String]) -> usize {
    assert!(handle.name_in(names).is_some(), "the measure is not from this model's `Measures`");
    handle.index()
}

/// A map from each of [`Measures::names`] to its value, or to nothing if it has none yet.
#[cfg(feature = "serde")]
impl serde::Serialize for Readings {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        // Some formats need the length first, which the iterator does not know.
        to.collect_map(self.iter().collect::<Vec<_>>())
    }
}

/// Readings at fixed steps of virtual time, from
/// [`Simulation::sample_every`](crate::Simulation::sample_every).
///
/// The row of time `t` is what a run with the end time `t` reports.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Series {
    names: Vec<String>,
    times: Vec<f64>,
    values: Vec<Option<f64>>,
}

impl Series {
    /// The names of the columns: [`Measures::names`] without `time`.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Each sample's time, and its values in the order of [`names`](Self::names).
    pub fn rows(&self) -> impl ExactSizeIterator<Item = (f64, &[Option<f64>])> {
        self.times.iter().copied().zip(self.values.chunks(self.names.len().max(1)))
    }

    pub(crate) fn push(&mut self, readings: &Readings) {
        if self.names.is_empty() {
            self.names = readings.measures.names().split_off(1);
        }
        self.times.push(readings.time());
        let Totals { counters, gauges, tallies } = &readings.totals;
        let counters = (0..counters.len()).map(Quantity::Counter);
        let gauges = (0..gauges.len()).flat_map(|i| [Quantity::Level(i), Quantity::TimeAverage(i)]);
        let tallies =
            (0..tallies.len()).flat_map(|i| STATISTICS.map(|(_, which)| Quantity::Tally(i, which)));
        let columns = [Quantity::Events].into_iter().chain(counters).chain(gauges).chain(tallies);
        self.values.extend(columns.map(|quantity| readings.read(quantity)));
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.times.as_slice()) + size_of_val(self.values.as_slice())
    }
}
