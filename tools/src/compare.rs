//! The subcommand `compare`: finds the first event at which two runs differ.

mod difference;
mod lockstep;

use std::path::PathBuf;

use clap::{Args, Command, FromArgMatches};
use serde::Serialize;

use crate::console::{self, Console};
use crate::failure::Failure;
use crate::host::Host;
use crate::memory;
use crate::numbers::count;
use crate::program::Invocation;
use crate::runner::{self, Loaded, Runner, Settings, VirtualTime, Warmup};
use difference::Difference;

#[derive(Args)]
#[command(next_help_heading = "Comparison")]
#[group(skip)]
struct CompareOptions {
    /// Options that only the second run gets, such as '--mode optimistic --threads 2'
    #[arg(long, value_name = "OPTIONS", allow_hyphen_values = true)]
    against: Option<String>,

    /// Start from this snapshot; usually one of the --against options
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,

    /// Print the outcome as one JSON object
    #[arg(long)]
    json: bool,
}

/// What a comparison found. Scripts depend on its keys: add, but never rename.
#[derive(Debug, Serialize)]
pub(crate) struct Comparison {
    /// How many events were the same in both runs, before any difference.
    equal_events: u64,
    /// How far the runs were compared.
    end_time: VirtualTime,
    /// Whether Ctrl-C or the wall limit ended the comparison before the runs ended.
    cut_short: bool,
    difference: Option<Difference>,
}

/// Adds the options of `compare` that are not [`Settings`].
pub(crate) fn add_options(command: Command) -> Command {
    CompareOptions::augment_args(command).next_help_heading(None)
}

/// The parser of all the options of a comparison for one model.
pub(crate) fn command(runner: &Runner) -> Command {
    add_options(runner.options_and_settings())
}

pub(crate) fn main(invocation: &Invocation<'_>) -> Result<(), Failure> {
    memory::watch(&Settings::from_arg_matches(invocation.matches)?, 2, 0);
    let comparison = execute(invocation, &Console)?;
    match CompareOptions::from_arg_matches(invocation.matches)?.json {
        true => console::print(&format!("{}\n", serde_json::json!(comparison)))?,
        false => console::print(&comparison.text())?,
    }
    match comparison.difference {
        Some(_) => Err(Failure::failed("the runs differ")),
        None if Console.stop_requested() => Err(Failure::interrupted("interrupted")),
        None => Ok(()),
    }
}

pub(crate) fn execute(invocation: &Invocation<'_>, host: &dyn Host) -> Result<Comparison, Failure> {
    let Invocation { runner, matches, words, .. } = *invocation;
    let options = CompareOptions::from_arg_matches(matches)?;
    let mut first = runner.load(matches)?;
    first.loader().warn_if_given("sample-every", "a comparison keeps no samples");
    first.loader().warn_if_given("digest", "a comparison looks at each event");
    first.loader().warn_if_given("means-to-end", "a comparison ends with the last event");
    if first.settings().warmup == Some(Warmup::Auto) {
        first.loader().warn("--warmup auto has no effect, because a comparison makes no pilot run");
    }
    let against = options.against.as_deref().unwrap_or_default();
    let (second, second_resume) = load_second(invocation, against)
        .map_err(|failure| failure.with_note("in the options after --against"))?;

    let mut warnings = first.warnings().clone();
    warnings.extend(runner::overridden_options(&command(runner), words));
    warnings.extend(second.warnings().iter().cloned());
    for path in first.output_paths().iter().chain(second.output_paths()) {
        warnings.insert(format!("a comparison does not write {}", crate::files::shown(path)));
    }
    if first.inspector().is_none() {
        warnings.insert(
            "states, output and the contents of events are not compared; for that, derive \
             `PartialEq` and `Debug` and call `Scenario::comparable`"
                .to_owned(),
        );
    }
    warnings.iter().for_each(|warning| host.warn(warning));

    host.starting();
    let runs = [
        first.start(options.resume.as_deref(), host)?,
        second.start(second_resume.as_deref(), host)?,
    ];
    lockstep::compare(runs, first.inspector(), first.settings().wall_limit, host)
}

/// Loads the model with the first run's options, followed by those in `against`.
fn load_second(
    invocation: &Invocation<'_>,
    against: &str,
) -> Result<(Loaded, Option<PathBuf>), Failure> {
    let added = shlex::split(against).ok_or_else(|| Failure::usage("a quote is not closed"))?;
    let command = command(invocation.runner).no_binary_name(true).disable_help_flag(true);
    let mut words = runner::Words::default();
    command.get_arguments().for_each(|arg| words.add_given(arg, invocation.matches));
    words.options.extend(added);
    let matches = command.try_get_matches_from(words.joined())?;
    Ok((invocation.runner.load(&matches)?, CompareOptions::from_arg_matches(&matches)?.resume))
}

impl Comparison {
    fn text(&self) -> String {
        let (events, time) = (count(self.equal_events), self.end_time.readable());
        match &self.difference {
            Some(difference) => format!("The runs agree for {events} events. {difference}"),
            None if self.cut_short => {
                format!(
                    "The runs agree for {events} events, up to time {time}, where the comparison was stopped.\n"
                )
            }
            None => format!("The runs agree: {events} events, to time {time}.\n"),
        }
    }
}
