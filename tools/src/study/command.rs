//! The subcommand `study`: replications and sweeps of a model, and the merging of stores.

mod models;
pub(crate) mod options;
mod output;
mod point;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};

use clap::{ArgMatches, Args, Command, FromArgMatches};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{Error, Results, Share, Study};
use crate::console::Console;
use crate::failure::Failure;
use crate::files::shown;
use crate::host::Host;
use crate::memory;
use crate::program::{Invocation, Program};
use crate::runner::{self, Runner, Settings};
use models::Models;
use options::{MergeOptions, StudyOptions};
use output::{OutputOptions, Outputs};

const MERGE: &str = "merge";

/// Options of `run` that a study refuses, or has no use for.
const HIDDEN: [&str; 5] = ["wall_limit", "sample_every", "digest", "no_pin", "collection"];

/// A study that has its results.
pub(crate) struct Finished {
    pub(crate) results: Results,
    /// Whether the files that were asked for were written.
    pub(crate) written: Result<(), Failure>,
    options: OutputOptions,
}

/// Adds the options of `study` that `run` lacks, or has with another meaning.
pub(crate) fn add_options(command: Command) -> Command {
    OutputOptions::augment_args(StudyOptions::augment_args(command))
}

/// The parser of all the options of a study of one model.
pub(crate) fn for_model(runner: &Runner) -> Command {
    // A sweep may supply a required option, so that is checked at each point.
    let command = runner.options_and_settings().mut_args(|arg| arg.required(false));
    let command =
        HIDDEN.iter().fold(command, |command, id| command.mut_arg(id, |arg| arg.hide(true)));
    add_options(command)
        .mut_arg("seed", |arg| arg.help("Seed from which each run's seed is derived [default: 0]"))
        .mut_arg("memory_limit", |arg| {
            arg.help("Memory for each run [default: divided among the --jobs]")
        })
        .mut_arg("threads", |arg| {
            arg.help("Threads of each run [default: 1, or more if cores are left]")
        })
}

pub(crate) fn merge_command() -> Command {
    OutputOptions::augment_args(MergeOptions::augment_args(Command::new(MERGE)))
        .about("Give the results of the runs in one or more stores, or name the missing runs")
}

pub(crate) fn main(
    program: &Program,
    matches: &ArgMatches,
    words: &[String],
) -> Result<(), Failure> {
    let host: Arc<dyn Host> = Arc::new(Console);
    let Some(finished) = execute(program, matches, words, &host)? else { return Ok(()) };
    let done = [finished.written, finished.options.print(&finished.results)];
    done.into_iter().filter_map(Result::err).reduce(Failure::with_note).map_or(Ok(()), Err)
}

/// Makes or merges the runs and writes the files, but prints no results. Returns `None` from a
/// share that is not the last to finish.
pub(crate) fn execute(
    program: &Program,
    matches: &ArgMatches,
    words: &[String],
    host: &Arc<dyn Host>,
) -> Result<Option<Finished>, Failure> {
    match matches.subcommand_matches(MERGE) {
        Some(matches) => merge(matches, &**host).map(Some),
        None => run(&program.invocation(matches, words)?, host),
    }
}

fn merge(matches: &ArgMatches, host: &dyn Host) -> Result<Finished, Failure> {
    let options = OutputOptions::from_arg_matches(matches)?;
    let stores = MergeOptions::from_arg_matches(matches)?.stores;
    let stores: Vec<&Path> = stores.iter().map(PathBuf::as_path).collect();
    let study = options.select(Study::open(stores[0])?);
    let outputs = options.check_paths(&[], &stores)?;
    let results = study.merge(&stores[1..])?;
    results.warnings().iter().for_each(|warning| host.warn(warning));
    Ok(finish(results, outputs, options))
}

fn run(invocation: &Invocation<'_>, host: &Arc<dyn Host>) -> Result<Option<Finished>, Failure> {
    let Invocation { program, runner, matches, words } = *invocation;
    let (options, output) =
        (StudyOptions::from_arg_matches(matches)?, OutputOptions::from_arg_matches(matches)?);
    if host.is_console() {
        let runs = options.jobs.or(options.cores).unwrap_or_else(memory::cpus);
        memory::watch(&Settings::from_arg_matches(matches)?, runs.max(1), 0);
    }
    let share = options.share.map_or_else(Share::from_env, Ok)?;
    let (study, models) =
        Models::load(runner, matches, output.select(options.study(runner.name())))?;
    let mut warnings = models.warnings();
    warnings.extend(runner::overridden_options(&for_model(runner), words));
    warnings.extend(options.no_effect());
    if share.index() == 0 {
        warnings.iter().for_each(|warning| host.warn(warning));
    }

    let store = (!options.no_store).then(|| options.store.unwrap_or_else(|| study.default_store()));
    let outputs = output.check_paths(&models.paths(), store.as_deref().as_slice())?;
    let study = store.iter().fold(study, Study::store);
    let bar = progress_bar(options.quiet || share != Share::WHOLE || !host.is_console());
    let folder = store.as_deref().map(shown);
    let announced = folder.clone().filter(|_| !options.quiet && share.index() == 0);
    let study = with_progress(study, bar.clone(), announced, Arc::clone(host));

    host.starting();
    let outcome = study.run_share(share, |trial| Ok(models.run(trial, &**host)?));
    bar.finish_and_clear();
    match (outcome, folder) {
        (Ok(Some(results)), _) => {
            let new = results.warnings().iter().filter(|&warning| !warnings.contains(warning));
            new.for_each(|warning| host.warn(warning));
            Ok(Some(finish(results, outputs, output)))
        }
        (_, folder) if host.stop_requested() => Err(Failure::interrupted(match folder {
            Some(folder) => {
                format!("interrupted; the same command goes on from the runs in {folder}")
            }
            None => "interrupted".to_owned(),
        })),
        (Ok(None), folder) => {
            if let Some(folder) = folder.filter(|_| !options.quiet) {
                host.note(&format!(
                    "share {share} is done; the last to finish gives the results, \
                     as does `{program} study merge {folder}`"
                ));
            }
            Ok(None)
        }
        (Err(error @ Error::OtherStudy { .. }), _) => {
            Err(Failure::from(error).with_note("give this study a --store of its own"))
        }
        (Err(error @ Error::Store { .. }), _) => Err(Failure::from(error)
            .with_note("--store keeps the runs in another folder, and --no-store in none")),
        (Err(error), _) => Err(error.into()),
    }
}

fn finish(results: Results, outputs: Outputs, options: OutputOptions) -> Finished {
    Finished { written: outputs.write(&results), results, options }
}

fn progress_bar(hidden: bool) -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:24} {pos} of {len} runs, {eta} left");
    match style {
        Ok(style) if !hidden => {
            ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear)
        }
        _ => ProgressBar::hidden(),
    }
}

/// Says that the runs are kept in `folder`, if one is given, and reports the study's progress.
fn with_progress(
    study: Study,
    bar: ProgressBar,
    folder: Option<String>,
    host: Arc<dyn Host>,
) -> Study {
    let started = Once::new();
    study.on_progress(move |progress| {
        started.call_once(|| match (&folder, progress.finished) {
            (Some(folder), 0) => host.note(&format!("keeping runs in {folder}")),
            (Some(folder), runs) => host.note(&format!("found {runs} run(s) in {folder}")),
            (None, _) => {}
        });
        host.study_progress(progress);
        bar.set_length(progress.expected as u64);
        bar.set_position(progress.finished as u64);
        if progress.made == 0 {
            // Stored runs took no time, and would make the estimate too short.
            bar.reset_eta();
        }
    })
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Run { run, cause, .. } => match cause.downcast::<Self>() {
                Ok(failure) => failure.with_note(format_args!("in {run}")),
                Err(cause) => Self::failed(format_args!("{run} failed: {cause}")),
            },
            Error::Missing { .. } => Self::failed(error)
                .with_note("name the stores that have them, or run the study's command again"),
            Error::Store { write_failed: true, .. } => Self::failed(error).with_note(
                "the runs stored so far are kept, and the same command goes on from them",
            ),
            _ => Self::usage(error),
        }
    }
}
