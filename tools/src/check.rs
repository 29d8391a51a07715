//! `warpline check`: verdicts on a `.csts` specification, or another view of it.

mod text;

use std::path::PathBuf;

use clap::{Args, ValueEnum, value_parser};
use serde::Serialize;
use warpline_models::csts::{Checked, DEFAULT_MAX_STATES, Spec};

use crate::catalog::csts::{Constants, Flow};
use crate::failure::Failure;
use crate::runner::allow_negative_values;
use crate::{console, files};

#[derive(Args)]
#[command(args_override_self = true, mut_args = allow_negative_values)]
#[command(mut_arg("step", |step| step.requires("unity").conflicts_with_all(["json", "all", "dot"])))]
pub(crate) struct CheckArgs {
    /// A .csts file, such as the one that `warpline example repairman` prints
    file: PathBuf,

    #[command(flatten)]
    constants: Constants,

    /// Explore at most this many states; what they do not settle is undecided
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_STATES)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    max_states: u32,

    /// Show every instance with its claim and trace, not one for each quantified declaration
    #[arg(long, group = "view")]
    all: bool,

    /// Print every verdict and trace as one JSON object
    #[arg(long, group = "view")]
    json: bool,

    /// Print a Graphviz drawing instead of checking
    #[arg(long, value_name = "GRAPH", group = "view")]
    dot: Option<Drawing>,

    /// Print the equivalent UNITY program instead of checking
    #[arg(long, group = "view")]
    unity: bool,

    #[command(flatten)]
    flow: Flow,
}

#[derive(Clone, Copy, ValueEnum)]
enum Drawing {
    /// Each coupling between the values that it leaves and takes
    Couplings,
    /// The LPs, and the variables that travel between them
    Allocation,
}

/// Scripts depend on its keys: add, but never rename.
#[derive(Serialize)]
struct Document<'a> {
    version: &'a str,
    passed: bool,
    #[serde(flatten)]
    checked: &'a Checked,
}

pub(crate) fn check(args: &CheckArgs) -> Result<(), Failure> {
    let source = warpline_models::text::read(&args.file)?;
    source.warning().into_iter().for_each(console::warn);
    let spec = Spec::parse(&source, &args.constants.set)?;
    spec.warnings().iter().for_each(console::warn);
    if args.max_states != DEFAULT_MAX_STATES && (args.dot.is_some() || args.unity) {
        console::warn("--max-states has no effect, because --dot and --unity check nothing");
    }
    match args.dot {
        Some(Drawing::Couplings) => console::print(&spec.couplings_dot()),
        Some(Drawing::Allocation) => console::print(&spec.allocation_dot()),
        None if args.unity => console::print(&spec.unity(args.flow.time_flow())),
        None => report(args, &spec.check(args.max_states)),
    }
}

fn report(args: &CheckArgs, checked: &Checked) -> Result<(), Failure> {
    let passed = checked.passed();
    console::print(&if args.json {
        format!("{}\n", serde_json::json!(Document { version: warpline::VERSION, passed, checked }))
    } else {
        text::report(&files::shown(&args.file), checked, args.all)
    })?;
    if passed {
        return Ok(());
    }
    let failure = Failure::failed(text::shortfall(checked));
    Err(match checked.bound {
        Some(_) => failure.with_note("make the model smaller with --set, or raise --max-states"),
        None => failure,
    })
}
