//! Independent replications and parameter sweeps of any model, with confidence intervals.
//!
//! A [`Study`] calls your function once for each run, several at a time, and turns the numbers that
//! it returns into [`Results`]. This one counts Poisson arrivals at two rates, replicating until
//! the mean count is known to within 2%. Besides this crate, it needs `warpline` and `rand_distr`.
//!
//! ```
//! use rand_distr::{Distribution, Exp1};
//! use warpline::{Context, Model};
//! use warpline_study::{Observations, Study};
//!
//! struct Arrivals {
//!     rate: f64,
//! }
//!
//! impl Arrivals {
//!     fn schedule(&self, cx: &mut Context<Self>) {
//!         let gap: f64 = Exp1.sample(cx.rng());
//!         cx.send(cx.me(), gap / self.rate, ());
//!     }
//! }
//!
//! impl Model for Arrivals {
//!     type Time = f64;
//!     type State = ();
//!     type Event = ();
//!     type Output = ();
//!
//!     fn lps(&self) -> u32 { 1 }
//!     fn init(&self, cx: &mut Context<Self>) { self.schedule(cx) }
//!     fn handle(&self, _: &mut (), _: &(), cx: &mut Context<Self>) { self.schedule(cx) }
//! }
//!
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path();
//! let results = Study::new("arrivals")
//!     .sweep("rate", [1.0, 4.0])
//!     .setting("end", 100.0)
//!     .precision("events", 0.02)
//!     .store(folder.join("arrivals.study"))
//!     .run(|trial| {
//!         let model = Arrivals { rate: trial.get("rate")? };
//!         let report = trial.simulation(model).run_until(trial.get("end")?)?;
//!         Ok(Observations::new().with_readings(&report.measures))
//!     })?;
//!
//! assert!(results.warnings().is_empty());
//! let arrivals = results.points()[1].estimate("events").unwrap();
//! assert!((arrivals.mean().unwrap() - 400.0).abs() < 2.0 * arrivals.half_width().unwrap());
//!
//! results.write_csv(std::fs::File::create(folder.join("arrivals.csv"))?)?;
//! results.write_json(std::fs::File::create(folder.join("arrivals.json"))?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A closure that ignores its trial's seed, or a swept parameter that it never reads, is reported
//! in [`Results::warnings`], so show those to the user.
//!
//! With the feature `html`, `results.html()` gives a page with plots.
//!
//! For intervals from one long run, and to find a warm-up, see [`steady`].
//!
//! Under `mpirun`, `srun` or a Slurm array, call [`Study::run_share`] with [`Share::from_env`].

mod csv;
mod design;
mod error;
mod estimate;
mod finished;
mod journal;
mod mistakes;
mod notes;
#[cfg(feature = "html")]
mod report;
mod results;
mod rule;
mod runner;
mod schedule;
mod share;
pub mod steady;
mod store;
mod table;
mod text;
mod trial;

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

#[doc(hidden)]
pub use crate::csv::as_text as csv_text;
use design::{Design, Sweep};
use error::require;
pub use error::{Error, RunError};
pub use estimate::Estimate;
use finished::FinishedRuns;
pub use results::{Point, Results};
use rule::{Rule, Target};
pub use runner::Progress;
use runner::Runner;
pub use share::Share;
pub use store::is_store_file;
use store::{Manifest, Store};
pub use trial::{Observations, Trial};
use warpline::limits::MAX_THREADS;
use warpline_report::printable;

/// The most combinations of swept values in a study.
pub const MAX_POINTS: usize = 10_000;

/// The most runs in a study: its points times the most replications of each.
pub const MAX_RUNS: usize = 1_000_000;

/// The most values, runs times measures, that a study holds in memory. They take up to 4 GiB.
pub const MAX_VALUES: usize = 20_000_000;

type Observer = Box<dyn Fn(&Progress) + Send + Sync>;

/// What to run and how often. By default: 10 replications of one point, 95% intervals, seed 0,
/// common random numbers, all cores, and no store.
#[must_use]
pub struct Study {
    design: Design,
    rule: Rule,
    patterns: Vec<String>,
    store: Option<PathBuf>,
    cores: Option<usize>,
    threads: Option<usize>,
    jobs: Option<usize>,
    observer: Option<Observer>,
}

impl Study {
    /// A study of the model called `model`.
    pub fn new(model: impl Into<String>) -> Self {
        Self {
            design: Design::new(model.into()),
            rule: Rule::default(),
            patterns: Vec::new(),
            store: None,
            cores: None,
            threads: None,
            jobs: None,
            observer: None,
        }
    }

    /// The study that last ran in the store `folder`, ready to [`merge`](Self::merge).
    ///
    /// # Errors
    /// If the folder holds no study, or one in a format that this release does not know.
    pub fn open(folder: impl Into<PathBuf>) -> Result<Self, Error> {
        let folder = folder.into();
        let Manifest { design, rule, .. } = Manifest::read(&folder)?;
        Ok(Self { design, rule, ..Self::new("").store(folder) })
    }

    /// Tries each of `values` for the parameter `name`, in every combination with other sweeps.
    pub fn sweep(mut self, name: &str, values: impl IntoIterator<Item: Display>) -> Self {
        // One more than the limit is enough to be refused, even if `values` has no end.
        let values = values.into_iter().take(MAX_POINTS + 1).map(|x| x.to_string()).collect();
        self.design.sweeps.push(Sweep { name: name.to_owned(), values });
        self
    }

    /// Records a parameter that is the same at every point. It is written with the results, and a
    /// store that was made with another value is refused. The study cannot see your code, so
    /// record all that the results depend on, such as a revision of the model.
    pub fn setting(mut self, name: &str, value: impl Display) -> Self {
        self.design.settings.insert(name.to_owned(), value.to_string());
        self
    }

    /// The seed from which each run's seed is derived.
    pub fn seed(mut self, seed: u64) -> Self {
        self.design.seed = seed;
        self
    }

    /// Whether a replication has the same seed at every point, which narrows the intervals of
    /// differences between points.
    pub fn common_random_numbers(mut self, common: bool) -> Self {
        self.design.common_random_numbers = common;
        self
    }

    /// The number of replications at each point; with a precision target, the least number.
    pub fn replications(mut self, replications: usize) -> Self {
        self.rule.replications = replications;
        self
    }

    /// Replicates each point until the half-width for `measure` is at most `relative` times its
    /// mean: 0.01 for 1%. With several targets, until all hold.
    pub fn precision(mut self, measure: &str, relative: f64) -> Self {
        self.rule.precision.push(Target { measure: measure.to_owned(), relative });
        self
    }

    /// The most replications at a point that does not reach its precision targets. The default is 1,000.
    pub fn max_replications(mut self, most: usize) -> Self {
        self.rule.max_replications = Some(most);
        self
    }

    /// The confidence level of the intervals, from 0.5 to 0.9999.
    pub fn confidence(mut self, level: f64) -> Self {
        self.rule.confidence = level;
        self
    }

    /// Limits the results to the precision targets and the measures that fit this or another such
    /// `pattern`, in which `*` stands for any text. The store still keeps every measure.
    pub fn measure(mut self, pattern: &str) -> Self {
        self.patterns.push(pattern.to_owned());
        self
    }

    /// Keeps each finished run in `folder`, and skips the runs that are already there.
    pub fn store(mut self, folder: impl Into<PathBuf>) -> Self {
        self.store = Some(folder.into());
        self
    }

    /// The number of cores to divide among the runs.
    pub fn cores(mut self, cores: usize) -> Self {
        self.cores = Some(cores);
        self
    }

    /// Gives each run this many threads. By default a run has one, or may try several if cores
    /// are left.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// The most runs at a time; by default, as many as the cores hold. They divide the default
    /// memory limit, so lower it if that many models do not fit.
    pub fn jobs(mut self, jobs: usize) -> Self {
        self.jobs = Some(jobs);
        self
    }

    /// Calls `observer`, on the thread that runs the study, at the start and after each run.
    pub fn on_progress(mut self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.observer = Some(Box::new(observer));
        self
    }

    /// Calls `experiment` for each run that the study needs and its store lacks.
    ///
    /// # Errors
    /// If the study is ill-defined, a run that it needs fails, or the store cannot be used.
    ///
    /// # Panics
    /// If `experiment` does.
    pub fn run(
        &self,
        experiment: impl Fn(&Trial) -> Result<Observations, RunError> + Sync,
    ) -> Result<Results, Error> {
        let results = self.run_share(Share::WHOLE, experiment)?;
        Ok(results.expect("the only share is also the last to finish"))
    }

    /// Makes one share of the runs, and never waits for another share. Of the shares that use one
    /// store, the last to finish makes any runs that are still needed, and alone returns results.
    ///
    /// # Errors
    /// As [`run`](Self::run), and if there are several shares but no store.
    pub fn run_share(
        &self,
        share: Share,
        experiment: impl Fn(&Trial) -> Result<Observations, RunError> + Sync,
    ) -> Result<Option<Results>, Error> {
        self.check()?;
        require!(
            share == Share::WHOLE || self.store.is_some(),
            "share {share} of a study needs a store in which to leave its runs"
        );
        require!(
            self.design.version == warpline::VERSION,
            "the study was made by Warpline {}: this release can merge its runs, but not add to them",
            printable(&self.design.version)
        );
        Runner::new(self, share)?.run(&experiment)
    }

    /// The results from the runs in this study's store and in the stores `others`, exactly as one
    /// machine gives them. Runs nothing and writes nothing.
    ///
    /// # Errors
    /// [`Error::Missing`] names the runs that no store has, and [`Error::OtherStudy`] a store that
    /// does not belong.
    pub fn merge(&self, others: &[&Path]) -> Result<Results, Error> {
        self.check()?;
        let mut finished = FinishedRuns::new(self);
        let mut warnings = Vec::new();
        for folder in self.store.as_deref().iter().chain(others) {
            let mut store = Store::open(self, folder)?;
            store.load(&mut finished)?;
            warnings.append(&mut store.warnings);
        }
        if !finished.is_complete() {
            return Err(Error::Missing { runs: finished.missing(), damage: warnings });
        }
        Ok(Results::new(self, finished, warnings))
    }

    /// The name of the model.
    pub fn model(&self) -> &str {
        &self.design.model
    }

    /// For each point, the name and value of each swept parameter. Call [`check`](Self::check)
    /// first if the sweeps are a user's, since an ill-defined study may have too many to list.
    pub fn points(&self) -> impl Iterator<Item = Vec<(&str, &str)>> {
        (0..self.design.points()).map(|point| self.design.parameters(point).collect())
    }

    /// A name for the study's store, `MODEL-CHECKSUM.study`. It changes with the seed, the settings
    /// and the sweeps, and is the same on every machine.
    pub fn default_store(&self) -> PathBuf {
        format!("{}-{}.study", self.design.model, store::checksum(&self.design)).into()
    }

    /// Checks the study's definition without running it.
    ///
    /// # Errors
    /// If the study is ill-defined, or exceeds a limit.
    pub fn check(&self) -> Result<(), Error> {
        for (name, count) in [("cores", self.cores), ("threads", self.threads), ("jobs", self.jobs)]
        {
            require!(
                count.is_none_or(|count| (1..=MAX_THREADS).contains(&count)),
                "the number of {name} must be from 1 to {MAX_THREADS}"
            );
        }
        self.design.check()?;
        self.rule.check(self.design.points())
    }
}

impl fmt::Debug for Study {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut study = f.debug_struct("Study");
        study.field("design", &self.design).field("rule", &self.rule).finish_non_exhaustive()
    }
}
