//! Which run a process starts next.

use std::collections::BTreeSet;

use crate::design::RunId;
use crate::finished::FinishedRuns;
use crate::{Share, Study};

/// A share that cannot see the other shares' runs makes this many times the replications that it
/// forecasts. A forecast from *n* runs is off by about √(2 ÷ *n*), which this covers from *n* = 50.
/// The last share to finish makes any runs that are still needed, with no help from the others.
const FORECAST_MARGIN: f64 = 1.2;

pub(crate) struct Schedule<'a> {
    study: &'a Study,
    share: Share,
    /// For each point that may need more, the share's first replication not yet started.
    next: BTreeSet<RunId>,
}

impl<'a> Schedule<'a> {
    pub fn new(study: &'a Study, share: Share) -> Self {
        // Runs go to the shares in turn, point after point, so shares differ by one run at most
        // and a costly point is spread over all of them.
        let first = |point: usize| {
            let offset = point * study.rule.replications % share.count();
            RunId { point, replication: (share.index() + share.count() - offset) % share.count() }
        };
        Self { study, share, next: (0..study.design.points()).map(first).collect() }
    }

    /// Takes the lowest replication that is worth starting now.
    pub fn take(&mut self, finished: &mut FinishedRuns) -> Option<RunId> {
        let most = self.study.rule.most(self.study.design.points());
        let mut from = RunId { replication: 0, point: 0 };
        while let Some(&run) = self.next.range(from..).next() {
            from = RunId { point: run.point + 1, ..run };
            if finished.is_stopped(run.point) || run.replication >= most {
                self.next.remove(&run);
            } else if finished.has(run) || self.is_worthwhile(run, finished) {
                self.next.remove(&run);
                self.next
                    .insert(RunId { replication: run.replication + self.share.count(), ..run });
                if !finished.has(run) {
                    return Some(run);
                }
            }
        }
        None
    }

    /// Starts no more runs at the point of `failed`. They cannot be needed: either the stopping rule
    /// is met before that run, or the study fails.
    pub fn abandon_after(&mut self, failed: RunId) {
        self.next.retain(|run| run.point != failed.point);
    }

    fn is_worthwhile(&self, run: RunId, finished: &mut FinishedRuns) -> bool {
        // A single process sees every run as it ends, so it needs no forecast to know when to stop.
        self.share == Share::WHOLE
            || finished
                .forecast(run.point)
                .is_none_or(|forecast| (run.replication as f64) < forecast as f64 * FORECAST_MARGIN)
    }
}
