//! Rollback: undoing an LP's latest events, and taking back their sends with anti-messages.

use super::TimeWarp;
use super::checkpoint::Saving;
use crate::cluster::committed::digest_share;
use crate::cluster::{Environment, Executor};
use crate::model::Model;
use crate::model::context::Effect;
use crate::model::error::{Cause, Error};
use crate::model::event::{Entry, Header, Key};
use crate::model::id::LpId;
use crate::sync::Moment;

impl<M: Model> TimeWarp<M> {
    /// Acts on the anti-messages at hand, and on those that their rollbacks cause in this cluster.
    #[inline]
    pub(in crate::cluster) fn annihilate(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
    ) {
        while let Some(anti_message) = self.anti_messages.pop() {
            // If the event has run, this puts it back among the pending ones.
            if self.history.is_straggler(&anti_message) {
                self.roll_back(executor, env, anti_message);
            }
            executor.pending.annihilate(anti_message);
        }
    }

    /// Undoes all that an LP has run from the event `from` on, which must be something. The events
    /// are pending again. `annihilate` must be called next.
    #[inline(never)]
    pub(super) fn roll_back(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        from: Header,
    ) {
        executor.counters.rollbacks += 1;
        executor.cx.note_rollback();
        let (slot, mut oldest) = (from.to.index(), 0);
        while let Some(index) = self.history.record_from(&from) {
            self.undo(executor, env, index);
            oldest = index;
        }
        if !Saving::of(env).infrequent {
            return executor.lps.all[slot].state.clone_from(&self.history.states[oldest]);
        }
        self.checkpoints.coast_forward(executor, env, from.to);
        let (rebuilt, lp) = (&executor.lps.all[slot].state, executor.lps.members.lp(from.to));
        if env.audit.is_some_and(|audit| !audit.states_agree(rebuilt, &self.history.states[oldest]))
        {
            let cause = Cause::NotRepeatable("coasting forward rebuilt another state".to_owned());
            executor.fault.get_or_insert(Error::event::<M::Time>(lp, from.key.time, cause));
        }
    }

    /// Undoes an LP's latest record, all but its change of state.
    fn undo(&mut self, executor: &mut Executor<M>, env: &Environment<M>, index: usize) {
        let (header, sends) = (self.history.mark_undone(index), self.history.sends_of(index));
        let event = match Saving::of(env).infrequent {
            true => self.checkpoints.take_latest_event(header.to),
            false => self.history.event(index).clone(),
        };
        executor.memory.add(Executor::<M>::EVENT_BYTES + M::event_heap_bytes(&event) as isize);
        executor.pending.push(Entry { header, event });
        let counts = &mut executor.lps.all[header.to.index()].counts;
        counts.calls -= 1;
        counts.sends -= sends.len() as u64;
        executor.counters.rolled_back_events += 1;
        if env.digest {
            let share = digest_share(executor.lps.members.lp(header.to), counts.calls, &header.key);
            executor.committed.digest = executor.committed.digest.wrapping_sub(share);
        }
        if !executor.pending.cancelled().is_empty() {
            for effect in self.history.effects_of(index) {
                if let Effect::Cancel(timer) = *effect {
                    executor.pending.undo_cancellation(timer);
                }
            }
        }
        for send in sends {
            let sent = self.history.sends[send];
            // A timer is never cancelled lazily. It could otherwise share its key with a new one, and
            // a cancellation of that key would not know which to stop.
            match self.history.payload(send).filter(|_| !sent.serial.is_timer()) {
                Some(event) => self.unconfirmed.insert(header.key, sent, event.clone()),
                None => self.send_anti_message(executor, env, sent),
            }
        }
    }

    /// Takes back a send. If it was to this cluster, `annihilate` must be called next.
    pub(super) fn send_anti_message(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        sent: Header<LpId>,
    ) {
        let (cluster, slot) = env.directory.home(sent.to);
        executor.counters.anti_messages += 1;
        match cluster == executor.id {
            true => self.anti_messages.push(sent.at(slot)),
            false => executor.outboxes.batch_for(cluster).anti_messages.push(sent.at(slot)),
        }
    }

    /// Undoes every record from `from` on that is not known to be final, and takes back their sends.
    pub(in crate::cluster) fn rewind(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        from: Moment,
    ) {
        executor.failure.take_if(|failure| failure.undone && !failure.key.is_before(from));
        let from = Key::first_of(from).max(self.final_before);
        for index in 0..self.records_if_any_from(from.moment()) {
            let record = &self.history.records()[index];
            if !record.is_undone() && record.header.key >= from {
                self.roll_back(executor, env, record.header);
            }
        }
        self.cancel_unconfirmed_sends(executor, env);
    }

    /// Cancelback: undoes the oldest record if this cluster has earlier work. Such a record was run
    /// far too soon, and keeps all the newer ones from being collected.
    pub(in crate::cluster) fn cancel_back(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
    ) {
        let oldest = self.history.records().first().filter(|record| !record.is_undone());
        if let Some(oldest) = oldest.map(|record| record.header)
            && executor.pending.front().is_some_and(|front| front < oldest)
        {
            self.roll_back(executor, env, oldest);
            self.annihilate(executor, env);
        }
    }
}
