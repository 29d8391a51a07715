//! Everything that workers share: the crate's only atomics and its only `unsafe` code.
//!
//! The loom models compile this very source. So it imports nothing from the rest of the crate, and
//! reaches atomics, cells and threads through [`shim`] alone.

#![allow(unsafe_code)]

mod clock;
pub(crate) mod count;
mod gvt;
mod inbox;
mod parking;
mod pool;
mod prefetch;
mod shim;
mod signal;
mod tick;

pub(crate) use clock::ClusterClock;
pub(crate) use gvt::{ClusterId, EpochView, Estimate, Gvt, ReportTiming, Reporter};
pub(crate) use inbox::{Inbox, Reclaimer};
pub(crate) use parking::{Parking, Pass};
pub(crate) use pool::{Job, Pool};
pub(crate) use prefetch::{prefetch, prefetch_for_writing, prefetch_pointees};
pub(crate) use signal::{Flag, Hint, SyncCell};
pub(crate) use tick::Moment;
// The sealed trait behind `Time` names these two, so they must be `pub`. Users cannot reach them.
pub use tick::{Scale, Tick};
