//! Checking a send, and adding it to the context's outgoing events.
//!
//! The usual send, to a later time along an allowed link, takes a few inlined comparisons. All
//! others go through `check_send`, which also finds the words for a mistake. That is not
//! given the event, so that the compiler can build each event in its place and need not copy it.

use std::hint::cold_path;

use super::Context;
use crate::model::Model;
use crate::model::error::{Cause, shown};
use crate::model::event::{Header, Key, Outgoing};
use crate::model::id::LpId;
use crate::model::limits::MAX_SENDS;
use crate::model::lookahead::Promise;
use crate::model::time::Encoded;
use crate::sync::{Moment, Tick};

/// The first capacity of the outgoing events, which is enough for most bursts.
const FIRST_CAPACITY: usize = 128;

/// What a handler sends, apart from the time and the event.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub(super) to: LpId,
    pub(super) priority: i16,
    pub(super) is_timer: bool,
}

impl<M: Model> Context<M> {
    #[inline(always)]
    pub(super) fn send_after(&mut self, address: Address, delay: M::Time, event: M::Event) {
        let time = M::Time::unchecked_sum(self.key.time, delay);
        if self.is_usual(address.to, time) {
            return self.append(address, Moment::at(time), event);
        }
        cold_path();
        if let Some(moment) = self.check_send_after(address.to, delay) {
            self.append(address, moment, event);
        }
    }

    #[inline(always)]
    pub(super) fn send_for(&mut self, address: Address, time: M::Time, event: M::Event) {
        if self.is_usual(address.to, time.unchecked()) {
            return self.append(address, Moment::at(time.unchecked()), event);
        }
        cold_path();
        if let Some(moment) = self.check_send_for(address.to, time) {
            self.append(address, moment, event);
        }
    }

    /// Whether a send for this unchecked time is for later than now, is known to be allowed without a
    /// search, and fits in the outgoing events without growing them.
    #[inline(always)]
    fn is_usual(&self, to: LpId, time: Tick) -> bool {
        let (now, settings) = (self.key.time, &self.settings);
        let keeps = |lookahead| M::Time::keeps(time, now, lookahead);
        to.get() < settings.lps
            && M::Time::is_after(time, now)
            && (keeps(settings.uniform_lookahead)
                || to == self.me
                || settings.link_table.lookahead(self.me, to).is_some_and(keeps))
            && self.outgoing.len() != self.outgoing.capacity()
    }

    #[inline(never)]
    fn check_send_after(&mut self, to: LpId, delay: M::Time) -> Option<Moment> {
        self.check_send(
            to,
            M::Time::delayed(self.key.time, delay).ok_or(("with a delay of", delay)),
        )
    }

    #[inline(never)]
    fn check_send_for(&mut self, to: LpId, time: M::Time) -> Option<Moment> {
        let valid = time.encode().filter(|&time| time >= self.key.time);
        self.check_send(to, valid.ok_or(("for time", time)))
    }

    /// Whether the model's declarations allow a send for this valid time.
    #[inline(always)]
    fn is_allowed(&mut self, to: LpId, time: Tick) -> bool {
        let now = self.key.time;
        let keeps = |lookahead| M::Time::keeps(time, now, lookahead);
        to == self.me
            || to.get() < self.settings.lps
                && self.settings.connectivity.allows(self.me, to, &mut self.last_link, keeps)
    }

    /// Makes room for a send and returns its moment, or else fails the call. `time` is the valid time
    /// of the send, or else how the handler gave an invalid one.
    #[inline(always)]
    fn check_send(&mut self, to: LpId, time: Result<Tick, (&str, M::Time)>) -> Option<Moment> {
        let time = time.map_err(|(how, value)| self.refuse_time(to, how, value)).ok()?;
        let at_once = time == self.key.time && !self.creating;
        let depth = if at_once { self.key.moment().depth + 1 } else { 0 };
        if depth > self.settings.depth_limit
            || self.sent() >= self.settings.most_sends
            || !self.is_allowed(to, time)
        {
            self.refuse_send(to, time, depth);
            return None;
        }
        if self.outgoing.len() == self.outgoing.capacity() {
            self.grow_outgoing();
        }
        Some(Moment { time, depth })
    }

    /// Doubles the capacity, but only so far that a call which passes `most_sends` finds it full.
    #[cold]
    fn grow_outgoing(&mut self) {
        let (len, most) = (self.outgoing.len(), self.settings.most_sends);
        if len >= most {
            // Memory is checked between bursts, so this burst must not go on to another call.
            self.limit.stop_before(Tick::ZERO);
        }
        let until_limit = if len < most { most - len } else { most - self.sent() };
        self.outgoing.reserve_exact(len.max(FIRST_CAPACITY).min(until_limit));
    }

    /// There must be room.
    #[inline(always)]
    fn append(
        &mut self,
        Address { to, priority, is_timer }: Address,
        moment: Moment,
        event: M::Event,
    ) {
        let serial = if is_timer { self.serial.of_timer() } else { self.serial };
        let key = Key::new(moment, priority, self.me, self.counts.sends);
        // A push that might grow the vector would need the event in memory first.
        if self.outgoing.len() != self.outgoing.capacity() {
            self.outgoing.push(Outgoing::new(Header { key, serial, to }, event));
        }
        self.counts.sends += 1;
        self.limit.note_send(moment.time);
    }

    /// The sends of this call so far.
    #[inline(always)]
    pub(super) fn sent(&self) -> usize {
        self.outgoing.len() - self.first_outgoing
    }

    /// Fails the call that has just ended unless its sends, and the promise of the state that it left,
    /// keep the promise of the state that it found.
    #[inline(always)]
    pub(crate) fn check_promise(
        &mut self,
        found: Promise<M::Time>,
        left: Option<Promise<M::Time>>,
    ) {
        let now = self.key.time;
        let (promised, next) =
            (found.earliest_send(now), left.map_or(now, |it| it.earliest_send(now)));
        if next < promised || self.send_before(promised).is_some() {
            self.refuse_broken_promise(promised, next);
        }
    }

    /// A send of this call to another LP for a time before `time`.
    #[inline(always)]
    fn send_before(&self, time: Tick) -> Option<Header<LpId>> {
        let mut sends = self.outgoing[self.first_outgoing..].iter().map(Outgoing::header);
        sends.find(|sent| sent.key.time < time && sent.to != self.me)
    }

    #[cold]
    fn refuse_broken_promise(&mut self, promised: Tick, next: Tick) {
        let show = |tick| shown(M::Time::decode(tick));
        let how = match self.send_before(promised) {
            Some(sent) => {
                format!("sent an event to LP {} for time {}", sent.to, show(sent.key.time))
            }
            None => format!("left a state that promises only time {}", show(next)),
        };
        self.refuse(Cause::Lookahead(format!(
            "{how}, but `Model::promise` had promised no send for a time before {}",
            show(promised)
        )));
    }

    #[cold]
    fn refuse_send(&mut self, to: LpId, time: Tick, depth: u32) {
        let (lps, depth_limit) = (self.settings.lps, self.settings.depth_limit);
        let show = |tick| shown(M::Time::decode(tick));
        let cause = if self.failure.is_some() {
            return;
        } else if to.get() >= lps {
            Cause::NoSuchLp(format!("sent an event to LP {to}, but the model has only {lps} LPs"))
        } else if depth > depth_limit {
            Cause::Limit(format!(
                "a chain of zero-delay events passed the depth limit of {depth_limit} at LP {} -> \
                 LP {} -> LP {to}; break the loop with a delay, or raise the depth limit",
                self.sender_of(self.key),
                self.me
            ))
        } else if self.sent() >= MAX_SENDS {
            Cause::Limit(format!("one handler call may send at most {MAX_SENDS} events"))
        } else if self.sent() >= self.settings.most_sends {
            Cause::Limit("the sends of this one handler call pass the memory limit".to_owned())
        } else {
            Cause::Lookahead(match self.settings.connectivity.least_delay(self.me, to) {
                None => format!("sent an event to LP {to}, but declared no link to it"),
                Some(least) => format!(
                    "sent an event to LP {to} for time {}, sooner than the declared lookahead of {}",
                    show(time),
                    show(least)
                ),
            })
        };
        self.refuse(cause);
    }

    #[cold]
    fn refuse_time(&mut self, to: LpId, how: &str, value: M::Time) {
        self.refuse(Cause::BadTime(format!(
            "sent an event to LP {to} {how} {}; an event's time must not lie in the past, be NaN \
             or overflow, so send nothing for an event that never happens",
            shown(value)
        )));
    }
}
