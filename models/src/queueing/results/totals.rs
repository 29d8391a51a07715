//! The sums that a station's figures are computed from.

use super::{Figures, Percentiles};
use crate::queueing::class_state::ClassState;
use crate::queueing::histogram::Pooled;

/// A time spent waiting that is below this share of all time spent is only rounding error.
const NEGLIGIBLE: f64 = 1e-9;

pub(super) fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

/// What one class did at one station, from the warm-up to the end.
pub(super) struct ClassTotals<'a> {
    pub state: &'a ClassState,
    /// The integrals of the number of jobs that are present, in service, waiting and blocked.
    pub job_time: f64,
    pub busy_time: f64,
    pub queue_time: f64,
    pub blocked_time: f64,
    pub abandoned: u64,
    pub baulked: u64,
}

impl<'a> ClassTotals<'a> {
    /// The totals of a node outside a subnet, where a job that is not in service is waiting.
    pub fn plain(state: &'a ClassState, job_time: f64, busy_time: f64, has_queue: bool) -> Self {
        let rest = job_time - busy_time;
        let queue_time = if has_queue && rest > NEGLIGIBLE * job_time { rest } else { 0.0 };
        Self { state, job_time, busy_time, queue_time, blocked_time: 0.0, abandoned: 0, baulked: 0 }
    }
}

pub(super) struct StationTotals<'a> {
    pub classes: Vec<ClassTotals<'a>>,
    /// The measured time, and the integral of the number of servers over it.
    pub span: f64,
    pub server_time: f64,
    /// What can happen at the station, and so has a figure.
    pub has_queue: bool,
    pub has_blocking: bool,
    pub has_patience: bool,
    pub has_baulking: bool,
}

impl StationTotals<'_> {
    /// The figures of some of the `classes` together.
    pub fn figures(&self, classes: &[ClassTotals]) -> Figures {
        let sum = |part: fn(&ClassTotals) -> f64| classes.iter().map(part).sum::<f64>();
        let count = |part: fn(&ClassTotals) -> u64| classes.iter().map(part).sum::<u64>();
        let (completed, dropped) = (count(|c| c.state.responses.len()), count(|c| c.state.dropped));
        let (abandoned, baulked) = (count(|c| c.abandoned), count(|c| c.baulked));
        let share =
            |jobs: u64| ratio(jobs as f64, (completed + dropped + abandoned + baulked) as f64);
        let responses = Pooled::new(classes.iter().map(|class| &class.state.responses));
        let waiting_sum = if self.has_queue { sum(|c| c.state.waiting_sum) } else { 0.0 };
        Figures {
            throughput: ratio(completed as f64, self.span),
            utilization: ratio(sum(|c| c.busy_time), self.server_time),
            mean_jobs: ratio(sum(|c| c.job_time), self.span),
            mean_response: ratio(sum(|c| c.state.response_sum), completed as f64),
            percentiles: Percentiles::new(|q| responses.quantile(q)),
            completed,
            dropped,
            drop_probability: share(dropped),
            mean_waiting: ratio(waiting_sum, completed as f64),
            mean_queue: ratio(sum(|c| c.queue_time), self.span),
            mean_blocked: ratio(sum(|c| c.blocked_time), self.span).filter(|_| self.has_blocking),
            abandoned: self.has_patience.then_some(abandoned),
            abandon_probability: share(abandoned).filter(|_| self.has_patience),
            baulked: self.has_baulking.then_some(baulked),
            baulk_probability: share(baulked).filter(|_| self.has_baulking),
        }
    }
}
