//! The worker loop, which every parallel protocol shares.
//!
//! A worker *visits* its clusters in turn, and one turn through all of them is a *pass*. A visit has
//! four phases: receive, execute, send and report. Each is one call of [`Worker::step`], so that a
//! simulated schedule can stall a worker between any two.

mod activity;
mod run_queue;
mod throttle;

use activity::Activity;
use run_queue::RunQueue;
use throttle::Throttle;

use super::Load;
use super::gateway::Gateway;
use super::protocol::{Executed, Protocol, Visit};
use super::shared::{Inboxes, Shared, Task, TaskDeque};
use crate::model::Model;
use crate::model::counters::Counters;
use crate::model::error::Error;
use crate::sync::{ClusterId, EpochView, Moment, Pass, Reclaimer, ReportTiming};
use crate::tuning::{Demand, Effort, LoadMeter, StealPolicy, Window};

/// What a worker keeps from one segment to the next.
#[derive(Debug, Default)]
pub(super) struct WorkerTuning {
    pub(super) window: Window,
    pub(super) load: Load,
    /// The real time of all its earlier segments, from which the load meters' clock goes on.
    earlier_ns: u64,
    meter: LoadMeter,
    stealing: StealPolicy,
}

/// What a worker is given for a segment.
pub(super) struct Assignment<'s, 'w, M: Model, P: Protocol> {
    pub(super) index: usize,
    pub(super) deque: TaskDeque<'w, M, P>,
    pub(super) tuning: &'s mut WorkerTuning,
    /// The first worker of a distributed run has it.
    pub(super) gateway: Option<&'s mut Gateway<'w, M>>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    /// There is more to do. This many events were run.
    Busy(
        #[cfg_attr(not(feature = "unstable"), expect(dead_code, reason = "for simulated clocks"))]
        u32,
    ),
    /// This pass found nothing to do, and the worker has neither run nor reported for so long.
    Idle {
        pass: Pass,
        for_ns: u64,
    },
    Stopped,
}

#[derive(Clone, Copy)]
enum Phase {
    Receive,
    Execute(EpochView),
    Send(EpochView),
    Report(EpochView),
}

/// What the visit under way has done.
#[derive(Default)]
struct VisitLog {
    received: bool,
    executed: Executed,
    batches_sent: u32,
    counters_before: Counters,
}

pub(super) struct Worker<'s, 'w, M: Model, P: Protocol> {
    shared: &'s Shared<'w, M, P>,
    pub(super) tuning: &'s mut WorkerTuning,
    pub(super) queue: RunQueue<'s, 'w, M, P>,
    throttle: Throttle<'s>,
    activity: Activity,
    reclaimer: Reclaimer,
    gateway: Option<&'s mut Gateway<'w, M>>,
    phase: Phase,
    visit: VisitLog,
}

impl<'s, 'w, M: Model, P: Protocol> Worker<'s, 'w, M, P> {
    pub(super) fn new(shared: &'s Shared<'w, M, P>, assignment: Assignment<'s, 'w, M, P>) -> Self {
        let Assignment { index, deque, tuning, gateway } = assignment;
        Self {
            shared,
            tuning,
            queue: RunQueue::new(index, shared, deque),
            throttle: Throttle::new::<M::Time>(index, &shared.statuses, shared.start.time),
            activity: Activity::new(&shared.gvt),
            reclaimer: Reclaimer::new(&shared.inboxes.collector),
            gateway,
            phase: Phase::Receive,
            visit: VisitLog::default(),
        }
    }

    /// Takes one phase of a visit. `clock` gives the nanoseconds since the segment began.
    #[inline(always)]
    pub(super) fn step(&mut self, clock: impl FnOnce() -> u64) -> Step {
        if matches!(self.phase, Phase::Receive) && !self.may_begin_visit() {
            self.tuning.earlier_ns += self.activity.now();
            return Step::Stopped;
        }
        if self.queue.is_between_passes() {
            self.begin_pass();
        }
        let Some(mut task) = self.queue.take() else { return self.end_visit(None, clock()) };
        let (next, events) = match self.phase {
            Phase::Receive => match self.receive(&mut task) {
                Some(view) => (Phase::Execute(view), 0),
                None => return self.end_visit(Some(task), clock()),
            },
            Phase::Execute(view) => (Phase::Send(view), self.execute(&mut task, view)),
            Phase::Send(view) => {
                self.send(&mut task);
                (Phase::Report(view), 0)
            }
            Phase::Report(view) => {
                let now = clock();
                self.account(&mut task, view, now);
                self.report(&mut task, view, now);
                return self.end_visit(Some(task), now);
            }
        };
        self.queue.hold(task);
        self.phase = next;
        Step::Busy(events)
    }

    /// Polls the gateway, and says whether the segment goes on.
    #[inline]
    fn may_begin_visit(&mut self) -> bool {
        if let Some(gateway) = self.gateway.take() {
            let timing = self.report_timing(self.shared.gvt.open_epoch(), self.activity.now());
            gateway.poll(self.shared, &mut self.reclaimer, timing);
            self.gateway = Some(gateway);
        }
        !self.shared.parking.is_stopped()
    }

    /// Nothing would wake the worker that holds the gateway when a message comes.
    pub(super) fn may_park(&self) -> bool {
        self.gateway.is_none()
    }

    fn report_timing(&self, view: EpochView, now: u64) -> ReportTiming {
        let reach = || self.throttle.reach(&self.tuning.window, view.estimate.gvt.time);
        ReportTiming {
            now,
            latency: self.activity.pass_ns(),
            reach: self.shared.allows_dormancy.then(reach),
        }
    }

    fn begin_pass(&mut self) {
        self.activity.begin_pass(&self.shared.gvt);
        self.queue.begin_pass();
        if P::USES_WINDOW {
            self.throttle.begin_pass(self.shared.segment.end);
        }
    }

    /// Reads GVT and the channel clocks, and only then drains the inbox. Returns `None` if the
    /// cluster is dormant.
    #[inline]
    fn receive(&mut self, task: &mut Task<M, P>) -> Option<EpochView> {
        let (shared, cluster) = (self.shared, &mut *task.cluster);
        let view = task.reporter.begin(&shared.gvt)?;
        let gvt = view.estimate.gvt;
        let promised = shared.protocol.read_clocks::<M>(&mut task.protocol, gvt);
        if gvt < task.gvt {
            cluster.executor.fault.get_or_insert(Error::Invariant("GVT went back".to_owned()));
        }
        let inbox = &shared.inboxes.of_cluster[cluster.executor.id.index()];
        self.visit.counters_before = cluster.executor.counters;
        self.visit.received = !inbox.is_empty();
        if self.visit.received {
            self.reclaimer.drain(inbox, |batch| {
                if shared.env.audit.is_some() {
                    cluster.executor.check_arrivals(&batch, gvt, "GVT");
                    cluster.executor.check_arrivals(
                        &batch,
                        Moment::at(promised),
                        "its channel's clock",
                    );
                }
                cluster.receive(batch);
            });
        }
        Some(view)
    }

    /// Lets the protocol run events, and ends the segment if the cluster cannot go on.
    #[inline]
    fn execute(&mut self, task: &mut Task<M, P>, EpochView { estimate, .. }: EpochView) -> u32 {
        let (shared, gvt) = (self.shared, estimate.gvt);
        let horizon = self.throttle.horizon(&self.tuning.window, gvt.time);
        let visit = Visit {
            env: shared.env,
            segment: &shared.segment,
            estimate,
            horizon,
            budget: if shared.is_congested() { 0 } else { task.tuning.budget.0 },
        };
        let executed = shared.protocol.execute(&mut task.protocol, task.cluster, &visit);
        if gvt > task.gvt {
            // The protocol has collected the cluster's own fossils, and these are the shared ones.
            self.reclaimer.reclaim();
        }
        let executor = &mut task.cluster.executor;
        (task.gvt, task.lvt, self.visit.executed) = (gvt, executor.lvt(), executed);
        let has_failed = executor.fault.is_some()
            || executor.failure.as_ref().is_some_and(|failure| failure.key.is_before(gvt));
        let has_outgrown = executor.has_outgrown();
        // One moment may hold enough events to exhaust memory. Committed events are progress, so
        // after those the segment need not wait for GVT to move.
        if has_failed || has_outgrown && executed.committed && executed.events > 0 {
            shared.parking.stop();
        } else if has_outgrown || shared.segment.is_full(task.cluster) {
            shared.pause.raise();
        }
        executed.events
    }

    /// Pushes the cluster's batches to their receivers' inboxes, and only then its null messages.
    #[inline]
    fn send(&mut self, task: &mut Task<M, P>) {
        self.visit.batches_sent = 0;
        if !task.cluster.executor.outboxes.is_empty() {
            let (guard, mut earliest) = (self.reclaimer.pin(), Moment::NEVER);
            task.cluster.executor.outboxes.flush(|receiver, batch, least| {
                let Inboxes { of_cluster, to_peers, .. } = &self.shared.inboxes;
                match self.shared.env.directory.peer(receiver) {
                    None => of_cluster[receiver.index()].push(batch, least, &guard),
                    Some(peer) => to_peers.push((peer, batch), least, &guard),
                }
                earliest = earliest.min(least);
                self.visit.batches_sent += 1;
            });
            task.reporter.note_send(earliest);
            self.throttle.note_send(earliest.time, task.lvt.time);
        }
        task.cluster.executor.outboxes.drop_spent();
        let Shared { protocol, env, .. } = self.shared;
        protocol.send_null_messages(&mut task.protocol, task.cluster, env.model, task.lvt);
    }

    /// Tells the tuning policies what the visit did.
    #[inline]
    fn account(&mut self, task: &mut Task<M, P>, view: EpochView, now: u64) {
        let VisitLog { received, executed, batches_sent, counters_before: before } = &self.visit;
        let (tuning, elapsed) = (&mut *self.tuning, now - self.activity.now());
        if executed.events == 0 && !received {
            tuning.load.idle_ns += elapsed;
            if task.lvt.time < self.shared.segment.end && !executed.waits_for_gvt {
                tuning.window.note_wait(elapsed);
                executed.waits_for_link.inspect(|&link| task.tuning.waits.add(link, elapsed));
            }
            return;
        }
        let after = &task.cluster.executor.counters;
        let effort = Effort {
            executed: after.executed_events - before.executed_events,
            rolled_back: after.rolled_back_events - before.rolled_back_events,
            busy_ns: elapsed,
            further_batches: batches_sent.saturating_sub(1),
            records: task.cluster.time_warp.record_count(),
            coasting_ns: task.cluster.time_warp.take_coasting_ns(),
        };
        if P::USES_WINDOW {
            self.throttle.note_visit(&mut tuning.window, effort, view.estimate, task.lvt.time);
        }
        let events = effort.executed as i64 - effort.rolled_back as i64;
        let useful_ns = elapsed as f32 * events.max(0) as f32 / effort.executed.max(1) as f32;
        task.tuning.budget.adapt(executed.events, *batches_sent, elapsed);
        task.tuning.demand.add(Demand { events, useful_ns: useful_ns.into(), visits: 1 });
        task.tuning.load.add(useful_ns);
        task.tuning.load.tick(tuning.earlier_ns + now);
        tuning.meter.add(useful_ns);
        tuning.load.busy_ns += elapsed;
        // On an oversubscribed machine a long visit says only that the worker was preempted.
        if self.activity.note_work(now) && !self.shared.affinity.oversubscribed {
            self.shared.parking.wake_all();
        }
    }

    /// Reports for GVT if the cluster owes a report and it is time to.
    #[inline]
    fn report(&mut self, task: &mut Task<M, P>, view: EpochView, now: u64) {
        let shared = self.shared;
        // A cluster that has reached the segment's end has nothing left to do but report.
        let waits_for_gvt =
            self.visit.executed.waits_for_gvt || task.lvt.time >= shared.segment.end;
        if !task.reporter.owes(&view)
            || !self.activity.should_report(now, task.reported_at, waits_for_gvt)
        {
            return;
        }
        let timing = self.report_timing(view, now);
        // Pinning may free garbage, which is only lock-free, so it stays outside the wait-free report.
        let guard = self.reclaimer.pin();
        let inbox = |id: ClusterId| shared.inboxes.of_cluster[id.index()].least(&guard);
        let closed = task.reporter.report(&shared.gvt, view, task.lvt, timing, inbox);
        let counters = &mut task.cluster.executor.counters;
        (task.reported_at, counters.gvt_reports) = (now, counters.gvt_reports + 1);
        if let Some(closed) = closed {
            counters.gvt_rounds += 1;
            counters.gvt_reports_skipped += closed.skipped;
            shared.announce(closed.gvt, now);
        }
    }

    /// `task` is `None` if the worker has no cluster left to visit in this pass.
    #[inline]
    fn end_visit(&mut self, task: Option<Box<Task<'w, M, P>>>, now: u64) -> Step {
        let elapsed = self.activity.advance_to(now);
        if !matches!(std::mem::replace(&mut self.phase, Phase::Receive), Phase::Report(_)) {
            self.tuning.load.idle_ns += elapsed;
        }
        self.throttle.end_visit(task.as_ref().map(|task| (task.lvt.time, task.gvt.time)));
        self.queue.end_visit(task);
        if self.queue.is_between_passes() { self.end_pass() } else { Step::Busy(0) }
    }

    fn end_pass(&mut self) -> Step {
        if P::USES_WINDOW {
            self.throttle.end_pass();
        }
        let WorkerTuning { earlier_ns, meter, stealing, .. } = self.tuning;
        if meter.tick(*earlier_ns + self.activity.now()) {
            stealing.review(meter.share, self.queue.exchange_loads(meter.share));
            if stealing.has_lighter_peer() && self.queue.has_stealable() {
                // A parked worker cannot see that it should steal.
                self.shared.parking.wake_all();
            }
        }
        let (pass, for_ns) = self.activity.end_pass();
        if pass.found_work() {
            return Step::Busy(0);
        }
        let victim = stealing.victim(|victim| self.shared.statuses[victim].stealable_load.get());
        match victim.is_some_and(|victim| self.steal_from(victim)) {
            true => Step::Busy(0),
            false => Step::Idle { pass, for_ns },
        }
    }

    /// Takes the cluster that `victim` would visit next, and keeps it.
    pub(super) fn steal_from(&mut self, victim: usize) -> bool {
        let Some(lvt) = self.queue.steal_from(victim) else { return false };
        self.throttle.note_steal(lvt.time);
        self.activity.note_steal();
        self.tuning.load.steals += 1;
        self.tuning.stealing = StealPolicy::default();
        true
    }
}
