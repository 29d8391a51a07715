//! Everything that workers share: the crate's only atomics and its only `unsafe` code.
//!
//! The loom models compile this very source. So it depends on nothing in the crate but `time` and
//! `id`, and reaches atomics, cells and threads through [`shim`] alone.

#![allow(unsafe_code)]

mod clock;
pub(crate) mod count;
mod gate;
mod gvt;
mod inbox;
mod prefetch;
mod shim;
mod signal;

pub(crate) use clock::ChannelClock;
pub(crate) use gate::Gate;
pub(crate) use gvt::{Epoch, Estimate, Gvt, Pace, Reporter, Round};
pub(crate) use inbox::Inbox;
pub(crate) use prefetch::prefetch;
pub(crate) use signal::{Flag, Hint};
