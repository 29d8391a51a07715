//! `warpline run`: one simulation, its files, and its results.

mod json;
mod layout;
mod progress;
mod report;
mod summary;
mod trace;
mod verdict;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{ArgMatches, Args, Command, FromArgMatches};
use warpline::{Collection, Progress, StopReason};

use crate::catalog::{self, ENTRIES, Entry, Hooks, Loaded, Outcome, Outputs, Settings};
use crate::failure::Failure;
use crate::files::{self, PendingFile, shown};
use crate::units::parse_duration;
use crate::{console, interrupt};
use progress::{Bar, Goal};
use trace::Trace;

// Where a run starts from, and where its results go.
#[derive(Args)]
#[command(next_help_heading = "Results and snapshots")]
struct Delivery {
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,

    /// Write a self-contained HTML page with plots of the model and the engine
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,

    /// Show no progress bar
    #[arg(long)]
    quiet: bool,

    /// Write a snapshot when the run stops, on Ctrl-C too
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,

    /// Also write the --save snapshot this often in real time, such as 10m
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    save_every: Option<Duration>,

    /// Go on from a snapshot of the same model and options, in any mode
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
}

/// The arguments of `run`. Its subcommands come from the catalog, so they cannot be derived.
pub(crate) struct RunArgs(ArgMatches);

impl FromArgMatches for RunArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.clone_from(matches);
        Ok(())
    }
}

impl Args for RunArgs {
    fn augment_args(command: Command) -> Command {
        Delivery::augment_args(Settings::augment_args(command))
            .mut_args(|arg| catalog::taking_negatives(arg).global(true))
            .subcommands(ENTRIES.iter().map(Entry::command))
            .subcommand_value_name("MODEL")
            .subcommand_help_heading("Models")
            .subcommand_required(true)
            // So that the catalog refuses an unknown model, and names the known ones.
            .allow_external_subcommands(true)
            .arg_required_else_help(true)
            .disable_help_subcommand(true)
            .args_override_self(true)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

/// A run that has stopped, as its summary, JSON and report describe it.
struct Finished<'a> {
    model: &'a str,
    loaded: &'a Loaded,
    outcome: Outcome,
    trace: Trace,
}

impl Finished<'_> {
    /// Whether the run stopped on its condition, at what may not be the first time it held.
    fn stopped_prospectively(&self) -> bool {
        self.outcome.stop_reason == StopReason::Condition
            && self.outcome.collection == Some(Collection::Prospective)
    }
}

pub(crate) fn run(RunArgs(matches): &RunArgs) -> Result<(), Failure> {
    let (model, matches) = matches.subcommand().ok_or_else(|| Failure::usage("name a model"))?;
    let loaded = Entry::named(model)?.load(matches)?;
    let delivery = Delivery::from_arg_matches(matches)?;
    loaded.warnings().iter().for_each(console::warn);

    interrupt::install();
    delivery.check(&loaded)?;
    let page = delivery.report.as_deref().map(PendingFile::create).transpose()?;
    let outputs = Outputs::create(loaded.output_paths())?;

    let (outcome, trace) = match simulate(&loaded, &delivery, &outputs) {
        Ok(stopped) => stopped,
        Err(failure) => return Err(outputs.salvage(failure)),
    };
    let finished = Finished { model, loaded: &loaded, outcome, trace };
    if finished.stopped_prospectively() {
        console::warn(
            "collection was prospective: the condition holds at the end time, but may have \
             held earlier, and another run may stop elsewhere",
        );
    }

    // One destination that fails must not cost the user the others.
    let deliveries = [
        finished.outcome.saved.clone(),
        outputs.commit(),
        page.map_or(Ok(()), |page| write_report(page, &finished)),
        console::print(&if delivery.json {
            json::text(&finished)
        } else {
            summary::text(&finished)
        }),
    ];
    let failures = deliveries.into_iter().filter_map(Result::err);
    match failures.reduce(Failure::with_note) {
        Some(failure) => Err(failure),
        None if finished.outcome.stop_reason == StopReason::Interrupt => {
            Err(delivery.interrupted())
        }
        None => Ok(()),
    }
}

fn simulate(
    loaded: &Loaded,
    delivery: &Delivery,
    outputs: &Outputs,
) -> Result<(Outcome, Trace), Failure> {
    let settings = &delivery.settings(loaded);
    let end = loaded.end(settings).map(|end| end.as_f64());
    let goal = Goal { end, wall_limit: settings.wall_limit };
    let mut bar = if delivery.quiet { None } else { Bar::on_terminal(goal) };
    let mut trace = Trace::new(delivery.report.is_some());
    let mut on_progress = |progress: &Progress<'_>| {
        trace.record(progress);
        if delivery.save_every.is_some() {
            outputs.flush();
        }
        if let Some(bar) = &mut bar {
            bar.show(progress);
        }
    };
    let hooks = Hooks {
        resume: delivery.resume.as_deref(),
        save: delivery.save.as_deref(),
        save_every: delivery.save_every,
        outputs: (!loaded.output_paths().is_empty()).then_some(outputs),
        on_progress: Some(&mut on_progress),
    };
    Ok((loaded.run_with(settings, hooks)?, trace))
}

fn write_report(mut page: PendingFile, finished: &Finished<'_>) -> Result<(), Failure> {
    page.write_all(report::html(finished).as_bytes()).map_err(Failure::failed)?;
    page.commit()
}

impl Delivery {
    /// The user's settings, with samples for a report unless a snapshot would keep their step.
    fn settings(&self, loaded: &Loaded) -> Settings {
        let mut settings = loaded.settings().clone();
        if self.report.is_some() && self.save.is_none() && self.resume.is_none() {
            settings.sample_every = settings.sample_every.or_else(|| loaded.step(report::SAMPLES));
        }
        settings
    }

    /// Refuses a run that would destroy one of the user's files, or could not save its snapshot.
    fn check(&self, loaded: &Loaded) -> Result<(), Failure> {
        let outputs = loaded.output_paths();
        let mut taken: Vec<&Path> = loaded.inputs().iter().map(|input| &*input.path).collect();
        for path in outputs.iter().chain(&self.report).chain(&self.save) {
            // A snapshot alone may replace the one that it came from.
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
        match &self.save {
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

    fn interrupted(&self) -> Failure {
        Failure::interrupted(match &self.save {
            Some(path) => format!("interrupted; add --resume {} to go on", shown(path)),
            None => "interrupted; the results are those so far".to_owned(),
        })
    }
}
