//! Runs a [`Scenario`] once. This code is compiled again for each model, so keep it short.

use std::io;
use std::path::{Path, PathBuf};

use warpline::{
    Cancellation, Collection, Error, Measures, Model, Progress, Report, Run, Simulation,
};
use warpline_study::steady::Warmup;

use super::distributed::written_by_first_rank;
use super::loaded::{RunPlan, measures_as_results};
use super::observed::ObservedRun;
use super::scenario::Snapshots;
use super::{
    EventRecord, EventTrace, Hooks, Inspector, Outcome, Results, Scenario, Settings, Sink, Stepped,
    VirtualTime, drained,
};
use crate::failure::Failure;

/// What can be done with a [`Scenario`] without knowing the type of its model.
pub(super) trait Execute: Send + Sync {
    fn measures(&self) -> Measures;

    fn default_end(&self) -> Option<VirtualTime>;

    fn output_paths(&self) -> &[PathBuf];

    /// Whether the model's type of time can hold `time`.
    fn accepts_time(&self, time: VirtualTime) -> bool;

    fn has_own_results(&self) -> bool;

    fn lps(&self) -> u32;

    fn inspector(&self) -> Option<Inspector>;

    /// A simulation that the caller advances. Of the hooks, it uses the host and the snapshot.
    fn start<'a>(
        &'a self,
        plan: RunPlan<'a>,
        hooks: Hooks<'a>,
    ) -> Result<Box<dyn Stepped + 'a>, Failure>;

    fn run(&self, plan: &RunPlan<'_>, hooks: Hooks<'_>) -> Result<Outcome, Failure>;

    /// Makes the pilot run of `--warmup auto`.
    fn find_warmup(&self, plan: &RunPlan<'_>, hooks: Hooks<'_>) -> Result<Warmup<f64>, Failure>;
}

impl<M: Model + Clone + Send + 'static> Execute for Scenario<M> {
    fn measures(&self) -> Measures {
        self.model.measures()
    }

    fn default_end(&self) -> Option<VirtualTime> {
        self.end.map(VirtualTime::of)
    }

    fn output_paths(&self) -> &[PathBuf] {
        &self.output_paths
    }

    fn accepts_time(&self, time: VirtualTime) -> bool {
        time.to::<M::Time>().is_some()
    }

    fn has_own_results(&self) -> bool {
        self.results.is_some()
    }

    fn lps(&self) -> u32 {
        self.model.lps()
    }

    fn inspector(&self) -> Option<Inspector> {
        self.equality.as_ref().map(|equality| equality.inspector)
    }

    fn start<'a>(
        &'a self,
        plan: RunPlan<'a>,
        hooks: Hooks<'a>,
    ) -> Result<Box<dyn Stepped + 'a>, Failure> {
        let sim = self.simulation(plan.settings, &hooks, &mut Vec::new())?;
        Ok(Box::new(ObservedRun { scenario: self, plan, host: hooks.host, sim, last_report: None }))
    }

    fn find_warmup(
        &self,
        plan: &RunPlan<'_>,
        mut hooks: Hooks<'_>,
    ) -> Result<Warmup<f64>, Failure> {
        self.run_pilot(
            &mut self.simulation(plan.settings, &hooks, &mut Vec::new())?,
            plan,
            &mut hooks,
        )
    }

    fn run(&self, plan: &RunPlan<'_>, mut hooks: Hooks<'_>) -> Result<Outcome, Failure> {
        let save = hooks.save.map(|path| Ok::<_, Failure>((self.snapshot_functions()?, path)));
        let save = save.transpose()?;
        let mut warnings = Vec::new();
        let mut sim = self.simulation(plan.settings, &hooks, &mut warnings)?;
        if let Some((distribution, _)) =
            self.distribution(plan.settings)?.filter(|_| self.open_sink.is_some())
        {
            // A sink may start from the states of a resumed simulation.
            (distribution.gather)(&mut sim)?;
        }
        let sink = self.open_sink.as_ref().zip(hooks.outputs);
        let sink = sink.map(|(open, outputs)| open(&sim, outputs.writers()));
        let mut opened = None;
        written_by_first_rank(plan.settings, sink.transpose().map(|sink| opened = sink))?;
        let mut sink = opened;

        let (mut report, sampled) =
            self.run_to_stop(&mut sim, plan, &mut hooks, sink.as_deref_mut())?;

        // The snapshot comes first, because a scheduler that has sent a signal will soon kill.
        let saved = save.map_or(Ok(()), |(snapshots, path)| (snapshots.save)(&sim, path));
        let saved = hooks.failed_save.map_or(saved, Err);
        let has_states = self.expose_states(&mut sim, plan.settings)?;
        let finished = sink.as_mut().map_or(Ok(()), |sink| sink.finish(&report));
        written_by_first_rank(
            plan.settings,
            finished.and_then(|()| hooks.trace.map_or(Ok(()), EventTrace::flush)),
        )?;
        let idle = drained::measured(&mut report, plan);
        let measured = idle.as_ref().unwrap_or(&report);
        warnings.extend_from_slice(&report.warnings);

        warnings
            .extend(self.warnings.iter().filter(|_| has_states).flat_map(|of| of(&sim, measured)));
        let overview = self.overview.as_ref().filter(|_| has_states && hooks.wants_overview);
        Ok(Outcome {
            results: if has_states {
                self.results_of(&sim, measured)
            } else {
                measures_as_results(&measured.measures)
            },
            sampled,
            overview: overview.map(|of| of(&sim, measured)).unwrap_or_default(),
            warnings,
            saved: saved.map_err(Failure::failed),
            mode: report.mode,
            threads: report.threads,
            seed: report.seed,
            warmup: VirtualTime::of(report.warmup),
            stop_reason: report.stop_reason,
            end_time: VirtualTime::of(report.end_time),
            wall: report.wall,
            counters: report.counters,
            digest: report.digest,
            measures: report.measures,
            choices: report.choices,
            detection: report.detection,
            collection: report.collection,
            diagnosis: sim.diagnosis(),
            series: sim.into_series(),
        })
    }
}

impl<M: Model + Clone + 'static> Scenario<M> {
    pub(super) fn results_of(&self, sim: &Simulation<M>, report: &Report<M::Time>) -> Results {
        match self.results.as_ref().filter(|_| report.collection != Some(Collection::MeasuresOnly))
        {
            Some(results) => results(sim, report),
            None => measures_as_results(&report.measures),
        }
    }

    fn snapshot_functions(&self) -> Result<&Snapshots<M>, Failure> {
        self.snapshots.as_ref().ok_or_else(|| {
            Failure::usage("this model has no snapshots, so --save and --resume do not work")
                .with_note(
                    "implement `warpline::Persistent` for it, and call `Scenario::snapshots`",
                )
        })
    }

    fn resume(
        &self,
        model: M,
        path: &Path,
        settings: &Settings,
        warnings: &mut Vec<String>,
    ) -> Result<Simulation<M>, Failure> {
        let (snapshots, distribution) = (self.snapshot_functions()?, self.distribution(settings)?);
        let resume = |model, path| match distribution {
            Some((distribution, ranks)) => (distribution.resume)(model, path, ranks),
            None => (snapshots.resume)(model, path),
        };
        resume(model, path).or_else(|error| {
            let differs = error.kind() == warpline::SnapshotErrorKind::OtherParameters;
            let resumed = self.earlier_model.as_ref().filter(|_| differs).and_then(|earlier| {
                let sim = resume((earlier.build)()?, path).ok()?;
                warnings.push(earlier.warning.to_owned());
                Some(sim)
            });
            resumed.ok_or_else(|| Failure::usage(error))
        })
    }

    /// A new or resumed simulation, with the settings applied.
    fn simulation(
        &self,
        settings: &Settings,
        hooks: &Hooks<'_>,
        warnings: &mut Vec<String>,
    ) -> Result<Simulation<M>, Failure> {
        let model = self.model.clone();
        let mut sim = match (hooks.resume, self.distribution(settings)?) {
            (Some(path), _) => self.resume(model, path, settings, warnings)?,
            (None, Some((distribution, ranks))) => (distribution.new)(model, ranks),
            (None, None) => Simulation::new(model),
        };
        if let Some(equality) = &self.equality {
            sim = (equality.audit)(sim, settings.audit)
                .set_if(settings.cancellation, equality.cancellation);
        } else if settings.audit || settings.cancellation == Some(Cancellation::Lazy) {
            return Err(Failure::usage(
                "--audit and --cancellation lazy compare states and events, \
                 and this model's cannot be compared",
            )
            .with_note("derive `PartialEq` for them, and call `Scenario::comparable`"));
        }
        Ok(sim
            .mode(settings.mode)
            .pinning(!settings.no_pin)
            .checkpoint_interval(settings.checkpoint_interval)
            .depth_limit(settings.depth_limit)
            .limit_process_memory(settings.limits_process)
            .set_if(settings.shuffle_ties, Simulation::shuffle_ties)
            .set_if(settings.seed, Simulation::seed)
            .set_if(settings.threads, Simulation::threads)
            .set_if(settings.max_threads, Simulation::max_threads)
            .set_if(settings.memory_limit, Simulation::memory_limit)
            .set_if(settings.digest.then_some(true), Simulation::digest)
            .set_if(settings.warmup.and_then(|warmup| warmup.time()?.to()), Simulation::warmup)
            .set_if(settings.sample_every.and_then(VirtualTime::to), Simulation::sample_every))
    }

    /// Runs `sim` to the time `end`, unless something else in the plan stops it sooner.
    pub(super) fn advance(
        &self,
        sim: &mut Simulation<M>,
        plan: &RunPlan<'_>,
        end: Option<VirtualTime>,
        hooks: &mut Hooks<'_>,
        sink: Option<&mut (dyn Sink<M> + 'static)>,
    ) -> Result<Report<M::Time>, Failure> {
        let stop = sim.stop_handle();
        let (mut written, mut traced) = (Ok(()), Ok(()));
        let periodic_save = self.snapshots.as_ref().zip(hooks.save.zip(hooks.save_every));
        let run = Run::new()
            .set_if(end.and_then(VirtualTime::to), Run::end)
            .set_if(plan.condition.clone(), Run::until)
            .set_if(plan.settings.wall_limit, Run::wall_limit)
            .set_if(periodic_save, |run, (snapshots, (path, period))| {
                (snapshots.save_every)(run, path, period)
            })
            .set_if(sink, |run, sink| {
                run.on_output(|time, lp, output| {
                    if written.is_ok() {
                        written = sink.write(time, lp, output).inspect_err(|_| stop.stop());
                    }
                })
            })
            .set_if(hooks.trace.as_deref_mut(), |run, trace| {
                filtered(run, trace).on_event(|event| {
                    if traced.is_ok() {
                        traced = trace.write(&EventRecord::of(event)).inspect_err(|_| stop.stop());
                    }
                })
            })
            .on_progress(|progress: &Progress<'_>| {
                if let Some(on_progress) = &mut hooks.on_progress {
                    on_progress(progress);
                }
                if hooks.host.stop_requested() {
                    stop.stop();
                }
            });
        let report = match sim.run(run) {
            // The simulation is intact, so a run that stops at once still gives the results so far.
            Err(Error::Snapshot(unsaved)) => {
                hooks.failed_save = Some(unsaved);
                stop.stop();
                sim.run(Run::new())?
            }
            report => report?,
        };
        written_by_first_rank(plan.settings, io::Result::and(written, traced))?;
        Ok(report)
    }
}

/// Limits the trace of `run` to the LPs and times that the user asked for.
fn filtered<'a, M: Model>(run: Run<'a, M>, trace: &EventTrace) -> Run<'a, M> {
    // A model that counts ticks has no infinity, and its largest time stands for that.
    let to = trace.to.to().or(VirtualTime::Ticks(u64::MAX).to());
    run.set_if(trace.lps.clone(), Run::trace_lps)
        .set_if(trace.from.to().zip(to), |run, (from, to)| run.trace_between(from, to))
}

/// Calls a builder's setter only if there is a value for it.
pub(super) trait SetIf: Sized {
    fn set_if<T>(self, value: Option<T>, set: impl FnOnce(Self, T) -> Self) -> Self {
        match value {
            Some(value) => set(self, value),
            None => self,
        }
    }
}

impl<M: Model> SetIf for Simulation<M> {}
impl<M: Model> SetIf for Run<'_, M> {}
