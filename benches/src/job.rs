//! One timed run. Each has a new process, so that its peak memory can be measured.

use std::hash::{DefaultHasher, Hasher};
use std::time::Instant;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use warpline::unstable::{counted_operations, run_on_heap};
use warpline::{Model, Readings, Report, Run, Simulation};
use warpline_models::pcs::{self, Pcs};
use warpline_models::phold::{self, Boxed, Inline, Storage};

use crate::engine::{Collection, Engine};
use crate::machine::{cpu_seconds, memory};
use crate::models::datacenter::Datacenter;
use crate::models::gossip::Gossip;
use crate::models::market::Market;
use crate::models::store::{CowTable, PlainTable, Store};
use crate::models::tandem::Tandem;
use crate::workload::{ModelOptions, Phold, Problem};
use crate::{baseline, inputs};

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub problem: Problem,
    /// `None` is the plain heap.
    pub engine: Option<Engine>,
}

/// What a job or a peer prints.
#[derive(Serialize, Deserialize)]
pub struct Sample {
    pub committed_events: u64,
    pub wall_seconds: f64,
    pub checksum: Option<String>,
    pub executed_events: Option<u64>,
    /// The most resident memory that the process had.
    pub peak_bytes: Option<u64>,
    /// Its resident memory before the run.
    pub initial_bytes: Option<u64>,
    pub shared_operations: Option<u64>,
    /// The calling thread's share of the run's CPU time.
    pub caller_share: Option<f64>,
    pub counters: Option<serde_json::Value>,
}

impl Sample {
    /// Measures `run`, and leaves the results for the caller to fill in.
    fn take<R>(run: impl FnOnce() -> R) -> (Self, R) {
        let (initial_bytes, cpu_before, start) = (memory("VmRSS:"), cpu_seconds(), Instant::now());
        let outcome = run();
        let sample = Self {
            wall_seconds: start.elapsed().as_secs_f64(),
            caller_share: cpu_seconds()
                .zip(cpu_before)
                .map(|(now, then)| (now[0] - then[0]) / (now[1] - then[1])),
            peak_bytes: memory("VmHWM:"),
            initial_bytes,
            shared_operations: counted_operations(),
            committed_events: 0,
            checksum: None,
            executed_events: None,
            counters: None,
        };
        (sample, outcome)
    }

    /// Committed events per second.
    pub fn rate(&self) -> f64 {
        self.committed_events as f64 / self.wall_seconds
    }
}

impl Job {
    pub fn run(&self) -> Result<Sample> {
        let end = self.problem.end;
        match self.problem.model {
            ModelOptions::Phold(phold) => match &self.engine {
                None => Ok(phold_baseline(phold, end)),
                Some(engine) if options(phold).fits_inline() => self.phold::<Inline>(engine, phold),
                Some(engine) => self.phold::<Boxed>(engine, phold),
            },
            ModelOptions::Logic { ref circuit } => {
                let model = inputs::logic(circuit.as_deref(), end.ceil() as u64)?;
                self.model(model.end(), model)
            }
            ModelOptions::Pcs { cells } => {
                let mut options = pcs::Options::default();
                options.cells = cells;
                self.model(end, Pcs::new(options)?)
            }
            ModelOptions::Queueing { stations } => self.model(end, inputs::queueing(stations)?),
            ModelOptions::Network { routers } => self.model(end, inputs::network(routers)?),
            ModelOptions::Tandem { queues } => self.model(end.ceil() as u64, Tandem { queues }),
            ModelOptions::Mm1 => self.model(end, inputs::mm1()?),
            ModelOptions::Jackson => self.model(end, inputs::jackson()?),
            ModelOptions::Store => self.model(end, Store::<PlainTable>::new(true)),
            ModelOptions::CowStore => self.model(end, Store::<CowTable>::new(false)),
            ModelOptions::Datacenter => self.model(end.ceil() as u64, Datacenter),
            ModelOptions::Gossip => self.model(end, Gossip),
            ModelOptions::Market => self.model(end, Market),
        }
    }

    fn phold<S: Storage>(&self, engine: &Engine, phold: Phold) -> Result<Sample> {
        let model = phold::Phold::<S>::new(options(phold))?;
        let pause = |step| self.problem.end * f64::from(step) / f64::from(engine.steps);
        let pauses: Vec<_> = (1..engine.steps).map(pause).collect();
        self.simulate(engine, model, (&pauses, self.problem.end), |simulation, report| {
            Ok(phold::Phold::results(simulation, report).checksum)
        })
    }

    fn model<M>(&self, end: M::Time, model: M) -> Result<Sample>
    where
        M: Model<State: Serialize, Event: PartialEq>,
    {
        if let Some(engine) = &self.engine {
            return self.simulate(engine, model, (&[], end), |simulation, report| {
                checksum(simulation.states(), &report.measures)
            });
        }
        let (sample, run) = Sample::take(|| run_on_heap(&model, end));
        let run = run?;
        let checksum = Some(checksum(&run.states, &run.measures)?);
        Ok(Sample { committed_events: run.measures.events(), checksum, ..sample })
    }

    fn simulate<M: Model<Event: PartialEq>>(
        &self,
        engine: &Engine,
        model: M,
        (pauses, end): (&[M::Time], M::Time),
        checksum: impl Fn(&Simulation<M>, &Report<M::Time>) -> Result<String>,
    ) -> Result<Sample> {
        let run = match self.problem.until_events {
            Some(events) => Run::new().until(engine.condition(events)),
            None => Run::new().end(end),
        };
        let mut simulation = engine.simulation(model)?;
        let (sample, report) = Sample::take(|| {
            pauses.iter().try_for_each(|&pause| simulation.run_until(pause).map(drop))?;
            simulation.run(run)
        });
        let report = report?;
        Ok(Sample {
            committed_events: report.counters.committed_events,
            executed_events: Some(report.counters.executed_events),
            checksum: (engine.collection != Collection::MeasuresOnly)
                .then(|| checksum(&simulation, &report))
                .transpose()?,
            counters: Some(serde_json::to_value(report.counters)?),
            ..sample
        })
    }
}

fn phold_baseline(phold: Phold, end: f64) -> Sample {
    let (sample, (committed_events, words)) = Sample::take(|| baseline::run(phold, end));
    let sum = words.into_iter().fold(0, u64::wrapping_add);
    Sample { committed_events, checksum: Some(format!("{sum:016x}")), ..sample }
}

fn options(phold: Phold) -> phold::Options {
    let mut options = phold::Options::default();
    (options.lps, options.population) = (phold.lps, phold.population);
    (options.remote, options.lookahead) = (phold.remote, phold.lookahead);
    (options.state_bytes, options.work, options.hot) = (phold.state_bytes, phold.work, phold.hot);
    options
}

/// A hash of every state and measure. Another Rust release may hash differently.
fn checksum<S: Serialize>(
    states: impl IntoIterator<Item = S>,
    measures: &Readings,
) -> Result<String> {
    let mut hasher = DefaultHasher::new();
    for state in states {
        hasher.write(&postcard::to_stdvec(&state)?);
    }
    hasher.write(&postcard::to_stdvec(&measures.iter().collect::<Vec<_>>())?);
    Ok(format!("{:016x}", hasher.finish()))
}
