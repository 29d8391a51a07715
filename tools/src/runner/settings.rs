//! The options that every model shares.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use clap::{Args, value_parser};
use warpline::limits::{DEFAULT_DEPTH, MAX_CHECKPOINT_INTERVAL, MAX_DEPTH, MAX_THREADS};
use warpline::{Cancellation, CheckpointInterval, Collection, Detection, Mode, Ranks};
use warpline_study::steady::BatchMeans;

use super::{VirtualTime, Warmup};
use crate::units::{parse_bytes, parse_duration};

/// The heading of the options that choose how a simulation is run.
pub(crate) const ENGINE: &str = "Engine (never changes the results)";
const EXPERIMENT: &str = "Experiment";

const MODES: &[(&str, Mode)] = &[
    ("auto", Mode::Auto),
    ("sequential", Mode::Sequential),
    ("optimistic", Mode::Optimistic),
    ("conservative", Mode::Conservative),
    ("hybrid", Mode::Hybrid),
];

const CANCELLATIONS: &[(&str, Cancellation)] =
    &[("aggressive", Cancellation::Aggressive), ("lazy", Cancellation::Lazy)];

const DETECTIONS: &[(&str, Detection)] = &[
    ("interval", Detection::Interval),
    ("exhaustive", Detection::Exhaustive),
    ("interval-then-exhaustive", Detection::IntervalThenExhaustive),
    ("side-by-side", Detection::SideBySide),
];

const COLLECTIONS: &[(&str, Collection)] = &[
    ("dissociative", Collection::Dissociative),
    ("retrospective", Collection::Retrospective),
    ("prospective", Collection::Prospective),
    ("measures-only", Collection::MeasuresOnly),
];

// `None` leaves a choice to the model, the kernel, or the snapshot being resumed.
#[derive(Args, Clone, Debug)]
#[group(skip)]
pub(crate) struct Settings {
    /// Seed of the random streams [default: 0]
    #[arg(long, value_name = "S", help_heading = EXPERIMENT)]
    pub(crate) seed: Option<u64>,

    /// Run the events before this virtual time; `inf` for no end [default: the model's]
    #[arg(long, value_name = "T", help_heading = EXPERIMENT)]
    pub(crate) end: Option<VirtualTime>,

    /// Stop when this first holds, as in 'events >= 1000 && time > 5'; lifts the default end
    #[arg(long, value_name = "EXPR", help_heading = EXPERIMENT)]
    pub(crate) until: Option<String>,

    /// Declare that the --until condition stays true once it is true
    #[arg(long, help_heading = EXPERIMENT)]
    pub(crate) stable: bool,

    /// How the --until condition is detected [default: by its stability]
    #[arg(long, value_name = "METHOD", value_parser = one_of(DETECTIONS), help_heading = EXPERIMENT)]
    pub(crate) detection: Option<Detection>,

    /// How results are collected at the --until condition; prospective may stop later than it
    #[arg(long, value_name = "WAY", value_parser = one_of(COLLECTIONS), help_heading = EXPERIMENT)]
    pub(crate) collection: Option<Collection>,

    /// Stop after this much real time, such as 30s or 2h
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, help_heading = EXPERIMENT)]
    pub(crate) wall_limit: Option<Duration>,

    /// Leave everything before this virtual time out of the statistics; auto finds it [default: 0]
    #[arg(long, value_name = "T|auto", help_heading = EXPERIMENT)]
    pub(crate) warmup: Option<Warmup>,

    /// The intervals that `run` was asked for.
    #[arg(skip)]
    pub(crate) batch_means: Option<BatchMeans>,

    /// Record the measures at every multiple of this virtual time
    #[arg(long, value_name = "T", help_heading = EXPERIMENT)]
    pub(crate) sample_every: Option<VirtualTime>,

    /// If no event is left before the end time, still take time averages up to it
    #[arg(long, help_heading = EXPERIMENT)]
    pub(crate) means_to_end: bool,

    /// Run simultaneous events in an order that this seed decides, to see if results depend on it
    #[arg(long, value_name = "S", help_heading = EXPERIMENT)]
    pub(crate) shuffle_ties: Option<u64>,

    /// The engine; auto measures the running model and picks one
    #[arg(long, default_value = "auto", value_parser = one_of(MODES), help_heading = ENGINE)]
    pub(crate) mode: Mode,

    /// Worker threads [default: up to one for each CPU]
    #[arg(long, value_name = "N", help_heading = ENGINE)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_THREADS as u64))]
    pub(crate) threads: Option<usize>,

    /// The most threads that auto may pick, for a run that shares the machine.
    #[arg(skip)]
    pub(crate) max_threads: Option<usize>,

    /// The processes of a run with `--distributed`.
    #[arg(skip)]
    pub(crate) ranks: Option<Ranks>,

    /// Do not pin workers to CPUs
    #[arg(long, help_heading = ENGINE)]
    pub(crate) no_pin: bool,

    /// The most memory to take, such as 256MiB [default: a sixth of the RAM]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes, help_heading = ENGINE)]
    pub(crate) memory_limit: Option<u64>,

    /// Whether the run has the process to itself, so that all of its memory counts.
    #[arg(skip)]
    pub(crate) limits_process: bool,

    /// Events between an LP's checkpoints, in optimistic and hybrid mode
    #[arg(long, value_name = "auto|N", default_value = "auto", help_heading = ENGINE)]
    #[arg(value_parser = parse_checkpoint_interval)]
    pub(crate) checkpoint_interval: CheckpointInterval,

    /// When a rollback sends its anti-messages [default: aggressive]
    #[arg(long, value_name = "WAY", value_parser = one_of(CANCELLATIONS), help_heading = ENGINE)]
    pub(crate) cancellation: Option<Cancellation>,

    /// The longest chain of zero-delay events that is not an error
    #[arg(long, value_name = "N", default_value_t = DEFAULT_DEPTH, help_heading = ENGINE)]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(MAX_DEPTH)))]
    pub(crate) depth_limit: u32,

    /// Check the engine's invariants, and that the model is repeatable; slow
    #[arg(long, help_heading = ENGINE)]
    pub(crate) audit: bool,

    /// Report a hash of every LP's committed event sequence
    #[arg(long, help_heading = ENGINE)]
    pub(crate) digest: bool,
}

impl Settings {
    /// Whether the states may be gone when the run stops, so that its results are its measures.
    pub(crate) fn wants_only_measures(&self) -> bool {
        self.collection == Some(Collection::MeasuresOnly)
    }
}

fn one_of<T: Copy + Send + Sync>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name)).try_map(|given| {
        let chosen = choices.iter().find(|(name, _)| *name == given);
        chosen.map(|(_, value)| *value).ok_or("not one of the possible values")
    })
}

fn parse_checkpoint_interval(text: &str) -> Result<CheckpointInterval, String> {
    match text.parse() {
        Ok(events @ 1..=MAX_CHECKPOINT_INTERVAL) => Ok(CheckpointInterval::Fixed(events)),
        _ if text == "auto" => Ok(CheckpointInterval::Auto),
        _ => Err(format!("expected auto, or a number from 1 to {MAX_CHECKPOINT_INTERVAL}")),
    }
}
