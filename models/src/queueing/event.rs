//! Jobs, and the events that move them.

use serde::{Deserialize, Serialize};
use warpline::{LpId, Stream};

use super::network::ClassId;

/// The bits of a job's id that count the jobs of its origin. The rest hold any permitted LP id.
const SERIAL_BITS: u32 = 44;

/// The priority of a [`Step::Depart`]. It runs before the arrivals of the same time, which have
/// priority 0, so that one of them can take the place that it frees.
pub(super) const DEPARTURE_PRIORITY: i16 = -1;

/// The priority of a [`Step::Choose`], which belongs to the instant before its own.
pub(super) const CHOICE_PRIORITY: i16 = -2;

/// Something that happens at a node of the network.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event(pub(super) Step);

/// Snapshots store a variant by its position, so new variants go at the end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Step {
    /// A source's job enters the network. Its arrival at the first node was sent in advance.
    Enter {
        progress: Progress,
    },
    Arrive(Job),
    /// A [`Depart`](Self::Depart) from a snapshot of release 0.1.0, which kept no job id.
    DepartWithoutId {
        born: f64,
        arrived: f64,
        started: f64,
        class: ClassId,
        progress: Progress,
    },
    /// The first job of a processor-sharing station is done, or something is due in a subnet.
    Finish,
    /// A service ends. The job's arrival at its next node was sent in advance.
    Depart {
        born: f64,
        arrived: f64,
        started: f64,
        id: JobId,
        class: ClassId,
        progress: Progress,
    },
    /// A job enters the network at a station that draws its source's arrivals itself, from
    /// `times`. That saves the source's own event for each job.
    EnterAtStation {
        times: Stream,
        id: JobId,
        class: ClassId,
    },
    /// Free servers choose among the waiting jobs. This runs at the next `f64` after the instant
    /// that it stands for, when every job of that instant has arrived, by however long a chain of
    /// zero delays.
    Choose,
    /// A job arrives at the member of a subnet with this index.
    ArriveInSubnet {
        member: u32,
        job: Job,
    },
    /// A service ends that `station` has already recorded. The job arrives at this node, or it
    /// `leaves` the network. It is not a piece of a forked job.
    DepartRecorded {
        born: f64,
        arrived: f64,
        started: f64,
        id: JobId,
        station: LpId,
        class: ClassId,
        leaves: bool,
    },
    /// An [`EnterAtStation`](Self::EnterAtStation) of the commonest kind of source, in a network whose
    /// times are not rounded. It carries the `mean` of its exponential times, which saves a lookup.
    EnterPoisson {
        times: Stream,
        mean: f64,
        id: JobId,
        class: ClassId,
    },
}

/// What leaving a node means for a job's passage through the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Progress {
    MovesOn,
    EndsCycle,
    Leaves,
}

/// The node that made a job, and the job's number among those of that node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct JobId(u64);

impl JobId {
    /// Its origin is no node, since a network has at most a million.
    pub const UNKNOWN: Self = Self(u64::MAX);

    #[inline(always)]
    pub fn new(origin: LpId, serial: u64) -> Self {
        Self((u64::from(origin.get()) << SERIAL_BITS) | (serial % (1 << SERIAL_BITS)))
    }

    #[inline(always)]
    pub fn origin(self) -> LpId {
        LpId::new((self.0 >> SERIAL_BITS) as u32)
    }

    #[inline(always)]
    pub fn serial(self) -> u64 {
        self.0 % (1 << SERIAL_BITS)
    }

    /// The id of the origin's next job.
    #[inline(always)]
    pub fn next(self) -> Self {
        Self::new(self.origin(), self.serial() + 1)
    }

    /// As `next`, and quicker, where the origin is only ever shown. That goes wrong after 2⁴⁴ jobs, which
    /// is far more than a file of visits could hold.
    #[inline(always)]
    pub fn next_unchecked(self) -> Self {
        Self(self.0 + 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Job {
    /// When it entered the network, or began its present cycle.
    pub born: f64,
    pub id: JobId,
    /// Which piece of the job this is. A fork of n branches appends a digit in base n, and its
    /// join takes the digit off, so nested forks need no stack.
    pub piece: u16,
    pub class: ClassId,
}

impl Job {
    #[inline(always)]
    pub fn new(id: JobId, class: ClassId, born: f64) -> Self {
        Self { born, id, piece: 0, class }
    }

    /// The piece that goes to each of a fork's `branches`.
    pub fn split(self, branches: &[LpId]) -> impl Iterator<Item = (LpId, Self)> {
        let first = self.piece * branches.len() as u16;
        branches.iter().zip(first..).map(move |(&branch, piece)| (branch, Self { piece, ..self }))
    }
}
