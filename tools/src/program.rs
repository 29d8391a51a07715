//! A command-line program with the subcommands that every model has.
//!
//! The `warpline` command has several models, and takes a model's name after the subcommand. A
//! user's program has one model, and takes its options directly.

use std::env;
use std::ffi::OsString;
use std::process::ExitCode;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use clap_complete::Shell;

use crate::failure::{self, Failure};
use crate::runner::{Runner, Settings, allow_negative_values};
use crate::{compare, console, run, study};

const RUN: &str = "run";
const STUDY: &str = "study";
const COMPARE: &str = "compare";
const COMPLETIONS: &str = "completions";

/// Puts a subcommand after all the others, but before `help`.
const LAST_IN_HELP: usize = 100;

const EXIT_STATUSES: &str = "Exit status: 0 done, 1 the simulation or a check failed, \
    2 bad usage or input, 130 interrupted.";

/// One or more models behind a command line.
#[derive(Debug)]
pub struct Program {
    name: &'static str,
    runners: Vec<Runner>,
}

/// A subcommand that was called for one model.
pub(crate) struct Invocation<'a> {
    pub(crate) program: &'static str,
    pub(crate) runner: &'a Runner,
    /// The model's options and the subcommand's.
    pub(crate) matches: &'a ArgMatches,
    /// The arguments as they were typed, without the program's name.
    pub(crate) words: &'a [String],
}

/// Print a completion script for a shell
#[derive(Args)]
struct Completions {
    /// The shell that will load the script
    shell: Shell,
}

impl Invocation<'_> {
    /// The command line, quoted so that it can be run again.
    pub(crate) fn quoted(&self) -> String {
        let quoted = shlex::try_join(self.words.iter().map(String::as_str));
        format!("{} {}", self.program, quoted.unwrap_or_else(|_| self.words.join(" ")))
    }
}

impl From<Runner> for Program {
    fn from(runner: Runner) -> Self {
        Self::new(runner.name(), vec![runner])
    }
}

impl Program {
    pub(crate) fn new(name: &'static str, runners: Vec<Runner>) -> Self {
        Self { name, runners }
    }

    /// The body of `main` in a program of one model.
    pub(crate) fn main(&self) -> ExitCode {
        let done = self.command().and_then(|command| {
            let mut args: Vec<OsString> = env::args_os().skip(1).collect();
            let is_top_level = |arg: &OsString| {
                command.find_subcommand(arg).is_some()
                    || ["help", "-h", "--help"].iter().any(|word| arg == word)
            };
            if !args.first().is_some_and(is_top_level) {
                args.insert(0, RUN.into());
            }
            let matches = command.clone().get_matches_from(self.with_name(&args));
            self.dispatch(command, &matches, &words(&args))
        });
        done.map_or_else(Failure::print, |()| ExitCode::SUCCESS)
    }

    /// The parser of the whole command line.
    pub(crate) fn command(&self) -> Result<Command, Failure> {
        self.runners.iter().try_for_each(check_option_names)?;
        let top = Command::new(self.name).subcommand_required(true).arg_required_else_help(true);
        let (top, run, compare, study) = match &self.runners[..] {
            [runner] => (
                top.about(runner.options().get_about().cloned().unwrap_or_default())
                    .after_help(format!("With no command, it is `{RUN}`.\n{EXIT_STATUSES}")),
                run::command(runner).name(RUN),
                compare::command(runner).name(COMPARE),
                study::command::for_model(runner).name(STUDY).args_conflicts_with_subcommands(true),
            ),
            runners => (
                top.after_help(EXIT_STATUSES),
                self.with_global_options(Command::new(RUN), run::add_options),
                self.with_global_options(Command::new(COMPARE), compare::add_options),
                with_models(Command::new(STUDY), runners.iter().map(study::command::for_model)),
            ),
        };
        let study = study.subcommand(study::command::merge_command()).disable_help_subcommand(true);
        Ok(top.subcommands([
            run.about("Run one simulation").long_about(None),
            study
                .about("Run replications and parameter sweeps, with confidence intervals")
                .long_about(None),
            compare
                .about("Find the first event at which two runs, or two modes, differ")
                .long_about(None),
            Completions::augment_args(Command::new(COMPLETIONS)).display_order(LAST_IN_HELP),
        ]))
    }

    /// Adds the models to `command`, with options that may come before or after a model's name.
    fn with_global_options(
        &self,
        command: Command,
        add_options: fn(Command) -> Command,
    ) -> Command {
        let command = add_options(Settings::augment_args(command))
            .mut_args(|arg| allow_negative_values(arg).global(true))
            // An unknown model then reaches `invocation`, whose error lists the known ones.
            .allow_external_subcommands(true)
            .args_override_self(true);
        with_models(command, self.runners.iter().map(Runner::options))
            .subcommand_help_heading("Models")
    }

    /// Carries out one of the subcommands that [`command`](Self::command) defines.
    pub(crate) fn dispatch(
        &self,
        mut command: Command,
        matches: &ArgMatches,
        words: &[String],
    ) -> Result<(), Failure> {
        match matches.subcommand() {
            Some((RUN, matches)) => run::main(&self.invocation(matches, words)?),
            Some((COMPARE, matches)) => compare::main(&self.invocation(matches, words)?),
            Some((STUDY, matches)) => study::command::main(self, matches, words),
            Some((COMPLETIONS, matches)) => {
                let Completions { shell } = Completions::from_arg_matches(matches)?;
                // The generator panics if a write fails, so it writes to memory first.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut command, self.name, &mut script);
                console::print(&String::from_utf8_lossy(&script))
            }
            _ => unreachable!("clap accepts only the subcommands that were defined"),
        }
    }

    /// Finds the model that the `matches` of a subcommand are for.
    pub(crate) fn invocation<'a>(
        &'a self,
        matches: &'a ArgMatches,
        words: &'a [String],
    ) -> Result<Invocation<'a>, Failure> {
        let (runner, matches) = match (&self.runners[..], matches.subcommand()) {
            ([runner], _) => (runner, matches),
            (_, None) => return Err(Failure::usage("name a model")),
            (runners, Some((name, matches))) => {
                let known = || runners.iter().map(Runner::name).collect();
                let runner = runners.iter().find(|runner| runner.name() == name);
                (runner.ok_or_else(|| failure::unknown("model", name, known()))?, matches)
            }
        };
        Ok(Invocation { program: self.name, runner, matches, words })
    }

    /// The arguments with the program's name before them, as clap expects.
    pub(crate) fn with_name(&self, args: &[OsString]) -> Vec<OsString> {
        [&[self.name.into()], args].concat()
    }
}

pub(crate) fn words(args: &[OsString]) -> Vec<String> {
    args.iter().map(|arg| arg.to_string_lossy().into_owned()).collect()
}

fn with_models(command: Command, models: impl Iterator<Item = Command>) -> Command {
    command
        .subcommands(models)
        .subcommand_value_name("MODEL")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .disable_help_subcommand(true)
}

/// Refuses a model that has an option with the name of a common one. Clap would panic in a debug
/// build, and would give one option's value to the other in a release build.
fn check_option_names(runner: &Runner) -> Result<(), Failure> {
    let subcommands = [run::add_options, study::command::add_options, compare::add_options]
        .map(|add_options| add_options(Settings::augment_args(Command::new(""))));
    for own in runner.options().get_arguments() {
        let clashes = |other: &&clap::Arg| {
            own.get_id() == other.get_id()
                || own.get_long().is_some_and(|long| other.get_long() == Some(long))
        };
        if let Some(other) = subcommands.iter().flat_map(Command::get_arguments).find(clashes) {
            return Err(Failure::usage(format!(
                "the model's parameter `{}` has the name of the common option --{}",
                own.get_id(),
                other.get_long().unwrap_or_default()
            ))
            .with_note("rename the field, or remove it if the common option does what you need"));
        }
    }
    Ok(())
}
