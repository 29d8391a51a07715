//! Runs a [`Scenario`] in steps, for what needs its readings at evenly spaced times: the pilot run
//! of `--warmup auto`, batch means, and the plots of a report.

use std::time::{Duration, Instant};

use serde_json::Value;
use warpline::{Choice, Mode, Model, Report, Simulation, StopReason};
use warpline_study::Observations;
use warpline_study::steady::stepping::{self, Extent, Sample, Timeline};
use warpline_study::steady::{BatchMeans, Intervals, Warmup};

use super::distributed::of_first_rank;
use super::loaded::RunPlan;
use super::{Hooks, Scenario, Settings, Sink, VirtualTime};
use crate::failure::Failure;

/// The most intervals between the samples of a plot. There are at least half as many.
const PLOTTED_INTERVALS: usize = 160;

/// What a run in steps gives besides its report.
#[derive(Default)]
pub(crate) struct Sampled {
    pub(crate) timeline: Option<Timeline>,
    pub(crate) intervals: Option<Intervals>,
}

impl<M: Model + Clone + 'static> Scenario<M> {
    /// Runs `sim` as the plan says, in steps only if they are needed.
    pub(super) fn run_to_stop(
        &self,
        sim: &mut Simulation<M>,
        plan: &RunPlan<'_>,
        hooks: &mut Hooks<'_>,
        sink: Option<&mut (dyn Sink<M> + 'static)>,
    ) -> Result<(Report<M::Time>, Sampled), Failure> {
        let batch_means = plan.settings.batch_means.as_ref();
        if batch_means.is_none() && !hooks.wants_timeline {
            return Ok((self.advance(sim, plan, plan.end, hooks, sink)?, Sampled::default()));
        }
        let extent = extent(sim, plan);
        let mut steps = Steps::new(self, sim, plan, hooks, sink);
        let advance = &mut |time| steps.sample_at(time);
        let (intervals, timeline) = match batch_means {
            Some(asked) => asked.run_in_steps(extent, advance).map(|(a, b)| (Some(a), b))?,
            None => {
                // Where the kernel samples the whole length, the timeline is for a run cut short.
                let extent = extent.may_stop_early(plan.settings.sample_every.is_some());
                (None, Timeline::of_run(extent, PLOTTED_INTERVALS, advance)?)
            }
        };
        Ok((steps.into_report(), Sampled { timeline: Some(timeline), intervals }))
    }

    /// Makes the pilot run `sim`, which has no warm-up.
    pub(super) fn run_pilot(
        &self,
        sim: &mut Simulation<M>,
        plan: &RunPlan<'_>,
        hooks: &mut Hooks<'_>,
    ) -> Result<Warmup<f64>, Failure> {
        let extent = extent(sim, plan);
        let mut steps = Steps::new(self, sim, plan, hooks, None);
        let precision = plan.settings.batch_means.as_ref();
        steps.reads_results &= precision.is_some_and(BatchMeans::has_targets);
        stepping::find_warmup(extent, precision, &mut |time| steps.sample_at(time))
    }
}

fn extent<M: Model>(sim: &Simulation<M>, plan: &RunPlan<'_>) -> Extent {
    Extent::new(sim, plan.end.and_then(VirtualTime::to))
        .may_stop_early(plan.condition.is_some() || plan.settings.wall_limit.is_some())
}

/// One run, as many runs of the kernel. The kernel starts its clocks and its account of the
/// engines anew in each, so this keeps them for the whole.
struct Steps<'a, 'h, M: Model> {
    scenario: &'a Scenario<M>,
    sim: &'a mut Simulation<M>,
    plan: &'a RunPlan<'a>,
    hooks: &'a mut Hooks<'h>,
    sink: Option<&'a mut (dyn Sink<M> + 'static)>,
    /// Whether samples include the model's own results.
    reads_results: bool,
    started: Instant,
    /// The period of `--save-every`, and when the last one began.
    saving: Option<(Duration, Instant)>,
    /// The events that each engine and thread count has committed.
    engines: Vec<((Mode, usize), u64)>,
    choices: Vec<Choice>,
    last: Option<Report<M::Time>>,
}

impl<'a, 'h, M: Model + Clone + 'static> Steps<'a, 'h, M> {
    fn new(
        scenario: &'a Scenario<M>,
        sim: &'a mut Simulation<M>,
        plan: &'a RunPlan<'a>,
        hooks: &'a mut Hooks<'h>,
        sink: Option<&'a mut (dyn Sink<M> + 'static)>,
    ) -> Self {
        let started = Instant::now();
        Self {
            reads_results: plan.settings.batch_means.is_some()
                && !plan.settings.wants_only_measures(),
            saving: hooks.save_every.take().map(|period| (period, started)),
            scenario,
            sim,
            plan,
            hooks,
            sink,
            started,
            engines: Vec::new(),
            choices: Vec::new(),
            last: None,
        }
    }

    /// Runs to `time`, or to the end of the run if there is none.
    fn sample_at(&mut self, time: Option<f64>) -> Result<Sample, Failure> {
        // A count of ticks beyond 2^53 is rounded as `f64`, so it may seem to be in the past.
        let now = VirtualTime::of(self.sim.now());
        let own = |time: f64| if time <= now.as_f64() { now } else { VirtualTime::like(now, time) };
        let report = self.run_to(time.map(own).or(self.plan.end))?;
        let mut sample = Sample::new(&report);
        if let Some(results) = self.scenario.results.as_ref().filter(|_| self.reads_results) {
            let settings = self.plan.settings;
            let own = self
                .scenario
                .expose_states(self.sim, settings)?
                .then(|| results(self.sim, &report));
            let fields = match settings.ranks {
                None => Observations::new().with_fields("", &own),
                Some(_) => {
                    let text = of_first_rank(
                        settings,
                        serde_json::to_string(&own).map_err(Failure::failed)?,
                    )?;
                    Observations::new()
                        .with_fields("", &text.parse::<Value>().map_err(Failure::failed)?)
                }
            };
            sample = sample.with_results(fields.map_err(Failure::failed)?);
            // Results that are too many to keep are worth computing only for a target among them.
            let has_targets = self.plan.settings.batch_means.iter().any(BatchMeans::has_targets);
            self.reads_results = sample.is_small() || has_targets;
        }
        self.last = Some(report);
        Ok(sample)
    }

    /// Runs to `end`, pausing whenever a periodic save is due.
    fn run_to(&mut self, end: Option<VirtualTime>) -> Result<Report<M::Time>, Failure> {
        loop {
            let left = |limit: Duration, since: Instant| limit.saturating_sub(since.elapsed());
            let to_limit = self.plan.settings.wall_limit.map(|limit| left(limit, self.started));
            let to_save = self.saving.map(|(period, since)| left(period, since));
            let wall_limit = to_limit.into_iter().chain(to_save).min();
            let settings = Settings { wall_limit, ..self.plan.settings.clone() };
            let plan = RunPlan { settings: &settings, end, condition: self.plan.condition.clone() };
            if self.hooks.host.stop_requested() || self.hooks.failed_save.is_some() {
                self.sim.stop_handle().stop();
            }
            let sink = self.sink.as_deref_mut();
            let report = self.scenario.advance(self.sim, &plan, end, self.hooks, sink)?;
            self.count(&report);
            if report.stop_reason != StopReason::WallLimit
                || of_first_rank(&settings, wall_limit == to_limit)?
            {
                return Ok(report);
            }
            self.last = Some(report);
            self.save();
        }
    }

    fn save(&mut self) {
        if let Some((snapshots, path)) = self.scenario.snapshots.as_ref().zip(self.hooks.save) {
            self.hooks.failed_save = (snapshots.save)(self.sim, path).err();
        }
        self.saving = self.saving.map(|(period, _)| (period, Instant::now()));
    }

    fn count(&mut self, report: &Report<M::Time>) {
        let total = report.counters.committed_events;
        let events =
            total - self.last.as_ref().map_or(total, |last| last.counters.committed_events);
        let engine = (report.mode, report.threads);
        match self.engines.iter_mut().find(|(known, _)| *known == engine) {
            Some((_, sum)) => *sum += events,
            None => self.engines.push((engine, events)),
        }
        self.choices.extend_from_slice(&report.choices);
        // Of a run of choices of one engine, keep the first time and the last reason.
        self.choices.dedup_by(|later, kept| {
            let is_same = (later.mode, later.threads) == (kept.mode, kept.threads);
            if is_same {
                kept.reason = std::mem::take(&mut later.reason);
            }
            is_same
        });
    }

    /// The report of the last step, with the engines of all steps.
    fn into_report(self) -> Report<M::Time> {
        let mut report = self.last.expect("every run takes at least one step");
        if let Some(&(busiest, _)) = self.engines.iter().max_by_key(|(_, events)| *events) {
            (report.mode, report.threads) = busiest;
        }
        report.choices = self.choices;
        report
    }
}
