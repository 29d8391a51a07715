//! Keeps a speculating worker within a window of the slowest.
//!
//! Workers publish their local virtual times as hints. GVT would serve too, but it lags far behind.

use crate::engine::shared::WorkerStatus;
use crate::model::time::Time;
use crate::sync::{Estimate, Scale, Tick};
use crate::tuning::{Effort, Window};

pub(super) struct Throttle<'s> {
    index: usize,
    statuses: &'s [WorkerStatus],
    scale: Scale,
    /// The least local virtual time of its clusters in the last pass, and so far in this one.
    lvt: Tick,
    lvt_in_pass: Tick,
    /// Stands in for its latest sends, which their receivers' hints may not show yet.
    sent: Tick,
    published: Tick,
    /// The least time that this worker and its peers had published when the pass began.
    slowest: Tick,
    /// The time before which the current visit may speculate.
    horizon: Tick,
}

impl<'s> Throttle<'s> {
    pub(super) fn new<T: Time>(index: usize, statuses: &'s [WorkerStatus], start: Tick) -> Self {
        Self {
            index,
            statuses,
            scale: T::SCALE,
            lvt: start,
            lvt_in_pass: start,
            sent: Tick::NEVER,
            published: start,
            slowest: start,
            horizon: start,
        }
    }

    /// Reads the hints of about log₂ of the workers, so that the cost hardly grows with their number.
    /// A slow worker holds back those that read its hint, and through them all the others.
    ///
    /// A worker that has reached the segment's `end` has no use for them.
    pub(super) fn begin_pass(&mut self, end: Tick) {
        self.lvt_in_pass = Tick::NEVER;
        if self.lvt >= end {
            return;
        }
        let workers = self.statuses.len();
        let hops = (0..usize::BITS).map(|bit| 1 << bit).take_while(|&hop| hop < workers);
        let peers = hops.map(|hop| Tick(self.statuses[(self.index + hop) % workers].lvt.get()));
        self.slowest = peers.fold(self.published, Tick::min);
    }

    /// The time before which this visit may speculate.
    #[inline]
    pub(super) fn horizon(&mut self, window: &Window, gvt: Tick) -> Tick {
        self.horizon = window.horizon(self.scale, self.slowest.max(gvt), self.lvt.max(gvt));
        self.horizon
    }

    /// How far past GVT a cluster may soon have work, so that it must not go dormant.
    pub(super) fn reach(&self, window: &Window, gvt: Tick) -> f64 {
        (self.scale.span(gvt, self.horizon) + window.span()).min(4.0 * window.span())
    }

    pub(super) fn note_send(&mut self, earliest: Tick, lvt: Tick) {
        self.sent = earliest.max(self.horizon.min(lvt));
    }

    pub(super) fn note_steal(&mut self, lvt: Tick) {
        self.lvt = self.lvt.min(lvt);
    }

    /// Lets the window adapt to a visit that did something, and left its cluster at `lvt`.
    pub(super) fn note_visit(
        &self,
        window: &mut Window,
        effort: Effort,
        estimate: Estimate,
        lvt: Tick,
    ) {
        let slowest = self.slowest.max(estimate.gvt.time);
        let lead = self.scale.span(slowest, lvt.min(self.horizon));
        window.note_visit(effort, self.scale.as_f64(slowest), lead, estimate.delta);
    }

    /// `cluster` gives the visited cluster's local virtual time and the GVT that it saw.
    #[inline]
    pub(super) fn end_visit(&mut self, cluster: Option<(Tick, Tick)>) {
        let (lvt, gvt) = cluster.unwrap_or((Tick::NEVER, Tick::NEVER));
        self.lvt_in_pass = self.lvt_in_pass.min(lvt);
        if self.sent < gvt {
            self.sent = Tick::NEVER;
        }
    }

    pub(super) fn end_pass(&mut self) {
        self.lvt = self.lvt_in_pass;
        let hint = self.lvt.min(self.sent);
        if std::mem::replace(&mut self.published, hint) != hint {
            self.statuses[self.index].lvt.set(hint.0);
        }
    }
}
