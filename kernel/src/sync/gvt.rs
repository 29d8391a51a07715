//! Wait-free global virtual time: epochs, with pGVT's rule for who must report.
//!
//! In each epoch, every cluster that is awake reads the epoch, drains its inbox, runs, flushes its
//! sends, and reports the lower of its pending minimum and all that it has sent since its last
//! report. The last to report takes the minimum, and opens the next epoch. Reports belong to
//! clusters, not workers, so stealing does not disturb them.
//!
//! A cluster whose report lies beyond GVT + ⌈K⌉·ΔGVT goes dormant: it promises not to touch its
//! inbox or run until an epoch wakes it. Its report stands, and whoever closes an epoch reads its
//! inbox's minimum in its place. That is pGVT's "report before acknowledging". A cluster
//! within *reach* of GVT, which is up to four windows, stays awake whatever K says. ΔGVT is the mean size
//! of GVT's advances, and K is a cluster's response time divided by the mean time between them.
//! Clusters whose clocks others read never go dormant.
//!
//! # Why no message slips through
//! Take the estimate that closes epoch *e*, and a message from cluster *s* to cluster *r*.
//! - Pushed before *s* reported in an earlier epoch: that push happened before *e* opened. If *r*
//!   is awake it drained the message before reporting in *e*. If not, the message was drained
//!   before *r*'s standing report, or is in the inbox that the closer reads.
//! - Pushed since then, but before *s* reported in *e*: it is part of that report.
//! - Pushed later: it comes from an event or a rollback that is no earlier than something counted
//!   above, by induction, and it lies at a later moment than its cause.
//!
//! So nothing ever runs or arrives below an estimate. By the last case, a cluster that reads an
//! estimate and then drains its inbox also holds every event *at* that moment.
//!
//! # Among ranks
//! In a distributed run a gateway closes every epoch. It waits until all clusters have reported, takes
//! the minimum over all ranks, and publishes that once every message sent before those reports lies
//! in its receiver's inbox. The three cases then hold as they do in one process.
//!
//! No call loops or waits on another thread. A worker that stalls while it holds an awake cluster
//! delays the next estimate, but no other call.

use crossbeam_utils::CachePadded;

use super::shim::Ordering::{AcqRel, Acquire, Relaxed, Release};
use super::shim::Word;
use super::tick::{Moment, Scale, Tick};

/// pGVT's k: ΔGVT and the period are the means over this many of the latest advances.
const SAMPLES: u64 = 4;

/// A bound on ⌈K⌉, so that one long stall does not keep every cluster awake.
const MAX_CYCLES: f64 = 16.0;

/// A group of LPs that one worker at a time runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ClusterId(pub(crate) u32);

impl ClusterId {
    /// The cluster's number, for indexing a slice.
    pub(crate) const fn index(self) -> usize {
        self.0 as usize
    }
}

/// The number of a round of reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Epoch(u64);

impl Epoch {
    const FIRST: Self = Self(1);
    /// When a dormant cluster is next due, until it is woken.
    const NEVER: Self = Self(u64::MAX);
}

/// What an epoch's closer publishes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) gvt: Moment,
    /// ΔGVT: the mean size of GVT's advances.
    pub(crate) delta: f64,
    /// The mean real time between them, in nanoseconds.
    period: f32,
}

/// An epoch as one visit of a cluster found it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EpochView {
    epoch: Epoch,
    pub(crate) estimate: Estimate,
}

/// What a reporting worker knows that decides whether its cluster may go dormant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReportTiming {
    /// Nanoseconds since the workers started.
    pub(crate) now: u64,
    /// The real time that a cluster takes to answer a new epoch: K's numerator.
    pub(crate) latency: f64,
    /// Clusters this near to GVT may have work, so they stay awake. With `None`, all do.
    pub(crate) reach: Option<f64>,
}

/// An epoch has closed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Closed {
    pub(crate) gvt: Moment,
    /// The clusters that need not report in the next one.
    pub(crate) skipped: u64,
}

pub(crate) struct Gvt {
    scale: Scale,
    /// 1 if a gateway closes the epochs, and otherwise 0. It counts as a report that is always owed.
    gateways: u64,
    published: CachePadded<Published>,
    closing: CachePadded<Closing>,
    slots: Box<[CachePadded<ReportSlot>]>,
}

/// Read at every visit, and written once an epoch.
struct Published {
    epoch: Word,
    /// By the epoch's parity. While a cluster is awake the epoch moves at most one past its last
    /// report, so the estimate that it reads is never the one being written.
    estimates: [[Word; 3]; 2],
}

/// Written by the reports of an epoch, and by its closer.
struct Closing {
    /// The reports that the epoch still needs.
    owed: Word,
    /// How often GVT has advanced.
    advances: Word,
    /// GVT and the real time at each of the last advances, by their number modulo `SAMPLES`.
    samples: [[Word; 2]; SAMPLES as usize],
}

/// A cluster's latest report.
///
/// ORDERING: every access to a slot or an estimate is Relaxed. A reporter's writes reach the closer
/// through `owed`, and the closer's reach the next epoch's reporters through `epoch`.
struct ReportSlot {
    time: Word,
    /// The report's depth, and ⌈K⌉ above it.
    depth_and_cycles: Word,
    /// The epoch that last woke the cluster, or `NEVER` while it is dormant.
    due: Word,
}

impl ReportSlot {
    fn read(&self) -> (Moment, f64) {
        let (time, packed) = (Tick(self.time.load(Relaxed)), self.depth_and_cycles.load(Relaxed));
        (Moment { time, depth: packed as u32 }, (packed >> 32) as f64)
    }

    fn is_dormant(&self) -> bool {
        self.due() == Epoch::NEVER
    }

    fn due(&self) -> Epoch {
        Epoch(self.due.load(Relaxed))
    }
}

impl Estimate {
    fn words(&self) -> [u64; 3] {
        let packed = u64::from(self.period.to_bits()) << 32 | u64::from(self.gvt.depth);
        [self.gvt.time.0, packed, self.delta.to_bits()]
    }

    fn from_words([time, packed, delta]: [u64; 3]) -> Self {
        let gvt = Moment { time: Tick(time), depth: packed as u32 };
        Self { gvt, delta: f64::from_bits(delta), period: f32::from_bits((packed >> 32) as u32) }
    }

    /// pGVT's trigger: GVT + ⌈K⌉·ΔGVT ≥ the cluster's report.
    fn approaches(&self, report: Moment, cycles: f64, reach: f64, scale: Scale) -> bool {
        report.time <= scale.ahead(self.gvt.time, reach.max(cycles * self.delta))
    }
}

impl Gvt {
    /// `start` must be no later than any pending event, and no message may be in transit.
    #[cfg(any(feature = "unstable", loom))]
    pub(crate) fn new(scale: Scale, clusters: u32, start: Moment) -> (Self, Vec<Reporter>) {
        Self::with_gateway(false, scale, clusters, start)
    }

    /// As `new`. With a gateway no report closes an epoch. It calls `least_report` and `open_next_epoch`.
    pub(crate) fn with_gateway(
        has_gateway: bool,
        scale: Scale,
        clusters: u32,
        start: Moment,
    ) -> (Self, Vec<Reporter>) {
        let gateways = u64::from(has_gateway);
        let first = Estimate { gvt: start, delta: 0.0, period: 0.0 };
        let estimates = [(); 2].map(|()| first.words().map(Word::new));
        let slot = |_| ReportSlot {
            time: Word::new(0),
            depth_and_cycles: Word::new(0),
            due: Word::new(0),
        };
        let gvt = Self {
            scale,
            gateways,
            published: CachePadded::new(Published { epoch: Word::new(Epoch::FIRST.0), estimates }),
            closing: CachePadded::new(Closing {
                owed: Word::new(u64::from(clusters) + gateways),
                advances: Word::new(0),
                samples: [(); _].map(|()| [start.time.0, 0].map(Word::new)),
            }),
            slots: (0..clusters).map(slot).map(CachePadded::new).collect(),
        };
        let reporter = |id| Reporter {
            id,
            reported: Epoch(0),
            view: EpochView { epoch: Epoch::FIRST, estimate: first },
            sent: Moment::NEVER,
            dormant: false,
        };
        (gvt, (0..clusters).map(ClusterId).map(reporter).collect())
    }

    #[inline]
    pub(crate) fn epoch(&self) -> Epoch {
        // ORDERING: Acquire pairs with the Release in `open_next_epoch`. The caller must see the estimate,
        // and every message pushed before a report of an earlier epoch.
        Epoch(self.published.epoch.load(Acquire))
    }

    /// The open epoch. It is only for a caller without whom the epoch cannot close.
    pub(crate) fn open_epoch(&self) -> EpochView {
        self.view(self.epoch())
    }

    #[inline]
    fn view(&self, epoch: Epoch) -> EpochView {
        let words = self.published.estimates[epoch.0 as usize % 2].each_ref();
        EpochView { epoch, estimate: Estimate::from_words(words.map(|word| word.load(Relaxed))) }
    }

    /// The clusters that are not dormant.
    pub(super) fn awake(&self) -> impl Iterator<Item = ClusterId> {
        let slots = (0..).map(ClusterId).zip(&self.slots);
        slots.filter(|(_, slot)| !slot.is_dormant()).map(|(id, _)| id)
    }

    /// Advances GVT to the least of all reports. The last cluster to report calls it.
    fn close(
        &self,
        view: EpochView,
        timing: ReportTiming,
        inbox: impl Fn(ClusterId) -> Moment,
    ) -> Closed {
        self.open_next_epoch(view, self.lower_bound(&inbox), timing, inbox)
    }

    /// For the gateway: the least of this process's reports, once all have been made.
    pub(crate) fn least_report(&self, inbox: impl Fn(ClusterId) -> Moment) -> Option<Moment> {
        // ORDERING: Acquire pairs with the Release in `report`, whose slot and pushes must be seen.
        (self.closing.owed.load(Acquire) == 1).then(|| self.lower_bound(inbox))
    }

    fn lower_bound(&self, inbox: impl Fn(ClusterId) -> Moment) -> Moment {
        let of_cluster = |(id, slot): (_, &CachePadded<ReportSlot>)| match slot.is_dormant() {
            true => slot.read().0.min(inbox(id)),
            false => slot.read().0,
        };
        (0..).map(ClusterId).zip(&self.slots).map(of_cluster).min().unwrap_or(Moment::NEVER)
    }

    /// Publishes `gvt`, decides which dormant clusters wake, and opens the epoch after `view`.
    pub(crate) fn open_next_epoch(
        &self,
        view: EpochView,
        gvt: Moment,
        timing: ReportTiming,
        inbox: impl Fn(ClusterId) -> Moment,
    ) -> Closed {
        let estimate = self.estimate(view.estimate, gvt, timing.now);
        // The cluster that set the minimum always wakes, so some report is owed on some rank.
        let (next, mut skipped) = (view.epoch.0 + 1, 0);
        for (id, slot) in
            (0..).map(ClusterId).zip(&self.slots).filter(|(_, slot)| slot.is_dormant())
        {
            let (report, cycles) = slot.read();
            let reach = timing.reach.unwrap_or(f64::INFINITY);
            match estimate.approaches(report.min(inbox(id)), cycles, reach, self.scale) {
                true => slot.due.store(next, Relaxed),
                false => skipped += 1,
            }
        }
        let words = self.published.estimates[next as usize % 2].iter().zip(estimate.words());
        words.for_each(|(word, value)| word.store(value, Relaxed));
        // ORDERING: nobody reports again before seeing the store below.
        self.closing.owed.store(self.slots.len() as u64 - skipped + self.gateways, Relaxed);
        // ORDERING: see `epoch`.
        self.published.epoch.store(next, Release);
        Closed { gvt, skipped }
    }

    /// Updates the mean size of GVT's advances and the mean time between them.
    fn estimate(&self, old: Estimate, gvt: Moment, now: u64) -> Estimate {
        if gvt.time <= old.gvt.time || gvt.time == Tick::NEVER {
            return Estimate { gvt, ..old };
        }
        // ORDERING: only closers use these, and each happens after the one before.
        let advances = self.closing.advances.fetch_add(1, Relaxed) + 1;
        let [old_gvt, old_now] = &self.closing.samples[(advances % SAMPLES) as usize];
        // The sum of the last k advances is the distance from the GVT of k advances ago.
        let distance = self.scale.span(Tick(old_gvt.swap(gvt.time.0, Relaxed)), gvt.time);
        let elapsed = now.saturating_sub(old_now.swap(now, Relaxed));
        let count = advances.min(SAMPLES) as f64;
        Estimate { gvt, delta: distance / count, period: (elapsed as f64 / count) as f32 }
    }
}

/// A cluster's part in GVT. It travels with the cluster.
#[derive(Debug)]
pub(crate) struct Reporter {
    id: ClusterId,
    reported: Epoch,
    /// What its last visit read. An epoch's estimate never changes, so it is read only once.
    view: EpochView,
    /// The earliest message sent since the last report.
    sent: Moment,
    dormant: bool,
}

impl Reporter {
    /// Starts a visit. With `None` the cluster is dormant, and must be left alone.
    #[inline]
    pub(crate) fn begin(&mut self, gvt: &Gvt) -> Option<EpochView> {
        let epoch = gvt.epoch();
        if self.dormant && gvt.slots[self.id.index()].due() > epoch {
            return None;
        }
        self.dormant = false;
        if self.view.epoch != epoch {
            self.view = gvt.view(epoch);
        }
        Some(self.view)
    }

    /// Notes a message or anti-message to another cluster.
    #[inline]
    pub(crate) fn note_send(&mut self, moment: Moment) {
        self.sent = self.sent.min(moment);
    }

    #[inline]
    pub(crate) fn owes(&self, view: &EpochView) -> bool {
        self.reported < view.epoch
    }

    /// Ends a visit that drained the inbox after `begin`, pushed all its sends, and
    /// [`owes`](Self::owes) a report. `inbox` must give the minimum of a cluster's inbox.
    pub(crate) fn report(
        &mut self,
        gvt: &Gvt,
        view: EpochView,
        pending: Moment,
        timing: ReportTiming,
        inbox: impl Fn(ClusterId) -> Moment,
    ) -> Option<Closed> {
        assert!(self.owes(&view), "a cluster reported twice in one epoch");
        let report = pending.min(std::mem::replace(&mut self.sent, Moment::NEVER));
        let cycles = (timing.latency / f64::from(view.estimate.period).max(1.0))
            .ceil()
            .clamp(1.0, MAX_CYCLES);
        let far = |reach| !view.estimate.approaches(report, cycles, reach, gvt.scale);
        (self.reported, self.dormant) = (view.epoch, timing.reach.is_some_and(far));

        let slot = &gvt.slots[self.id.index()];
        slot.time.store(report.time.0, Relaxed);
        slot.depth_and_cycles.store((cycles as u64) << 32 | u64::from(report.depth), Relaxed);
        if self.dormant {
            slot.due.store(Epoch::NEVER.0, Relaxed);
        }
        // ORDERING: Release publishes the slot and this cluster's pushes. Acquire gives the last
        // reporter those of all the others.
        let last = gvt.closing.owed.fetch_sub(1, AcqRel) == 1;
        last.then(|| gvt.close(view, timing, inbox))
    }
}
