//! Which events a trace shows, and what it keeps of each.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::ops::Range;

use rustc_hash::FxHasher;

use crate::model::Model;
use crate::model::context::{Context, Effect, Traced};
use crate::model::id::LpId;
use crate::model::measures::Update;
use crate::sync::Tick;

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct TraceFilter {
    /// With `None`, the events of all LPs.
    pub(crate) lps: Option<BTreeSet<LpId>>,
    pub(crate) times: Range<Tick>,
}

impl TraceFilter {
    /// Adds the event of the context's only call to its effects, if the trace should show it.
    pub(super) fn record<M: Model>(&self, event: &M::Event, cx: &mut Context<M>) {
        if !self.times.contains(&cx.key().time)
            || self.lps.as_ref().is_some_and(|lps| !lps.contains(&cx.me()))
        {
            return;
        }
        let mut hasher = FxHasher::default();
        cx.outgoing.iter().for_each(|sent| (sent.header().to, sent.key()).hash(&mut hasher));
        for (_, effect) in &cx.effects {
            if let Effect::Update(update) = effect {
                Update::bits(update).hash(&mut hasher);
            }
        }
        let traced = Traced { event: event.clone(), effects_hash: hasher.finish() };
        cx.effects.push((0, Effect::Trace(Box::new(traced))));
    }
}
