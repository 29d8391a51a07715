//! Internals for this project's tests and benchmarks. Any release may change them.

mod heap;
mod speculation;

use std::marker::PhantomData;

use crossbeam_epoch::{Collector, LocalHandle};
pub use heap::{HeapRun, run_on_heap};
pub use speculation::Speculation;

#[cfg(feature = "serde")]
pub use crate::distributed::Transport;
pub use crate::engine::schedule::Schedule;
use crate::model::Model;
use crate::model::context::HandlerSettings;
use crate::model::event::{Entry, Header, Key, Serial};
use crate::model::id::{LpId, Slot};
use crate::model::limits::{DEFAULT_DEPTH, MAX_SENDS};
use crate::model::lookahead::{Connectivity, LinkTable};
use crate::model::time::Time;
use crate::queue::{Pending, ShortList};
#[cfg(feature = "unstable-count")]
pub use crate::sync::count::shared_operations;
use crate::sync::{Gvt, Inbox, Moment, ReportTiming, Reporter, Scale, Tick};

/// The operations on shared memory that this thread has made, if this build counts them.
pub fn counted_operations() -> Option<u64> {
    #[cfg(feature = "unstable-count")]
    return Some(shared_operations());
    #[cfg(not(feature = "unstable-count"))]
    None
}

/// One rank of a network that is not MPI.
///
/// # Errors
/// As [`Ranks::init`](crate::Ranks::init).
#[cfg(feature = "serde")]
pub fn ranks_over(
    transport: Box<dyn Transport>,
) -> Result<crate::distributed::Ranks, crate::model::error::Error> {
    crate::distributed::Ranks::over(transport)
}

/// Seed 0, with no warm-up, no output and no check of lookahead.
fn plain_settings(model: &impl Model) -> HandlerSettings {
    HandlerSettings {
        seed: 0,
        lps: model.lps(),
        warmup: Tick::ZERO,
        depth_limit: DEFAULT_DEPTH,
        most_sends: MAX_SENDS,
        connectivity: Connectivity::Undeclared.into(),
        uniform_lookahead: Tick::ZERO,
        link_table: LinkTable::new(&Connectivity::Undeclared),
        tie_shuffle: None,
        measures: model.measures().into(),
        keeps_output: false,
    }
}

/// The list that takes the place of a [`PendingSet`] in a sequential run with a handful of events.
pub struct FewEvents<T>(Box<ShortList<()>>, PhantomData<T>);

impl<T: Time> Default for FewEvents<T> {
    fn default() -> Self {
        Self(ShortList::new(), PhantomData)
    }
}

impl<T: Time> FewEvents<T> {
    /// Adds an event.
    ///
    /// # Panics
    /// If the list is full.
    #[inline]
    pub fn push(&mut self, time: T, number: u64) {
        assert!(!self.0.is_full(), "the list is for a handful of events");
        self.0.push(Entry { header: PendingSet::header(time, number), event: () });
    }

    /// Removes the first event.
    #[inline]
    pub fn pop(&mut self) -> Option<(T, u64)> {
        let key = self.0.pop_before(Tick::NEVER)?.as_ref()?.header.key;
        Some((T::decode(key.time), key.send_count()))
    }
}

/// A cluster's private pending set. Events are ordered by time, and then by a number below 2⁴⁸.
pub struct PendingSet<T>(Pending<T, ()>);

impl<T: Time> Default for PendingSet<T> {
    fn default() -> Self {
        Self(Pending::new())
    }
}

impl<T: Time> PendingSet<T> {
    #[inline]
    fn header(time: T, number: u64) -> Header {
        let moment = Moment::at(time.encode().expect("a valid time"));
        Header {
            key: Key::new(moment, 0, LpId::new(0), number),
            serial: Serial::FIRST,
            to: Slot(0),
        }
    }

    /// Adds an event, which must differ from all those pending or annihilated.
    #[inline]
    pub fn push(&mut self, time: T, number: u64) {
        // This is how a cluster dispatches a send.
        let entry = Entry { header: Self::header(time, number), event: () };
        if self.0.is_one_list() { self.0.push_to_list(entry) } else { self.0.push(entry) }
    }

    /// Cancels an event, which must be pending.
    pub fn annihilate(&mut self, time: T, number: u64) {
        self.0.annihilate(Self::header(time, number));
        self.0.purge_if_half_dead();
    }

    /// Removes the first event, if it lies before `limit`.
    #[inline]
    pub fn pop_before(&mut self, limit: Option<T>) -> Option<(T, u64)> {
        let limit = limit.and_then(T::encode).unwrap_or(Tick::NEVER);
        self.0.settle();
        self.0.due().first().filter(|first| first.time < limit)?;
        let key = self.0.due().nth(0).header.key;
        self.0.discard(1);
        Some((T::decode(key.time), key.send_count()))
    }

    /// The first event.
    pub fn front(&mut self) -> Option<(T, u64)> {
        self.0.front().map(|header| (T::decode(header.key.time), header.key.send_count()))
    }
}

/// A cluster's inbox, which threads share by reference.
pub struct SharedInbox<B>(Inbox<B>, Collector);

impl<B: Send> Default for SharedInbox<B> {
    fn default() -> Self {
        let collector = Collector::new();
        Self(Inbox::new(&collector), collector)
    }
}

impl<B: Send> SharedInbox<B> {
    /// One thread's access to it.
    pub fn port(&self) -> Port<'_, B> {
        Port(&self.0, self.1.register())
    }
}

/// One thread's access to a [`SharedInbox`].
pub struct Port<'a, B>(&'a Inbox<B>, LocalHandle);

impl<B: Send> Port<'_, B> {
    /// Adds a batch whose earliest message is at `least`.
    pub fn push(&self, batch: B, least: u64) {
        self.0.push(batch, Moment::at(Tick(least)), &self.1.pin());
    }

    /// The earliest message, or `u64::MAX`.
    pub fn least(&self) -> u64 {
        self.0.least(&self.1.pin()).time.0
    }

    /// Removes every batch.
    pub fn take_all(&self, receive: impl FnMut(B)) {
        self.0.take_all(&self.1.pin(), receive);
    }
}

/// GVT over clusters that all report from the calling thread.
pub struct GvtRounds(Gvt, Vec<Reporter>);

impl GvtRounds {
    /// Starts at time zero.
    pub fn new(clusters: u32) -> Self {
        let (gvt, reporters) = Gvt::new(Scale::Whole, clusters, Moment::default());
        Self(gvt, reporters)
    }

    /// Has each cluster that is awake report the lvt given for its number, and returns the GVT.
    pub fn round(&mut self, lvt: impl Fn(usize) -> u64) -> Option<u64> {
        let timing = ReportTiming { now: 0, latency: 0.0, reach: Some(0.0) };
        let closed = self.1.iter_mut().enumerate().find_map(|(cluster, reporter)| {
            let view = reporter.begin(&self.0)?;
            reporter
                .report(&self.0, view, Moment::at(Tick(lvt(cluster))), timing, |_| Moment::NEVER)
        });
        closed.map(|closed| closed.gvt.time.0)
    }
}
