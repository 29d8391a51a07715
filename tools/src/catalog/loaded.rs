//! A model of any type, ready to run.

use std::path::{Path, PathBuf};
use std::time::Duration;

use warpline::{
    Choice, Collection, Condition, Counters, Detection, Measures, Mode, Progress, Readings, Series,
    StopReason,
};

use super::{Input, Loader, Moment, Outputs, Runnable, Settings};
use crate::failure::Failure;

pub(crate) struct Loaded {
    runnable: Box<dyn Runnable>,
    notes: Loader,
    measures: Measures,
    settings: Settings,
}

/// Settings, resolved against a model.
pub(crate) struct Plan<'a> {
    pub(super) settings: &'a Settings,
    pub(super) end: Option<Moment>,
    pub(super) condition: Option<Condition>,
}

/// How a run meets the world outside. By default it touches no file and shows nothing.
#[derive(Default)]
pub(crate) struct Hooks<'a> {
    pub(crate) resume: Option<&'a Path>,
    pub(crate) save: Option<&'a Path>,
    pub(crate) save_every: Option<Duration>,
    pub(crate) outputs: Option<&'a Outputs>,
    pub(crate) on_progress: Option<&'a mut dyn FnMut(&Progress<'_>)>,
}

/// The kernel's report and the model's results, with the model's types erased.
pub(crate) struct Outcome {
    pub(crate) mode: Mode,
    pub(crate) threads: usize,
    pub(crate) seed: u64,
    pub(crate) warmup: Moment,
    pub(crate) stop_reason: StopReason,
    pub(crate) end_time: Moment,
    pub(crate) wall: Duration,
    pub(crate) counters: Counters,
    pub(crate) digest: Option<u64>,
    pub(crate) measures: Readings,
    pub(crate) series: Series,
    pub(crate) choices: Vec<Choice>,
    pub(crate) detection: Option<Detection>,
    pub(crate) collection: Option<Collection>,
    pub(crate) results: serde_json::Value,
    /// Whether the last snapshot was written, if one was asked for. The results stand either way.
    pub(crate) saved: Result<(), Failure>,
}

impl Loaded {
    pub(super) fn new(
        runnable: Box<dyn Runnable>,
        notes: Loader,
        settings: Settings,
    ) -> Result<Self, Failure> {
        let mut loaded = Self { measures: runnable.measures(), runnable, notes, settings };
        let plan = loaded.plan(&loaded.settings)?;
        if let (Some(warmup), Some(end)) = (loaded.settings.warmup, plan.end)
            && warmup.as_f64() >= end.as_f64()
        {
            loaded.notes.warn(format!(
                "the warm-up lasts to {warmup} and the run ends at {end}, so nothing is measured; \
                 give a later --end"
            ));
        }
        Ok(loaded)
    }

    /// The settings that came with the model's options.
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn warnings(&self) -> &[String] {
        &self.notes.warnings
    }

    pub(crate) fn inputs(&self) -> &[Input] {
        &self.notes.inputs
    }

    pub(crate) fn output_paths(&self) -> &[PathBuf] {
        &self.notes.outputs
    }

    /// The time at which a run with these settings ends, unless something stops it sooner.
    pub(crate) fn end(&self, settings: &Settings) -> Option<Moment> {
        match settings.end {
            None if settings.until.is_none() => self.runnable.default_end(),
            end => end.filter(|end| end.as_f64().is_finite()),
        }
    }

    /// A sampling step that divides the run into about `parts`, if its end is known.
    pub(crate) fn step(&self, parts: u32) -> Option<Moment> {
        let step = self.end(&self.settings)?.as_f64() / f64::from(parts);
        let steps = [Moment::Real(step), Moment::Ticks(step.ceil() as u64)];
        steps.into_iter().find(|&moment| step > 0.0 && self.runnable.has_time(moment))
    }

    /// Runs a fresh copy of the model, in silence.
    pub(crate) fn run(&self, settings: &Settings) -> Result<Outcome, Failure> {
        self.run_with(settings, Hooks::default())
    }

    pub(crate) fn run_with(
        &self,
        settings: &Settings,
        hooks: Hooks<'_>,
    ) -> Result<Outcome, Failure> {
        self.runnable.run(self.plan(settings)?, hooks)
    }

    fn plan<'a>(&self, settings: &'a Settings) -> Result<Plan<'a>, Failure> {
        let end = self.end(settings);
        let times =
            [("end", end), ("warmup", settings.warmup), ("sample-every", settings.sample_every)];
        for (option, time) in times {
            if let Some(time) = time.filter(|&time| !self.runnable.has_time(time)) {
                return Err(Failure::usage(format!(
                    "--{option} {time}: this model counts time in whole ticks, up to {}",
                    u64::MAX
                )));
            }
        }
        if let (Mode::Sequential, Some(threads @ 2..)) = (settings.mode, settings.threads) {
            return Err(Failure::usage(format!(
                "--mode sequential runs on one thread, so it cannot have --threads {threads}"
            )));
        }
        Ok(Plan { settings, end, condition: condition(settings, &self.measures)? })
    }
}

fn condition(settings: &Settings, measures: &Measures) -> Result<Option<Condition>, Failure> {
    let Settings { until, stable, detection, collection, .. } = settings;
    let Some(text) = until else {
        if *stable || detection.is_some() || collection.is_some() {
            return Err(Failure::usage("--stable, --detection and --collection need --until"));
        }
        return Ok(None);
    };
    let mut condition = Condition::parse(text, measures)
        .map_err(|mistake| Failure::usage(format!("--until: {mistake}")))?;
    if *stable {
        condition = condition.stable();
    }
    condition = detection.iter().copied().fold(condition, Condition::detection);
    Ok(Some(collection.iter().copied().fold(condition, Condition::collection)))
}
