//! The private half of a cluster's pending set. The shared half is `sync::Inbox`.
//!
//! Events wait in a calendar queue. Searching it for an event that must not run would take time in
//! proportion to the ties in its bucket. So anti-messages and cancellations are noted beside the
//! calendar, and take effect when their event reaches the front or when the calendar is purged.

mod bucket;
mod calendar;
mod far;
mod short_list;
mod sizing;
mod sort;
mod timers;
mod today;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(crate) use bucket::Chunk;
use calendar::Calendar;
pub(crate) use short_list::ShortList;
pub(crate) use timers::CancelledTimers;
pub(crate) use today::{Due, Ticket};

use crate::model::event::{Entry, Header, Key};
use crate::model::time::Time;
use crate::sync::Tick;

/// A purge waits for this many dead events, so that a tiny set is not purged after each.
const LEAST_PURGED: usize = 32;

/// Events in the order of their headers, any of which can be annihilated or cancelled.
pub(crate) struct Pending<T, E> {
    calendar: Calendar<T, E>,
    /// The anti-messages whose events are still in the calendar.
    anti_messages: BinaryHeap<Reverse<Header>>,
    /// The time of the first of them.
    first_anti_message: Tick,
    cancelled: CancelledTimers<E>,
    /// How many events have been annihilated or cancelled and then dropped.
    dropped: usize,
}

impl<T: Time, E> Pending<T, E> {
    pub(crate) fn new() -> Self {
        Self {
            calendar: Calendar::new(),
            anti_messages: BinaryHeap::new(),
            first_anti_message: Tick::NEVER,
            cancelled: CancelledTimers::new(),
            dropped: 0,
        }
    }

    /// The events that it holds, including those that will not run.
    pub(crate) fn stored(&self) -> usize {
        self.calendar.len()
    }

    pub(crate) fn dropped(&self) -> usize {
        self.dropped
    }

    /// No more events than this will run. In a small set, cancelled timers are left out.
    pub(crate) fn most_live(&self) -> usize {
        let is_worth_counting = !self.cancelled.is_empty() && self.stored() < 2 * LEAST_PURGED;
        if is_worth_counting { self.iter().count() } else { self.stored() }
    }

    /// Whether any event will run.
    pub(crate) fn has_events(&self) -> bool {
        self.stored() > self.anti_messages.len() + self.cancelled.len()
            || self.iter().next().is_some()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, entry: Entry<E>) {
        self.calendar.push(entry);
    }

    /// Lets an event of `time` be written straight to its place. Gives a chunk, whether the event
    /// belongs there, and the count of `stored`. If it belongs there and the chunk has room, pushing
    /// it and adding one to the count is all that `push` would do.
    #[inline(always)]
    pub(crate) fn bucket_for(&mut self, time: Tick) -> Option<(&mut Chunk<E>, bool, &mut usize)> {
        self.calendar.bucket_for(time)
    }

    /// Whether the events are so few that they are kept in one sorted list, and `bucket_for` is futile.
    #[inline(always)]
    pub(crate) fn is_one_list(&self) -> bool {
        self.calendar.is_one_day()
    }

    /// As `push`, and quicker while `is_one_list`.
    #[inline(always)]
    pub(crate) fn push_to_list(&mut self, entry: Entry<E>) {
        self.calendar.push_to_list(entry);
    }

    /// Annihilates the event with this header, which must be in the set.
    pub(crate) fn annihilate(&mut self, header: Header) {
        self.first_anti_message = self.first_anti_message.min(header.key.time);
        self.anti_messages.push(Reverse(header));
    }

    #[inline(always)]
    pub(crate) fn cancelled(&self) -> &CancelledTimers<E> {
        &self.cancelled
    }

    /// Cancels a timer for good.
    pub(crate) fn cancel(&mut self, timer: Key) {
        self.cancelled.cancel(timer);
    }

    /// Cancels a timer until `commit_cancellation` or `undo_cancellation` is called for it. Returns
    /// false, and does nothing, if it is cancelled already.
    pub(crate) fn cancel_speculatively(&mut self, timer: Key) -> bool {
        self.cancelled.cancel_speculatively(timer)
    }

    pub(crate) fn commit_cancellation(&mut self, timer: Key) {
        self.cancelled.commit(timer);
    }

    pub(crate) fn undo_cancellation(&mut self, timer: Key) {
        if let Some(entry) = self.cancelled.undo(timer) {
            self.dropped -= 1;
            self.push(entry);
        }
    }

    /// Makes the first event that will run the first of `due`. Until the set next changes, the
    /// events of `due` before the time returned come next, except for cancelled timers.
    #[inline(always)]
    pub(crate) fn settle(&mut self) -> Tick {
        loop {
            let clear = self.calendar.settle();
            let is_suspect = |first: &Ticket| {
                first.time >= self.first_anti_message
                    || !self.cancelled.is_empty()
                        && self.due().entry(first).header.serial.is_timer()
            };
            if !self.due().first().is_some_and(is_suspect) || !self.drop_first_if_dead() {
                return clear.min(self.first_anti_message);
            }
        }
    }

    #[inline(never)]
    fn drop_first_if_dead(&mut self) -> bool {
        let Some(first) = self.due().first_header() else { return false };
        if self.anti_messages.peek().is_some_and(|anti_message| anti_message.0 == first) {
            self.discard(1);
            self.anti_messages.pop();
            self.first_anti_message =
                self.anti_messages.peek().map_or(Tick::NEVER, |next| next.0.key.time);
        } else if self.cancelled.contains(&first) {
            self.calendar.take(1).for_each(|timer| self.cancelled.set_aside(timer));
        } else {
            return false;
        }
        self.dropped += 1;
        true
    }

    /// The earliest events, in order. See `settle`.
    #[inline(always)]
    pub(crate) fn due(&self) -> Due<'_, E> {
        self.calendar.due()
    }

    /// Removes the first `count` events of `due`, and gives them in order. All must be consumed.
    #[inline(always)]
    pub(crate) fn take(&mut self, count: usize) -> impl Iterator<Item = Entry<E>> {
        self.calendar.take(count)
    }

    /// Drops the first `count` events of `due`.
    #[inline(always)]
    pub(crate) fn discard(&mut self, count: usize) {
        self.calendar.discard(count);
    }

    /// The first event.
    #[inline]
    pub(crate) fn front(&mut self) -> Option<Header> {
        self.settle();
        self.due().first_header()
    }

    /// The times of about `count` events, some of which may not run.
    pub(crate) fn sample(&self, count: usize) -> impl Iterator<Item = Tick> {
        self.calendar.sample(count)
    }

    /// Every event that will run, in no order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Entry<E>> {
        let is_annihilated = self.annihilated();
        let will_run =
            move |header: &Header| !is_annihilated(header) && !self.cancelled.contains(header);
        self.calendar.iter().filter(move |entry| will_run(&entry.header))
    }

    /// Removes all events, and gives those that would have run, in no order.
    pub(crate) fn take_all(&mut self) -> impl Iterator<Item = Entry<E>> + use<T, E> {
        self.purge();
        self.calendar.take_chunks().into_iter().flatten().flatten()
    }

    /// Drops the annihilated events and cancelled timers once they are half of all. They would
    /// otherwise keep their memory until their time came. A purge looks at every event, so this
    /// adds a constant cost to each annihilation or cancellation. Every cancelled timer must have
    /// been pushed.
    #[inline]
    pub(crate) fn purge_if_half_dead(&mut self) {
        let dead = self.anti_messages.len() + self.cancelled.since_purge();
        if dead >= LEAST_PURGED && 2 * dead > self.stored() {
            self.purge();
        }
    }

    #[inline(never)]
    fn purge(&mut self) {
        let (is_annihilated, before) = (self.annihilated(), self.stored());
        if self.anti_messages.is_empty() && self.cancelled.is_empty() {
            return;
        }
        self.calendar.filter(|cell| {
            cell.take_if(|entry| is_annihilated(&entry.header));
            if let Some(timer) = cell.take_if(|entry| self.cancelled.contains(&entry.header)) {
                self.cancelled.set_aside(timer);
            }
        });
        self.dropped += before - self.stored();
        self.anti_messages.clear();
        self.first_anti_message = Tick::NEVER;
        self.cancelled.note_purge();
    }

    fn annihilated(&self) -> impl Fn(&Header) -> bool + use<T, E> {
        let mut dead: Vec<_> = self.anti_messages.iter().map(|header| header.0).collect();
        dead.sort_unstable();
        move |header| !dead.is_empty() && dead.binary_search(header).is_ok()
    }
}
