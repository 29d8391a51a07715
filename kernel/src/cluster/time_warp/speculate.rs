//! Running events with a record from which they can be undone, and detecting stragglers.

use super::TimeWarp;
use super::checkpoint::{Checkpoints, Saving};
use super::history::History;
use crate::cluster::burst::Recorder;
use crate::cluster::{Environment, Executor, Failure, Lp};
use crate::model::Model;
use crate::model::context::Effect;
use crate::model::event::{Entry, Header, Outgoing};
use crate::model::panics::InHandler;
use crate::queue::Ticket;
use crate::sync::Moment;

/// Notes what must be known of each event before it runs. It ends the burst at an event that needs a
/// rollback or a checkpoint first. `EVERY_STATE` and `INFREQUENT` are those of [`Saving`].
struct Speculation<'a, M: Model, const EVERY_STATE: bool, const INFREQUENT: bool> {
    history: &'a mut History<M>,
    checkpoints: &'a Checkpoints<M>,
}

impl<M: Model, const EVERY_STATE: bool, const INFREQUENT: bool> Recorder<M>
    for Speculation<'_, M, EVERY_STATE, INFREQUENT>
{
    #[inline(always)]
    fn record(
        &mut self,
        lp: &Lp<M::State>,
        entry: &Entry<M::Event>,
        later: &[Ticket],
        sends: usize,
    ) -> bool {
        if INFREQUENT {
            self.checkpoints.prefetch(later);
        }
        if self.history.is_straggler(&entry.header)
            || INFREQUENT && self.checkpoints.is_due(entry.header.to, lp)
        {
            return false;
        }
        self.history.begin_record(entry.header.to, sends);
        if EVERY_STATE {
            let copy = {
                let _not_in_handler = InHandler::leave();
                lp.state.clone()
            };
            self.history.states.push(copy);
        }
        true
    }
}

/// Records nothing, and ends a burst at a straggler.
struct StragglerCheck<'a, M: Model>(&'a History<M>);

impl<M: Model> Recorder<M> for StragglerCheck<'_, M> {
    #[inline(always)]
    fn record(
        &mut self,
        _: &Lp<M::State>,
        entry: &Entry<M::Event>,
        _: &[Ticket],
        _: usize,
    ) -> bool {
        !self.0.is_straggler(&entry.header)
    }
}

impl<M: Model> TimeWarp<M> {
    /// Runs and records up to `budget` events before `limit`, and returns how many.
    #[inline(never)]
    pub(in crate::cluster) fn speculate(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        limit: Moment,
        budget: u32,
        final_before: Moment,
    ) -> u32 {
        self.history.prepare(executor.lps.all.len());
        executor.prepare_bursts(env, false);
        self.is_blocked = false;
        let mut left = budget as usize;
        loop {
            if !self.unconfirmed.is_empty() && executor.failure.is_none() {
                self.cancel_unrepeated_sends(executor, env);
            }
            let goes_on = left > 0 && (left == budget as usize || !executor.has_outgrown());
            if !goes_on || !executor.begin_burst(limit) {
                break;
            }
            if self.roll_back_if_straggler(executor, env) {
                continue;
            }
            let most =
                if env.restricts_speculation { speculable(executor, env, left) } else { left };
            if most == 0
                || Saving::of(env).infrequent
                    && !self.checkpoints.save_if_due(executor, env, final_before)
            {
                self.is_blocked = true;
                break;
            }
            left -= self.record_burst(executor, env, most);
        }
        budget - left as u32
    }

    /// Runs and commits up to `budget` events before `limit`, which no message may ever precede.
    /// Later events may be in the history.
    #[inline(never)]
    pub(in crate::cluster) fn run_safe_events(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        limit: Moment,
        budget: u32,
    ) -> u32 {
        let mut left = budget as usize;
        while left > 0 && executor.begin_burst(limit) {
            if !self.unconfirmed.is_empty() {
                // An event that is not recorded cannot confirm a send.
                self.cancel_unconfirmed_sends(executor, env);
            } else if !self.roll_back_if_straggler(executor, env) {
                executor.prepare_bursts(env, true);
                let checkpoints = &mut self.checkpoints;
                left -=
                    executor.run_and_commit(env, left, &mut StragglerCheck(&self.history), |ran| {
                        // Coasting from an LP's checkpoints would now miss an event.
                        checkpoints.discard_those_of(ran);
                    });
                self.final_before = self.final_before.max(executor.cx.key());
                if executor.has_outgrown() {
                    break;
                }
            }
        }
        budget - left as u32
    }

    /// Detects a straggler: a first pending event whose LP has already run a later one. If there is
    /// one, it rolls that LP back and returns true.
    #[inline(always)]
    fn roll_back_if_straggler(&mut self, executor: &mut Executor<M>, env: &Environment<M>) -> bool {
        let first = executor.pending.due().nth(0).header;
        let is_straggler = self.history.is_straggler(&first);
        if is_straggler {
            self.roll_back_for(first, executor, env);
        }
        is_straggler
    }

    #[inline(never)]
    fn roll_back_for(
        &mut self,
        straggler: Header,
        executor: &mut Executor<M>,
        env: &Environment<M>,
    ) {
        let before = executor.counters.rolled_back_events;
        self.roll_back(executor, env, straggler);
        self.annihilate(executor, env);
        let (sender, receiver) =
            (executor.cx.sender_of(straggler.key), executor.lps.members.lp(straggler.to));
        let sender = Some(sender).filter(|sender| sender.get() < env.directory.lps());
        self.causes.add(sender, receiver, executor.counters.rolled_back_events - before);
    }

    /// Runs a burst of at most `most` events that has begun, and returns its length.
    #[inline(always)]
    fn record_burst(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        most: usize,
    ) -> usize {
        let (saving, first) = (Saving::of(env), self.history.len());
        // Unconfirmed sends are compared with those of one event at a time.
        let most = if self.unconfirmed.is_empty() { most } else { 1 };
        let (history, checkpoints) = (&mut self.history, &self.checkpoints);
        let events = match (saving.every_state, saving.infrequent) {
            (_, false) => executor.run_burst(
                env,
                most,
                &mut Speculation::<M, true, false> { history, checkpoints },
            ),
            (false, true) => executor.run_burst(
                env,
                most,
                &mut Speculation::<M, false, true> { history, checkpoints },
            ),
            (true, true) => {
                executor.run_one(env, &mut Speculation::<M, true, true> { history, checkpoints })
            }
        };
        let failure = if executor.cx.has_failed() { executor.take_failure() } else { None };
        self.history.end_burst(executor.pending.due().first_headers(events), executor.cx.key());
        if saving.infrequent {
            self.checkpoints.log_events(executor.pending.take(events));
        } else {
            self.history.keep_events(&mut executor.pending, events);
            executor.counters.checkpoints += events as u64;
        }
        if !executor.cx.effects.is_empty() {
            self.record_effects(executor, first);
        }
        match env.lazy {
            Some(equals) => self.record_sends_lazily(executor, equals),
            None => self.history.sends.extend(executor.cx.outgoing.iter().map(Outgoing::header)),
        }
        executor.dispatch(env);
        if let Some(failure) = failure {
            self.undo_failed_event(executor, env, failure);
        }
        events
    }

    /// Adds the effects of a burst whose records begin at `first`.
    #[inline(never)]
    fn record_effects(&mut self, executor: &mut Executor<M>, first: usize) {
        for (call, effect) in executor.cx.effects.drain(..) {
            // A repeated cancellation is not recorded, so that undoing it does not undo the first.
            if !matches!(effect, Effect::Cancel(timer) if !executor.pending.cancel_speculatively(timer))
            {
                self.history.push_effect(first + call as usize, effect);
            }
        }
    }

    /// Undoes the newest record, whose event failed, so that it runs again if an earlier message
    /// changes things.
    #[cold]
    fn undo_failed_event(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        failure: Failure,
    ) {
        let header = self.history.records()[self.history.len() - 1].header;
        // Its sends were dropped, so its record does not count them.
        executor.lps.all[header.to.index()].counts.sends = executor.cx.counts_after().sends;
        self.roll_back(executor, env, header);
        executor.failure = Some(Failure { undone: true, ..failure });
    }
}

/// How many of the first pending events, up to `most`, are for LPs that may speculate.
#[inline(never)]
fn speculable<M: Model>(executor: &Executor<M>, env: &Environment<M>, most: usize) -> usize {
    /// Looking further is wasted if the burst ends early.
    const SEARCHED: usize = 16;
    let first = executor.pending.due().tickets.iter().rev().take(most.min(SEARCHED));
    first.take_while(|ticket| env.model.may_speculate(executor.lps.members.lp(ticket.to))).count()
}
