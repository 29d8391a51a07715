//! A model of any type that is ready to run, and what a run of it gives.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indexmap::{IndexMap, IndexSet};
use warpline::{
    Choice, Collection, Condition, Counters, Detection, Diagnosis, Measures, Mode, Progress,
    Readings, Series, SnapshotError, StopReason,
};
use warpline_report::Overview;
use warpline_study::steady::BatchMeans;

use super::execute::Execute;
use super::steps::Sampled;
use super::{
    EventTrace, Input, Inspector, Loader, Outputs, Reading, Results, Settings, Stepped,
    VirtualTime, Warmup, no_effect,
};
use crate::failure::Failure;
use crate::host::Host;

/// The readings that every model has. The model declares the others.
const BUILT_IN_MEASURES: [&str; 2] = ["time", "events"];

/// With `--precision` and no `--end`, a run gives up at this many times the model's default end.
const MAX_DEFAULT_ENDS: f64 = 100.0;

pub(crate) struct Loaded {
    scenario: Box<dyn Execute>,
    loader: Loader,
    measures: Measures,
    settings: Settings,
}

/// The settings of one run, checked against the model.
pub(super) struct RunPlan<'a> {
    pub(super) settings: &'a Settings,
    pub(super) end: Option<VirtualTime>,
    pub(super) condition: Option<Condition>,
}

/// The files and callbacks of one run.
pub(crate) struct Hooks<'a> {
    pub(crate) host: &'a dyn Host,
    pub(crate) resume: Option<&'a Path>,
    pub(crate) save: Option<&'a Path>,
    pub(crate) save_every: Option<Duration>,
    pub(crate) outputs: Option<&'a Outputs>,
    pub(crate) on_progress: Option<&'a mut dyn FnMut(&Progress<'_>)>,
    pub(crate) trace: Option<&'a mut EventTrace>,
    /// Whether to keep readings at evenly spaced times, however long the run turns out to be.
    pub(crate) wants_timeline: bool,
    /// Whether to ask the model for its overview, which only reports use.
    pub(crate) wants_overview: bool,
    /// Is set by the run if a periodic save fails, which stops it.
    pub(crate) failed_save: Option<SnapshotError>,
}

impl<'a> Hooks<'a> {
    /// Hooks that touch no file and show nothing. The host can still stop the run.
    pub(crate) fn new(host: &'a dyn Host) -> Self {
        Self {
            host,
            resume: None,
            save: None,
            save_every: None,
            outputs: None,
            on_progress: None,
            trace: None,
            wants_timeline: false,
            wants_overview: false,
            failed_save: None,
        }
    }
}

/// The kernel's report and the model's results, with the model's types erased.
pub(crate) struct Outcome {
    pub(crate) mode: Mode,
    pub(crate) threads: usize,
    pub(crate) seed: u64,
    pub(crate) warmup: VirtualTime,
    pub(crate) stop_reason: StopReason,
    pub(crate) end_time: VirtualTime,
    pub(crate) wall: Duration,
    pub(crate) counters: Counters,
    pub(crate) digest: Option<u64>,
    pub(crate) measures: Readings,
    pub(crate) series: Series,
    pub(crate) choices: Vec<Choice>,
    pub(crate) detection: Option<Detection>,
    pub(crate) collection: Option<Collection>,
    pub(crate) diagnosis: Diagnosis,
    pub(crate) results: Results,
    pub(crate) overview: Overview,
    pub(crate) sampled: Sampled,
    /// The warnings from loading the model, and then those about the run.
    pub(crate) warnings: Vec<String>,
    /// Whether the snapshots that were asked for were written. The results are valid either way.
    pub(crate) saved: Result<(), Failure>,
}

impl Outcome {
    /// Whether the run stopped on its condition, at what may not be the first time that it held.
    pub(crate) fn stopped_prospectively(&self) -> bool {
        self.stop_reason == StopReason::Condition
            && self.collection == Some(Collection::Prospective)
    }
}

impl Loaded {
    pub(super) fn new(
        scenario: Box<dyn Execute>,
        loader: Loader,
        settings: Settings,
    ) -> Result<Self, Failure> {
        let mut loaded = Self { measures: scenario.measures(), scenario, loader, settings };
        let end = loaded.plan(&loaded.settings)?.end;
        no_effect::check_settings(&loaded.settings, end, &mut loaded.loader);
        if !loaded.scenario.has_own_results() && loaded.measures.names() == BUILT_IN_MEASURES {
            loaded.loader.warn_if_given("warmup", "the model has no measures");
        }
        Ok(loaded)
    }

    /// The settings that came with the model's options.
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The warnings that are known before a run.
    pub(crate) fn warnings(&self) -> &IndexSet<String> {
        &self.loader.warnings
    }

    /// Those of the warnings that are about the command line.
    pub(crate) fn usage_warnings(&self) -> &[String] {
        &self.loader.usage_warnings
    }

    /// The loader, through which a subcommand adds warnings about its own options.
    pub(crate) fn loader(&mut self) -> &mut Loader {
        &mut self.loader
    }

    pub(crate) fn inputs(&self) -> &[Input] {
        &self.loader.inputs
    }

    pub(crate) fn output_paths(&self) -> &[PathBuf] {
        self.scenario.output_paths()
    }

    pub(crate) fn lps(&self) -> u32 {
        self.scenario.lps()
    }

    /// The means to compare and show the model's values, if it has them.
    pub(crate) fn inspector(&self) -> Option<Inspector> {
        self.scenario.inspector()
    }

    /// A fresh or resumed simulation, for the caller to advance in steps.
    pub(crate) fn start<'a>(
        &'a self,
        resume: Option<&'a Path>,
        host: &'a dyn Host,
    ) -> Result<Box<dyn Stepped + 'a>, Failure> {
        self.scenario.start(self.plan(&self.settings)?, Hooks { resume, ..Hooks::new(host) })
    }

    /// Refuses the value of a time option if the model's type of time cannot hold it.
    pub(crate) fn check_time(
        &self,
        option: &str,
        time: Option<VirtualTime>,
    ) -> Result<(), Failure> {
        match time.filter(|&time| !self.scenario.accepts_time(time)) {
            None => Ok(()),
            Some(time) => Err(Failure::usage(format!(
                "--{option} {time}: this model counts time in whole ticks, up to {}",
                u64::MAX
            ))),
        }
    }

    /// The time at which a run with these settings ends, unless something stops it sooner.
    pub(crate) fn end(&self, settings: &Settings) -> Option<VirtualTime> {
        let has_targets = settings.batch_means.iter().any(BatchMeans::has_targets);
        match settings.end {
            None if settings.until.is_none() && has_targets => {
                let end = self.scenario.default_end()?;
                Some(VirtualTime::like(end, end.as_f64() * MAX_DEFAULT_ENDS))
            }
            None if settings.until.is_none() => self.scenario.default_end(),
            end => end.filter(|end| end.as_f64().is_finite()),
        }
    }

    /// A sampling step that divides the run into about `parts`, if its end is known.
    pub(crate) fn step(&self, parts: u32) -> Option<VirtualTime> {
        let step = self.end(&self.settings)?.as_f64() / f64::from(parts);
        let steps = [VirtualTime::Real(step), VirtualTime::Ticks(step.ceil() as u64)];
        steps.into_iter().find(|&time| step > 0.0 && self.scenario.accepts_time(time))
    }

    /// Runs a fresh copy of the model.
    pub(crate) fn run(
        &self,
        settings: &Settings,
        mut hooks: Hooks<'_>,
    ) -> Result<Outcome, Failure> {
        let mut warnings = self.warnings().clone();
        let mut settings = settings.clone();
        // A snapshot keeps the warm-up that its own run found.
        if settings.warmup == Some(Warmup::Auto) && hooks.resume.is_none() {
            warnings.extend(self.find_warmup(&mut settings, &mut hooks)?);
        }
        let mut outcome = self.scenario.run(&self.plan(&settings)?, hooks)?;
        warnings.extend(outcome.warnings.drain(..));
        warnings
            .extend(outcome.sampled.intervals.iter().flat_map(|found| found.warnings().to_vec()));
        if outcome.stopped_prospectively() {
            warnings.insert(
                "collection was prospective: the condition holds at the end time, but may have \
                 held earlier, and another run may stop elsewhere"
                    .to_owned(),
            );
        }
        outcome.warnings.extend(warnings);
        Ok(outcome)
    }

    /// Makes a pilot run, which writes no files, and sets the warm-up that it finds. The pilot takes
    /// up to half of a wall limit. Returns a warning if it found none.
    fn find_warmup(
        &self,
        settings: &mut Settings,
        hooks: &mut Hooks<'_>,
    ) -> Result<Option<String>, Failure> {
        let started = Instant::now();
        let wall_limit = settings.wall_limit.map(|limit| limit / 2);
        let pilot = Settings { wall_limit, sample_every: None, digest: false, ..settings.clone() };
        let on_progress = hooks.on_progress.as_deref_mut().map(|show| show as _);
        let pilot_hooks = Hooks { on_progress, ..Hooks::new(hooks.host) };
        let found = self.scenario.find_warmup(&self.plan(&pilot)?, pilot_hooks)?;
        settings.warmup = Some(Warmup::Until(VirtualTime::Real(found.time())));
        settings.wall_limit =
            settings.wall_limit.map(|limit| limit.saturating_sub(started.elapsed()));
        Ok(found.warning())
    }

    fn plan<'a>(&self, settings: &'a Settings) -> Result<RunPlan<'a>, Failure> {
        let end = self.end(settings);
        self.check_time("end", end)?;
        self.check_time("warmup", settings.warmup.and_then(Warmup::time))?;
        self.check_time("sample-every", settings.sample_every)?;
        if let (Mode::Sequential, Some(threads @ 2..)) = (settings.mode, settings.threads) {
            return Err(Failure::usage(format!(
                "--mode sequential runs on one thread, so it cannot have --threads {threads}"
            )));
        }
        Ok(RunPlan { settings, end, condition: condition(settings, &self.measures)? })
    }
}

/// The results of a model that computes none of its own.
pub(super) fn measures_as_results(readings: &Readings) -> Results {
    let declared = readings.iter().skip(BUILT_IN_MEASURES.len());
    Results::new(IndexMap::<_, _>::from_iter(declared.map(|(name, x)| (name, Reading(x)))))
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
