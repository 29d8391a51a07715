//! The transport over MPI.
//!
//! Frames go by buffered sends, which return at once and leave no request to look after. The windows
//! bound what is in transit, so the buffer cannot overflow.

use std::thread;
use std::time::Duration;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};

use super::transport::Transport;
use crate::model::error::Error;

/// The windows to all ranks share this many bytes, within bounds for each.
const ALL_WINDOWS: usize = 32 << 20;
const LEAST_WINDOW: usize = 64 << 10;
const LARGEST_WINDOW: usize = 1 << 20;

/// After yielding this often in vain, a rank sleeps between its looks for a frame.
const YIELDS: u32 = 10_000;
const NAP: Duration = Duration::from_micros(200);

/// The exit status of a Rust program that panics.
const PANICKED: i32 = 101;

/// Dropping it finalizes MPI.
pub(super) struct Mpi {
    universe: Universe,
    vain_waits: u32,
}

impl Mpi {
    pub(super) fn init() -> Result<Self, Error> {
        let refuse = |cause: &str| Error::Setup(cause.to_owned());
        // The first worker's thread makes the calls during a segment, and the caller's between them.
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or_else(|| {
                refuse("MPI can be started only once in a process; clone the `Ranks`")
            })?;
        if threading < Threading::Serialized {
            return Err(refuse(
                "this MPI library lacks MPI_THREAD_SERIALIZED; use one built for threads",
            ));
        }
        let mut mpi = Self { universe, vain_waits: 0 };
        // Twice the windows leaves room for fragmentation, and for the frames that need no credit.
        mpi.universe.set_buffer_size(2 * mpi.window() * mpi.ranks() as usize);
        Ok(mpi)
    }
}

impl Transport for Mpi {
    fn rank(&self) -> u32 {
        self.universe.world().rank().cast_unsigned()
    }

    fn ranks(&self) -> u32 {
        self.universe.world().size().cast_unsigned()
    }

    fn host(&self) -> String {
        mpi::environment::processor_name().unwrap_or_default()
    }

    fn window(&self) -> usize {
        (ALL_WINDOWS / self.ranks() as usize).clamp(LEAST_WINDOW, LARGEST_WINDOW)
    }

    fn send(&mut self, to: u32, frame: &[u8]) {
        self.universe.world().process_at_rank(to.cast_signed()).buffered_send(frame);
    }

    fn try_receive(&mut self) -> Option<(u32, Vec<u8>)> {
        let (frame, status) =
            self.universe.world().any_process().immediate_matched_probe()?.matched_receive_vec();
        self.vain_waits = 0;
        Some((status.source_rank().cast_unsigned(), frame))
    }

    fn wait(&mut self) {
        self.vain_waits = self.vain_waits.saturating_add(1);
        if self.vain_waits < YIELDS { thread::yield_now() } else { thread::sleep(NAP) }
    }

    fn abort(&mut self) {
        self.universe.world().abort(PANICKED);
    }
}
