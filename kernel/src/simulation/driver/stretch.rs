//! One stretch: from a cut to a later one, at which all that was committed is handed over.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Driver;
use crate::cluster::{Ledger, Scene};
use crate::condition::Collection;
use crate::engine::{Crew, Load, Plan, Stretch, World};
use crate::error::Error;
use crate::event::Key;
use crate::model::Model;
use crate::placement::Directory;
use crate::report::Counters;
use crate::simulation::Simulation;
use crate::simulation::pilot::Leg;
use crate::simulation::watch::{Verdict, Watch};
use crate::time::{Encoded, Moment, Tick, Time};

/// A stretch may last this many times as long as the copy before it, whatever the pilot wants.
const COPY_SHARE: u32 = 24;

/// Where an engine stopped.
struct Reached {
    /// Every event before this time has run. So has no other, unless there is a failure.
    cut: Tick,
    /// The failure, and the key before which output stands.
    failure: Option<(Key, Error)>,
}

impl<M: Model> Simulation<M> {
    fn scene<'a>(&'a self, directory: &'a Directory) -> Scene<'a, M> {
        Scene {
            model: &self.model,
            directory,
            warmup: self.record.experiment.warmup,
            digest: self.record.experiment.digest,
            interval: self.settings.interval,
            lazy: self.settings.lazy,
            audit: self.settings.audit.as_ref(),
            timed: self.settings.is_timed(),
        }
    }
}

impl<M: Model> Driver<'_, '_, M> {
    /// Gets the world ready for this run, and creates it for the first.
    pub(super) fn begin(&mut self) -> Result<(), Error> {
        if let Some(world) = &mut self.sim.world {
            world.set_terms(&self.terms);
            return self.measure();
        }
        let (plan, _) = self.choose();
        let directory = self.blueprint.directory(plan.clusters);
        let crew = Crew::new(plan, &directory, &self.blueprint.wiring, &self.machine);
        let mut world = World::new(Arc::clone(&directory), &self.terms);
        let bytes = crew.populate(&mut world, &self.sim.scene(&directory), self.limit.0)?;
        self.limit.check(bytes, 0.0)?;
        let failure = world.first_failure().map(|failure| (failure.key, failure.error.clone()));
        let ledger = world.collect_ledgers(&self.blueprint.measures);
        self.hand_over(ledger, &Counters::default(), failure)?;
        self.sim.early.drain(..).for_each(|letter| world.admit(letter));
        (self.sim.world, self.crew) = (Some(world), Some(crew));
        self.measure()
    }

    /// Moves the cut on towards `end`, unless a search for the stop time has to go back.
    pub(super) fn advance(&mut self, end: Tick) -> Result<(), Error> {
        let Some(mut world) = self.sim.world.take() else { return Ok(()) };
        if world.floor().time >= end {
            (self.sim.world, self.sim.record.cut) = (Some(world), end);
            return self.measure();
        }
        let (plan, allowance) = self.choose();
        let (moving, directory) = (Instant::now(), self.blueprint.directory(plan.clusters));
        let moved = !Arc::ptr_eq(&directory, &world.directory);
        if moved {
            world = world.rearranged(Arc::clone(&directory), &self.terms);
            world.floor();
        }
        let moving = moved.then(|| moving.elapsed().as_secs_f64());
        let kept = self.crew.take().filter(|crew| crew.plan == plan);
        let mut crew = kept
            .unwrap_or_else(|| Crew::new(plan, &directory, &self.blueprint.wiring, &self.machine));
        #[cfg(feature = "unstable")]
        {
            crew.schedule = self.sim.settings.schedule.as_mut().map(|schedule| schedule.fork());
        }
        let result = self.stretch(&mut world, &mut crew, end, allowance, moving);
        (self.sim.world, self.crew) = (Some(world), Some(crew));
        result.and_then(|()| self.measure())
    }

    fn choose(&mut self) -> (Plan, Duration) {
        #[cfg(feature = "unstable")]
        if let Some(schedule) = &mut self.sim.settings.schedule {
            return schedule.plan(self.pilot.plans(), self.crew.as_ref().map(|crew| crew.plan));
        }
        self.pilot.next()
    }

    fn stretch(
        &mut self,
        world: &mut World<M>,
        crew: &mut Crew,
        end: Tick,
        mut allowance: Duration,
        moving: Option<f64>,
    ) -> Result<(), Error> {
        let watch = self.watch.as_ref().filter(|_| self.tau.is_none());
        let collects = |collection| watch.is_some_and(|watch| watch.collects(collection));
        let (copying, retain) = (Instant::now(), collects(Collection::Dissociative));
        let backup =
            collects(Collection::Retrospective).then(|| world.image(Clone::clone, Clone::clone));
        if watch.is_some_and(Watch::needs_journal) {
            world.start_journals();
        }
        if watch.is_some() && self.sim.settings.is_timed() {
            let (copying, readings) = (copying.elapsed(), self.readings());
            let most = self.watch.as_mut().map(|watch| watch.allowance(&readings, copying));
            // A large simulation takes long to copy, and its stretches must make up for that.
            allowance =
                most.map_or(allowance, |most| most.min(allowance.max(copying * COPY_SHARE)));
        }
        if let Some(limit) = self.run.wall_limit.filter(|_| self.tau.is_none()) {
            allowance = allowance.min(limit.saturating_sub(self.started.elapsed()));
        }

        let running = Instant::now();
        let mut parts = Vec::new();
        let mut reached = self.run_to_cut(world, crew, end, allowance, retain, &mut parts)?;
        let mut work = world.collect_counters();
        self.learn(crew, &work, running.elapsed(), moving, reached.cut);
        if retain {
            self.dissociate(world, &mut reached, &mut work);
        }
        parts.push(world.collect_ledgers(&self.blueprint.measures));
        let mut ledger = parts.into_iter().reduce(Ledger::merged).expect("one was just pushed");
        let verdict =
            if retain { Verdict::NotYet } else { self.judge(&mut ledger, &work, &reached) };
        if let Verdict::HoldsAt(tau) = verdict {
            self.tau = Some(tau);
        }
        if let Some(backup) = backup.filter(|_| verdict != Verdict::NotYet) {
            world.restore(backup, &self.terms);
            work.discard(work.net_events());
            self.sim.record.work.add(&work);
            return Ok(());
        }
        let engine = (crew.plan.mode, crew.plan.threads);
        match self.tally.iter_mut().find(|(known, _)| *known == engine) {
            Some((_, events)) => *events += work.net_events(),
            None => self.tally.push((engine, work.net_events())),
        }
        self.hand_over(ledger, &work, reached.failure)?;
        self.sim.record.cut = reached.cut;
        Ok(())
    }

    /// An engine may stop within an instant, or with some clusters ahead of others. It then runs
    /// again, with no time limit, up to the latest event that any cluster has run. What was
    /// committed before each such restart is left in `parts`.
    fn run_to_cut(
        &self,
        world: &mut World<M>,
        crew: &mut Crew,
        end: Tick,
        allowance: Duration,
        retain: bool,
        parts: &mut Vec<Ledger<M::Output>>,
    ) -> Result<Reached, Error> {
        let directory = Arc::clone(&world.directory);
        let (scene, mut bytes) = (self.sim.scene(&directory), self.bytes);
        let retain = retain.then(|| world.floor());
        let mut stretch = Stretch {
            end,
            allowance: Some(allowance),
            stop: &self.sim.stop,
            retain,
            room: 0,
            growth: 0,
        };
        loop {
            (stretch.room, stretch.growth) = self.limit.shares(bytes, directory.clusters());
            let floor = crew.advance(world, &scene, stretch)?;
            if let Some(failure) =
                world.first_failure().filter(|failure| failure.key.is_before(floor))
            {
                return Ok(Reached {
                    cut: failure.key.time,
                    failure: Some((failure.key, failure.error.clone())),
                });
            }
            let frontier = parts.iter().map(|part| part.frontier).fold(world.frontier(), Tick::max);
            if frontier <= floor.time {
                return Ok(Reached { cut: floor.time.min(stretch.end), failure: None });
            }
            parts.push(world.collect_ledgers(&self.blueprint.measures));
            if parts[0].journal.is_some() {
                world.start_journals();
            }
            // Output of other instants waits only because the engine overshot, so it is no reason
            // to fail.
            let outputs = parts.iter().flat_map(|part| &part.outputs);
            let waiting = outputs.filter(|output| output.0.time == floor.time).map(size_of_val);
            bytes =
                world.measure() + (waiting.sum::<usize>() + self.sim.record.series.bytes()) as u64;
            if let Err(error) = self.limit.check_loosely(bytes, M::Time::SCALE.as_f64(floor.time)) {
                return Ok(Reached {
                    cut: floor.time,
                    failure: Some((Key::first_of(floor), error)),
                });
            }
            (stretch.end, stretch.allowance) = (frontier, None);
        }
    }

    fn learn(
        &mut self,
        crew: &mut Crew,
        work: &Counters,
        took: Duration,
        moving: Option<f64>,
        cut: Tick,
    ) {
        let (loads, homes) = (crew.take_loads(), crew.take_demands());
        if self.sim.settings.is_timed() {
            self.pilot.observe(&Leg {
                events: work.net_events(),
                seconds: took.as_secs_f64(),
                moving,
                homes: &homes,
                bytes: self.bytes,
                time: M::Time::SCALE.as_f64(cut),
            });
        }
        self.loads.resize(loads.len().max(self.loads.len()), Load::default());
        self.loads.iter_mut().zip(&loads).for_each(|(sum, load)| sum.add(load));
        self.checkpoint_interval =
            (work.checkpoints > 0).then(|| work.executed_events as f64 / work.checkpoints as f64);
    }

    fn judge(
        &mut self,
        ledger: &mut Ledger<M::Output>,
        work: &Counters,
        reached: &Reached,
    ) -> Verdict {
        let Some(watch) = self.watch.as_mut().filter(|_| self.tau.is_none()) else {
            return Verdict::NotYet;
        };
        let readings =
            self.sim.record.readings(&self.blueprint.measures, M::Time::SCALE, Tick::ZERO);
        watch.judge(readings, ledger, work.net_events(), reached.cut, reached.failure.is_some())
    }

    /// Judges what the histories hold, undoes what lies after the stop time, and commits the rest.
    fn dissociate(&mut self, world: &mut World<M>, reached: &mut Reached, work: &mut Counters) {
        let (directory, readings) = (Arc::clone(&world.directory), self.readings());
        let scene = self.sim.scene(&directory);
        let verdict = self
            .watch
            .as_mut()
            .map(|watch| watch.judge_preview(readings, world.preview(), reached.cut));
        if let Some(Verdict::HoldsAt(tau)) = verdict {
            world.rewind(&scene, Moment::at(tau.next()));
            let undoing = world.collect_counters();
            work.discard(undoing.rolled_back_events);
            work.coasted_events += undoing.coasted_events;
            (self.tau, *reached) = (Some(tau), Reached { cut: tau.next(), failure: None });
        }
        world.commit(&scene);
    }

    /// Delivers the output that precedes any failure, and adds the rest to the record.
    fn hand_over(
        &mut self,
        mut ledger: Ledger<M::Output>,
        work: &Counters,
        failure: Option<(Key, Error)>,
    ) -> Result<(), Error> {
        if let Some(take) = &mut self.run.on_output {
            // The sort is stable, so one event's outputs keep their order.
            ledger.outputs.sort_by_key(|output| output.0);
            let stands = |key: &Key| failure.as_ref().is_none_or(|failure| *key < failure.0);
            let outputs = ledger.outputs.drain(..).take_while(|output| stands(&output.0));
            outputs.for_each(|(key, lp, output)| take(M::Time::decode(key.time), lp, output));
        }
        failure.map_or(Ok(()), |(_, error)| Err(error))?;
        self.sim.record.accept(&ledger, work);
        Ok(())
    }

    fn measure(&mut self) -> Result<(), Error> {
        let Simulation { world, record, .. } = &mut *self.sim;
        self.bytes = world.as_mut().map_or(0, World::measure) + record.series.bytes() as u64;
        let reached = if record.cut == Tick::NEVER { record.last_event() } else { record.cut };
        self.limit.check(self.bytes, M::Time::decode(reached).as_f64())
    }
}
