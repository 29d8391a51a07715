//! The figures that samples are reduced to.

use serde::Serialize;

use crate::case::Variant;
use crate::engine::{Engine, Mode};
use crate::experiment::Experiment;
use crate::job::Sample;

/// A figure's median and range over all rounds.
#[derive(Clone, Copy, Serialize)]
pub struct Spread {
    pub median: f64,
    pub min: f64,
    pub max: f64,
}

impl Spread {
    /// `None` if there is no value, or one is missing.
    fn of(values: impl Iterator<Item = Option<f64>>) -> Option<Self> {
        let mut values = values.collect::<Option<Vec<_>>>()?;
        values.sort_by(f64::total_cmp);
        let (&min, &max) = values.first().zip(values.last())?;
        let median = values[values.len() / 2].midpoint(values[(values.len() - 1) / 2]);
        Some(Self { median, min, max })
    }
}

/// A column of the table. A ratio compares two runs of the same round.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Figure {
    MillionEventsPerSecond,
    NanosecondsPerEvent,
    RatioToHeap,
    RatioToSequential,
    /// The speed of an adaptive run, divided by that of the fastest run with fixed settings.
    RatioToBestFixed,
    /// The speed of hybrid mode, divided by that of the faster of optimistic and conservative mode.
    RatioToBestPure,
    RatioToFirst,
    CostRatioToFirst,
    /// Committed events, as a share of those executed.
    EfficiencyPercent,
    PeakMegabytes,
    MemoryRatioToFirst,
    /// The resident memory that the run added.
    BytesPerLp,
    OperationsPerEvent,
    /// The calling thread's share of the CPU time. With several workers, it runs only the serial sections.
    SerialPercent,
}

/// A variant with its samples.
pub type VariantSamples<'a> = (&'a Variant, &'a [Sample]);

impl Figure {
    /// An experiment's columns, and the one that it plots.
    pub fn of(experiment: Experiment) -> (Vec<Self>, Self) {
        use Figure::*;
        let (own, plotted): (&[Self], _) = match experiment {
            Experiment::Workloads => (
                &[RatioToHeap, RatioToSequential, RatioToBestPure, RatioToBestFixed, SerialPercent],
                RatioToHeap,
            ),
            Experiment::Scaling | Experiment::Tandem => (&[RatioToSequential], RatioToSequential),
            Experiment::Checkpoints => (&[RatioToFirst, RatioToBestFixed], RatioToFirst),
            Experiment::Size => {
                (&[NanosecondsPerEvent, CostRatioToFirst, BytesPerLp], CostRatioToFirst)
            }
            Experiment::Longer => (&[MemoryRatioToFirst], MemoryRatioToFirst),
            Experiment::Stopping
            | Experiment::Cancellation
            | Experiment::Steps
            | Experiment::Neighbour => (&[RatioToFirst], RatioToFirst),
            Experiment::Crowded => (&[CostRatioToFirst], CostRatioToFirst),
            Experiment::Operations => {
                return (vec![OperationsPerEvent, EfficiencyPercent], OperationsPerEvent);
            }
        };
        ([&[MillionEventsPerSecond], own, &[EfficiencyPercent, PeakMegabytes]].concat(), plotted)
    }

    pub fn is_ratio(self) -> bool {
        use Figure::*;
        matches!(
            self,
            RatioToHeap
                | RatioToSequential
                | RatioToBestFixed
                | RatioToBestPure
                | RatioToFirst
                | CostRatioToFirst
                | MemoryRatioToFirst
        )
    }

    pub fn heading(self) -> &'static str {
        match self {
            Self::MillionEventsPerSecond => "M events/s",
            Self::NanosecondsPerEvent => "ns/event",
            Self::RatioToHeap => "speed ÷ heap",
            Self::RatioToSequential => "speed ÷ sequential",
            Self::RatioToBestFixed => "speed ÷ best fixed",
            Self::RatioToBestPure => "speed ÷ best pure",
            Self::RatioToFirst => "speed ÷ first run",
            Self::CostRatioToFirst => "cost ÷ first run",
            Self::EfficiencyPercent => "efficiency %",
            Self::PeakMegabytes => "peak MB",
            Self::MemoryRatioToFirst => "memory ÷ first run",
            Self::BytesPerLp => "bytes/LP",
            Self::SerialPercent => "serial %",
            Self::OperationsPerEvent => "shared operations/event",
        }
    }

    /// The figure of one variant of `case`, if it has it.
    pub fn measure(
        self,
        (variant, samples): VariantSamples,
        case: &[VariantSamples],
    ) -> Option<Spread> {
        let each = |value: &dyn Fn(&Sample) -> Option<f64>| Spread::of(samples.iter().map(value));
        let ratio = |others: &[Sample], value: fn(&Sample) -> Option<f64>| {
            Spread::of(samples.iter().zip(others).map(|(a, b)| Some(value(a)? / value(b)?)))
        };
        let per_event =
            |count: Option<u64>, run: &Sample| Some(count? as f64 / run.committed_events as f64);
        let rate = |run: &Sample| Some(run.rate());
        let nanoseconds = |run: &Sample| Some(1e9 / run.rate());
        let megabytes = |run: &Sample| Some(run.peak_bytes? as f64 / 1e6);
        let (_, first) = case.first()?;
        match self {
            Self::MillionEventsPerSecond => each(&|run| Some(run.rate() / 1e6)),
            Self::NanosecondsPerEvent => each(&nanoseconds),
            Self::RatioToHeap | Self::RatioToFirst => ratio(first, rate),
            Self::RatioToSequential => ratio(sequential(case)?, rate),
            Self::RatioToBestFixed => ratio(best_fixed(variant, case)?, rate),
            Self::RatioToBestPure => ratio(best_pure(variant, case)?, rate),
            Self::CostRatioToFirst => ratio(first, nanoseconds),
            Self::EfficiencyPercent => {
                each(&|run| Some(100.0 / per_event(run.executed_events, run)?))
            }
            Self::PeakMegabytes => each(&megabytes),
            Self::MemoryRatioToFirst => ratio(first, megabytes),
            Self::BytesPerLp => {
                let lps = f64::from(variant.problem.phold()?.lps);
                each(&|run| Some(run.peak_bytes?.saturating_sub(run.initial_bytes?) as f64 / lps))
            }
            Self::SerialPercent => {
                variant.engine()?.threads.filter(|&threads| threads > 1)?;
                each(&|run| Some(100.0 * run.caller_share?))
            }
            Self::OperationsPerEvent => each(&|run| per_event(run.shared_operations, run)),
        }
    }
}

fn sequential<'a>(case: &[VariantSamples<'a>]) -> Option<&'a [Sample]> {
    case.iter().find_map(|&(variant, samples)| {
        (variant.engine()?.mode == Mode::Sequential).then_some(samples)
    })
}

/// The fastest run with a fixed value for what `adaptive` adapts: the mode, or the checkpoint
/// interval.
fn best_fixed<'a>(adaptive: &Variant, case: &[VariantSamples<'a>]) -> Option<&'a [Sample]> {
    let adaptive = adaptive.engine()?;
    fastest(case, |fixed| {
        let fixes_mode = adaptive.mode == Mode::Auto && fixed.mode != Mode::Auto;
        let fixes_interval =
            adaptive.checkpoint_interval.is_none() && fixed.checkpoint_interval.is_some();
        fixes_mode || fixes_interval
    })
}

/// For a hybrid run, the faster of the optimistic and the conservative run on as many threads.
fn best_pure<'a>(hybrid: &Variant, case: &[VariantSamples<'a>]) -> Option<&'a [Sample]> {
    let hybrid = hybrid.engine().filter(|engine| engine.mode == Mode::Hybrid)?;
    fastest(case, |pure| {
        matches!(pure.mode, Mode::Optimistic | Mode::Conservative) && pure.threads == hybrid.threads
    })
}

/// The samples with the highest median rate, among the engines that `counts` accepts.
fn fastest<'a>(
    case: &[VariantSamples<'a>],
    counts: impl Fn(&Engine) -> bool,
) -> Option<&'a [Sample]> {
    let rated = case.iter().filter_map(|&(variant, samples)| {
        variant.engine().filter(&counts)?;
        Some((Spread::of(samples.iter().map(|run| Some(run.rate())))?.median, samples))
    });
    rated.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, samples)| samples)
}
