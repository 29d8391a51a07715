//! Runs a simulation in steps, and keeps its readings at evenly spaced times in bounded memory.
//!
//! The `warpline` command takes the steps itself, since it also saves, shows progress and writes
//! output. So this module is public, but it is no part of the promised interface.

use indexmap::IndexMap;
use warpline::{Model, Readings, Report, Simulation, StopReason, Time};

pub use super::mser::find as find_warmup;
use crate::table::is_main_figure;

/// The most names that a timeline keeps, besides those that the user asked for. A model with
/// measures for each of a million LPs would otherwise fill the memory.
const MAX_COLUMNS: usize = 2000;

/// The first step of a run of unknown length, unless time is in ticks: about 1e-15. It is a power of
/// two, so that its multiples are exact.
const FIRST_STEP: f64 = 1.0 / (1u64 << 50) as f64;

/// How much the step grows at a time while no event has run.
const IDLE_GROWTH: f64 = 16.0;

/// In a run of unknown length, intervals hold at least this many events on average. With fewer, the
/// pauses would cost more than the events.
const MIN_EVENTS_PER_INTERVAL: u64 = 32;

/// A pause costs more in a large model, so intervals also hold an event for every so many LPs.
const LPS_PER_EVENT: u64 = 8;

/// Runs the simulation to the given time, or to its end if none is given.
pub type Advance<'a, E> = dyn FnMut(Option<f64>) -> Result<Sample, E> + 'a;

/// What is known about a run before it starts.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    start: f64,
    end: f64,
    may_stop_early: bool,
    counts_ticks: bool,
    lps: u32,
}

impl Extent {
    /// The rest of `simulation`, up to `end`.
    pub fn new<M: Model>(simulation: &Simulation<M>, end: Option<M::Time>) -> Self {
        let end = end.map(Time::as_f64).filter(|&end| end != u64::MAX as f64);
        Self {
            start: simulation.now().as_f64(),
            end: end.unwrap_or(f64::INFINITY),
            may_stop_early: false,
            counts_ticks: super::model_time::<M::Time>(0.5) == M::Time::ZERO,
            lps: simulation.model().lps(),
        }
    }

    /// Declares, if `may` is true, that something may stop the run long before its end.
    #[must_use]
    pub fn may_stop_early(self, may: bool) -> Self {
        Self { may_stop_early: self.may_stop_early || may, ..self }
    }

    /// The extent after the warm-up, which this runs. Also gives the sample at that time.
    pub(super) fn after_warmup<E>(self, advance: &mut Advance<'_, E>) -> Result<(Self, Sample), E> {
        let mut first = self.advance_to(self.start, advance)?;
        if first.warmup > first.time && first.can_go_on {
            first = self.advance_to(first.warmup, advance)?;
        }
        Ok((Self { start: first.time, ..self }, first))
    }

    fn advance_to<E>(&self, time: f64, advance: &mut Advance<'_, E>) -> Result<Sample, E> {
        let mut sample = advance((time < self.end).then_some(time))?;
        sample.can_go_on &= time < self.end;
        Ok(sample)
    }
}

/// The state of a run at a pause.
#[derive(Debug)]
pub struct Sample {
    time: f64,
    warmup: f64,
    can_go_on: bool,
    readings: Readings,
    results: Vec<(String, Option<f64>)>,
}

impl Sample {
    /// The sample at the end of the run that gave `report`.
    pub fn new<T: Time>(report: &Report<T>) -> Self {
        Self {
            time: report.end_time.as_f64(),
            warmup: report.warmup.as_f64(),
            can_go_on: report.stop_reason == StopReason::End,
            readings: report.measures.clone(),
            results: Vec::new(),
        }
    }

    /// Adds the model's own `results`. Those that are named as averages since the warm-up, and
    /// those that are precision targets, get intervals too.
    #[must_use]
    pub fn with_results(self, results: crate::Observations) -> Self {
        Self { results: results.values.into_iter().collect(), ..self }
    }

    /// Whether a timeline would have room for all that this sample holds.
    pub fn is_small(&self) -> bool {
        self.results.len() <= MAX_COLUMNS
    }
}

/// Readings at evenly spaced times, and a last one where the run stopped.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    pub(super) warmup: f64,
    pub(super) times: Vec<f64>,
    /// The values of each reading, one for each time. NaN stands for no value.
    pub(super) readings: Columns,
    /// The same for the model's own results.
    pub(super) results: Columns,
}

pub(super) type Columns = IndexMap<String, Vec<f64>>;

impl Timeline {
    /// Runs the whole of `extent`, and keeps from half of `most` intervals to all of them.
    ///
    /// # Errors
    /// Those of `advance`.
    pub fn of_run<E>(extent: Extent, most: usize, advance: &mut Advance<'_, E>) -> Result<Self, E> {
        let first = extent.advance_to(extent.start, advance)?;
        Self::record(
            Recording { extent, most, wanted: &[], keeps_percentiles: true },
            first,
            advance,
            |_| Ok(false),
        )
    }

    /// The time of each sample.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Each reading's name and values. NaN stands for no value.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.readings.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }

    pub(super) fn intervals(&self) -> usize {
        self.times.len() - 1
    }

    /// Runs on from `first` until the run ends or `is_enough`.
    ///
    /// A run of known length is divided into equal intervals. For any other, the step starts tiny
    /// and doubles, dropping every second sample, whenever there are too many intervals.
    pub(super) fn record<E>(
        recording: Recording<'_>,
        first: Sample,
        advance: &mut Advance<'_, E>,
        mut is_enough: impl FnMut(&Self) -> Result<bool, E>,
    ) -> Result<Self, E> {
        let Recording { extent, most, wanted, .. } = recording;
        let (start, mut can_go_on) = (extent.start, first.can_go_on);
        let readings = recording.columns(&first.readings);
        let mut timeline = Self { warmup: first.warmup, readings, ..Self::default() };
        timeline.push(first, wanted);
        let is_known = extent.end.is_finite() && !extent.may_stop_early;
        // Far from zero, a shorter step than this would be lost to rounding.
        let precise = (start.log2() - 40.0).ceil().exp2();
        let least = precise.max(if extent.counts_ticks { 1.0 } else { FIRST_STEP });
        let mut step = if is_known { least.max((extent.end - start) / most as f64) } else { least };
        let min_events = MIN_EVENTS_PER_INTERVAL.max(u64::from(extent.lps) / LPS_PER_EVENT);
        // The events of the first instant are not counted, since many models start with a burst.
        let mut first_events = None;

        while can_go_on {
            let index = timeline.times.len();
            let time =
                if is_known && index == most { extent.end } else { start + step * index as f64 };
            let time = if extent.counts_ticks { time.floor() } else { time };
            let sample = extent.advance_to(time, advance)?;
            let total = sample.readings.events();
            let events = total - *first_events.get_or_insert(total);
            can_go_on = sample.can_go_on;
            timeline.push(sample, wanted);
            if !can_go_on || is_enough(&timeline)? {
                break;
            }
            let is_too_fine = index >= most || events < min_events * index as u64;
            // An odd number of intervals cannot be joined in pairs, but a single one can grow.
            if !is_known && is_too_fine && (index == 1 || index.is_multiple_of(2)) {
                timeline.drop_every_second();
                step *= if events == 0 { IDLE_GROWTH } else { 2.0 };
            }
        }
        Ok(timeline)
    }

    fn push(&mut self, sample: Sample, wanted: &[&str]) {
        // A run that drains or meets its condition reports its last event, which may come before
        // the last pause.
        let time = self.times.last().map_or(sample.time, |last| sample.time.max(*last));
        self.times.push(time);
        for (name, column) in &mut self.readings {
            column.push(sample.readings.get(name).unwrap_or(f64::NAN));
        }
        let is_small = sample.is_small();
        let results = (sample.results.into_iter()).filter(|(name, _)| {
            is_small && is_main_figure(name) || wanted.contains(&name.as_str())
        });
        extend(&mut self.results, self.times.len(), results);
    }

    fn drop_every_second(&mut self) {
        let columns = self.readings.values_mut().chain(self.results.values_mut());
        for column in columns.chain([&mut self.times]) {
            *column = column.iter().copied().step_by(2).collect();
        }
    }
}

/// What to keep of a run.
pub(super) struct Recording<'a> {
    pub extent: Extent,
    /// The most intervals. It is even.
    pub most: usize,
    /// The measures that must be kept, however many there are.
    pub wanted: &'a [&'a str],
    /// Percentiles take longer to read than all else in a pause, and only plots use them.
    pub keeps_percentiles: bool,
}

impl Recording<'_> {
    /// An empty column for each reading that is to be kept.
    fn columns(&self, readings: &Readings) -> Columns {
        fn stem(name: &str) -> &str {
            name.rsplit_once('.').map_or(name, |parts| parts.0)
        }
        let is_kept = |(index, name): &(usize, String)| {
            let is_percentile = [".p50", ".p90", ".p95", ".p99"].iter().any(|p| name.ends_with(p));
            let is_part_of = |target: &&str| [name, stem(name)].contains(&stem(target));
            (self.keeps_percentiles || !is_percentile)
                && (*index < MAX_COLUMNS || self.wanted.iter().any(is_part_of))
        };
        let names = readings.iter().map(|(name, _)| name).enumerate().filter(is_kept);
        names.map(|(_, name)| (name, Vec::new())).collect()
    }
}

/// Adds `row` to the `columns`, which then all have `length` values.
fn extend(columns: &mut Columns, length: usize, row: impl Iterator<Item = (String, Option<f64>)>) {
    columns.values_mut().for_each(|column| column.push(f64::NAN));
    for (name, value) in row {
        let column = columns.entry(name).or_insert_with(|| vec![f64::NAN; length]);
        column[length - 1] = value.unwrap_or(f64::NAN);
    }
}
