//! The options of `run` that say where a run starts from, and where its results go.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use crate::failure::Failure;
use crate::files::{self, PendingFile, shown};
use crate::host::Host;
use crate::runner::{ENGINE, Loaded, TraceOptions};
use crate::units::parse_duration;

#[derive(Args)]
#[command(next_help_heading = "Results and snapshots")]
#[group(skip)]
pub(super) struct RunOptions {
    /// Run one simulation over the ranks that mpiexec starts; needs the feature `mpi`
    #[arg(long, help_heading = ENGINE)]
    pub(super) distributed: bool,

    /// Print the results as one JSON object
    #[arg(long)]
    pub(super) json: bool,

    /// Write a self-contained HTML page with plots of the model and the engine
    #[arg(long, value_name = "FILE.html")]
    pub(super) report: Option<PathBuf>,

    /// Show no progress bar
    #[arg(long)]
    pub(super) quiet: bool,

    /// Write a snapshot when the run stops, on Ctrl-C too
    #[arg(long, value_name = "FILE")]
    pub(super) save: Option<PathBuf>,

    /// Also write the --save snapshot this often in real time, such as 10m
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    pub(super) save_every: Option<Duration>,

    /// Go on from a snapshot of the same model and options, in any mode
    #[arg(long, value_name = "FILE")]
    pub(super) resume: Option<PathBuf>,

    #[command(flatten)]
    pub(super) tracing: TraceOptions,
}

impl RunOptions {
    pub(super) fn warn_of_no_effect(&self, loaded: &mut Loaded, host: &dyn Host) {
        let wall_limit = loaded.settings().wall_limit;
        if self.save_every.zip(wall_limit).is_some_and(|(period, limit)| period >= limit) {
            loaded.loader().warn_if_given("save-every", "--wall-limit ends the run first");
        }
        // A program that embeds the run reads the samples itself.
        if host.is_console() && !self.json && self.report.is_none() && self.save.is_none() {
            let reason = "only --json, --report and --save keep the samples";
            loaded.loader().warn_if_given("sample-every", reason);
        }
    }

    /// The files that are written while the run goes on: the model's, and then the trace.
    pub(super) fn output_paths(&self, loaded: &Loaded) -> Vec<PathBuf> {
        loaded.output_paths().iter().chain(&self.tracing.trace).cloned().collect()
    }

    /// Refuses a run that would destroy one of the user's files, or could not save its snapshot.
    pub(super) fn check_paths(&self, loaded: &Loaded) -> Result<(), Failure> {
        let outputs = self.output_paths(loaded);
        let mut taken: Vec<&Path> = loaded.inputs().iter().map(|input| &*input.path).collect();
        for path in outputs.iter().chain(&self.report).chain(&self.save) {
            // Only the new snapshot may replace the one that the run resumes.
            let is_snapshot = self.save.as_ref().is_some_and(|save| std::ptr::eq(save, path));
            let resumed = self.resume.as_deref().filter(|_| !is_snapshot);
            if taken.iter().copied().chain(resumed).any(|other| files::same_file(path, other)) {
                return Err(Failure::usage(format!(
                    "cannot write {}: this run also reads or writes it for another purpose",
                    shown(path)
                )));
            }
            taken.push(path);
        }
        if let Some(earlier) = outputs.iter().find(|path| self.resume.is_some() && path.is_file()) {
            return Err(Failure::usage(format!(
                "{} exists, and a resumed run writes only the output after its snapshot: \
                 name a new file",
                shown(earlier)
            )));
        }
        if loaded.settings().shuffle_ties.is_some()
            && (self.save.is_some() || self.resume.is_some())
        {
            return Err(Failure::usage("a run with --shuffle-ties cannot be saved or resumed"));
        }
        match &self.save {
            Some(_) if loaded.settings().wants_only_measures() => Err(Failure::usage(
                "--collection measures-only drops the states, so there would be nothing to --save",
            )),
            None if self.save_every.is_some() => {
                Err(Failure::usage("--save-every needs --save FILE"))
            }
            Some(path) if !PendingFile::create(path)?.is_regular() => Err(Failure::usage(format!(
                "cannot write {}: a snapshot must be a regular file",
                shown(path)
            ))),
            _ => Ok(()),
        }
    }
}
