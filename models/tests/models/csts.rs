//! Coupled state transition systems: the format, runs and the checker.

mod checking;
mod format;
mod generated;
mod reference;
mod repairman;
mod running;

use serde_json::Value;
use warpline::{Error, Mode, Run, Simulation};
use warpline_models::csts::{Csts, Firing, Options, Spec, TimeFlow};
use warpline_models::text::{InputError, Source};

use crate::damage::seeded;

pub const SEQUENTIAL: (Mode, usize) = (Mode::Sequential, 1);
pub const OPTIMISTIC: (Mode, usize) = (Mode::Optimistic, 2);
pub const HYBRID: (Mode, usize) = (Mode::Hybrid, 2);
pub const CONSERVATIVE: (Mode, usize) = (Mode::Conservative, 2);

/// `settings` are written `NAME=VALUE NAME=VALUE`.
fn parse(text: &str, settings: &str) -> Result<Spec, InputError> {
    let pairs = settings.split_whitespace().map(|each| each.split_once('=').unwrap());
    let settings: Vec<_> = pairs.map(|(name, value)| (name.into(), value.into())).collect();
    Spec::parse(&Source::new("test.csts", text), &settings)
}

#[track_caller]
pub fn spec(text: &str, settings: &str) -> Spec {
    parse(text, settings).unwrap_or_else(|error| panic!("{error}"))
}

/// Everything about a run that must be the same in every mode.
#[derive(Debug, PartialEq)]
pub struct Ran {
    pub results: Value,
    pub firings: Vec<(f64, Firing)>,
    events: u64,
}

pub fn options(step: Option<f64>) -> Options {
    let mut options = Options::default();
    options.time_flow = step.map_or(TimeFlow::NextEvent, TimeFlow::FixedIncrement);
    options.final_variables = true;
    options.trace = true;
    options.max_firings = 500;
    options
}

pub fn run(spec: Spec, options: Options, engine: (Mode, usize), end: f64) -> Result<Ran, Error> {
    let model = Csts::new(spec, options).unwrap();
    let mut simulation = Simulation::new(model).mode(engine.0).threads(engine.1).pinning(false);
    let mut firings = Vec::new();
    let record = |time, _, firing| firings.push((time, firing));
    let report = simulation.run(Run::new().end(end).on_output(record))?;
    let results = serde_json::to_value(Csts::results(&simulation, &report)).unwrap();
    Ok(Ran { results, firings, events: report.counters.committed_events })
}

#[track_caller]
fn run_plainly(text: &str, end: f64) -> Ran {
    run(spec(text, ""), options(None), SEQUENTIAL, end).unwrap()
}

#[track_caller]
pub fn assert_near(value: &Value, exact: f64, share: f64) {
    let value = value.as_f64().unwrap();
    assert!((value / exact - 1.0).abs() < share, "{value} is not within {share} of {exact}");
}
