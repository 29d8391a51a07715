//! Implements the released traits, which fails if one gains a required item or a stricter bound.

use std::cell::Cell;

use serde::{Deserialize, Serialize};
use warpline::{Context, Identity, Lookahead, LpId, Measures, Model, Persistent, Simulation};

/// Has only what a state or an event needs. It is not `Sync`, `Debug`, `Default` or `'static`.
#[derive(Clone)]
struct Plain<'a>(Cell<&'a str>);

/// Has only what an output needs.
struct Output<'a>(Cell<&'a str>);

/// A model with the required items alone. It borrows, and is neither `Send` nor `Clone`.
struct Least<'a>(std::sync::MutexGuard<'a, &'a str>);

impl<'a> Model for Least<'a> {
    type Time = u64;
    type State = Plain<'a>;
    type Event = Plain<'a>;
    type Output = Output<'a>;

    fn lps(&self) -> u32 {
        1
    }

    fn init(&self, _: &mut Context<Self>) -> Plain<'a> {
        Plain(Cell::new(*self.0))
    }

    fn handle(&self, _: &mut Plain<'a>, _: &Plain<'a>, _: &mut Context<Self>) {}
}

/// A simulation may borrow a local value that is dropped right after it.
fn runs_a_borrowing_model() -> bool {
    let text = String::new();
    let lock = std::sync::Mutex::new(text.as_str());
    Simulation::new(Least(lock.lock().unwrap())).run_until(1).is_ok()
}

#[derive(Clone, Serialize, Deserialize)]
struct Stored;

/// A model that overrides every provided method.
struct Most;

impl Model for Most {
    type Time = f64;
    type State = Stored;
    type Event = Stored;
    type Output = ();

    fn lps(&self) -> u32 {
        1
    }

    fn init(&self, _: &mut Context<Self>) -> Stored {
        Stored
    }

    fn handle(&self, _: &mut Stored, _: &Stored, _: &mut Context<Self>) {}

    fn measures(&self) -> Measures {
        Measures::new()
    }

    fn lookahead(&self) -> Lookahead<f64> {
        Lookahead::none()
    }

    fn placement(&self) -> Option<Vec<u32>> {
        None
    }

    fn prefetch(&self, _: LpId, _: &Stored, _: &Stored) {}

    fn state_heap_bytes(_: &Stored) -> usize {
        0
    }

    fn event_heap_bytes(_: &Stored) -> usize {
        0
    }
}

impl Persistent for Most {
    fn identity(&self) -> Identity {
        Identity::new("most")
    }
}

/// Integer literals name an LP without a suffix, which another `From` for `LpId` could prevent.
fn sends_to_a_literal(cx: &mut Context<Most>, simulation: &Simulation<Most>) {
    cx.send(0, 1.0, Stored);
    simulation.state(0);
}
