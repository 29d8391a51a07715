//! Parallel discrete-event simulation for multicore machines, with the same result to the bit on
//! any engine and any number of threads.
//!
#![doc = include_str!("tutorial.md")]

// The modules stand in layers, and each imports only from those of the groups above it. A test holds
// them to that. `docs/architecture.md` is a tour of them.

#[doc(hidden)]
pub mod atomic_file;
mod machine;
mod sync;

mod model;

pub mod collections;
pub mod kit;
mod placement;
mod queue;
mod tuning;

mod cluster;

mod engine;

mod snapshot;
mod termination;

#[cfg(feature = "serde")]
mod distributed;

mod simulation;

#[cfg(feature = "unstable")]
pub mod unstable;

#[cfg(feature = "serde")]
pub use distributed::Ranks;
pub use engine::WorkerLoad;
pub use model::context::{Context, Timer};
pub use model::counters::Counters;
pub use model::error::{Cause, Error, EventError};
#[cfg(feature = "serde")]
pub use model::error::{SnapshotError, SnapshotErrorKind};
pub use model::id::LpId;
pub use model::lookahead::{Link, Lookahead, Promise};
pub use model::measures::{Counter, Gauge, Measures, Readings, Series, Summary, Tally};
pub use model::options::{Cancellation, CheckpointInterval, Mode};
pub use model::random::Stream;
pub use model::time::Time;
pub use model::{Model, limits, prefetch};
pub use simulation::{
    Diagnosis, Progress, Report, Run, Simulation, StopHandle, StopReason, TracedEvent,
};
#[cfg(feature = "serde")]
pub use snapshot::{Identity, Persistent};
pub use termination::{Collection, Condition, ConditionError, Detection, Relation};
pub use tuning::Choice;

/// This release's version.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
