//! A worker: a step function that visits its clusters in turn.
//!
//! A visit takes four steps, so that a simulated schedule can stall a worker between any two.

mod books;

use std::collections::VecDeque;
use std::mem;

use crossbeam_epoch::LocalHandle;

use super::balance::{Hunger, Meter};
use super::optimistic::{self, Ran};
use super::shared::{Hand, Shared, Task};
use super::window::Window;
use super::{Load, conservative};
use crate::error::Error;
use crate::model::Model;
use crate::report::Counters;
use crate::sync::{Epoch, Round, count};
use crate::time::{Encoded, Moment, Tick};

/// A worker that has been idle this long may be waiting for GVT, and reports at once.
const URGENT_NS: u64 = 1_500;

/// What a worker keeps from one stretch to the next.
#[derive(Debug, Default)]
pub(super) struct Shift {
    pub(super) window: Window,
    load: Load,
}

impl Shift {
    pub(super) fn note_solo(&mut self, busy_ns: u64) {
        self.load.busy_ns += busy_ns;
    }

    pub(super) fn take_load(&mut self) -> Load {
        mem::take(&mut self.load)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    /// There is more to do. This many events were run.
    Busy(u32),
    /// A pass over all the worker's clusters found nothing to run.
    Idle {
        /// How long it has neither run nor reported.
        for_ns: u64,
        /// If set, it owes nothing until this epoch ends.
        until: Option<Epoch>,
    },
    Stopped,
}

#[derive(Clone, Copy)]
enum Phase {
    Begin,
    Run(Round),
    Flush(Round),
    Report(Round),
}

/// One turn through the worker's clusters.
struct Pass {
    visits_left: usize,
    epoch: Epoch,
    urgent: bool,
    /// The least floor that this worker and its peers had published at the start.
    slowest: Tick,
    floor: Tick,
    active: bool,
}

/// The visit under way.
#[derive(Default)]
struct Visit {
    received: bool,
    ran: Ran,
    /// How many it sent.
    batches: u32,
    horizon: Tick,
    before: Counters,
}

pub(super) struct Worker<'s, 'w, M: Model> {
    index: usize,
    shared: &'s Shared<'w, M>,
    pub(super) shift: &'s mut Shift,
    deque: Hand<'w, M>,
    /// The loads of the deque's tasks, from the back; stolen ones linger at the front.
    offers: VecDeque<f32>,
    /// A worker's only task stays here between visits, since stealing it would even nothing out.
    pub(super) held: Option<Box<Task<'w, M>>>,
    pins: LocalHandle,
    phase: Phase,
    pass: Pass,
    visit: Visit,
    /// The least floor of its clusters in the last pass.
    floor: Tick,
    /// Stands in for its latest sends, which their receivers' floors may not show yet.
    sent: Tick,
    published: Tick,
    now: u64,
    ran_at: u64,
    reported_at: u64,
    load: Meter,
    hunger: Hunger,
}

impl<'s, 'w, M: Model> Worker<'s, 'w, M> {
    pub(super) fn new(
        index: usize,
        shared: &'s Shared<'w, M>,
        deque: Hand<'w, M>,
        shift: &'s mut Shift,
    ) -> Self {
        let (start, epoch) = (shared.start.time, shared.gvt.epoch());
        Self {
            index,
            shared,
            shift,
            offers: (0..deque.len()).map(|_| 0.0).collect(),
            deque,
            held: None,
            pins: shared.post.collector.register(),
            phase: Phase::Begin,
            pass: Pass {
                visits_left: 0,
                epoch,
                urgent: false,
                slowest: start,
                floor: start,
                active: false,
            },
            visit: Visit::default(),
            floor: start,
            sent: Tick::NEVER,
            published: start,
            now: 0,
            ran_at: 0,
            reported_at: 0,
            load: Meter::default(),
            hunger: Hunger::default(),
        }
    }

    /// `clock` gives the nanoseconds since the stretch began.
    #[inline(always)]
    pub(super) fn step(&mut self, clock: impl FnOnce() -> u64) -> Step {
        let Some(mut task) = self.held.take().or_else(|| self.pop()) else {
            return self.end_visit(None, clock());
        };
        let mut step = Step::Busy(0);
        self.phase = match self.phase {
            Phase::Begin if self.shared.gate.is_closed() => return Step::Stopped,
            Phase::Begin => match self.begin(&mut task) {
                Some(round) => Phase::Run(round),
                None => return self.end_visit(Some(task), clock()),
            },
            Phase::Run(round) => {
                self.run(&mut task, round);
                step = Step::Busy(self.visit.ran.events);
                Phase::Flush(round)
            }
            Phase::Flush(round) => {
                self.flush(&mut task);
                Phase::Report(round)
            }
            Phase::Report(round) => {
                let now = clock();
                self.account(&mut task, round, now);
                self.report(&mut task, round, now);
                return self.end_visit(Some(task), now);
            }
        };
        self.held = Some(task);
        step
    }

    fn pop(&mut self) -> Option<Box<Task<'w, M>>> {
        count::shared(3);
        let task = self.deque.pop();
        self.offers.drain(..self.offers.len().saturating_sub(self.deque.len()));
        self.shared.notices[self.index].offer.set(self.offers.front().copied().unwrap_or(0.0));
        task
    }

    fn push(&mut self, task: Box<Task<'w, M>>) {
        count::shared(2);
        self.offers.push_back(task.habit.load.share);
        self.deque.push(task);
    }

    /// Reads the epoch and the channel clocks, and only then drains the inbox.
    #[inline]
    fn begin(&mut self, task: &mut Task<M>) -> Option<Round> {
        let (shared, id) = (self.shared, task.cluster.id.index());
        if self.pass.visits_left == 0 {
            self.begin_pass();
        }
        let round = task.reporter.begin(&shared.gvt)?;
        let (gvt, promised) = (round.estimate.gvt, Moment::at(task.caution.safe));
        if let Some(channels) = shared.channels {
            task.caution.safe =
                conservative::safe_time(shared, &channels[id], gvt).max(promised.time);
        }
        if gvt < task.gvt {
            task.cluster.fault.get_or_insert(Error::Invariant("GVT went back".to_owned()));
        }
        let inbox = &shared.post.inboxes[id];
        self.visit.before = task.cluster.counters;
        self.visit.received = !inbox.is_empty();
        if self.visit.received {
            inbox.take_all(&self.pins.pin(), |batch| {
                if shared.scene.audit.is_some() {
                    task.cluster.check_arrivals(&batch, gvt, "GVT");
                    task.cluster.check_arrivals(&batch, promised, "its channel's clock");
                }
                task.cluster.receive(batch);
            });
        }
        Some(round)
    }

    /// Reads the floors of about log₂ of the workers, so that the cost hardly grows with them. The
    /// others are a few hops away, and hold back those that read them.
    fn begin_pass(&mut self) {
        let notices = &self.shared.notices;
        let hops = (0..usize::BITS).map(|bit| 1 << bit).take_while(|&hop| hop < notices.len());
        let floors = hops.map(|hop| Tick(notices[(self.index + hop) % notices.len()].floor.get()));
        self.pass = Pass {
            visits_left: self.deque.len() + 1,
            epoch: self.shared.gvt.epoch(),
            urgent: self.now - self.ran_at >= URGENT_NS,
            slowest: match self.shared.channels {
                Some(_) => self.floor,
                None => floors.fold(self.published, Tick::min),
            },
            floor: Tick::NEVER,
            active: false,
        };
    }

    #[inline]
    fn run(&mut self, task: &mut Task<M>, round: Round) {
        let (shared, gvt) = (self.shared, round.estimate.gvt);
        self.visit.ran = if shared.channels.is_some() {
            Ran { events: conservative::run(task, shared, round.estimate), cramped: false }
        } else {
            let [slowest, own] = [self.pass.slowest, self.floor].map(|time| time.max(gvt.time));
            self.visit.horizon = self.shift.window.horizon(M::Time::SCALE, slowest, own);
            optimistic::run(task, shared, gvt, self.visit.horizon)
        };
        (task.gvt, task.floor) = (gvt, task.cluster.floor());
        let failed =
            task.cluster.failure.as_ref().is_some_and(|failure| failure.key.is_before(gvt));
        let outgrown = task.cluster.has_outgrown();
        // What a conservative cluster has run stands, so it need not wait for GVT to move.
        let stands = shared.channels.is_some() && shared.stretch.retain.is_none();
        if failed || task.cluster.fault.is_some() || outgrown && stands && self.visit.ran.events > 0
        {
            shared.gate.close();
        } else if outgrown || shared.stretch.is_full(task.cluster) {
            shared.pause.raise();
        }
    }

    #[inline]
    fn flush(&mut self, task: &mut Task<M>) {
        self.visit.batches = 0;
        if task.cluster.has_mail() {
            let (guard, mut sent) = (self.pins.pin(), Moment::NEVER);
            task.cluster.flush(|target, batch, least| {
                self.shared.post.inboxes[target.index()].push(batch, least, &guard);
                sent = sent.min(least);
                self.visit.batches += 1;
            });
            task.reporter.note_send(sent);
            self.sent = sent.time.max(self.visit.horizon.min(task.floor.time));
        }
        if self.shared.channels.is_some() {
            conservative::promise(task, self.shared);
        }
    }

    #[inline]
    fn end_visit(&mut self, task: Option<Box<Task<'w, M>>>, now: u64) -> Step {
        if !matches!(mem::replace(&mut self.phase, Phase::Begin), Phase::Report(_)) {
            self.shift.load.idle_ns += now - self.now;
        }
        self.now = now;
        match task {
            Some(task) => {
                self.pass.floor = self.pass.floor.min(task.floor.time);
                self.pass.visits_left -= 1;
                if self.sent < task.gvt.time {
                    self.sent = Tick::NEVER;
                }
                if self.deque.is_empty() { self.held = Some(task) } else { self.push(task) }
            }
            None if self.shared.gate.is_closed() => return Step::Stopped,
            None => {
                self.begin_pass();
                (self.pass.visits_left, self.sent) = (0, Tick::NEVER);
            }
        }
        if self.pass.visits_left == 0 { self.end_pass() } else { Step::Busy(0) }
    }

    fn end_pass(&mut self) -> Step {
        let (notices, seating) = (&self.shared.notices, self.shared.seating);
        self.floor = self.pass.floor;
        if mem::replace(&mut self.published, self.floor.min(self.sent)) != self.published {
            notices[self.index].floor.set(self.published.0);
        }
        if self.load.tick(self.now) {
            notices[self.index].load.set(self.load.share);
            let loads =
                seating.victims(self.index).map(|victim| (victim, notices[victim].load.get()));
            self.hunger.review(self.load.share, loads);
        }
        if self.pass.active {
            return Step::Busy(0);
        }
        let victim = self.hunger.victim(|victim| notices[victim].offer.get());
        if victim.is_some_and(|victim| self.steal_from(victim)) {
            return Step::Busy(0);
        }
        let for_ns = self.now - self.ran_at.max(self.reported_at);
        Step::Idle { for_ns, until: self.pass.urgent.then_some(self.pass.epoch) }
    }

    /// Takes the cluster that `victim` would visit next, and keeps it.
    pub(super) fn steal_from(&mut self, victim: usize) -> bool {
        count::shared(3);
        let Some(task) = self.shared.stealers[victim].steal().success() else { return false };
        task.habit.owner = self.index;
        task.cluster.counters.steals += 1;
        self.shift.load.steals += 1;
        self.floor = self.floor.min(task.floor.time);
        self.hunger = Hunger::default();
        // The pass under way may miss the new cluster, so the worker must not park after it.
        self.pass.active = true;
        self.push(task);
        true
    }
}
