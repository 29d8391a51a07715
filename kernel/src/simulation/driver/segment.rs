//! One segment: from a cut to a later one, at which all that was committed is handed over.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Driver;
use crate::cluster::{Environment, TraceFilter};
use crate::engine::{ClusterSet, Collected, KeyedError, Segment};
use crate::model::Model;
use crate::model::counters::Counters;
use crate::model::error::Error;
use crate::model::event::Key;
use crate::model::time::{Encoded, Time};
use crate::placement::Directory;
use crate::simulation::declarations::Declarations;
use crate::simulation::{Run, Simulation};
use crate::sync::{Moment, Tick};
use crate::termination::{Collection, Verdict};
use crate::tuning::{Measurement, Plan};

/// Where an engine stopped.
pub(super) struct Reached {
    /// Every event before this time has run. No later one has, unless there is a failure.
    pub(super) cut: Tick,

    pub(super) failure: Option<KeyedError>,
}

/// What a segment is asked to do.
#[derive(Clone, Copy)]
struct Request {
    plan: Plan,
    end: Tick,
    allowance: Duration,
    /// Whether the history is kept until the stop condition has been evaluated.
    retains: bool,
    /// The memory of the copy that a retrospective search keeps.
    copy_bytes: u64,
}

pub(super) fn environment<'a, M: Model>(
    sim: &'a Simulation<M>,
    (run, trace): (&'a Run<M>, &'a Option<TraceFilter>),
    declarations: &Declarations,
    directory: &'a Directory,
) -> Environment<'a, M> {
    Environment {
        model: &sim.model,
        directory,
        digest: sim.results.experiment.digest,
        interval: sim.settings.interval,
        lazy: sim.settings.lazy,
        audit: sim.settings.audit.as_ref(),
        trace: trace.as_ref(),
        predicates: &run.predicates,
        restricts_speculation: declarations.first_non_speculating.is_some(),
        timed: sim.settings.is_timed(),
    }
}

impl<M: Model> Driver<'_, '_, M> {
    /// Gets the clusters ready for this run, and creates the LPs if it is the first.
    pub(super) fn begin(&mut self) -> Result<(), Error> {
        if let Some(set) = &mut self.sim.clusters {
            set.set_settings(&self.handler_settings);
            return self.check_memory();
        }
        let (plan, _) = self.choose_plan()?;
        let directory = self.declarations.directory(plan.clusters);
        let peers = Arc::clone(&self.sim.peers);
        let (_, threads) = peers.agree(self.execution.engine(plan, &mut self.declarations))?;
        let mut set = ClusterSet::new(
            Arc::clone(&directory),
            Arc::clone(&peers),
            &self.handler_settings,
            Some(threads),
        );
        let env = environment(self.sim, (&self.run, &self.trace), &self.declarations, &directory);
        peers.agree(
            self.sim.memory.check(set.populate(&env, self.sim.memory.limit(), threads), 0.0),
        )?;
        set.deliver(&env, threads)?;
        let mut collected = Collected::new(&self.declarations.measures);
        set.collect(&mut collected, threads);
        self.hand_over(
            peers.merge(collected)?,
            &Counters::default(),
            set.first_failure(Moment::NEVER)?,
        )?;
        std::mem::take(&mut self.sim.early)
            .into_iter()
            .for_each(|message| set.admit(self.sim.shuffled(message)));
        self.sim.clusters = Some(set);
        self.check_memory()
    }

    /// Moves the cut on towards `end`, unless a search for the stop time has to go back.
    pub(super) fn advance(&mut self, end: Tick) -> Result<(), Error> {
        let Some(mut set) = self.sim.clusters.take() else { return Ok(()) };
        let result = set.gvt().and_then(|gvt| {
            if gvt.time < end {
                return self.run_segment(&mut set, end);
            }
            self.sim.results.cut = end;
            Ok(())
        });
        self.sim.clusters = Some(set);
        result.and_then(|()| self.check_memory())
    }

    /// The plan for the next segment, and how long that should last. The first rank decides.
    fn choose_plan(&mut self) -> Result<(Plan, Duration), Error> {
        let own = self.own_plan();
        self.sim.peers.plan(own)
    }

    fn own_plan(&mut self) -> (Plan, Duration) {
        #[cfg(feature = "unstable")]
        if let Some(schedule) = &mut self.sim.settings.schedule {
            return schedule.plan(
                self.execution.selector.plans(),
                self.execution.last_engine().map(|engine| engine.plan()),
            );
        }
        self.execution.selector.next()
    }

    fn run_segment(&mut self, set: &mut ClusterSet<M>, end: Tick) -> Result<(), Error> {
        let (plan, allowance) = self.choose_plan()?;
        let placed = self.place(set, plan);
        let moving = set.peers.agree(placed)?;
        let has_room =
            set.peers.all(self.sim.memory.has_room_for_copy(self.sim.memory.cluster_bytes()))?;
        let collection = self.searching().map(|detector| detector.collection(has_room));
        let copying = Instant::now();
        let copy = (collection == Some(Collection::Retrospective)).then(|| set.contents());
        let request = Request {
            plan,
            end,
            allowance: self.limit_allowance(allowance, copying.elapsed()),
            retains: collection == Some(Collection::Dissociative),
            copy_bytes: if copy.is_some() { self.sim.memory.cluster_bytes() } else { 0 },
        };
        let keeps_journal =
            !request.retains && self.searching().is_some_and(|detector| detector.needs_journal());

        let (running, mut collected) =
            (Instant::now(), Collected::new(&self.declarations.measures));
        let mut reached = self.run_to_cut(set, request, keeps_journal, &mut collected)?;
        let mut work = set.collect_counters()?;
        self.learn(plan, &work, running.elapsed(), moving, set.inline_bytes(), reached.cut)?;
        if request.retains {
            self.settle_history(set, plan, &mut reached, &mut work)?;
        }
        set.collect(&mut collected, self.execution.engine(plan, &mut self.declarations)?.1);
        let mut collected = set.peers.merge(collected)?;

        let verdict = if request.retains {
            Verdict::NotYet
        } else {
            self.evaluate(plan, &collected, &work, &reached)?
        };
        if let (Verdict::HoldsAt(stop_time), Some(Collection::MeasuresOnly)) = (verdict, collection)
        {
            reached = self.keep_only_through(stop_time, &mut collected, &mut work);
        }
        if let Some(copy) = copy.filter(|_| verdict != Verdict::NotYet) {
            set.restore(copy, &self.handler_settings, self.execution.last_threads());
            work.discard(work.net_events());
            self.sim.results.work.add(&work);
            self.sim.memory.forget_estimate();
            return Ok(());
        }
        self.statistics.note_committed(plan, work.net_events());
        self.hand_over(collected, &work, reached.failure)?;
        self.sim.results.cut = reached.cut;
        Ok(())
    }

    /// Moves the LPs to the clusters that `plan` wants, and returns the seconds taken if they moved.
    fn place(&mut self, set: &mut ClusterSet<M>, plan: Plan) -> Result<Option<f64>, Error> {
        let directory = self.declarations.directory(plan.clusters);
        let (_, threads) = self.execution.engine(plan, &mut self.declarations)?;
        #[cfg(feature = "unstable")]
        {
            threads.schedule = self.sim.settings.schedule.as_mut().map(|schedule| schedule.fork());
        }
        let started = Instant::now();
        Ok((!Arc::ptr_eq(&directory, &set.directory)).then(|| {
            set.rearrange(directory, &self.handler_settings, threads);
            started.elapsed().as_secs_f64()
        }))
    }

    /// Fits the time that the mode selector `wanted` to the stop condition and the run's limits.
    fn limit_allowance(&mut self, wanted: Duration, copying: Duration) -> Duration {
        let mut allowance = wanted;
        if self.sim.settings.is_timed() && self.searching().is_some() {
            let readings = self.readings();
            allowance = self
                .searching()
                .map_or(wanted, |detector| detector.allowance(wanted, &readings, copying));
        }
        if let Some(limit) = self.run.wall_limit.filter(|_| self.stop_time().is_none()) {
            allowance = allowance.min(limit.saturating_sub(self.started.elapsed()));
        }
        allowance.min(self.sim.memory.longest_segment())
    }

    /// An engine may stop within an instant, or with some clusters ahead of others. It then runs
    /// again, with no time limit, up to the latest event that any cluster has run. What was committed
    /// before each such restart is left in `collected`.
    fn run_to_cut(
        &mut self,
        set: &mut ClusterSet<M>,
        request: Request,
        keeps_journal: bool,
        collected: &mut Collected<M>,
    ) -> Result<Reached, Error> {
        let (directory, stop) = (Arc::clone(&set.directory), Arc::clone(&self.sim.stop));
        let (engine, threads) = self.execution.engine(request.plan, &mut self.declarations)?;
        let retain = request.retains.then(|| set.gvt()).transpose()?;
        let mut segment = Segment {
            end: request.end,
            allowance: Some(request.allowance),
            stop: &stop,
            retain,
            room: 0,
            growth: 0,
        };
        loop {
            (segment.room, segment.growth) =
                self.sim.memory.shares(request.copy_bytes, directory.clusters());
            if keeps_journal {
                set.start_journals();
            }
            let env =
                environment(self.sim, (&self.run, &self.trace), &self.declarations, &directory);
            let gvt = engine.advance(set, &env, segment, threads)?;
            self.sim.memory.note_growth(set.growth());
            if let Some(failure) = set.first_failure(gvt)? {
                return Ok(Reached { cut: failure.0.time, failure: Some(failure) });
            }
            let frontier = set.peers.latest(set.frontier().max(collected.committed.frontier))?;
            if frontier <= gvt.time {
                return Ok(Reached { cut: gvt.time.min(segment.end), failure: None });
            }
            set.collect(collected, threads);
            // Output of other instants waits only because the engine overshot, so it is no reason to fail.
            let outputs = collected.committed.outputs.iter();
            let waiting: usize =
                outputs.filter(|output| output.0.time == gvt.time).map(size_of_val).sum();
            let used = self.sim.memory.update(
                set,
                (waiting + self.sim.results.series.bytes()) as u64,
                Some(threads),
            );
            let excess = self.sim.memory.check_loosely(used, M::Time::SCALE.as_f64(gvt.time)).err();
            if let Some(failure) =
                set.peers.first_failure(excess.map(|error| (Key::first_of(gvt), error)))?
            {
                return Ok(Reached { cut: gvt.time, failure: Some(failure) });
            }
            (segment.end, segment.allowance) = (frontier, None);
        }
    }

    /// Tells the mode selector and the statistics what a segment did.
    fn learn(
        &mut self,
        plan: Plan,
        work: &Counters,
        took: Duration,
        moving: Option<f64>,
        moved_bytes: u64,
        cut: Tick,
    ) -> Result<(), Error> {
        let (engine, _) = self.execution.engine(plan, &mut self.declarations)?;
        let (loads, demands) = (engine.take_loads(), engine.take_demands());
        engine.take_waits(&mut self.sim.findings.waits);
        self.statistics.note_segment(work, &loads);
        let starved_ns = loads.iter().map(|load| load.starved_ns).max().unwrap_or(0);
        if self.sim.settings.is_timed() {
            self.execution.selector.observe(&Measurement {
                events: work.net_events(),
                seconds: took.as_secs_f64(),
                moving,
                demands: &demands,
                cpu_share: 1.0 - (starved_ns as f64 / took.as_nanos().max(1) as f64).min(1.0),
                bytes: self.sim.memory.cluster_bytes(),
                moved_bytes: Some(moved_bytes)
                    .filter(|&bytes| self.sim.memory.has_room_for_copy(bytes)),
                time: M::Time::SCALE.as_f64(cut),
            });
        }
        Ok(())
    }

    /// Delivers the output that precedes any failure, and adds the rest to the results.
    fn hand_over(
        &mut self,
        mut collected: Collected<M>,
        work: &Counters,
        failure: Option<KeyedError>,
    ) -> Result<(), Error> {
        let (failed_at, tie_shuffle) =
            (failure.as_ref().map(|failure| failure.0), self.handler_settings.tie_shuffle);
        self.run.deliver(&mut collected.committed, failed_at, tie_shuffle);
        failure.map_or(Ok(()), |(_, error)| Err(error))?;
        self.sim.findings.note_named_streams(&collected.committed.named_streams);
        self.predicate_counts.merge(&collected.committed.predicate_counts);
        self.sim.results.add(&collected, work);
        Ok(())
    }

    fn check_memory(&mut self) -> Result<(), Error> {
        let Simulation { clusters: Some(set), results, memory, settings, .. } = &mut *self.sim
        else {
            return Ok(());
        };
        if !settings.is_timed() {
            memory.forget_estimate();
        }
        let used = memory.update(set, results.series.bytes() as u64, self.execution.last_threads());
        let reached = if results.cut == Tick::NEVER { results.last_event() } else { results.cut };
        set.peers.agree(memory.check(used, M::Time::decode(reached).as_f64()))
    }
}
