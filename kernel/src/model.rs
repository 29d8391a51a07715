//! What a user implements and calls: the model, its context, time, ids, lookahead and measures.

pub(crate) mod context;
pub(crate) mod counters;
pub(crate) mod error;
pub(crate) mod event;
pub(crate) mod id;
pub mod limits;
pub(crate) mod lookahead;
pub(crate) mod measures;
pub(crate) mod options;
pub(crate) mod panics;
pub(crate) mod random;
pub(crate) mod time;

use context::Context;
use id::LpId;
use lookahead::{Lookahead, Promise};
use measures::Measures;
use time::Time;

/// A set of logical processes (LPs) that each own a state, and exchange events.
///
/// The value itself holds what never changes, such as parameters and tables. For several kinds of
/// LP, make `State` an enum.
///
/// A handler must be repeatable: given equal states and events it does the same. It may run
/// several times for one event, and on states that no committed run reaches, so it must end on
/// any of them and act on the world only through its [`Context`].
/// [`Simulation::audit`](crate::Simulation::audit) checks this.
pub trait Model: Sized + Sync {
    /// `f64`, or `u64` ticks.
    type Time: Time;
    /// What one LP owns. A clone must share nothing mutable with its original.
    type State: Clone + Send;
    /// What LPs send each other.
    type Event: Clone + Send;
    /// What [`Context::emit`] takes; `()` if the model emits nothing.
    type Output: Send;

    /// The number of LPs.
    fn lps(&self) -> u32;

    /// Creates the state of the LP [`Context::me`] at time zero, and sends its first events.
    fn init(&self, cx: &mut Context<Self>) -> Self::State;

    /// Runs one event on the state of the LP that it was sent to.
    fn handle(&self, state: &mut Self::State, event: &Self::Event, cx: &mut Context<Self>);

    /// A clone of the set that the model's counters, gauges and tallies came from.
    fn measures(&self) -> Measures {
        Measures::new()
    }

    /// The least delays of sends between LPs. Conservative mode needs them, hybrid mode uses them,
    /// and links also guide placement.
    fn lookahead(&self) -> Lookahead<Self::Time> {
        Lookahead::none()
    }

    /// Lookahead that depends on an LP's state. A handler that breaks the promise fails the run, in
    /// every mode. The engines use it if the model's lookahead is [`Lookahead::with_promises`].
    ///
    /// It is called around every event, speculative ones too, so it should take constant time and
    /// must not panic.
    #[inline]
    fn promise(&self, lp: LpId, state: &Self::State) -> Option<Promise<Self::Time>> {
        let _ = (lp, state);
        None
    }

    /// A group number for each LP. One worker at a time runs a whole group, and groups with near
    /// numbers tend to share a worker. Results never depend on it.
    ///
    /// With `None`, LPs are grouped by their links or, failing that, by their numbers.
    fn placement(&self) -> Option<Vec<u32>> {
        None
    }

    /// Whether the events of `lp` may be run before they are known to commit. Return `false` for an
    /// LP whose state is too large to copy, or whose handler acts on something that cannot be undone.
    ///
    /// The handler of such an LP runs exactly once for each event, and its state is never cloned.
    /// [`Mode::Hybrid`](crate::Mode::Hybrid) still speculates on the other LPs. A run that cannot
    /// keep this promise is refused: optimistic mode, an audit, or a stop condition whose collection
    /// is not prospective.
    fn may_speculate(&self, lp: LpId) -> bool {
        let _ = lp;
        true
    }

    /// Is called a little before some events run, so that a model with large states or tables can
    /// [`prefetch`](crate::prefetch) what the handler will use. It must do nothing else: `state`
    /// may change before the event runs, and the event may never run.
    #[inline]
    fn prefetch(&self, lp: LpId, state: &Self::State, event: &Self::Event) {
        let _ = (lp, state, event);
    }

    /// The heap memory that `state` owns, for the memory limit. It is called around every event,
    /// speculative ones too, so it should take constant time and must not panic.
    fn state_heap_bytes(state: &Self::State) -> usize {
        let _ = state;
        0
    }

    /// The heap memory that `event` owns, as [`state_heap_bytes`](Self::state_heap_bytes).
    fn event_heap_bytes(event: &Self::Event) -> usize {
        let _ = event;
        0
    }
}

/// Asks the processor to fetch the start of `value` into its cache, and goes on without waiting.
/// It is for [`Model::prefetch`], and does nothing on a processor other than x86-64.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    crate::sync::prefetch(value);
}
