//! A model, with what the command may do with it.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{
    Cancellation, Error, Model, Persistent, Ranks, Report, Run, Simulation, SnapshotError,
};
use warpline_report::Overview;

use super::execute::Execute;
use super::{Inspector, OutputFile, Results, Sink};

/// A function of a simulation that has stopped.
type AfterRun<M, T> = Box<dyn Fn(&Simulation<M>, &Report<<M as Model>::Time>) -> T + Send + Sync>;

type OpenSink<M> =
    Box<dyn Fn(&Simulation<M>, Vec<OutputFile>) -> io::Result<Box<dyn Sink<M>>> + Send + Sync>;

/// A model that is ready to run, with its default end time, its results and its output files.
///
/// Each run gets a clone of the model, so keep large tables behind an `Arc`.
#[must_use]
pub struct Scenario<M: Model> {
    pub(super) model: M,
    pub(super) end: Option<M::Time>,
    pub(super) results: Option<AfterRun<M, Results>>,
    pub(super) warnings: Option<AfterRun<M, Vec<String>>>,
    pub(super) overview: Option<AfterRun<M, Overview>>,
    pub(super) output_paths: Vec<PathBuf>,
    pub(super) open_sink: Option<OpenSink<M>>,
    pub(super) snapshots: Option<Snapshots<M>>,
    pub(super) distribution: Option<Distribution<M>>,
    /// Whether the functions of a stopped simulation need the states of all ranks.
    pub(super) needs_gathering: bool,
    pub(super) earlier_model: Option<EarlierModel<M>>,
    pub(super) equality: Option<Equality<M>>,
}

/// The model that an earlier release built from the same input, for resuming its snapshots.
pub(super) struct EarlierModel<M> {
    pub(super) build: Box<dyn Fn() -> Option<M> + Send + Sync>,
    pub(super) warning: &'static str,
}

/// The kernel's functions that exist only for a [`Persistent`] model.
pub(super) struct Snapshots<M: Model> {
    pub(super) resume: fn(M, &Path) -> Result<Simulation<M>, SnapshotError>,
    pub(super) save: fn(&Simulation<M>, &Path) -> Result<(), SnapshotError>,
    pub(super) save_every: for<'a> fn(Run<'a, M>, &Path, Duration) -> Run<'a, M>,
}

/// The kernel's functions that exist only for a model whose values can all travel between ranks.
pub(super) struct Distribution<M: Model> {
    pub(super) new: fn(M, &Ranks) -> Simulation<M>,
    pub(super) resume: fn(M, &Path, &Ranks) -> Result<Simulation<M>, SnapshotError>,
    pub(super) gather: fn(&mut Simulation<M>) -> Result<(), Error>,
}

/// The kernel's functions that exist only for a model whose types are `PartialEq`.
pub(super) struct Equality<M: Model> {
    pub(super) audit: fn(Simulation<M>, bool) -> Simulation<M>,
    pub(super) cancellation: fn(Simulation<M>, Cancellation) -> Simulation<M>,
    pub(super) inspector: Inspector,
}

impl<M: Model + Clone + Send + 'static> Scenario<M> {
    /// A scenario that runs until no event is left, and whose results are the model's measures.
    pub fn new(model: M) -> Self {
        Self {
            model,
            end: None,
            results: None,
            warnings: None,
            overview: None,
            output_paths: Vec::new(),
            open_sink: None,
            snapshots: None,
            distribution: None,
            needs_gathering: true,
            earlier_model: None,
            equality: None,
        }
    }

    /// The time at which a run ends if the user gives neither `--end` nor `--until`.
    pub fn end(self, time: impl Into<Option<M::Time>>) -> Self {
        Self { end: time.into(), ..self }
    }

    /// Computes the `results` of a run that has stopped, in place of the measures. Objects and
    /// lists of objects are printed as tables, and a study estimates every number in them.
    pub fn results<R: Serialize + Send + 'static>(
        self,
        results: impl Fn(&Simulation<M>, &Report<M::Time>) -> R + Send + Sync + 'static,
    ) -> Self {
        let erased: AfterRun<M, _> =
            Box::new(move |sim, report| Results::new(results(sim, report)));
        Self { results: Some(erased), ..self }
    }

    /// Computes warnings about a run that has stopped, such as that a queue never settled. They
    /// are printed, and are part of the JSON and the report of runs and studies.
    pub fn warnings(
        self,
        warnings: impl Fn(&Simulation<M>, &Report<M::Time>) -> Vec<String> + Send + Sync + 'static,
    ) -> Self {
        Self { warnings: Some(Box::new(warnings)), ..self }
    }

    /// Computes what the report of a run opens with: findings in words, a drawing of the model and
    /// charts. The types are in [`report`](crate::report).
    pub fn overview(
        self,
        overview: impl Fn(&Simulation<M>, &Report<M::Time>) -> Overview + Send + Sync + 'static,
    ) -> Self {
        Self { overview: Some(Box::new(overview)), ..self }
    }

    /// Writes what the model emits to files, whose `paths` are usually options of the model.
    ///
    /// Unless all paths are `None`, `open` is called before the run, with a file for each path
    /// that is given. The simulation that it sees is new, or has just been resumed.
    pub fn output<const N: usize, S: Sink<M> + 'static>(
        self,
        paths: [Option<PathBuf>; N],
        open: impl Fn(&Simulation<M>, [Option<OutputFile>; N]) -> io::Result<S> + Send + Sync + 'static,
    ) -> Self {
        let given = paths.each_ref().map(Option::is_some);
        let open_sink: OpenSink<M> = Box::new(move |sim, files| {
            let mut files = files.into_iter();
            Ok(Box::new(open(sim, given.map(|given| given.then(|| files.next()).flatten()))?))
        });
        let output_paths = paths.into_iter().flatten().collect();
        Self { output_paths, open_sink: given.contains(&true).then_some(open_sink), ..self }
    }

    /// Allows `--save`, `--save-every` and `--resume`.
    pub fn snapshots(self) -> Self
    where
        M: Persistent,
    {
        let snapshots = Snapshots {
            resume: |model, path| Simulation::resume(model, path),
            save: |sim, path| sim.save(path),
            save_every: |run, path, period| run.save_every(path, period),
        };
        Self { snapshots: Some(snapshots), ..self }
    }

    /// Allows `--distributed`. When such a run stops, all states and events are copied to rank 0 for
    /// [`results`](Self::results), [`warnings`](Self::warnings) and [`overview`](Self::overview), if
    /// the scenario has any of them.
    pub fn distributed(self) -> Self
    where
        M: Persistent<Output: Serialize + DeserializeOwned>,
    {
        let distribution = Distribution {
            new: Simulation::distributed,
            resume: |model, path, ranks| Simulation::resume_distributed(model, path, ranks),
            gather: Simulation::gather,
        };
        Self { distribution: Some(distribution), ..self }
    }

    /// Says that those functions read states only through [`Simulation::fold_states`], if at all. A
    /// distributed run then calls them on every rank and copies nothing, so it may outgrow one machine.
    pub fn without_gathering(self) -> Self {
        Self { needs_gathering: false, ..self }
    }

    /// If a snapshot does not fit the model, tries the one that `build` gives, and then warns.
    #[cfg(feature = "bundled")]
    pub(crate) fn or_resume_with(
        self,
        build: impl Fn() -> Option<M> + Send + Sync + 'static,
        warning: &'static str,
    ) -> Self {
        Self { earlier_model: Some(EarlierModel { build: Box::new(build), warning }), ..self }
    }

    /// Allows `--audit` and `--cancellation lazy`, which compare states, events and output. It also
    /// lets `compare` look at those, and `--trace` show what events hold.
    pub fn comparable(self) -> Self
    where
        M: Model<State: PartialEq, Event: PartialEq + fmt::Debug, Output: PartialEq>,
    {
        let equality = Equality {
            audit: Simulation::audit,
            cancellation: Simulation::cancellation,
            inspector: Inspector::of::<M>(),
        };
        Self { equality: Some(equality), ..self }
    }
}

impl<M: Model> fmt::Debug for Scenario<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scenario").field("end", &self.end).finish_non_exhaustive()
    }
}

/// A [`Scenario`] of any model. Convert to it if the options decide the type of the model.
pub struct AnyScenario(pub(super) Box<dyn Execute>);

impl<M: Model + Clone + Send + 'static> From<Scenario<M>> for AnyScenario {
    fn from(scenario: Scenario<M>) -> Self {
        Self(Box::new(scenario))
    }
}

impl fmt::Debug for AnyScenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AnyScenario").finish_non_exhaustive()
    }
}
