//! One run: segment after segment, with all that happens at the consistent cuts between them.

mod checks;
mod segment;
mod stopping;

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::declarations::Declarations;
use super::execution::Execution;
use super::report::{Progress, Report, StopReason};
use super::statistics::RunStatistics;
use super::{Run, Simulation};
use crate::cluster::TraceFilter;
use crate::engine::Signals;
use crate::model::context::HandlerSettings;
use crate::model::error::{Error, shown};
use crate::model::measures::{PredicateCounts, Readings};
use crate::model::time::{Encoded, Time};
use crate::model::{Model, panics};
use crate::sync::Tick;
use crate::termination::StopDetector;
use crate::tuning::Plan;

/// Short segments, such as those between samples, do not each call for showing the progress.
const PROGRESS_EVERY: Duration = Duration::from_millis(1);

/// Between two segments the simulation stands at a consistent cut, with all before it handed over.
struct Driver<'s, 'r, M: Model> {
    sim: &'s mut Simulation<M>,
    run: Run<'r, M>,
    end: Tick,
    /// These two are the simulation's, and go back to it when the run ends.
    declarations: Declarations,
    execution: Execution,
    handler_settings: HandlerSettings,
    /// Which events are traced, if any are.
    trace: Option<TraceFilter>,
    detector: Option<StopDetector>,
    /// The LPs for which each of the run's predicates holds at the cut.
    predicate_counts: PredicateCounts,
    statistics: RunStatistics,
    started: Instant,
}

pub(super) fn run<M: Model>(
    sim: &mut Simulation<M>,
    run: Run<'_, M>,
) -> Result<Report<M::Time>, Error> {
    sim.failed.clone().map_or(Ok(()), Err)?;
    let peers = Arc::clone(&sim.peers);
    sim.gathered = None;
    let mut driver = peers.agree(Driver::new(sim, run))?;
    panics::install_hook();
    // This stands if a panic unwinds through here, and leaves the states half changed.
    driver.sim.failed =
        Some(Error::Invariant("an earlier run was cut short by a panic".to_owned()));
    let report = driver.drive().map(|reason| driver.report(reason));
    let loss_of_states = driver.loss_of_states();
    let Driver { sim, declarations, execution, .. } = driver;
    // A request to stop is used up only by a run that it interrupts.
    if report.as_ref().is_ok_and(|report| report.stop_reason == StopReason::Interrupt) {
        sim.stop.take();
    }
    sim.failed = report.as_ref().err().filter(|error| error.is_fatal()).cloned().or(loss_of_states);
    (sim.declarations, sim.execution) = (Some(declarations), Some(execution));
    if sim.failed.is_some() {
        (sim.clusters, sim.execution) = (None, None);
    }
    report
}

impl<M: Model> Driver<'_, '_, M> {
    fn drive(&mut self) -> Result<StopReason, Error> {
        let earlier_runs = self.sim.results.wall;
        self.join_peers()?;
        self.begin()?;
        self.count_lps()?;
        let (mut shown_at, mut saved_at) = (Duration::ZERO, Duration::ZERO);
        loop {
            let signals = self.signals(saved_at)?;
            let reason = self.reason_to_stop(signals);
            let elapsed = self.started.elapsed();
            self.sim.results.wall = earlier_runs + elapsed;
            if reason.is_some() || elapsed >= shown_at + PROGRESS_EVERY {
                self.show_progress();
                shown_at = elapsed;
            }
            if let Some(reason) = reason {
                return Ok(reason);
            }
            if let Some((_, save)) = self.run.save.as_ref().filter(|_| signals.is_save_due) {
                let running = self.sim.failed.take();
                save(self.sim)?;
                (self.sim.failed, saved_at) = (running, self.started.elapsed());
            }
            let sample = self.sim.results.next_sample(M::Time::SCALE);
            self.advance(self.stop_time().map_or(self.end, Tick::next).min(sample))?;
        }
    }

    /// The first time at which the stop condition holds, once it is known.
    fn stop_time(&self) -> Option<Tick> {
        self.detector.as_ref()?.stop_time()
    }

    /// What this rank or any other has to say of how the run goes on.
    fn signals(&self, saved_at: Duration) -> Result<Signals, Error> {
        let elapsed = self.started.elapsed();
        self.sim.peers.signals(Signals {
            has_events: self.sim.clusters.as_ref().is_some_and(|set| set.has_events()),
            is_stop_requested: self.sim.stop.is_raised(),
            is_past_wall_limit: self.run.wall_limit.is_some_and(|limit| elapsed >= limit),
            is_save_due: self.run.save.as_ref().is_some_and(|save| elapsed - saved_at >= save.0),
        })
    }

    /// Takes a sample if one is due, and sets the time to report.
    fn reason_to_stop(&mut self, signals: Signals) -> Option<StopReason> {
        let (stop_time, results) = (self.stop_time(), &mut self.sim.results);
        let holds = stop_time.is_some_and(|stop_time| results.cut > stop_time);
        if holds || !signals.has_events {
            (results.cut, results.now) = (results.frontier, results.last_event());
            return Some(if holds { StopReason::Condition } else { StopReason::Drained });
        }
        if results.cut > self.end {
            return Some(StopReason::End);
        }
        results.now = results.cut;
        if results.next_sample(M::Time::SCALE) == results.cut {
            results.sample(&self.declarations.measures, M::Time::SCALE);
        }

        match stop_time {
            _ if results.cut == self.end => Some(StopReason::End),
            None if signals.is_stop_requested => Some(StopReason::Interrupt),
            None if signals.is_past_wall_limit => Some(StopReason::WallLimit),
            _ => None,
        }
    }

    fn readings(&self) -> Readings {
        let results = &self.sim.results;
        let readings = results.readings(&self.declarations.measures, M::Time::SCALE, results.now);
        Readings { predicate_counts: self.predicate_counts.clone(), ..readings }
    }

    /// The plan that ran last, or else the one that would run first.
    fn plan(&self) -> Plan {
        self.execution
            .last_engine()
            .map_or(self.execution.selector.next().0, |engine| engine.plan())
    }

    fn show_progress(&mut self) {
        let Some(mut show) = self.run.on_progress.take() else { return };
        let (measures, workers) = (self.readings(), self.statistics.take_loads());
        show(&Progress {
            time: measures.time(),
            wall: self.sim.results.wall,
            mode: self.plan().mode,
            threads: self.plan().threads,
            counters: self.sim.results.counters(),
            window: self.execution.last_engine().and_then(|engine| engine.window()),
            checkpoint_interval: self.statistics.checkpoint_interval,
            memory_bytes: self.sim.memory.used(),
            workers: &workers,
            measures: &measures,
        });
        self.run.on_progress = Some(show);
    }

    fn report(&mut self, stop_reason: StopReason) -> Report<M::Time> {
        let (results, search) =
            (&self.sim.results, self.detector.as_ref().map(StopDetector::method));
        let (mode, threads) =
            self.statistics.busiest_engine().unwrap_or((self.plan().mode, self.plan().threads));
        Report {
            mode,
            threads,
            seed: results.experiment.seed,
            warmup: M::Time::decode(results.experiment.warmup),
            stop_reason,
            end_time: self.sim.now(),
            wall: results.wall,
            counters: results.counters(),
            digest: results.experiment.digest.then_some(results.digest),
            measures: self.readings(),
            warnings: self
                .sim
                .findings
                .warning()
                .into_iter()
                .chain(self.drain_warning(stop_reason))
                .collect(),
            choices: self.execution.selector.take_choices(self.sim.now().as_f64()),
            detection: search.map(|(detection, _)| detection),
            collection: search.map(|(_, collection)| collection),
        }
    }

    /// A gauge's mean over a run that ended early is seldom the one that its user expects.
    fn drain_warning(&self, stop_reason: StopReason) -> Option<String> {
        let is_early = stop_reason == StopReason::Drained
            && (self.sim.results.cut..Tick::NEVER).contains(&self.end);
        (is_early && self.declarations.measures.has_gauges()).then(|| {
            let (now, end) = (shown(self.sim.now()), shown(M::Time::decode(self.end)));
            format!(
                "no event was left at time {now}, before the end time {end}, so the gauges' means cover only \
                 the time up to {now}; `Readings::extended_to` gives the means up to {end}"
            )
        })
    }
}
