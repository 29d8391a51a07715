//! When a worker last did something, and so when it should report for GVT.

use crate::sync::{Gvt, Pass};

/// A worker that has been idle this long may be waiting for GVT, and reports at once.
const URGENT_NS: u64 = 3_000;

/// Otherwise a cluster reports this often. GVT then only frees memory, and each round costs every
/// worker a few cache misses.
const REPORT_EVERY_NS: u64 = 40_000;

/// Where visits take this long, an epoch may take far longer. Parked workers are then woken after
/// each visit, to look at what it sent.
const LONG_VISIT_NS: u64 = 500_000;

/// All times are nanoseconds since the segment began.
pub(super) struct Activity {
    /// When the last visit ended.
    now: u64,
    /// When the worker last ran an event or received a message, and last did that or reported.
    worked_at: u64,
    active_at: u64,
    pass: Pass,
    pass_began_at: u64,
    /// How long the last pass took.
    pass_ns: u64,
}

impl Activity {
    pub(super) fn new(gvt: &Gvt) -> Self {
        Self {
            now: 0,
            worked_at: 0,
            active_at: 0,
            pass: Pass::begin(gvt),
            pass_began_at: 0,
            pass_ns: 0,
        }
    }

    pub(super) fn now(&self) -> u64 {
        self.now
    }

    /// About how long a cluster takes to see a new epoch and answer it. This is pGVT's t_msg.
    pub(super) fn pass_ns(&self) -> f64 {
        self.pass_ns as f64
    }

    pub(super) fn begin_pass(&mut self, gvt: &Gvt) {
        (self.pass, self.pass_began_at) = (Pass::begin(gvt), self.now);
    }

    /// Notes that the visit which ends at `now` did something, and says whether it was a long one.
    pub(super) fn note_work(&mut self, now: u64) -> bool {
        self.pass.note_work();
        (self.worked_at, self.active_at) = (now, now);
        now - self.now >= LONG_VISIT_NS
    }

    /// The pass under way may miss the stolen cluster, so the worker must not park after it.
    pub(super) fn note_steal(&mut self) {
        self.pass.note_work();
    }

    /// Decides whether a cluster that owes a report makes it now.
    pub(super) fn should_report(
        &mut self,
        now: u64,
        reported_at: u64,
        waits_for_gvt: bool,
    ) -> bool {
        let is_urgent = waits_for_gvt || self.now.saturating_sub(self.worked_at) >= URGENT_NS;
        let reports = is_urgent || now.saturating_sub(reported_at) >= REPORT_EVERY_NS;
        if reports {
            self.active_at = now
        } else {
            self.pass.note_report_owed()
        }
        reports
    }

    /// Ends a visit, and returns how long it took.
    pub(super) fn advance_to(&mut self, now: u64) -> u64 {
        now - std::mem::replace(&mut self.now, now)
    }

    /// Returns the pass, and how long the worker has neither worked nor reported.
    pub(super) fn end_pass(&mut self) -> (Pass, u64) {
        self.pass_ns = self.now - self.pass_began_at;
        (self.pass, self.now - self.active_at)
    }
}
