//! `warpline run csts`, and what `run repairman` and `check` share with it.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, value_parser};
use serde::Serialize;
use warpline::{LpId, Report, Simulation};
use warpline_models::csts::{self, Csts, Firing, Spec, TimeFlow};
use warpline_models::text::Source;

use super::{Example, Loader, ModelOptions, OutputId, Outputs, Runnable, Scenario, Sink, Writer};
use crate::failure::Failure;

/// About a million events of the bundled production lines.
const DEFAULT_END: f64 = 10_000.0;

#[derive(Args)]
pub(super) struct Options {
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

    /// Firings of one LP at one instant, after which there is taken to be no fixed point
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

struct Prepared {
    model: Csts,
    default_end: f64,
    firings: Option<OutputId>,
}

impl ModelOptions for Options {
    const NAME: &str = "csts";
    const ABOUT: &str = "A coupled state transition system, from a .csts specification";
    const EXAMPLES: &[Example] = &[
        Example { name: "csts", file: "lines.csts", text: || csts::LINES.into() },
        Example { name: "repairman", file: "repairman.csts", text: || csts::REPAIRMAN.into() },
        Example {
            name: "philosophers",
            file: "philosophers.csts",
            text: || csts::PHILOSOPHERS.into(),
        },
    ];

    fn load(self, loader: &mut Loader) -> Result<Box<dyn Runnable>, Failure> {
        let source = match &self.file {
            Some(path) => loader.read(path)?,
            None => Source::new("lines.csts", csts::LINES),
        };
        self.execution.prepare(Spec::parse(&source, &self.constants.set)?, DEFAULT_END, loader)
    }
}

impl Flow {
    pub(crate) fn time_flow(&self) -> TimeFlow {
        self.step.map_or(TimeFlow::NextEvent, TimeFlow::FixedIncrement)
    }
}

impl Execution {
    pub(super) fn prepare(
        self,
        spec: Spec,
        default_end: f64,
        loader: &mut Loader,
    ) -> Result<Box<dyn Runnable>, Failure> {
        let mut options = csts::Options::default();
        options.time_flow = self.flow.time_flow();
        options.max_firings = self.max_firings;
        options.trace = self.firings.is_some();
        options.final_variables = self.variables;
        let model = Csts::new(spec, options)?;
        let firings = self.firings.map(|path| loader.output(path));
        Ok(Box::new(Prepared { model, default_end, firings }))
    }
}

impl Scenario for Prepared {
    type Model = Csts;

    fn model(&self) -> Csts {
        self.model.clone()
    }

    fn default_end(&self) -> Option<f64> {
        Some(self.default_end)
    }

    fn results(&self, sim: &Simulation<Csts>, report: &Report<f64>) -> impl Serialize {
        Csts::results(sim, report)
    }

    fn sink<'a>(
        &'a self,
        _: &Simulation<Csts>,
        outputs: &'a Outputs,
    ) -> io::Result<Option<Box<dyn Sink<Csts> + 'a>>> {
        let Some(mut file) = self.firings.map(|id| outputs.writer(id)) else { return Ok(None) };
        writeln!(file, "time,lp,coupling,assignments")?;
        Ok(Some(Box::new(Firings(file))))
    }
}

struct Firings<'a>(Writer<'a>);

impl Sink<Csts> for Firings<'_> {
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
    let number = text.trim().parse().ok();
    number.filter(|x: &f64| x.is_normal() && *x > 0.0).ok_or("expected a positive number")
}
