//! The sequential engine's loop for a model with only a handful of pending events.
//!
//! In such a model nearly every event sends one that runs next, so bursts would be one event long.
//! This loop keeps the events in a [`ShortList`], and delivers the sends of each call at once.

use std::mem::needs_drop;

use super::Executor;
use crate::cluster::committed::digest_share;
use crate::cluster::{Environment, burst};
use crate::model::Model;
use crate::model::context::Effect;
use crate::model::id::LpId;
use crate::model::panics::InHandler;
use crate::queue::ShortList;
use crate::sync::{Moment, Tick};

impl<M: Model> Executor<M> {
    /// As `run`, for the only cluster. While `list` is `Some` it holds the pending events, and
    /// `close_list` must be called before anything else looks for them.
    pub(crate) fn run_alone(
        &mut self,
        env: &Environment<M>,
        list: &mut Option<Box<ShortList<M::Event>>>,
        end: Tick,
        budget: u32,
    ) -> u32 {
        self.prepare_bursts(env, true);
        if list.is_none()
            && self.allows_list()
            && ShortList::<M::Event>::suits(self.pending.most_live())
        {
            let opened = list.insert(ShortList::new());
            self.pending.take_all().for_each(|entry| opened.push(entry));
        }
        let Some(open) = list else { return self.run(env, Moment::at(end), budget) };
        let (stored, events) = (open.len(), self.run_listed(env, open, end, budget));
        let is_full = !self.cx.outgoing.is_empty();
        self.counters.executed_events += u64::from(events);
        self.memory.add((open.len() as isize - stored as isize) * Self::EVENT_BYTES);
        if events > 0 {
            self.note_frontier();
        }
        if !is_full && self.allows_list() && !open.is_slow(events as usize) {
            return events;
        }
        self.close_list(list);
        if is_full {
            self.commit_effects(Some((self.cx.key(), self.cx.me())));
            self.dispatch(env);
        }
        events
            + if self.has_outgrown() { 0 } else { self.run(env, Moment::at(end), budget - events) }
    }

    /// Puts the events of the list back into the pending set.
    pub(crate) fn close_list(&mut self, list: &mut Option<Box<ShortList<M::Event>>>) {
        list.take()
            .into_iter()
            .flat_map(|list| list.into_entries())
            .for_each(|it| self.pending.push(it));
    }

    fn allows_list(&self) -> bool {
        self.failure.is_none() && !self.bursts.is_inspected && self.cx.tie_shuffle().is_none()
    }

    /// Runs up to `budget` events before `end`, and returns how many.
    #[inline(never)]
    fn run_listed(
        &mut self,
        env: &Environment<M>,
        list: &mut ShortList<M::Event>,
        end: Tick,
        budget: u32,
    ) -> u32 {
        let (_in_handler, mut left) = (InHandler::enter(), budget);
        while left > 0
            && let Some(first) = list.pop_before(end)
        {
            let Some(entry) = first else { break };
            let slot = entry.header.to;
            let (lp, id) = (&mut self.lps.all[slot.index()], LpId::new(slot.0));
            let growth = burst::call::<M, Self>(env.model, 0, id, lp, entry, &mut self.cx);
            if needs_drop::<M::Event>() {
                *first = None;
            }
            left -= 1;
            let is_usual =
                growth | isize::from(self.bursts.has_extras) == 0 && !self.cx.has_more_than_sends();
            let goes_on = match is_usual {
                true => self.list_sends(list),
                false => self.end_unusual_call(env, list, growth),
            };
            if !goes_on {
                break;
            }
        }
        budget - left
    }

    /// Moves the sends to the list, and says whether they all fit and memory allows going on.
    #[inline(always)]
    fn list_sends(&mut self, list: &mut ShortList<M::Event>) -> bool {
        let mut heap = 0;
        while let Some(sent) = self.cx.outgoing.last() {
            if list.is_full() {
                self.memory.add(heap as isize);
                return false;
            }
            heap += M::event_heap_bytes(sent.event());
            let place = list.reserve(sent.key());
            if let Some(sent) = self.cx.outgoing.pop() {
                *place = Some(sent.into_entry());
            }
        }
        self.memory.add(heap as isize);
        heap == 0 || !self.has_outgrown()
    }

    /// Does for one call what `run_and_commit` does for a burst, and says whether the list can go on.
    /// Sends that do not fit the list stay in the context, with the call's effects.
    #[inline(never)]
    fn end_unusual_call(
        &mut self,
        env: &Environment<M>,
        list: &mut ShortList<M::Event>,
        growth: isize,
    ) -> bool {
        let (lp, key) = (self.cx.me(), self.cx.key());
        self.memory.add(growth);
        if env.digest {
            let share = digest_share(lp, self.cx.counts_after().calls - 1, &key);
            self.committed.digest = self.committed.digest.wrapping_add(share);
        }
        self.check_named_stream(env);
        if self.cx.has_failed() {
            self.failure = self.take_failure();
        } else if let Some(journal) = &mut self.committed.journal {
            journal.events.push(key.time);
        }
        // The sends come first, since the call may have set a timer and cancelled it.
        self.list_sends(list);
        if !self.cx.outgoing.is_empty() {
            return false;
        }
        for (_, effect) in self.cx.effects.drain(..) {
            match effect {
                Effect::Cancel(timer) => list.remove(&timer),
                effect => self.committed.add_effect(effect, key, lp, &mut self.cx.accumulator),
            }
        }
        !self.has_outgrown() && self.allows_list()
    }
}
