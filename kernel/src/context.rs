//! A handler's only way to act on the world.

use std::sync::Arc;

use crate::error::{Cause, shown};
use crate::event::{Key, Letter};
use crate::id::LpId;
use crate::limits::MAX_SENDS;
use crate::lookahead::{LinkHint, Wiring};
use crate::measures::{Counter, Gauge, Measures, Tally, Update};
use crate::model::Model;
use crate::random::Stream;
use crate::time::{Encoded, Moment, Tick};

/// An event that an LP sent itself and may cancel. Keep it in the LP's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Timer(Key);

/// How many handler calls an LP has had, and how many events it has sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Counts {
    pub(crate) calls: u64,
    pub(crate) sends: u64,
}

/// What a handler did, apart from changing its state and sending.
#[derive(Debug)]
pub(crate) enum Effect<O> {
    Output(O),
    Update(Update),
    Cancel(Key),
}

/// What holds for every handler call of a run.
#[derive(Clone, Debug)]
pub(crate) struct Terms {
    pub(crate) seed: u64,
    pub(crate) lps: u32,
    pub(crate) warmup: Tick,
    pub(crate) depth_limit: u32,
    /// The most sends of one call, which `MAX_SENDS` and the memory limit both bound.
    pub(crate) most_sends: usize,
    pub(crate) wiring: Arc<Wiring>,
    pub(crate) measures: Arc<Measures>,
    /// Nobody listens to output unless this is set.
    pub(crate) keeps_output: bool,
}

/// What a handler knows of the running event, and how it sends, draws, measures and emits.
///
/// Nothing done through a context counts unless the event commits. A mistake, such as a negative
/// delay, lets the handler run to its end and then fails the run as [`fail`](Self::fail) does.
pub struct Context<M: Model> {
    me: LpId,
    key: Key,
    /// The number of this call in its burst.
    call: u32,
    /// Whether this is a call of `init`, whose sends have no parent.
    creating: bool,
    /// The LP's earlier calls, and its sends with this call's.
    counts: Counts,
    rng: Option<Stream>,
    free_delay: Tick,
    last_link: LinkHint,
    terms: Terms,
    /// The sends of the calls since the last dispatch.
    pub(crate) letters: Vec<Letter<M::Event>>,
    /// Where those of this call begin.
    first_letter: usize,
    /// The burst must end before an event of this time.
    pub(crate) soonest: Tick,
    /// Each with the number of its call.
    pub(crate) effects: Vec<(u32, Effect<M::Output>)>,
    pub(crate) failure: Option<Cause>,
}

impl<M: Model> Context<M> {
    /// The LP that is running.
    #[inline]
    pub fn me(&self) -> LpId {
        self.me
    }

    /// The time of the running event.
    #[inline]
    pub fn now(&self) -> M::Time {
        M::Time::decode(self.key.time)
    }

    /// The end of the warm-up, for statistics that the model keeps in its own states.
    #[inline]
    pub fn warmup(&self) -> M::Time {
        M::Time::decode(self.terms.warmup)
    }

    /// The simulation's seed.
    pub fn seed(&self) -> u64 {
        self.terms.seed
    }

    /// This LP's random numbers. They depend on the seed, the LP and how many events it has run,
    /// so a rollback undoes them.
    #[inline]
    pub fn rng(&mut self) -> &mut Stream {
        self.rng
            .get_or_insert_with(|| Stream::of_event(self.terms.seed, self.me, self.counts.calls))
    }

    /// The start of a stream that depends on the seed, the LP and `id` alone.
    ///
    /// Keep one in the state for each purpose, such as arrivals and service. Runs with different
    /// parameters then use common random numbers.
    pub fn stream(&self, id: u64) -> Stream {
        Stream::named(self.terms.seed, self.me, id)
    }

    /// Sends `event` to run at `to` after `delay`, which may be zero.
    #[inline(always)]
    pub fn send(&mut self, to: impl Into<LpId>, delay: M::Time, event: M::Event) {
        self.send_with_priority(to, delay, 0, event);
    }

    /// Sends as [`send`](Self::send) does. Among events of one time and zero-delay depth, the
    /// lower `priority` runs first; other sends have priority 0.
    #[inline(always)]
    pub fn send_with_priority(
        &mut self,
        to: impl Into<LpId>,
        delay: M::Time,
        priority: i16,
        event: M::Event,
    ) {
        let (to, now) = (to.into(), self.key.time);
        match M::Time::later(now, delay, self.free_delay) {
            Some(time) if to.get() < self.terms.lps && self.has_room() => {
                self.append(to, Moment::at(time), priority, event);
            }
            _ => self.send_carefully(to, delay, priority, event),
        }
    }

    /// Sends `event` to run at `to` at `time`, which may be now.
    #[inline]
    pub fn send_at(&mut self, to: impl Into<LpId>, time: M::Time, event: M::Event) {
        match time.encode().filter(|&time| time >= self.key.time) {
            Some(time) => self.post(to.into(), time, 0, event),
            None => self.refuse_time(to.into(), "for time", time),
        }
    }

    /// Sends `event` to this LP after `delay`, unless the timer is cancelled first.
    pub fn set_timer(&mut self, delay: M::Time, event: M::Event) -> Timer {
        self.send(self.me, delay, event);
        // If the send was refused, the event fails and this timer is never seen again.
        Timer(self.letters.last().map_or(self.key, |letter| letter.key))
    }

    /// As [`set_timer`](Self::set_timer), for an absolute `time`, which may be now, and with a
    /// `priority` as in [`send_with_priority`](Self::send_with_priority).
    pub fn set_timer_at(&mut self, time: M::Time, priority: i16, event: M::Event) -> Timer {
        match time.encode().filter(|&time| time >= self.key.time) {
            Some(time) => self.post(self.me, time, priority, event),
            None => self.refuse_time(self.me, "for time", time),
        }
        Timer(self.letters.last().map_or(self.key, |letter| letter.key))
    }

    /// Keeps one of this LP's timers from running. One that has run or been cancelled is left be.
    pub fn cancel(&mut self, timer: Timer) {
        let owner = timer.0.sender();
        if owner != self.me {
            self.refuse(Cause::Misuse(format!("cancelled a timer that belongs to LP {owner}")));
        } else if timer.0 > self.key {
            self.soonest = self.soonest.min(timer.0.time);
            self.effects.push((self.call, Effect::Cancel(timer.0)));
        }
    }

    /// Hands `output` to [`Run::on_output`](crate::Run::on_output) once the event has committed.
    #[inline]
    pub fn emit(&mut self, output: M::Output) {
        if self.terms.keeps_output {
            self.effects.push((self.call, Effect::Output(output)));
        }
    }

    /// Adds `amount` to a counter.
    #[inline]
    pub fn count(&mut self, counter: Counter, amount: u64) {
        self.update(Update::Count(counter, amount));
    }

    /// Moves a gauge by `delta`. Sums are exact, so adjusting by `-old` and then by `new` replaces
    /// this LP's share with no rounding error.
    #[inline]
    pub fn adjust(&mut self, gauge: Gauge, delta: f64) {
        self.update(Update::Adjust(gauge, delta));
    }

    /// Adds an observation to a tally.
    #[inline]
    pub fn observe(&mut self, tally: Tally, value: f64) {
        self.update(Update::Observe(tally, value));
    }

    /// Fails the run with `message` if this event commits. The event's other effects are dropped.
    pub fn fail(&mut self, message: impl Into<String>) {
        self.refuse(Cause::Failed(message.into()));
    }

    #[inline]
    fn update(&mut self, update: Update) {
        match self.terms.measures.accepts(update) {
            true => self.effects.push((self.call, Effect::Update(update))),
            false => self.refuse(Cause::Misuse(self.terms.measures.objection(update))),
        }
    }

    /// For a send at the current time, along a link, or that may be a mistake.
    #[inline(never)]
    fn send_carefully(&mut self, to: LpId, delay: M::Time, priority: i16, event: M::Event) {
        match M::Time::delayed(self.key.time, delay) {
            Some(time) => self.post(to, time, priority, event),
            None => self.refuse_time(to, "with a delay of", delay),
        }
    }

    #[inline(always)]
    fn post(&mut self, to: LpId, time: Tick, priority: i16, event: M::Event) {
        let at_once = time == self.key.time && !self.creating;
        let depth = if at_once { self.key.moment().depth + 1 } else { 0 };
        if to.get() >= self.terms.lps
            || depth > self.terms.depth_limit
            || self.sent() >= self.terms.most_sends
            || !self.keeps_lookahead(to, time)
        {
            return self.refuse_send(to, time, depth);
        }
        if self.letters.len() >= self.terms.most_sends {
            // Memory is looked at between bursts, so this one must not go on to another call.
            self.soonest = Tick::ZERO;
        }
        self.append(to, Moment { time, depth }, priority, event);
    }

    #[inline(always)]
    fn has_room(&self) -> bool {
        self.letters.len() != self.letters.capacity() && self.letters.len() < self.terms.most_sends
    }

    #[inline(always)]
    fn append(&mut self, to: LpId, moment: Moment, priority: i16, event: M::Event) {
        let key = Key::new(moment, priority, self.me, self.counts.sends);
        self.letters.push(Letter { key, to, event });
        self.counts.sends += 1;
        // A burst ends at a deeper event anyway, so it may finish a zero-delay send's instant.
        self.soonest = self.soonest.min(Tick(moment.time.0 + u64::from(moment.depth > 0)));
    }

    #[inline(always)]
    fn sent(&self) -> usize {
        self.letters.len() - self.first_letter
    }

    /// Compares times, not delays: both sides round alike, so rounding raises no false alarm.
    #[inline]
    fn keeps_lookahead(&mut self, to: LpId, time: Tick) -> bool {
        let clears = |least| time >= M::Time::SCALE.plus(self.key.time, least);
        to == self.me || self.terms.wiring.allows(self.me, to, &mut self.last_link, clears)
    }

    #[cold]
    fn refuse_send(&mut self, to: LpId, time: Tick, depth: u32) {
        let Terms { lps, depth_limit, .. } = self.terms;
        let show = |tick| shown(M::Time::decode(tick));
        let cause = if self.failure.is_some() {
            return;
        } else if to.get() >= lps {
            Cause::NoSuchLp(format!("sent an event to LP {to}, but the model has only {lps} LPs"))
        } else if depth > depth_limit {
            Cause::Limit(format!(
                "a chain of zero-delay events passed the depth limit of {depth_limit} at LP {} -> \
                 LP {} -> LP {to}; break the loop with a delay, or raise the depth limit",
                self.key.sender(),
                self.me
            ))
        } else if self.sent() >= MAX_SENDS {
            Cause::Limit(format!("one handler call may send at most {MAX_SENDS} events"))
        } else if self.sent() >= self.terms.most_sends {
            Cause::Limit("the sends of this one handler call pass the memory limit".to_owned())
        } else {
            Cause::Lookahead(match self.terms.wiring.least_delay(self.me, to) {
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
             or overflow",
            shown(value)
        )));
    }

    /// The first failure of a handler call is the one reported.
    #[cold]
    pub(crate) fn refuse(&mut self, cause: Cause) {
        self.failure.get_or_insert(cause);
        self.soonest = Tick::ZERO;
    }

    #[inline(always)]
    pub(crate) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub(crate) fn new(terms: Terms) -> Self {
        Self {
            me: LpId::OUTSIDE,
            key: Key::default(),
            call: 0,
            creating: false,
            counts: Counts::default(),
            rng: None,
            last_link: LinkHint::default(),
            free_delay: terms.wiring.free_delay(),
            terms,
            letters: Vec::new(),
            first_letter: 0,
            soonest: Tick::ZERO,
            effects: Vec::new(),
            failure: None,
        }
    }

    /// Gets ready for the `call`th call of `handle` in a burst.
    #[inline(always)]
    pub(crate) fn begin(&mut self, call: u32, me: LpId, key: Key, counts: Counts) {
        self.call = call;
        self.me = me;
        self.key = key;
        self.counts = counts;
        self.first_letter = self.letters.len();
        self.rng = None;
    }

    /// Gets ready for a call of `init`. `end_init` must follow.
    #[inline]
    pub(crate) fn begin_init(&mut self, me: LpId) {
        self.begin(0, me, Key::new(Moment::default(), i16::MIN, me, 0), Counts::default());
        self.creating = true;
    }

    #[inline]
    pub(crate) fn end_init(&mut self) {
        self.creating = false;
    }

    #[inline]
    pub(crate) fn key(&self) -> Key {
        self.key
    }

    /// The LP's counts once the call has ended.
    #[inline(always)]
    pub(crate) fn counts_after(&self) -> Counts {
        Counts { calls: self.counts.calls + 1, ..self.counts }
    }

    /// Forgets all that the last call did, and returns its failure.
    #[inline]
    pub(crate) fn discard(&mut self) -> Option<Cause> {
        self.counts.sends -= self.sent() as u64;
        self.letters.truncate(self.first_letter);
        while self.effects.pop_if(|effect| effect.0 == self.call).is_some() {}
        self.failure.take()
    }
}
