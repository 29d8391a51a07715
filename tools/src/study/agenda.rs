//! Which run a process starts next.

use std::collections::BTreeSet;

use super::design::RunId;
use super::ledger::Ledger;
use super::{Share, Study};

/// How far past the forecast number of replications a share goes while it cannot see the others'
/// runs. A forecast from *n* runs is off by about √(2 ÷ *n*), which this covers from *n* = 50. What
/// is still lacking then falls to the last share alone.
const FORECAST_MARGIN: f64 = 1.2;

pub(super) struct Agenda<'a> {
    study: &'a Study,
    share: Share,
    /// For each point that may need more, the share's first replication not yet started.
    next: BTreeSet<RunId>,
}

impl<'a> Agenda<'a> {
    pub fn new(study: &'a Study, share: Share) -> Self {
        // Runs are dealt like cards, point after point, so that shares differ by one run at most
        // and a costly point is spread over all of them.
        let first = |point: usize| {
            let dealt = point * study.rule.replications % share.count();
            RunId { point, replication: (share.index() + share.count() - dealt) % share.count() }
        };
        Self { study, share, next: (0..study.design.points()).map(first).collect() }
    }

    /// Takes the lowest replication that is worth starting now.
    pub fn take(&mut self, ledger: &mut Ledger) -> Option<RunId> {
        let most = self.study.rule.most(self.study.design.points());
        let mut from = RunId { replication: 0, point: 0 };
        while let Some(&run) = self.next.range(from..).next() {
            from = RunId { point: run.point + 1, ..run };
            if ledger.is_settled(run.point) || run.replication >= most {
                self.next.remove(&run);
            } else if ledger.has(run) || self.is_worthwhile(run, ledger) {
                self.next.remove(&run);
                self.next
                    .insert(RunId { replication: run.replication + self.share.count(), ..run });
                if !ledger.has(run) {
                    return Some(run);
                }
            }
        }
        None
    }

    /// Starts nothing beyond `failed` at its point: the rule stops before it, or the study fails.
    pub fn abandon_after(&mut self, failed: RunId) {
        self.next.retain(|run| run.point != failed.point);
    }

    fn is_worthwhile(&self, run: RunId, ledger: &mut Ledger) -> bool {
        // A lone process sees every run as it ends, so it overshoots only to fill idle cores.
        self.share == Share::WHOLE
            || ledger
                .forecast(run.point)
                .is_none_or(|forecast| (run.replication as f64) < forecast as f64 * FORECAST_MARGIN)
    }
}
