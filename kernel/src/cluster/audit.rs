//! Checks for model authors: that handlers are repeatable, and that Time Warp's invariants hold.

use std::mem;

use super::burst::{handle, init};
use super::{Batch, Cluster, Lp, Same};
use crate::context::{Context, Effect};
use crate::error::{Cause, Error};
use crate::event::{Entry, Header, Letter};
use crate::id::LpId;
use crate::model::Model;
use crate::time::{Encoded, Moment};

pub(crate) struct Audit<M: Model> {
    states: Same<M::State>,
    events: Same<M::Event>,
    outputs: Same<M::Output>,
}

/// All that one handler call did, but for its state.
struct Deeds<M: Model> {
    letters: Vec<Letter<M::Event>>,
    effects: Vec<(u32, Effect<M::Output>)>,
    failure: Option<Cause>,
}

impl<M: Model> Deeds<M> {
    fn take(cx: &mut Context<M>) -> Self {
        Self {
            letters: mem::take(&mut cx.letters),
            effects: mem::take(&mut cx.effects),
            failure: cx.failure.take(),
        }
    }
}

/// Two values that each hold a NaN cannot be compared, and pass.
fn agree<T>(same: Same<T>, a: &T, b: &T) -> bool {
    same(a, b) || !same(a, a) && !same(b, b)
}

fn all_agree<T>(a: &[T], b: &[T], agree: impl Fn(&T, &T) -> bool) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| agree(a, b))
}

impl<M: Model> Audit<M> {
    pub(crate) fn new() -> Self
    where
        M::State: PartialEq,
        M::Event: PartialEq,
        M::Output: PartialEq,
    {
        Self { states: PartialEq::eq, events: PartialEq::eq, outputs: PartialEq::eq }
    }

    #[cold]
    pub(super) fn init_twice(&self, model: &M, lp: LpId, cx: &mut Context<M>) -> Option<M::State> {
        let (twin, first) = (init(model, lp, cx), Deeds::take(cx));
        let state = init(model, lp, cx);
        self.compare(&first, twin.as_ref().zip(state.as_ref()), cx);
        state
    }

    #[cold]
    pub(super) fn handle_twice(
        &self,
        model: &M,
        id: LpId,
        lp: &mut Lp<M::State>,
        entry: &Entry<M::Event>,
        cx: &mut Context<M>,
    ) {
        let mut twin = lp.state.clone();
        cx.begin(0, id, entry.header.key, lp.counts);
        handle(model, &mut twin, &entry.event, cx);
        let first = Deeds::take(cx);
        cx.begin(0, id, entry.header.key, lp.counts);
        handle(model, &mut lp.state, &entry.event, cx);
        self.compare(&first, Some((&twin, &lp.state)), cx);
    }

    fn compare(
        &self,
        first: &Deeds<M>,
        states: Option<(&M::State, &M::State)>,
        cx: &mut Context<M>,
    ) {
        let letters = |a: &Letter<_>, b: &Letter<_>| {
            (a.key, a.to) == (b.key, b.to) && agree(self.events, &a.event, &b.event)
        };
        let effects = |a: &(_, Effect<_>), b: &(_, Effect<_>)| match (&a.1, &b.1) {
            (Effect::Output(a), Effect::Output(b)) => agree(self.outputs, a, b),
            (Effect::Update(a), Effect::Update(b)) => a == b,
            (Effect::Cancel(a), Effect::Cancel(b)) => a == b,
            _ => false,
        };
        let difference = match (&first.failure, &cx.failure) {
            (Some(_), Some(_)) => return,
            (Some(_), None) | (None, Some(_)) => "only one of two runs failed",
            _ if !all_agree(&first.letters, &cx.letters, letters) => {
                "a second run sent other events"
            }
            _ if !all_agree(&first.effects, &cx.effects, effects) => {
                "a second run emitted, measured or cancelled something else"
            }
            _ if states.is_some_and(|(a, b)| !agree(self.states, a, b)) => {
                "a second run left another state"
            }
            _ => return,
        };
        cx.failure = Some(Cause::NotRepeatable(difference.to_owned()));
    }
}

impl<M: Model> Cluster<M> {
    /// Checks a coasted state against the copy made before the record at `index`.
    pub(super) fn check_coasted(
        &mut self,
        audit: &Audit<M>,
        Header { key, slot, .. }: Header,
        index: usize,
    ) {
        if !agree(audit.states, &self.lps[slot.index()].state, &self.history.states[index]) {
            let cause = Cause::NotRepeatable("coasting forward rebuilt another state".to_owned());
            self.fault.get_or_insert(Error::event::<M::Time>(
                self.members.lp(slot),
                key.time,
                cause,
            ));
        }
    }

    /// Checks that no message arrives before `bound`, which `what` names.
    pub(crate) fn check_arrivals(&mut self, batch: &Batch<M::Event>, bound: Moment, what: &str) {
        if let Some(early) = batch.headers().find(|header| header.key.is_before(bound)) {
            let [time, bound] =
                [early.key.time, bound.time].map(|time| M::Time::SCALE.as_f64(time));
            let lp = self.members.lp(early.slot);
            let message =
                format!("LP {lp} received a message for time {time}, below {what} at {bound}");
            self.fault.get_or_insert(Error::Invariant(message));
        }
    }
}
