//! The only code of the command that is compiled once for each model. Keep it short.

use std::io;

use serde::Serialize;
use warpline::{
    Cancellation, LpId, Measures, Model, Persistent, Progress, Report, Run, Simulation,
};

use super::loaded::Plan;
use super::moment::Clock;
use super::{Hooks, Moment, Outcome, Outputs};
use crate::failure::Failure;
use crate::interrupt;

type TimeOf<S> = <<S as Scenario>::Model as Model>::Time;

/// A model with its input loaded, and what the command does around its runs.
pub(crate) trait Scenario: Send + Sync + 'static {
    type Model: Persistent<Time: Clock, State: PartialEq, Event: PartialEq, Output: PartialEq>;

    /// The model for one run.
    fn model(&self) -> Self::Model;

    /// Where a run ends with no `--end` and no `--until`. `None` runs it until it drains.
    fn default_end(&self) -> Option<TimeOf<Self>>;

    fn results(
        &self,
        sim: &Simulation<Self::Model>,
        report: &Report<TimeOf<Self>>,
    ) -> impl Serialize;

    fn cancellation(&self) -> Cancellation {
        Cancellation::Aggressive
    }

    /// What writes the files that were declared on loading. Not called if there are none.
    /// The simulation is about to run, from its start or from a snapshot.
    fn sink<'a>(
        &'a self,
        _sim: &Simulation<Self::Model>,
        _outputs: &'a Outputs,
    ) -> io::Result<Option<Box<dyn Sink<Self::Model> + 'a>>> {
        Ok(None)
    }
}

/// Takes a model's committed output, in event order.
pub(crate) trait Sink<M: Model> {
    fn write(&mut self, time: M::Time, lp: LpId, output: M::Output) -> io::Result<()>;

    fn finish(&mut self, _sim: &Simulation<M>, _report: &Report<M::Time>) -> io::Result<()> {
        Ok(())
    }
}

/// A [`Scenario`] with its types erased.
pub(crate) trait Runnable: Send + Sync {
    fn measures(&self) -> Measures;

    fn default_end(&self) -> Option<Moment>;

    /// Whether the model's type of time can hold `moment`.
    fn has_time(&self, moment: Moment) -> bool;

    fn run(&self, plan: Plan<'_>, hooks: Hooks<'_>) -> Result<Outcome, Failure>;
}

impl<S: Scenario> Runnable for S {
    fn measures(&self) -> Measures {
        self.model().measures()
    }

    fn default_end(&self) -> Option<Moment> {
        Scenario::default_end(self).map(Clock::moment)
    }

    fn has_time(&self, moment: Moment) -> bool {
        TimeOf::<S>::from_moment(moment).is_some()
    }

    fn run(&self, plan: Plan<'_>, mut hooks: Hooks<'_>) -> Result<Outcome, Failure> {
        let mut sim = simulation(self, &plan, &hooks)?;
        let sink = hooks.outputs.map(|outputs| self.sink(&sim, outputs)).transpose();
        let mut sink = sink.map_err(Failure::failed)?.flatten();
        let report = advance(&mut sim, plan, &mut hooks, sink.as_deref_mut())?;
        if let Some(sink) = &mut sink {
            sink.finish(&sim, &report).map_err(Failure::failed)?;
        }
        let saved = hooks.save.map_or(Ok(()), |path| sim.save(path).map_err(Failure::failed));
        let results = serde_json::to_value(self.results(&sim, &report)).map_err(Failure::failed)?;
        Ok(Outcome {
            mode: report.mode,
            threads: report.threads,
            seed: report.seed,
            warmup: report.warmup.moment(),
            stop_reason: report.stop_reason,
            end_time: report.end_time.moment(),
            wall: report.wall,
            counters: report.counters,
            digest: report.digest,
            measures: report.measures,
            series: sim.series().clone(),
            choices: report.choices,
            detection: report.detection,
            collection: report.collection,
            results,
            saved,
        })
    }
}

fn simulation<S: Scenario>(
    scenario: &S,
    Plan { settings, .. }: &Plan<'_>,
    hooks: &Hooks<'_>,
) -> Result<Simulation<S::Model>, Failure> {
    let sim = match hooks.resume {
        Some(path) => Simulation::resume(scenario.model(), path).map_err(Failure::usage)?,
        None => Simulation::new(scenario.model()),
    };
    Ok(sim
        .mode(settings.mode)
        .pinning(!settings.no_pin)
        .checkpoint_interval(settings.checkpoint_interval)
        .cancellation(settings.cancellation.unwrap_or(scenario.cancellation()))
        .depth_limit(settings.depth_limit)
        .audit(settings.audit)
        .given(settings.seed, Simulation::seed)
        .given(settings.threads, Simulation::threads)
        .given(settings.max_threads, Simulation::max_threads)
        .given(settings.memory_limit, Simulation::memory_limit)
        .given(settings.digest.then_some(true), Simulation::digest)
        .given(settings.warmup.and_then(Clock::from_moment), Simulation::warmup)
        .given(settings.sample_every.and_then(Clock::from_moment), Simulation::sample_every))
}

fn advance<M: Persistent<Time: Clock>>(
    sim: &mut Simulation<M>,
    plan: Plan<'_>,
    hooks: &mut Hooks<'_>,
    sink: Option<&mut (dyn Sink<M> + '_)>,
) -> Result<Report<M::Time>, Failure> {
    let stop = sim.stop_handle();
    let mut written = Ok(());
    let run = Run::new()
        .given(plan.end.and_then(Clock::from_moment), Run::end)
        .given(plan.condition, Run::until)
        .given(plan.settings.wall_limit, Run::wall_limit)
        .given(hooks.save.zip(hooks.save_every), |run, (path, period)| run.save_every(path, period))
        .given(sink, |run, sink| {
            run.on_output(|time, lp, output| {
                if written.is_ok() {
                    written = sink.write(time, lp, output).inspect_err(|_| stop.stop());
                }
            })
        })
        .on_progress(|progress: &Progress<'_>| {
            if interrupt::requested() {
                stop.stop();
            }
            if let Some(on_progress) = &mut hooks.on_progress {
                on_progress(progress);
            }
        });
    let report = sim.run(run)?;
    written.map_err(Failure::failed)?;
    Ok(report)
}

/// Calls a builder's setter only if there is a value for it.
trait Builder: Sized {
    fn given<T>(self, value: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        match value {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl<M: Model> Builder for Simulation<M> {}
impl<M: Model> Builder for Run<'_, M> {}
