//! Predicates on an LP's state, for stop conditions over all LPs.

use crate::model::Model;
use crate::model::context::{Context, Effect};
use crate::model::id::LpId;
use crate::model::measures::PredicateChange;
use crate::model::panics;

type Test<'a, S> = Box<dyn Fn(LpId, &S) -> bool + Sync + 'a>;

pub(crate) struct Predicate<'a, S> {
    pub(crate) name: String,
    pub(crate) test: Test<'a, S>,
}

/// Which predicates held for an LP before its event.
pub(super) struct Truths(Vec<bool>);

impl Truths {
    /// A predicate that panics here has done so after the LP's previous event too, or at the cut.
    pub(super) fn of<S>(predicates: &[Predicate<S>], lp: LpId, state: &S) -> Self {
        let holds = |it: &Predicate<S>| panics::contain(|| (it.test)(lp, state)).unwrap_or(false);
        Self(predicates.iter().map(holds).collect())
    }

    /// Adds an effect to the context's only call for each predicate whose truth the call changed.
    /// A predicate that panics fails the event, since the state may be a speculative one.
    pub(super) fn record_changes<M: Model>(
        self,
        predicates: &[Predicate<M::State>],
        state: &M::State,
        cx: &mut Context<M>,
    ) {
        for ((index, predicate), held) in (0..).zip(predicates).zip(self.0) {
            match panics::contain(|| (predicate.test)(cx.me(), state)) {
                Ok(holds) if holds == held => {}
                Ok(holds) => {
                    cx.effects.push((0, Effect::Predicate(PredicateChange { index, holds })))
                }
                Err(payload) => return cx.refuse(panics::cause(payload)),
            }
        }
    }
}
