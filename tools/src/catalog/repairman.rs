//! `warpline run repairman`: the bundled specification, with its constants as options.

use clap::{Args, value_parser};
use warpline_models::csts::{Csts, REPAIRMAN, Spec};
use warpline_models::text::Source;

use super::csts::{Execution, parse_positive};
use crate::{LoadError, Loader, Runner, Scenario};

/// Long enough to give the uptime to about a thousandth.
const DEFAULT_END: f64 = 500_000.0;

/// About the most machines for which the specification stays within its limit on expansion.
const MAX_MACHINES: i64 = 20_000;

/// One technician patrols a ring of machines that fail at random
#[derive(Args)]
struct Options {
    /// Machines on the technician's round
    #[arg(long, value_name = "N", default_value_t = 4)]
    #[arg(value_parser = value_parser!(u32).range(1..=MAX_MACHINES))]
    machines: u32,

    /// Failures per unit of time of a machine that is up
    #[arg(long, value_name = "L", default_value_t = 0.05, value_parser = parse_positive)]
    failure_rate: f64,

    /// Time to walk from one machine to the next
    #[arg(long, value_name = "W", default_value_t = 0.5, value_parser = parse_positive)]
    walk: f64,

    /// Time of a repair
    #[arg(long, value_name = "constant:B|exponential:MEAN", default_value = "constant:2")]
    #[arg(value_parser = parse_repair)]
    repair: Repair,

    #[command(flatten)]
    execution: Execution,
}

#[derive(Clone, Copy)]
struct Repair {
    mean: f64,
    is_exponential: bool,
}

pub(super) fn runner() -> Runner {
    Runner::new("repairman", Options::load)
}

impl Options {
    fn load(self, _: &mut Loader) -> Result<Scenario<Csts>, LoadError> {
        let settings = [
            ("N", self.machines.to_string()),
            ("failure_rate", self.failure_rate.to_string()),
            ("walk", self.walk.to_string()),
            ("repair", self.repair.mean.to_string()),
            ("exponential_repair", self.repair.is_exponential.to_string()),
        ];
        let settings = settings.map(|(name, value)| (name.to_owned(), value));
        let spec = Spec::parse(&Source::new("repairman.csts", REPAIRMAN), &settings)?;
        self.execution.scenario(spec, DEFAULT_END)
    }
}

fn parse_repair(text: &str) -> Result<Repair, &'static str> {
    let (mean, is_exponential) = match text.split_once(':') {
        Some(("constant", time)) if time.parse() == Ok(0.0) => (0.0, false),
        Some(("constant", time)) => (parse_positive(time)?, false),
        Some(("exponential", mean)) => (parse_positive(mean)?, true),
        _ => return Err("expected constant:B or exponential:MEAN, such as constant:2"),
    };
    Ok(Repair { mean, is_exponential })
}
