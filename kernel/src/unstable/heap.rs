//! The baseline of the benchmarks: any model on one binary heap, with no engine around it.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::plain_settings;
use crate::model::Model;
use crate::model::context::{Context, Counts, Effect};
use crate::model::error::Error;
use crate::model::event::{Entry, Header, Key};
use crate::model::id::LpId;
use crate::model::measures::{Readings, Totals};
use crate::model::time::Encoded;
use crate::sync::Tick;

/// What [`run_on_heap`] arrives at.
pub struct HeapRun<M: Model> {
    /// The LPs' states, in the order of their numbers.
    pub states: Vec<M::State>,
    /// The measures, and the count of events.
    pub measures: Readings,
}

struct Heap<M: Model> {
    /// An entry's slot is its LP's number.
    pending: BinaryHeap<Reverse<Entry<M::Event>>>,
    cancelled: BTreeSet<Key>,
    totals: Totals,
    cx: Context<M>,
}

impl<M: Model> Heap<M> {
    /// Acts on what the last call left in the context, and returns the LP's counts after it.
    #[inline(always)]
    fn commit(&mut self) -> Result<Counts, Error> {
        let (time, counts) = (self.cx.key().time, self.cx.counts_after());
        if let Some(cause) = self.cx.failure.take() {
            return Err(Error::event::<M::Time>(self.cx.me(), time, cause));
        }
        while let Some(sent) = self.cx.outgoing.pop() {
            self.pending.push(Reverse(sent.into_entry()));
        }
        for (_, effect) in self.cx.effects.drain(..) {
            if let Effect::Update(update) = effect {
                self.totals.apply(update, M::Time::SCALE, time, Tick::ZERO);
            } else if let Effect::Cancel(timer) = effect {
                self.cancelled.insert(timer);
            }
        }
        Ok(counts)
    }
}

/// Runs the events before `end`, with seed 0. It checks no lookahead, and catches no panic.
///
/// # Errors
/// If an event fails.
pub fn run_on_heap<M: Model>(model: &M, end: M::Time) -> Result<HeapRun<M>, Error> {
    let (settings, end) = (plain_settings(model), end.encode().unwrap_or(Tick::NEVER));
    let measures = settings.measures.clone();
    let mut heap = Heap {
        pending: BinaryHeap::new(),
        cancelled: BTreeSet::new(),
        totals: Totals::new(&measures),
        cx: Context::new(settings),
    };
    let mut lps = Vec::with_capacity(model.lps() as usize);
    for lp in (0..model.lps()).map(LpId::new) {
        heap.cx.begin_init(lp);
        lps.push((model.init(&mut heap.cx), heap.commit()?));
    }
    heap.cx.end_init();

    let (mut events, mut time) = (0, Tick::ZERO);
    while let Some(Reverse(Entry { header: Header { key, to: slot, .. }, event })) =
        heap.pending.pop()
    {
        if !heap.cancelled.is_empty() && heap.cancelled.remove(&key) {
            continue;
        }
        time = key.time.min(end);
        if time == end {
            break;
        }
        let (state, counts) = &mut lps[slot.index()];
        heap.cx.begin(0, LpId::new(slot.0), &key, counts);
        model.handle(state, &event, &mut heap.cx);
        *counts = heap.commit()?;
        events += 1;
    }

    let (totals, scale) = (heap.totals, M::Time::SCALE);
    Ok(HeapRun {
        states: lps.into_iter().map(|(state, _)| state).collect(),
        measures: Readings {
            measures,
            totals,
            scale,
            warmup: Tick::ZERO,
            time,
            events,
            predicate_counts: Default::default(),
        },
    })
}
