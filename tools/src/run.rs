//! The subcommand `run`: one simulation, its files, and its results.

mod diagnosis;
mod json;
mod launch;
mod layout;
mod options;
mod progress;
mod report;
mod summary;
mod trace;
mod verdict;

use std::fmt;
use std::io::Write;
use std::path::Path;

use clap::{Args, Command, FromArgMatches};
use serde_json::Value;
use warpline::{Progress, Ranks, Series, StopReason};
use warpline_study::steady::BatchMeans;

use crate::console::{self, Console};
use crate::failure::Failure;
use crate::files::{Destination, shown};
use crate::host::Host;
use crate::memory;
use crate::program::Invocation;
use crate::runner::{self, BatchMeansOptions, Hooks, Loaded, Outcome, Outputs, Runner, Settings};
use launch::Launch;
use options::RunOptions;
use progress::{Bar, Goal};
use trace::Trace;

/// A run that has stopped, as its summary, JSON and report describe it.
pub struct Finished {
    model: &'static str,
    /// The number of ranks, with `--distributed`.
    ranks: Option<u32>,
    /// The command line, quoted so that it can be run again.
    command: String,
    options: RunOptions,
    loaded: Loaded,
    outcome: Outcome,
    trace: Trace,
    /// The failures to write the snapshot, the output files and the report.
    write_failures: Vec<Failure>,
}

/// Adds the options of `run` that are not [`Settings`].
pub(crate) fn add_options(command: Command) -> Command {
    RunOptions::augment_args(BatchMeansOptions::augment_args(command)).next_help_heading(None)
}

/// The parser of all the options of a run of one model.
pub(crate) fn command(runner: &Runner) -> Command {
    add_options(runner.options_and_settings()).mut_args(runner::allow_negative_values)
}

pub(crate) fn main(invocation: &Invocation<'_>) -> Result<(), Failure> {
    let before_mpi = memory::resident_bytes().unwrap_or(0);
    let launch = Launch::start(RunOptions::from_arg_matches(invocation.matches)?.distributed)?;
    let of_mpi = memory::resident_bytes().unwrap_or(0).saturating_sub(before_mpi);
    memory::watch(&Settings::from_arg_matches(invocation.matches)?, 1, of_mpi);
    let outcome = execute_on(&launch, invocation, &Console).and_then(|mut finished| {
        let printed = match finished.options.json {
            _ if !launch.is_first() => Ok(()),
            true => console::print_with(|out| json::write(&finished, out)),
            false => console::print(&finished.summary()),
        };
        finished.write_failures.extend(printed.err());
        finished.check()
    });
    launch.finish(outcome)
}

/// Runs the simulation in this process and writes its files, but prints no results.
pub(crate) fn execute(invocation: &Invocation<'_>, host: &dyn Host) -> Result<Finished, Failure> {
    if RunOptions::from_arg_matches(invocation.matches)?.distributed {
        return Err(Failure::usage(
            "--distributed works only in a command that mpiexec has started",
        ));
    }
    execute_on(&Launch(None), invocation, host)
}

fn load(
    invocation: &Invocation<'_>,
    options: &RunOptions,
    host: &dyn Host,
) -> Result<Loaded, Failure> {
    let Invocation { runner, matches, words, .. } = *invocation;
    let mut loaded = runner.load(matches)?;
    for warning in runner::overridden_options(&command(runner), words) {
        loaded.loader().warn_of_usage(warning);
    }
    options.tracing.check(&mut loaded)?;
    options.warn_of_no_effect(&mut loaded, host);
    Ok(loaded)
}

fn execute_on(
    launch: &Launch,
    invocation: &Invocation<'_>,
    host: &dyn Host,
) -> Result<Finished, Failure> {
    let options = RunOptions::from_arg_matches(invocation.matches)?;
    launch.check_alike(invocation.words)?;
    let loaded = launch.agree(load(invocation, &options, host))?;
    let warn = |warning: &String| {
        if launch.is_first() {
            host.warn(warning)
        }
    };
    loaded.warnings().iter().for_each(warn);

    host.starting();
    let open_files = || {
        options.check_paths(&loaded)?;
        let page = options.report.as_deref().map(Destination::check).transpose()?;
        Ok((page, Outputs::create(&options.output_paths(&loaded))?))
    };
    let (page, outputs) = launch.agree(if launch.is_first() {
        open_files()
    } else {
        Ok((None, Outputs::default()))
    })?;
    let (outcome, trace) = match simulate(launch, &loaded, &options, &outputs, host) {
        Ok(stopped) => stopped,
        Err(failure) => return Err(outputs.salvage(failure)),
    };
    outcome.warnings.iter().skip(loaded.warnings().len()).for_each(warn);

    // Every file is tried, even after one has failed.
    let written = [outcome.saved.clone(), outputs.commit()];
    let mut finished = Finished {
        model: invocation.runner.name(),
        ranks: launch.0.as_ref().map(Ranks::count),
        command: invocation.quoted(),
        options,
        loaded,
        outcome,
        trace,
        write_failures: written.into_iter().filter_map(Result::err).collect(),
    };
    let reported = page.map(|page| page.write(|file| file.write_all(finished.html().as_bytes())));
    finished.write_failures.extend(reported.and_then(Result::err));
    Ok(finished)
}

fn simulate(
    launch: &Launch,
    loaded: &Loaded,
    options: &RunOptions,
    outputs: &Outputs,
    host: &dyn Host,
) -> Result<(Outcome, Trace), Failure> {
    let wants_report = options.report.is_some() || host.wants_report();
    let mut settings = Settings { ranks: launch.0.clone(), ..loaded.settings().clone() };
    // A report needs even samples. The timeline has them however early the run stops. With a known
    // end the kernel takes some too, which the JSON has, unless a snapshot would keep their step.
    let needs_samples = wants_report && settings.sample_every.is_none();
    let has_targets = settings.batch_means.iter().any(BatchMeans::has_targets);
    if needs_samples && options.save.is_none() && options.resume.is_none() && !has_targets {
        settings.sample_every = loaded.step(report::SAMPLES);
    }
    settings.limits_process = host.is_console() && memory::kernel_counts_process(&settings);
    let end = loaded.end(&settings).map(|end| end.as_f64());
    let goal = Goal { end, wall_limit: settings.wall_limit };
    let shows_bar = host.is_console() && !options.quiet && launch.is_first();
    let mut bar = shows_bar.then(|| Bar::on_terminal(goal)).flatten();
    let mut trace = Trace::new(wants_report);
    let mut on_progress = |progress: &Progress<'_>| {
        trace.record(progress);
        if options.save_every.is_some() {
            outputs.flush();
        }
        if let Some(bar) = &mut bar {
            bar.show(progress);
        }
        host.run_progress(progress, end);
    };
    let events = if launch.is_first() { options.tracing.open(loaded, outputs) } else { Ok(None) };
    let mut events = events.map_err(Failure::failed)?;
    let hooks = Hooks {
        trace: events.as_mut(),
        resume: options.resume.as_deref(),
        save: options.save.as_deref(),
        save_every: options.save_every,
        outputs: Some(outputs).filter(|_| launch.is_first()),
        on_progress: Some(&mut on_progress),
        wants_overview: wants_report,
        wants_timeline: needs_samples,
        ..Hooks::new(host)
    };
    Ok((loaded.run(&settings, hooks)?, trace))
}

impl Finished {
    /// The object that `--json` prints.
    ///
    /// # Errors
    /// If the model's results have no JSON form.
    pub fn json(&self) -> Result<Value, Failure> {
        serde_json::to_value(json::Document::of(self)).map_err(Failure::failed)
    }

    /// The text that is printed without `--json`.
    pub fn summary(&self) -> String {
        summary::text(self)
    }

    /// The page that `--report` writes. Its plots need that option, or [`Host::wants_report`].
    pub fn html(&self) -> String {
        report::html(self)
    }

    /// The samples that were taken.
    pub fn series(&self) -> &Series {
        &self.outcome.series
    }

    /// Every warning about the input, the options and the run.
    pub fn warnings(&self) -> &[String] {
        &self.outcome.warnings
    }

    /// Whether the command would exit with status 0.
    ///
    /// # Errors
    /// If a file could not be written, or else if the run was interrupted.
    pub fn check(&self) -> Result<(), Failure> {
        match self.write_failures.iter().cloned().reduce(Failure::with_note) {
            Some(failure) => Err(failure),
            None if self.outcome.stop_reason == StopReason::Interrupt => {
                Err(interrupted(self.options.save.as_deref()))
            }
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Finished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Finished").field("command", &self.command).finish_non_exhaustive()
    }
}

fn interrupted(snapshot: Option<&Path>) -> Failure {
    Failure::interrupted(match snapshot {
        Some(path) => format!("interrupted; add --resume {} to go on", shown(path)),
        None => "interrupted; the results are those so far".to_owned(),
    })
}
