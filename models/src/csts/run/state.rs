//! What an LP keeps, sends and emits.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use warpline::{Stream, Timer};

use crate::csts::expr::Slot;

/// The state of one LP of a [`Csts`](super::Csts).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub(super) values: Vec<f64>,
    pub(super) tasks: Vec<Status>,
    pub(super) woken: VecDeque<u32>,
    pub(super) has_asked_for_turn: bool,
    /// The instant that `firings` and `suspects` are about.
    pub(super) instant: f64,
    pub(super) firings: u64,
    /// Couplings, here or upstream, that were still firing when half of a limit was used up.
    pub(super) suspects: Vec<u32>,
    /// Room for one firing's effects; empty between firings.
    pub(super) effects: Vec<(Slot, f64)>,
    /// The cells changed in this turn, each with the value that it lost; empty between turns.
    pub(super) changes: Vec<(Slot, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Status {
    pub is_woken: bool,
    /// A coupling's moment, or a term's share of its measure.
    pub level: f64,
    pub alarm: Option<Timer>,
    pub stream: Stream,
}

/// An event of a [`Csts`](super::Csts).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event(pub(super) Message);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Message {
    Alarm { task: u32 },
    Turn { round: u32 },
    Update { cell: Slot, value: f64, round: u32 },
    Suspect { coupling: u32 },
}

/// One firing of a coupling, in the words of the specification.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Firing {
    /// The coupling, such as `fail[2]`.
    pub coupling: String,
    /// Each variable assigned, with its new value.
    pub assignments: Vec<(String, String)>,
}

impl State {
    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&self.values[..]) + size_of_val(&self.tasks[..])
    }
}
