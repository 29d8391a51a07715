//! `warpline study`: a study of a bundled model, and the merging of stores.

mod delivery;
mod models;
mod options;

use std::path::{Path, PathBuf};

use clap::{ArgMatches, Args, Command, FromArgMatches};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::{Error, Share, Study};
use crate::failure::Failure;
use crate::files::shown;
use crate::{catalog, console, interrupt};
use delivery::Delivery;
use models::Models;
use options::{Merge, Plan};

const MERGE: &str = "merge";

/// Options of `run` that a study refuses, or has no use for.
const HIDDEN: [&str; 5] = ["wall_limit", "sample_every", "digest", "no_pin", "collection"];

/// The arguments of `study`. Each model is a subcommand, with its own options.
pub(crate) struct StudyArgs {
    subcommand: Option<(String, ArgMatches)>,
}

impl FromArgMatches for StudyArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self { subcommand: matches.clone().remove_subcommand() })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|args| *self = args)
    }
}

impl Args for StudyArgs {
    fn augment_args(command: Command) -> Command {
        let models = catalog::names().flat_map(catalog::command).map(|model| {
            let model =
                HIDDEN.iter().fold(model, |model, id| model.mut_arg(id, |arg| arg.hide(true)));
            Plan::augment_args(model.no_binary_name(false).disable_help_flag(false))
                .mut_arg("seed", |arg| {
                    arg.help("Seed from which each run's seed is derived [default: 0]")
                })
                .mut_arg("memory_limit", |arg| {
                    arg.help("Memory for each run [default: divided among the --jobs]")
                })
                .mut_arg("threads", |arg| {
                    arg.help("Threads of each run [default: 1, or more if cores are left]")
                })
        });
        let merge = Merge::augment_args(Command::new(MERGE))
            .about("Give the results of the runs in one or more stores, or name the missing runs");
        command
            .subcommands(models.chain([merge]).map(Delivery::augment_args))
            .subcommand_value_name("MODEL")
            .subcommand_required(true)
            .disable_help_subcommand(true)
            .arg_required_else_help(true)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

pub(crate) fn study(args: &StudyArgs) -> Result<(), Failure> {
    let (name, matches) = args.subcommand.as_ref().ok_or_else(|| Failure::usage("name a model"))?;
    let delivery = Delivery::from_arg_matches(matches)?;
    if name == MERGE {
        return merge(&Merge::from_arg_matches(matches)?.stores, &delivery);
    }
    run(name, matches, &delivery)
}

fn merge(stores: &[PathBuf], delivery: &Delivery) -> Result<(), Failure> {
    let stores: Vec<&Path> = stores.iter().map(AsRef::as_ref).collect();
    let study = delivery.select(Study::open(stores[0])?);
    let outputs = delivery.prepare(&[], &stores)?;
    outputs.deliver(&study.merge(&stores[1..])?)
}

fn run(model: &str, matches: &ArgMatches, delivery: &Delivery) -> Result<(), Failure> {
    let plan = Plan::from_arg_matches(matches)?;
    let share = plan.share.map_or_else(Share::from_env, Ok)?;
    let (study, models) = Models::load(matches, delivery.select(plan.study(model)))?;
    if share.index() == 0 {
        models.warnings().iter().for_each(console::warn);
    }

    let store = (!plan.no_store).then(|| plan.store.unwrap_or_else(|| study.default_store()));
    let outputs = delivery.prepare(&models.paths(), store.as_deref().as_slice())?;
    let study = store.iter().fold(study, Study::store);
    let bar = progress_bar(plan.quiet || share != Share::WHOLE);
    let folder = store.as_deref().map(shown);
    let announced = folder.clone().filter(|_| !plan.quiet && share.index() == 0);
    let study = watched(study, bar.clone(), announced);

    interrupt::install();
    let outcome = study.run_share(share, |trial| Ok(models.run(trial)?));
    bar.finish_and_clear();
    match (outcome, folder) {
        (Ok(Some(results)), _) => outputs.deliver(&results),
        (_, folder) if interrupt::requested() => Err(Failure::interrupted(match folder {
            Some(folder) => {
                format!("interrupted; the same command goes on from the runs in {folder}")
            }
            None => "interrupted".to_owned(),
        })),
        (Ok(None), folder) => {
            if let Some(folder) = folder.filter(|_| !plan.quiet) {
                console::note(format_args!(
                    "share {share} is done; the last to finish gives the results, \
                     as does `warpline study merge {folder}`"
                ));
            }
            Ok(())
        }
        (Err(error @ Error::OtherStudy { .. }), _) => {
            Err(Failure::from(error).with_note("give this study a --store of its own"))
        }
        (Err(error @ Error::Store { .. }), _) => Err(Failure::from(error)
            .with_note("--store keeps the runs in another folder, and --no-store in none")),
        (Err(error), _) => Err(error.into()),
    }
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

/// Says that the runs are kept in `folder`, if one is given, and moves the bar.
fn watched(study: Study, bar: ProgressBar, folder: Option<String>) -> Study {
    let started = std::sync::Once::new();
    study.on_progress(move |progress| {
        started.call_once(|| match (&folder, progress.finished) {
            (Some(folder), 0) => console::note(format_args!("keeping runs in {folder}")),
            (Some(folder), runs) => console::note(format_args!("found {runs} run(s) in {folder}")),
            (None, _) => {}
        });
        bar.set_length(progress.expected as u64);
        bar.set_position(progress.finished as u64);
        if progress.made == 0 {
            // Stored runs took no time, and must not count towards the pace.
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
            _ => Self::usage(error),
        }
    }
}
