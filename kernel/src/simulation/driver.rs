//! One run: stretch after stretch of an engine, with all that happens at the cuts between them.

mod stretch;

use std::time::{Duration, Instant};

use super::blueprint::Blueprint;
use super::memory::Limit;
use super::pilot::Pilot;
use super::settings::valid_time;
use super::watch::Watch;
use super::{Run, Simulation};
use crate::cluster::Cluster;
use crate::condition::Search;
use crate::context::Terms;
use crate::engine::{Crew, Load, Machine, Plan};
use crate::error::{Error, shown};
use crate::limits::MAX_LPS;
use crate::measures::Readings;
use crate::model::Model;
use crate::options::Mode;
use crate::panics;
use crate::report::{Progress, Report, StopReason, WorkerLoad};
use crate::time::{Encoded, Tick, Time};

/// Short stretches, such as those between samples, do not each call for a look at the progress.
const PROGRESS_EVERY: Duration = Duration::from_millis(1);

struct Driver<'s, 'r, M: Model> {
    sim: &'s mut Simulation<M>,
    run: Run<'r, M>,
    blueprint: Blueprint,
    terms: Terms,
    end: Tick,
    limit: Limit,
    machine: Machine,
    pilot: Pilot,
    crew: Option<Crew>,
    watch: Option<Watch>,
    /// The stop time, once it is known.
    tau: Option<Tick>,
    /// The committed memory at the last cut.
    bytes: u64,
    /// The events committed by each engine and thread count.
    tally: Vec<((Mode, usize), u64)>,
    /// What each worker has done since progress was last shown.
    loads: Vec<Load>,
    checkpoint_interval: Option<f64>,
    started: Instant,
    /// The wall time of earlier runs.
    earlier: Duration,
}

pub(super) fn run<M: Model>(
    sim: &mut Simulation<M>,
    run: Run<'_, M>,
) -> Result<Report<M::Time>, Error> {
    sim.failed.clone().map_or(Ok(()), Err)?;
    let mut driver = Driver::new(sim, run)?;
    panics::install_hook();
    // This stands if a panic unwinds through here, and leaves the states half changed.
    driver.sim.failed =
        Some(Error::Invariant("an earlier run was cut short by a panic".to_owned()));
    let report = driver.drive().map(|reason| driver.report(reason));
    let Driver { sim, blueprint, .. } = driver;
    sim.stop.take();
    sim.blueprint = Some(blueprint);
    sim.failed = report.as_ref().err().filter(|error| error.is_fatal()).cloned();
    if sim.failed.is_some() {
        sim.world = None;
    }
    report
}

impl<'s, 'r, M: Model> Driver<'s, 'r, M> {
    /// Checks the settings, and changes nothing unless they pass.
    fn new(sim: &'s mut Simulation<M>, run: Run<'r, M>) -> Result<Self, Error> {
        let settings = &sim.settings;
        settings.check()?;
        let experiment = settings.experiment(sim.record.experiment, sim.world.is_some())?;
        let end = match run.end {
            Some(endless) if endless > M::Time::ZERO && endless.encode().is_none() => Tick::NEVER,
            Some(end) => valid_time("the end time", end)?,
            None => Tick::NEVER,
        };
        if end < sim.record.now {
            let [end, now] = [end, sim.record.now].map(M::Time::decode).map(shown);
            return Err(Error::Setup(format!(
                "the end time is {end}, but the simulation has reached {now}"
            )));
        }
        let limit = Limit::new(settings.memory_limit);
        if sim.model.lps() <= MAX_LPS {
            limit.check(
                u64::from(sim.model.lps()) * Cluster::<M>::LP_BYTES as u64,
                sim.now().as_f64(),
            )?;
        }
        let blueprint = sim.blueprint.take().map_or_else(|| Blueprint::new(&sim.model), Ok)?;
        let search =
            run.condition.as_ref().map(|condition| Search::new(condition, &blueprint.measures));
        let watch = search.transpose()?.map(Watch::new);
        let solo = settings.mode == Mode::Sequential
            || settings.threads.unwrap_or(settings.max_threads) == 1;
        let needs_lookahead =
            settings.mode == Mode::Conservative || settings.mode == Mode::Auto && !solo;
        let obstacle = needs_lookahead.then(|| blueprint.wiring.obstacle(blueprint.lps)).flatten();
        if let (Mode::Conservative, Some(obstacle)) = (settings.mode, &obstacle) {
            return Err(Error::Setup(obstacle.clone()));
        }
        let machine = if solo { Machine::SOLO } else { Machine::detect(settings.pinning) };
        let pilot = Pilot::new(
            settings.mode,
            settings.threads,
            machine.parallelism.min(settings.max_threads),
            blueprint.lps,
            obstacle.is_none(),
            sim.now().as_f64(),
        );
        sim.record.experiment = experiment;
        // An audit compares output even if nobody listens to it.
        let keeps_output = run.on_output.is_some() || settings.audit.is_some();
        Ok(Self {
            terms: blueprint.terms(
                experiment,
                settings.depth_limit,
                limit.most_sends::<M::Event>(),
                keeps_output,
            ),
            earlier: sim.record.wall,
            sim,
            run,
            blueprint,
            end,
            limit,
            machine,
            pilot,
            crew: None,
            watch,
            tau: None,
            bytes: 0,
            tally: Vec::new(),
            loads: Vec::new(),
            checkpoint_interval: None,
            started: Instant::now(),
        })
    }

    fn drive(&mut self) -> Result<StopReason, Error> {
        self.begin()?;
        let (mut shown_at, mut saved_at) = (Duration::ZERO, Duration::ZERO);
        loop {
            let reason = self.reason_to_stop();
            let elapsed = self.started.elapsed();
            self.sim.record.wall = self.earlier + elapsed;
            if reason.is_some() || elapsed >= shown_at + PROGRESS_EVERY {
                self.show_progress();
                shown_at = elapsed;
            }
            if let Some(reason) = reason {
                return Ok(reason);
            }
            if let Some((_, save)) =
                self.run.save.as_ref().filter(|save| elapsed - saved_at >= save.0)
            {
                let running = self.sim.failed.take();
                save(self.sim)?;
                (self.sim.failed, saved_at) = (running, self.started.elapsed());
            }
            let sample = self.sim.record.next_sample(M::Time::SCALE);
            self.advance(self.tau.map_or(self.end, Tick::next).min(sample))?;
        }
    }

    /// Takes a sample if one is due, and sets the time to report.
    fn reason_to_stop(&mut self) -> Option<StopReason> {
        let record = &mut self.sim.record;
        let held = self.tau.is_some_and(|tau| record.cut > tau);
        if held || !self.sim.world.as_ref().is_some_and(|world| world.has_events()) {
            (record.cut, record.now) = (record.frontier, record.last_event());
            return Some(if held { StopReason::Condition } else { StopReason::Drained });
        }
        if record.cut > self.end {
            return Some(StopReason::End);
        }
        record.now = record.cut;
        if record.next_sample(M::Time::SCALE) == record.cut {
            record.sample(&self.blueprint.measures, M::Time::SCALE);
        }
        let late = || self.run.wall_limit.is_some_and(|limit| self.started.elapsed() >= limit);
        match self.tau {
            _ if record.cut == self.end => Some(StopReason::End),
            None if self.sim.stop.is_raised() => Some(StopReason::Interrupt),
            None if late() => Some(StopReason::WallLimit),
            _ => None,
        }
    }

    fn readings(&self) -> Readings {
        self.sim.record.readings(&self.blueprint.measures, M::Time::SCALE, self.sim.record.now)
    }

    fn plan(&self) -> Plan {
        self.crew.as_ref().map_or(self.pilot.next().0, |crew| crew.plan)
    }

    fn show_progress(&mut self) {
        let Some(mut look) = self.run.on_progress.take() else { return };
        let measures = self.readings();
        let workers: Vec<_> = self.loads.drain(..).map(WorkerLoad::from).collect();
        look(&Progress {
            time: measures.time(),
            wall: self.sim.record.wall,
            mode: self.plan().mode,
            threads: self.plan().threads,
            counters: self.sim.record.counters(),
            window: self.crew.as_ref().and_then(Crew::window),
            checkpoint_interval: self.checkpoint_interval,
            memory_bytes: self.bytes,
            workers: &workers,
            measures: &measures,
        });
        self.run.on_progress = Some(look);
    }

    fn report(&mut self, stop_reason: StopReason) -> Report<M::Time> {
        let (record, search) = (&self.sim.record, self.watch.as_ref().map(|watch| &watch.search));
        let busiest = self.tally.iter().max_by_key(|&&(_, events)| events);
        let (mode, threads) =
            busiest.map_or((self.plan().mode, self.plan().threads), |&(engine, _)| engine);
        Report {
            mode,
            threads,
            seed: record.experiment.seed,
            warmup: M::Time::decode(record.experiment.warmup),
            stop_reason,
            end_time: self.sim.now(),
            wall: record.wall,
            counters: record.counters(),
            digest: record.experiment.digest.then_some(record.digest),
            measures: self.readings(),
            choices: std::mem::take(&mut self.pilot.choices),
            detection: search.map(|search| search.detection),
            collection: search.map(|search| search.collection),
        }
    }
}
