//! Makes a study's runs side by side, and keeps each as it ends.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use warpline::limits::default_memory;

use crate::design::RunId;
use crate::finished::FinishedRuns;
use crate::schedule::Schedule;
use crate::share::{default_cores, local_ranks};
use crate::store::Store;
use crate::{Error, Observations, Results, RunError, Share, Study, Trial};

/// As much stack as a main thread has, since a sequential run's handlers use it.
const STACK_BYTES: usize = 8 << 20;

/// After reading the other shares' runs, a share does not read again for this many times as long as
/// the reading took. That bounds its load on a shared file system however many shares there are.
const RELOAD_DELAY_FACTOR: u32 = 50;

/// The least time between two such readings.
const MIN_RELOAD_DELAY: Duration = Duration::from_millis(200);

pub(crate) type Experiment<'a> = dyn Fn(&Trial) -> Result<Observations, RunError> + Sync + 'a;

/// How far a study has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The finished runs that this process knows of, stored ones included.
    pub finished: usize,
    /// How many of them this process made.
    pub made: usize,
    /// How many runs the whole study will take. With a precision target, a changing guess.
    pub expected: usize,
}

/// The cores and job slots that no run is using.
///
/// Separate replications need no synchronization, so one core for each run gets the most done. A
/// run gets several cores only when there are fewer runs than cores.
struct FreeCores {
    cores: usize,
    jobs: usize,
}

impl FreeCores {
    fn new(study: &Study) -> Self {
        let cores = study.cores.unwrap_or_else(default_cores);
        let jobs = study.jobs.unwrap_or(cores / study.threads.unwrap_or(1)).max(1);
        Self { cores: cores.max(jobs), jobs }
    }

    fn startable(&self) -> usize {
        self.jobs.min(self.cores)
    }

    /// Takes a job slot, and the cores for one of `starting` runs.
    fn take(&mut self, starting: usize) -> usize {
        let cores = self.cores / starting;
        self.cores -= cores;
        self.jobs -= 1;
        cores
    }

    fn release(&mut self, cores: usize) {
        self.cores += cores;
        self.jobs += 1;
    }
}

pub(crate) struct Runner<'a> {
    study: &'a Study,
    share: Share,
    finished: FinishedRuns<'a>,
    store: Option<Store<'a>>,
    /// Failed runs. One fails the study only once the stopping rule needs it, so that runs started
    /// ahead on spare cores cannot change the outcome.
    failures: BTreeMap<RunId, RunError>,
    /// For each point, the number of replications that it is expected to take.
    forecasts: Vec<usize>,
    made: usize,
    next_load: Instant,
}

impl<'a> Runner<'a> {
    pub fn new(study: &'a Study, share: Share) -> Result<Self, Error> {
        let store = study.store.as_deref().map(|folder| Store::create(study, folder));
        Ok(Self {
            study,
            share,
            finished: FinishedRuns::new(study),
            store: store.transpose()?,
            failures: BTreeMap::new(),
            forecasts: Vec::new(),
            made: 0,
            next_load: Instant::now(),
        })
    }

    /// Makes the share's runs. The last share to finish completes the study, and gets its results.
    pub fn run(mut self, experiment: &Experiment) -> Result<Option<Results>, Error> {
        let shared = self.share != Share::WHOLE;
        if let Some(store) = self.store.as_ref().filter(|_| shared) {
            store.begin(self.share)?;
        }
        self.load()?;
        self.store.as_mut().map_or(Ok(()), Store::adopt_rule)?;
        self.run_all(self.share, experiment)?;
        if let Some(store) = self.store.as_ref().filter(|_| shared) {
            if !store.finish(self.share)? {
                return Ok(None);
            }
            // A share never waits for another, which the batch system may not have started yet. So
            // each stops at its forecast, and the last one makes any runs that are still needed.
            self.load()?;
            self.run_all(Share::WHOLE, experiment)?;
        }
        assert!(self.finished.is_complete(), "the runs end only when complete or on a failure");
        let warnings = self.store.map(|store| store.warnings).unwrap_or_default();
        Ok(Some(Results::new(self.study, self.finished, warnings)))
    }

    fn run_all(&mut self, share: Share, experiment: &Experiment) -> Result<(), Error> {
        let Study { design, rule, threads, .. } = self.study;
        let mut free = FreeCores::new(self.study);
        let jobs = free.jobs;
        let at_once = jobs.min(design.points() * rule.most(design.points()));
        let memory = default_memory() / at_once.saturating_mul(local_ranks()) as u64;
        let mut schedule = Schedule::new(self.study, share);
        let (sender, receiver) = mpsc::channel();
        thread::scope(|scope| {
            loop {
                let slots = if self.fatal_failure().is_some() { 0 } else { free.startable() };
                let next = || schedule.take(&mut self.finished);
                let batch: Vec<_> = std::iter::from_fn(next).take(slots).collect();
                for (started, &id) in batch.iter().enumerate() {
                    let cores = free.take(batch.len() - started);
                    let (threads, threads_given) = (threads.unwrap_or(cores), threads.is_some());
                    let reads = Default::default();
                    let trial = Trial { design, id, threads, threads_given, memory, reads };
                    let sender = sender.clone();
                    let run = move || {
                        let observe = || experiment(&trial).map(|found| trial.annotate(found));
                        let outcome = panic::catch_unwind(AssertUnwindSafe(observe));
                        drop(sender.send((id, cores, outcome)));
                    };
                    let builder = thread::Builder::new().stack_size(STACK_BYTES);
                    builder.spawn_scoped(scope, run).map_err(|cause| {
                        Error::Invalid(format!("cannot start {jobs} runs at once: {cause}"))
                    })?;
                }
                if free.jobs == jobs {
                    return Ok(());
                }
                let (id, cores, outcome) = receiver.recv().expect("this thread holds a sender");
                free.release(cores);
                match outcome.unwrap_or_else(|payload| panic::resume_unwind(payload)) {
                    Ok(observations) => self.keep(id, &observations)?,
                    Err(cause) => {
                        schedule.abandon_after(id);
                        self.failures.insert(id, cause);
                    }
                }
            }
        })?;
        self.store.as_mut().map_or(Ok(()), Store::sync)?;
        match self.fatal_failure().and_then(|run| self.failures.remove_entry(&run)) {
            Some((run, cause)) => Err(Error::Run { run: design.name_of(run), cause }),
            None => Ok(()),
        }
    }

    fn fatal_failure(&self) -> Option<RunId> {
        self.failures.keys().copied().find(|&run| self.finished.needs(run))
    }

    fn keep(&mut self, run: RunId, observations: &Observations) -> Result<(), Error> {
        if let Some(store) = &mut self.store {
            store.keep(self.share, run, observations)?;
        }
        self.finished.insert(run, observations)?;
        self.made += 1;
        let adaptive = self.share != Share::WHOLE && !self.study.rule.precision.is_empty();
        if adaptive && Instant::now() >= self.next_load {
            return self.load();
        }
        self.forecasts[run.point] = self.forecast(run.point);
        self.report_progress();
        Ok(())
    }

    fn load(&mut self) -> Result<(), Error> {
        let start = Instant::now();
        if let Some(store) = &mut self.store {
            store.load(&mut self.finished)?;
        }
        self.forecasts =
            (0..self.study.design.points()).map(|point| self.forecast(point)).collect();
        self.next_load =
            Instant::now() + MIN_RELOAD_DELAY.max(start.elapsed() * RELOAD_DELAY_FACTOR);
        self.report_progress();
        Ok(())
    }

    fn forecast(&mut self, point: usize) -> usize {
        self.finished.forecast(point).unwrap_or(self.study.rule.replications)
    }

    fn report_progress(&self) {
        if let Some(observer) = &self.study.observer {
            let finished = self.finished.count();
            let expected = finished.max(self.forecasts.iter().sum());
            observer(&Progress { finished, made: self.made, expected });
        }
    }
}
