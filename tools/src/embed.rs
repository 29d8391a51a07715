//! Runs and studies inside another program, such as the Python package.
//!
//! The arguments, the files written and the messages are those of the command. Nothing here
//! prints, exits or installs a signal handler. This is no part of the promised interface.

use std::ffi::OsString;
use std::sync::Arc;

use clap::ArgMatches;

pub use crate::failure::{Failure, Status};
pub use crate::host::Host;
pub use crate::program::Program;
use crate::program::words;
pub use crate::run::Finished;
use crate::{compare, run, study};

impl Program {
    /// Does what the subcommand `run` does with `args`, except for printing the results.
    ///
    /// # Errors
    /// As the command. A run that the host stops is no error, and has its results so far. Nor is
    /// a file that cannot be written after the run: [`Finished::check`] reports both.
    pub fn run(
        &self,
        args: impl IntoIterator<Item: Into<OsString>>,
        host: &dyn Host,
    ) -> Result<Finished, Failure> {
        let (matches, words) = self.parse("run", args)?;
        run::execute(&self.invocation(&matches, &words)?, host)
    }

    /// Does what the subcommand `study` does with `args`, except for printing the results.
    /// Returns `None` from a share of a study that is not the last to finish.
    ///
    /// # Errors
    /// As the command. If the host stops the study, the status is [`Status::Interrupted`].
    pub fn study(
        &self,
        args: impl IntoIterator<Item: Into<OsString>>,
        host: Arc<dyn Host>,
    ) -> Result<Option<study::Results>, Failure> {
        let (matches, words) = self.parse("study", args)?;
        let finished = study::command::execute(self, &matches, &words, &host)?;
        finished.map(|finished| finished.written.map(|()| finished.results)).transpose()
    }

    /// Does what the subcommand `compare` does with `args`, and returns what `--json` prints.
    ///
    /// # Errors
    /// If either run is refused or fails. Runs that differ are no error.
    pub fn compare(
        &self,
        args: impl IntoIterator<Item: Into<OsString>>,
        host: &dyn Host,
    ) -> Result<serde_json::Value, Failure> {
        let (matches, words) = self.parse("compare", args)?;
        Ok(serde_json::json!(compare::execute(&self.invocation(&matches, &words)?, host)?))
    }

    /// The matches of `subcommand` with `args`, and all the words of that command line.
    fn parse(
        &self,
        subcommand: &str,
        args: impl IntoIterator<Item: Into<OsString>>,
    ) -> Result<(ArgMatches, Vec<String>), Failure> {
        let args: Vec<_> =
            [subcommand.into()].into_iter().chain(args.into_iter().map(Into::into)).collect();
        let mut matches = self.command()?.try_get_matches_from(self.with_name(&args))?;
        let (_, matches) = matches.remove_subcommand().expect("the first argument is a subcommand");
        Ok((matches, words(&args)))
    }
}
