//! What an LP keeps, sends and emits.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use warpline::{Stream, Timer};

use crate::csts::expr::Location;

/// The state of one LP of a [`Csts`](super::Csts).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub(super) values: Vec<f64>,
    pub(super) tasks: Vec<Status>,
    pub(super) woken: VecDeque<u32>,
    pub(super) has_asked_for_turn: bool,
    /// The simulation time to which `firings` and `suspects` refer.
    pub(super) instant: f64,
    pub(super) firings: u64,
    /// Couplings of this LP, or of LPs that it reads, that were still firing when half of a limit
    /// on one instant was used up.
    pub(super) suspects: Vec<u32>,
    /// A reused buffer for one firing's effects. It is empty between firings.
    pub(super) effects: Vec<(Location, f64)>,
    /// The local variables changed in this turn, each with its previous value. It is empty between
    /// turns.
    pub(super) changes: Vec<(Location, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Status {
    pub is_woken: bool,
    /// For a coupling, the time at which its time condition comes true. For a term, its current
    /// share of the measure.
    pub last_value: f64,
    pub timer: Option<Timer>,
    pub stream: Stream,
}

/// An event of a [`Csts`](super::Csts).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event(pub(super) EventKind);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum EventKind {
    Timeout { task: u32 },
    Turn { round: u32 },
    Update { local: Location, value: f64, round: u32 },
    Suspect { coupling: u32 },
}

/// One firing of a coupling, in the words of the specification.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Firing {
    /// The coupling, such as `fail[2]`.
    pub coupling: String,
    /// Each variable assigned, with its new value.
    pub assignments: Vec<(String, String)>,
}

impl State {
    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&self.values[..])
            + size_of_val(&self.tasks[..])
            + size_of_val(&self.suspects[..])
            + self.woken.len() * size_of::<u32>()
    }
}
