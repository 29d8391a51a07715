//! Connects a model to the command line. A user's model and the bundled ones go the same way.
//!
//! A [`Runner`] turns options into a [`Scenario`]. Only the code that runs a scenario is generic
//! over the model. The subcommands see a [`Loaded`], in which the model's types are erased.

mod distributed;
mod drained;
mod erased;
mod event_trace;
mod execute;
mod loaded;
mod loader;
mod no_effect;
mod observed;
mod output;
mod results;
mod scenario;
mod settings;
mod steady;
mod steps;
mod time;
mod words;

use std::process::ExitCode;
use std::{env, fmt, fs};

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};

pub(crate) use erased::{EventRecord, Inspector, Observer, OutputRecord, Stepped};
pub(crate) use event_trace::{EventTrace, TraceOptions};
pub(crate) use loaded::{Hooks, Loaded, Outcome};
pub(crate) use loader::Input;
pub use loader::{LoadError, Loader};
pub(crate) use no_effect::overridden_options;
pub(crate) use output::Outputs;
pub use output::{OutputFile, Sink};
pub(crate) use results::{Reading, Results};
pub use scenario::{AnyScenario, Scenario};
pub(crate) use settings::{ENGINE, Settings};
pub(crate) use steady::{BatchMeansOptions, Warmup};
pub(crate) use time::VirtualTime;
pub(crate) use words::{Words, flag, is_given};

use crate::failure::Failure;
use crate::program::Program;

type Load = dyn Fn(&ArgMatches, &mut Loader) -> Result<AnyScenario, Failure> + Send + Sync;

/// Gives a model the interface of the `warpline` command: `run`, `study` and `compare`.
///
/// This is the program that `warpline new ring` writes:
///
/// ```no_run
#[doc = include_str!("new/main.rs")]
/// ```
#[must_use]
pub struct Runner {
    name: &'static str,
    add_options: fn(Command) -> Command,
    load: Box<Load>,
    revision: Revision,
}

/// What tells a study that the model's code has changed since its stored runs were made.
enum Revision {
    /// Warpline's version, which every store records. That is enough for a bundled model.
    Release,
    /// The checksum of the running program.
    Executable,
    Named(String),
}

impl Runner {
    /// A runner of the model called `name`.
    ///
    /// Each field of `P` is an option of `run`, and can be swept by `study`. The doc comments of
    /// `P` are the help. `load` builds the model from them, before anything is run: once for a
    /// run, and once for each point of a study. If it fails, the exit status is 2.
    pub fn new<P: Args, S: Into<AnyScenario>>(
        name: &'static str,
        load: impl Fn(P, &mut Loader) -> Result<S, LoadError> + Send + Sync + 'static,
    ) -> Self {
        let load = move |matches: &ArgMatches, loader: &mut Loader| {
            Ok(load(P::from_arg_matches(matches)?, loader).map_err(loader::refusal)?.into())
        };
        Self {
            name,
            add_options: P::augment_args,
            load: Box::new(load),
            revision: Revision::Release,
        }
    }

    /// Names this revision of the model's code. A study reuses only runs of the same revision.
    ///
    /// By default the revision is a checksum of the program, so runs from before a change to the
    /// code are never reused. Name it if one study is shared among separate builds.
    pub fn revision(self, name: impl Into<String>) -> Self {
        Self { revision: Revision::Named(name.into()), ..self }
    }

    /// Does what the process's arguments say, and returns the exit status for `main` to return.
    ///
    /// It prints results and errors, and handles Ctrl-C and the signals of batch schedulers.
    pub fn main(mut self) -> ExitCode {
        if let Revision::Release = self.revision {
            self.revision = Revision::Executable;
        }
        Program::from(self).main()
    }

    pub(crate) fn name(&self) -> &'static str {
        self.name
    }

    /// The revision that a study records, unless Warpline's version is enough.
    pub(crate) fn study_revision(&self) -> Result<Option<String>, Failure> {
        match &self.revision {
            Revision::Release => Ok(None),
            Revision::Named(name) => Ok(Some(name.clone())),
            Revision::Executable => match env::current_exe().and_then(fs::read) {
                Ok(program) => Ok(Some(format!("crc32:{:08x}", crc32fast::hash(&program)))),
                Err(cause) => Err(Failure::usage(format!(
                    "cannot read this program, to tell its runs from those of other builds: {cause}"
                ))
                .with_note("name the model's revision with `Runner::revision`")),
            },
        }
    }

    /// A command with only the model's own options.
    pub(crate) fn options(&self) -> Command {
        let command = (self.add_options)(Command::new(self.name));
        command.mut_args(allow_negative_values).args_override_self(true)
    }

    /// A command with the options that [`load`](Self::load) reads: the model's and the common ones.
    pub(crate) fn options_and_settings(&self) -> Command {
        Settings::augment_args(self.options()).mut_args(allow_negative_values)
    }

    pub(crate) fn load(&self, matches: &ArgMatches) -> Result<Loaded, Failure> {
        let mut loader = Loader::new(matches);
        let AnyScenario(scenario) = (self.load)(matches, &mut loader)?;
        let batch_means = BatchMeansOptions::read(matches)?;
        Loaded::new(
            scenario,
            loader,
            Settings { batch_means, ..Settings::from_arg_matches(matches)? },
        )
    }
}

impl fmt::Debug for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runner").field("name", &self.name).finish_non_exhaustive()
    }
}

/// Lets `-1` reach the option's own parser. Otherwise clap reports it as an unknown flag.
pub(crate) fn allow_negative_values(arg: Arg) -> Arg {
    let takes_values = arg.get_action().takes_values();
    arg.allow_negative_numbers(takes_values)
}
