//! Jobs, and the events that move them.

use serde::{Deserialize, Serialize};
use warpline::LpId;

use super::network::ClassId;

/// The bits of a job's id that count the jobs of its origin. The rest hold any permitted LP id.
const SERIAL_BITS: u32 = 44;

/// Something that happens at a node of the network.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event(pub(super) Step);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Step {
    /// A source's job enters the network; it was sent ahead to its first node.
    Enter {
        fate: Fate,
    },
    Arrive(Job),
    /// A service ends; the job was sent ahead to its next node.
    Depart {
        born: f64,
        arrived: f64,
        started: f64,
        class: ClassId,
        fate: Fate,
    },
    /// The job with the least work left at a processor-sharing station is done.
    Finish,
}

/// What becomes of a job when it leaves a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Fate {
    MovesOn,
    EndsCycle,
    Leaves,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Job {
    /// When it entered the network, or began its present cycle.
    pub born: f64,
    pub id: u64,
    /// Which piece of the job this is. A fork of n branches appends a digit in base n, and its
    /// join takes the digit off, so nested forks need no stack.
    pub piece: u16,
    pub class: ClassId,
}

impl Job {
    pub fn new(origin: LpId, serial: u64, class: ClassId, born: f64) -> Self {
        let id = (u64::from(origin.get()) << SERIAL_BITS) | (serial % (1 << SERIAL_BITS));
        Self { born, id, piece: 0, class }
    }
}
