//! `warpline run csts`, and what `run repairman` and `check` share with it.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, value_parser};
use warpline::LpId;
use warpline_models::csts::{self, Csts, Firing, Spec, TimeFlow};
use warpline_models::text::Source;

use super::Example;
use crate::{LoadError, Loader, OutputFile, Runner, Scenario, Sink};

/// About a million events of the bundled production lines.
const DEFAULT_END: f64 = 10_000.0;

/// A coupled state transition system, from a .csts specification
#[derive(Args)]
struct Options {
    /// A .csts file [default: production lines, which `warpline example csts` prints]
    file: Option<PathBuf>,

    #[command(flatten)]
    constants: Constants,

    #[command(flatten)]
    execution: Execution,
}

#[derive(Args)]
pub(crate) struct Constants {
    /// Override a constant of the specification; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_setting)]
    pub(crate) set: Vec<(String, String)>,
}

#[derive(Args)]
pub(crate) struct Flow {
    /// Advance time by this fixed increment [default: to the time of the next event]
    #[arg(long, value_name = "T", value_parser = parse_positive)]
    step: Option<f64>,
}

#[derive(Args)]
pub(super) struct Execution {
    #[command(flatten)]
    flow: Flow,

    /// Fail the run for having no fixed point after this many firings of one LP at one instant
    #[arg(long, value_name = "N", default_value_t = csts::Options::default().max_firings)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    max_firings: u32,

    /// Add the final value of every variable to the results
    #[arg(long)]
    variables: bool,

    /// Write every firing to this CSV file, in the order of the run
    #[arg(long, value_name = "FILE")]
    firings: Option<PathBuf>,
}

pub(super) const EXAMPLES: &[Example] = &[
    Example { name: "csts", file: "lines.csts", text: || csts::LINES.into() },
    Example { name: "repairman", file: "repairman.csts", text: || csts::REPAIRMAN.into() },
    Example { name: "philosophers", file: "philosophers.csts", text: || csts::PHILOSOPHERS.into() },
    Example { name: "desk", file: "desk.csts", text: || csts::DESK.into() },
    Example { name: "choice", file: "choice.csts", text: || csts::CHOICE.into() },
    Example { name: "chain", file: "chain.csts", text: || csts::CHAIN.into() },
    Example { name: "zeno", file: "zeno.csts", text: || csts::ZENO.into() },
    Example { name: "fork-merge", file: "fork-merge.csts", text: || csts::FORK_MERGE.into() },
    Example { name: "telephones", file: "telephones.csts", text: || csts::TELEPHONES.into() },
];

pub(super) fn runner() -> Runner {
    Runner::new("csts", Options::load)
}

impl Options {
    fn load(self, loader: &mut Loader) -> Result<Scenario<Csts>, LoadError> {
        let source = match &self.file {
            Some(path) => loader.read(path)?,
            None => Source::new("lines.csts", csts::LINES),
        };
        let spec = Spec::parse(&source, &self.constants.set)?;
        spec.warnings().iter().for_each(|warning| loader.warn(warning));
        self.execution.scenario(spec, DEFAULT_END)
    }
}

impl Flow {
    pub(crate) fn time_flow(&self) -> TimeFlow {
        self.step.map_or(TimeFlow::NextEvent, TimeFlow::FixedIncrement)
    }
}

impl Execution {
    pub(super) fn scenario(
        self,
        spec: Spec,
        default_end: f64,
    ) -> Result<Scenario<Csts>, LoadError> {
        let mut options = csts::Options::default();
        options.time_flow = self.flow.time_flow();
        options.max_firings = self.max_firings;
        options.trace = self.firings.is_some();
        options.final_variables = self.variables;
        let scenario = Scenario::new(Csts::new(spec, options)?).end(default_end);
        let scenario = scenario.results(Csts::results).snapshots().distributed().comparable();
        let scenario = if self.variables { scenario } else { scenario.without_gathering() };
        Ok(scenario.output([self.firings], |_, [file]| {
            Firings::start(file.expect("a sink is opened only if it has a file"))
        }))
    }
}

/// The CSV file of `--firings`.
struct Firings(OutputFile);

impl Firings {
    fn start(mut file: OutputFile) -> io::Result<Self> {
        writeln!(file, "time,lp,coupling,assignments")?;
        Ok(Self(file))
    }
}

impl Sink<Csts> for Firings {
    /// A name starts with a letter or `_` and holds no quote, so it needs no escaping.
    fn write(&mut self, time: f64, lp: LpId, firing: Firing) -> io::Result<()> {
        let assignments =
            firing.assignments.iter().map(|(name, value)| format!("{name} := {value}"));
        let assignments = Vec::from_iter(assignments).join(", ");
        writeln!(self.0, "{time},{lp},\"{}\",\"{assignments}\"", firing.coupling)
    }
}

fn parse_setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as N=3")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}

pub(super) fn parse_positive(text: &str) -> Result<f64, &'static str> {
    if text.contains(',') {
        return Err("expected a positive number with a decimal point, not a decimal comma");
    }
    let number = text.trim().parse().ok();
    number.filter(|x: &f64| x.is_normal() && *x > 0.0).ok_or("expected a positive number")
}
