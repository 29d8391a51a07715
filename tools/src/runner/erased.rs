//! A model's events, states and output, for code that does not know their types.

use std::any::Any;
use std::fmt::Debug;
use std::ops::ControlFlow;

use warpline::{LpId, Model, StopReason, TracedEvent};

use super::{Results, VirtualTime};
use crate::failure::Failure;

/// A committed event.
pub(crate) struct EventRecord {
    pub(crate) time: VirtualTime,
    pub(crate) lp: LpId,
    pub(crate) sender: Option<LpId>,
    pub(crate) depth: u32,
    pub(crate) priority: i16,
    /// A hash of the receivers and times of the handler's sends, and of its updates of measures.
    pub(crate) effects_hash: u64,
    pub(crate) payload: Box<dyn Any>,
}

impl EventRecord {
    pub(super) fn of<M: Model + 'static>(traced: TracedEvent<M>) -> Self {
        let TracedEvent { time, lp, sender, depth, priority, event, effects_hash, .. } = traced;
        let (time, payload) = (VirtualTime::of(time), Box::new(event));
        Self { time, lp, sender, depth, priority, effects_hash, payload }
    }
}

/// A value that a committed event emitted.
pub(crate) struct OutputRecord {
    pub(crate) time: VirtualTime,
    pub(crate) lp: LpId,
    pub(crate) value: Box<dyn Any>,
}

/// The functions of a model whose scenario is [`comparable`](super::Scenario::comparable).
#[derive(Clone, Copy)]
pub(crate) struct Inspector {
    pub(crate) states_differ: fn(&dyn Any, &dyn Any) -> bool,
    pub(crate) events_differ: fn(&dyn Any, &dyn Any) -> bool,
    pub(crate) outputs_differ: fn(&dyn Any, &dyn Any) -> bool,
    pub(crate) describe_event: fn(&dyn Any) -> String,
}

impl Inspector {
    pub(super) fn of<M>() -> Self
    where
        M: Model<State: PartialEq, Event: PartialEq + Debug, Output: PartialEq> + 'static,
    {
        Self {
            states_differ: differ::<M::State>,
            events_differ: differ::<M::Event>,
            outputs_differ: differ::<M::Output>,
            describe_event: |event| {
                event
                    .downcast_ref::<M::Event>()
                    .map(|event| format!("{event:?}"))
                    .unwrap_or_default()
            },
        }
    }
}

/// Whether two values are known to differ. A value that holds a NaN is not even equal to itself,
/// so two such values count as the same.
#[expect(clippy::eq_op, reason = "a value that holds a NaN is not equal to itself")]
fn differ<T: PartialEq + 'static>(one: &dyn Any, other: &dyn Any) -> bool {
    match (one.downcast_ref::<T>(), other.downcast_ref::<T>()) {
        (Some(one), Some(other)) => one != other && (one == one || other == other),
        _ => true,
    }
}

/// What the caller of [`Stepped::advance`] is given as it commits. `Break` stops the run soon.
pub(crate) trait Observer {
    fn event(&mut self, event: EventRecord) -> ControlFlow<()>;

    fn output(&mut self, output: OutputRecord);
}

/// A simulation that is run in steps, and inspected between them.
pub(crate) trait Stepped {
    fn now(&self) -> VirtualTime;

    /// Runs to `pause`, unless the run's own end, its condition or the observer stops it sooner.
    fn advance(
        &mut self,
        pause: Option<VirtualTime>,
        observer: &mut dyn Observer,
    ) -> Result<StopReason, Failure>;

    fn states(&self) -> Box<dyn Iterator<Item = &dyn Any> + '_>;

    /// The results at the end of the last step, if one has been made.
    fn results(&self) -> Option<Results>;
}
