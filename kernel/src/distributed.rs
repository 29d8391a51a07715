//! One simulation over several processes, called ranks. `docs/distributed.md` has the design.
//!
//! A [`transport`] carries frames between pairs of ranks, and everything else is built on that: a
//! [`network`] of messages with bounded buffers, [`collective`] operations over a tree, and the
//! [`votes`] that find GVT. [`peers`] offers them to the engines.

mod collective;
mod events;
mod exchange;
#[cfg(feature = "mpi")]
mod mpi;
mod network;
mod peers;
mod ranks;
mod streaming;
mod transport;
mod votes;

pub use ranks::Ranks;
pub(crate) use streaming::{gather, save};
#[cfg(feature = "unstable")]
pub use transport::Transport;
