//! Parallel discrete-event simulation for multicore machines, with the same result to the bit on
//! any engine and any number of threads.
//!
#![doc = include_str!("tutorial.md")]

#[cfg(feature = "serde")]
#[doc(hidden)]
pub mod atomic_file;
mod cluster;
pub mod collections;
mod condition;
mod context;
mod engine;
mod error;
mod event;
mod id;
pub mod kit;
pub mod limits;
mod lookahead;
mod measures;
mod model;
mod options;
mod panics;
mod placement;
mod queue;
mod random;
mod report;
mod simulation;
mod sync;
mod time;
#[cfg(feature = "unstable")]
pub mod unstable;

pub use condition::{Collection, Condition, ConditionError, Detection, Relation};
pub use context::{Context, Timer};
pub use error::{Cause, Error, EventError};
pub use id::LpId;
pub use lookahead::{Link, Lookahead};
pub use measures::{Counter, Gauge, Measures, Readings, Series, Summary, Tally};
pub use model::{Model, prefetch};
pub use options::{Cancellation, CheckpointInterval, Mode};
pub use random::Stream;
pub use report::{Choice, Counters, Progress, Report, StopReason, WorkerLoad};
#[cfg(feature = "serde")]
pub use simulation::{Identity, Persistent, SnapshotError, SnapshotErrorKind};
pub use simulation::{Run, Simulation, StopHandle};
pub use time::Time;

/// This release's version.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
