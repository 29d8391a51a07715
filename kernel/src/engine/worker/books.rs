//! The last step of a visit: telling the policies and GVT what it did.

use super::{Shift, Visit, Worker};
use crate::engine::Demand;
use crate::engine::shared::Task;
use crate::engine::window::Effort;
use crate::id::ClusterId;
use crate::model::Model;
use crate::sync::{Pace, Round};
use crate::time::Encoded;

/// A busy cluster reports this often. GVT only frees memory then, and each round costs every
/// worker a few cache misses.
const REPORT_EVERY_NS: u64 = 25_000;

/// Where visits take this long an epoch may take far longer, so parked workers are woken to look
/// at what the visit sent. On a crowded machine a long visit says only that it was preempted.
const LONG_VISIT_NS: u64 = 500_000;

impl<M: Model> Worker<'_, '_, M> {
    #[inline]
    pub(super) fn account(&mut self, task: &mut Task<M>, round: Round, now: u64) {
        let (Visit { received, ran, batches, horizon, before }, elapsed) =
            (&self.visit, now - self.now);
        let Shift { window, load } = &mut *self.shift;
        if ran.events == 0 && !received {
            load.idle_ns += elapsed;
            if !ran.cramped && task.floor < self.shared.end() {
                window.note_wait(elapsed);
            }
            return;
        }
        let after = &task.cluster.counters;
        let effort = Effort {
            executed: after.executed_events - before.executed_events,
            rolled_back: after.rolled_back_events - before.rolled_back_events,
            busy_ns: elapsed,
            records: task.cluster.records(),
            coasting_ns: task.cluster.coasting_ns(
                after.rollbacks - before.rollbacks,
                after.coasted_events - before.coasted_events,
            ),
        };
        let net = effort.executed as i64 - effort.rolled_back as i64;
        let useful_ns = elapsed as f32 * net.max(0) as f32 / effort.executed.max(1) as f32;
        let slowest = self.pass.slowest.max(round.estimate.gvt.time);
        let lead = M::Time::SCALE.span(slowest, task.floor.time.min(*horizon));
        window.note_visit(effort, M::Time::SCALE.as_f64(slowest), lead, round.estimate.delta);
        task.habit.budget.adapt(ran.events, *batches, elapsed);
        task.habit.load.add(useful_ns);
        task.habit.load.tick(now);
        self.load.add(useful_ns);
        if elapsed >= LONG_VISIT_NS && !self.shared.seating.crowded {
            self.shared.gate.wake_all();
        }
        task.habit.demand.add(Demand { events: net, useful_ns: useful_ns.into(), visits: 1 });
        load.busy_ns += elapsed;
        (self.pass.active, self.ran_at) = (true, now);
    }

    #[inline]
    pub(super) fn report(&mut self, task: &mut Task<M>, round: Round, now: u64) {
        let waited = now.saturating_sub(task.reported_at);
        let pressing = self.pass.urgent || self.visit.ran.cramped || waited >= REPORT_EVERY_NS;
        if !pressing || !task.reporter.owes(&round) {
            return;
        }
        let (shared, window) = (self.shared, self.shift.window.span());
        let reach = M::Time::SCALE.span(round.estimate.gvt.time, self.visit.horizon) + window;
        let pace = Pace {
            now,
            latency: waited as f64,
            reach: shared.channels.is_none().then_some(reach.min(4.0 * window)),
        };
        // Pinning may collect garbage, which is only lock-free, so it stays outside the report.
        let guard = self.pins.pin();
        let inbox = |id: ClusterId| shared.post.inboxes[id.index()].least(&guard);
        let closed = task.reporter.report(&shared.gvt, round, task.floor, pace, inbox);
        (task.reported_at, self.reported_at) = (now, now);
        task.cluster.counters.gvt_reports += 1;
        if let Some(closed) = closed {
            task.cluster.counters.gvt_rounds += 1;
            task.cluster.counters.gvt_reports_skipped += closed.skipped;
            shared.announce(closed.gvt, now);
        }
    }
}
