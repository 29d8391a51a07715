//! A handler's only way to act on the world.

mod call;
mod sending;

pub(crate) use call::{BurstLimit, Counts, Effect, HandlerSettings, Traced};

use self::sending::Address;
use super::Model;
use super::error::Cause;
use super::event::{Key, Outgoing, Serial};
use super::id::LpId;
use super::lookahead::LinkHint;
use super::measures::{Accumulator, Counter, Gauge, Handle, Tally, Update};
use super::random::Stream;
use super::time::Encoded;
use crate::sync::{SyncCell, Tick};

/// An event that an LP sent itself and may cancel. Keep it in the LP's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Timer(Key);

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
    /// The LP's earlier calls, and its sends including this call's.
    counts: Counts,
    rng: Option<Stream>,
    /// The LP and the handler call that last used `draw`, and how often it has.
    draws: [SyncCell; 3],
    /// One more than the number of the latest call in this burst that used `stream`, and its id.
    named_stream: [SyncCell; 2],
    last_link: LinkHint,
    settings: HandlerSettings,
    /// Marks the sends. It changes at every rollback.
    serial: Serial,
    /// The sends of the calls since the last dispatch. Its capacity stays within `most_sends`.
    pub(crate) outgoing: Vec<Outgoing<M::Event>>,
    /// Where the sends of this call begin.
    first_outgoing: usize,
    pub(crate) limit: BurstLimit,
    /// Each with the number of its call.
    pub(crate) effects: Vec<(u32, Effect<M>)>,
    /// The cluster's committed updates of measures.
    pub(crate) accumulator: Accumulator,
    /// Updates from this time on go straight to the accumulator, and others to `effects`. It is
    /// `NEVER` while events may yet be undone.
    commit_updates_from: Tick,
    pub(crate) failure: Option<Cause>,
}

impl<M: Model> Context<M> {
    /// The LP that is running.
    #[inline]
    pub fn me(&self) -> LpId {
        self.me
    }

    /// The LP that sent the running event. `None` in [`Model::init`], and for an event from
    /// [`Simulation::inject`](crate::Simulation::inject).
    #[inline]
    pub fn sender(&self) -> Option<LpId> {
        Some(self.sender_of(self.key)).filter(|&lp| lp != LpId::OUTSIDE && !self.creating)
    }

    /// The time of the running event.
    #[inline]
    pub fn now(&self) -> M::Time {
        M::Time::decode(self.key.time)
    }

    /// The end of the warm-up, for statistics that the model keeps in its own states.
    #[inline]
    pub fn warmup(&self) -> M::Time {
        M::Time::decode(self.settings.warmup)
    }

    /// The simulation's seed.
    pub fn seed(&self) -> u64 {
        self.settings.seed
    }

    /// This LP's random numbers. They depend on the seed, the LP and how many events it has run,
    /// so a rollback undoes them.
    #[inline]
    pub fn rng(&mut self) -> &mut Stream {
        let (seed, calls) = (self.settings.seed, self.counts.calls);
        self.rng.get_or_insert_with(|| Stream::of_event(seed, self.me, calls))
    }

    /// Fresh random numbers at each call, undone by rollback as those of [`rng`](Self::rng) are.
    /// It does not borrow the context mutably, so a delay can be sampled inside a send:
    /// `cx.send(to, cx.draw().sample(Exp1), event)`.
    #[inline]
    pub fn draw(&self) -> Stream {
        let [lp, call, count] = &self.draws;
        let (me, calls) = (u64::from(self.me.get()), self.counts.calls);
        let number = if (lp.get(), call.get()) == (me, calls) { count.get() } else { 0 };
        lp.set(me);
        call.set(calls);
        count.set(number + 1);
        Stream::of_draw(self.settings.seed, self.me, calls, number)
    }

    /// The start of a stream that depends on the seed, the LP and `id` alone.
    ///
    /// Call it in [`Model::init`], and keep one stream in the state for each purpose, such as
    /// arrivals and service. Runs with different parameters then use common random numbers. A
    /// handler that asks for the same stream again gets the same numbers again, which
    /// [`Report::warnings`](crate::Report::warnings) points out.
    pub fn stream(&self, id: u64) -> Stream {
        self.named_stream[0].set(u64::from(self.call) + 1);
        self.named_stream[1].set(id);
        Stream::named(self.settings.seed, self.me, id)
    }

    /// Sends `event` to run at `to` after `delay`, which may be zero.
    #[inline(always)]
    pub fn send(&mut self, to: impl Into<LpId>, delay: M::Time, event: M::Event) {
        self.send_with_priority(to, delay, 0, event);
    }

    /// Sends a clone of `event` to each LP of `receivers`, in order, as [`send`](Self::send) does.
    pub fn send_to_all(
        &mut self,
        receivers: impl IntoIterator<Item = impl Into<LpId>>,
        delay: M::Time,
        event: M::Event,
    ) {
        let mut receivers = receivers.into_iter();
        let Some(mut to) = receivers.next() else { return };
        for next in receivers {
            self.send(std::mem::replace(&mut to, next), delay, event.clone());
        }
        self.send(to, delay, event);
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
        self.send_after(Address { to: to.into(), priority, is_timer: false }, delay, event);
    }

    /// Sends `event` to run at `to` at `time`, which may be now.
    #[inline(always)]
    pub fn send_at(&mut self, to: impl Into<LpId>, time: M::Time, event: M::Event) {
        self.send_for(Address { to: to.into(), priority: 0, is_timer: false }, time, event);
    }

    /// Sends `event` to this LP after `delay`, unless the timer is cancelled first.
    #[inline(always)]
    pub fn set_timer(&mut self, delay: M::Time, event: M::Event) -> Timer {
        self.send_after(Address { to: self.me, priority: 0, is_timer: true }, delay, event);
        self.last_timer()
    }

    /// As [`set_timer`](Self::set_timer), for an absolute `time`, which may be now, and with a
    /// `priority` as in [`send_with_priority`](Self::send_with_priority).
    #[inline(always)]
    pub fn set_timer_at(&mut self, time: M::Time, priority: i16, event: M::Event) -> Timer {
        self.send_for(Address { to: self.me, priority, is_timer: true }, time, event);
        self.last_timer()
    }

    /// If the send was refused, the event fails and the timer returned is never used.
    #[inline(always)]
    fn last_timer(&self) -> Timer {
        Timer(self.outgoing.last().map_or(self.key, |timer| *timer.key()))
    }

    /// Keeps one of this LP's timers from running. It does nothing to a timer that has run or has
    /// been cancelled.
    #[inline]
    pub fn cancel(&mut self, timer: Timer) {
        let key = self.settings.tie_shuffle.map_or(timer.0, |seed| timer.0.shuffled(seed));
        if timer.0.sender() != self.me {
            self.refuse_cancel(timer);
        } else if key > self.key {
            self.limit.stop_before(key.time);
            self.effects.push((self.call, Effect::Cancel(key)));
        }
    }

    #[cold]
    fn refuse_cancel(&mut self, timer: Timer) {
        let owner = timer.0.sender();
        self.refuse(Cause::Misuse(format!("cancelled a timer that belongs to LP {owner}")));
    }

    /// Hands `output` to [`Run::on_output`](crate::Run::on_output) once the event has committed.
    #[inline]
    pub fn emit(&mut self, output: M::Output) {
        if self.settings.keeps_output {
            self.effects.push((self.call, Effect::Output(output)));
        }
    }

    /// Adds `amount` to a counter.
    #[inline(always)]
    pub fn count(&mut self, counter: Counter, amount: u64) {
        self.update(Update::Count, counter.0, amount);
    }

    /// Moves a gauge by `delta`. Sums are exact, so adjusting by `-old` and then by `new` replaces
    /// this LP's share with no rounding error.
    #[inline(always)]
    pub fn adjust(&mut self, gauge: Gauge, delta: f64) {
        self.update(Update::Adjust, gauge.0, delta);
    }

    /// Adds an observation to a tally.
    #[inline(always)]
    pub fn observe(&mut self, tally: Tally, value: f64) {
        self.update(Update::Observe, tally.0, value);
    }

    /// Fails the run with `message` if this event commits. The event's other effects are dropped.
    pub fn fail(&mut self, message: impl Into<String>) {
        self.refuse(Cause::Failed(message.into()));
    }

    /// The update is given in parts, so that only the slow path has to put it together in memory.
    #[inline(always)]
    fn update<V: Copy>(&mut self, kind: fn(Handle, V) -> Update, handle: Handle, value: V) {
        let now = self.key.time;
        if now < self.commit_updates_from
            || !self.accumulator.add_quickly(kind(handle, value), M::Time::SCALE, now)
        {
            self.update_slowly(kind(handle, value));
        }
    }

    #[inline(never)]
    fn update_slowly(&mut self, update: Update) {
        if !self.accumulator.accepts(update) {
            self.refuse(Cause::Misuse(self.settings.measures.refusal(update)));
        } else if self.commit_updates_from == Tick::NEVER {
            self.effects.push((self.call, Effect::Update(update)));
        } else {
            self.accumulator.add(update, M::Time::SCALE, self.key.time);
        }
    }

    #[inline]
    pub(crate) fn sender_of(&self, key: Key) -> LpId {
        self.settings.tie_shuffle.map_or(key, |seed| key.shuffled(seed)).sender()
    }
}
