//! Checks that handlers are repeatable, by running each twice and comparing the results.

use std::mem;

use super::burst::{handle, init};
use super::{Equals, Lp};
use crate::model::Model;
use crate::model::context::{Context, Effect};
use crate::model::error::Cause;
use crate::model::event::{Entry, Outgoing};
use crate::model::id::LpId;

pub(crate) struct Audit<M: Model> {
    states: Equals<M::State>,
    events: Equals<M::Event>,
    outputs: Equals<M::Output>,
}

/// All that one handler call did, apart from changing its state.
struct CallResult<M: Model> {
    outgoing: Vec<Outgoing<M::Event>>,
    effects: Vec<(u32, Effect<M>)>,
    failure: Option<Cause>,
}

impl<M: Model> CallResult<M> {
    fn take(cx: &mut Context<M>) -> Self {
        Self {
            outgoing: mem::take(&mut cx.outgoing),
            effects: mem::take(&mut cx.effects),
            failure: cx.failure.take(),
        }
    }
}

/// Two values that each hold a NaN cannot be compared, and pass.
fn agree<T>(equals: Equals<T>, a: &T, b: &T) -> bool {
    equals(a, b) || !equals(a, a) && !equals(b, b)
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
        let (copy, first) = (init(model, lp, cx), CallResult::take(cx));
        let state = init(model, lp, cx);
        self.compare(&first, copy.as_ref().zip(state.as_ref()), cx);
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
        let mut copy = lp.state.clone();
        cx.begin_again(id, entry.header.key, lp.counts);
        handle(model, &mut copy, &entry.event, cx);
        let first = CallResult::take(cx);
        cx.begin_again(id, entry.header.key, lp.counts);
        handle(model, &mut lp.state, &entry.event, cx);
        self.compare(&first, Some((&copy, &lp.state)), cx);
    }

    /// Whether a state that coasting forward rebuilt equals the `original`.
    pub(super) fn states_agree(&self, rebuilt: &M::State, original: &M::State) -> bool {
        agree(self.states, rebuilt, original)
    }

    fn compare(
        &self,
        first: &CallResult<M>,
        states: Option<(&M::State, &M::State)>,
        cx: &mut Context<M>,
    ) {
        let outgoing = |a: &Outgoing<_>, b: &Outgoing<_>| {
            a.header() == b.header() && agree(self.events, a.event(), b.event())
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
            _ if !all_agree(&first.outgoing, &cx.outgoing, outgoing) => {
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
