//! A bundled model, loaded once for each point of a study.

use std::collections::BTreeMap;
use std::path::Path;

use clap::parser::ValueSource;
use clap::{ArgMatches, Command};
use indexmap::IndexSet;
use warpline::{Collection, Mode, StopReason};
use warpline_models::text::printable;

use crate::catalog::{self, Entry, Input, Loaded};
use crate::failure::Failure;
use crate::interrupt;
use crate::study::{Observations, Study, Trial};

/// The most input that the points may load between them. Each keeps its own model in memory.
const MAX_INPUT_BYTES: u64 = 1 << 30;

/// The options that all models share and that change a run's results.
const DECISIVE_SETTINGS: [&str; 4] = ["end", "until", "stable", "warmup"];

/// Options that the study sets for each run.
const UNSWEEPABLE: [&str; 2] = ["seed", "threads"];

pub(super) struct Models(Vec<Loaded>);

impl Models {
    /// Loads every point before any run, so that a bad value costs no time, and a file that is
    /// edited later does not change the study. Gives `study` back with the model's settings.
    pub fn load(matches: &ArgMatches, mut study: Study) -> Result<(Study, Self), Failure> {
        study.check()?;
        let model = study.model().to_owned();
        let swept: Vec<String> =
            study.points().take(1).flatten().map(|(name, _)| name.to_owned()).collect();
        if let Some(name) = swept.iter().find(|name| UNSWEEPABLE.contains(&name.as_str())) {
            return Err(Failure::usage(format!(
                "a study chooses each run's {name}: it cannot be swept"
            )));
        }
        let mut names = IndexSet::new();
        if let Some(name) = swept.iter().find(|name| {
            // An option may be spelled with `_` or `-`. A path into a file has one spelling.
            !name.contains('.') && !names.insert(name.replace('_', "-"))
        }) {
            return Err(Failure::usage(format!("`{}` is swept twice", printable(name))));
        }
        let command = catalog::command(&model)?;
        let mut models = Self(Vec::new());
        let mut bytes = 0;
        for point in study.points() {
            let pairs: Vec<_> = point.iter().map(|(name, x)| format!("{name}={x}")).collect();
            let (args, overrides) = arguments(&command, matches, point);
            let loaded = catalog::load(&model, &args, &overrides).map_err(|failure| {
                if pairs.is_empty() {
                    failure
                } else {
                    failure.with_note(format!("at {}", printable(&pairs.join(", "))))
                }
            })?;
            check_repeatable(&loaded)?;
            let sizes = loaded.inputs().iter().flat_map(|input| input.path.metadata());
            bytes += sizes.map(|metadata| metadata.len()).sum::<u64>();
            if bytes > MAX_INPUT_BYTES {
                let limit = MAX_INPUT_BYTES >> 30;
                return Err(Failure::usage(format!(
                    "the points' input files together exceed the limit of {limit} GiB: sweep fewer values"
                )));
            }
            models.0.push(loaded);
        }

        let settings = models.0[0].settings();
        let threads = settings.threads.or((settings.mode == Mode::Sequential).then_some(1));
        study = threads.into_iter().fold(study, Study::threads).seed(settings.seed.unwrap_or(0));
        let mut fixed = models.settings(&Entry::named(&model)?.command(), matches);
        for name in &swept {
            fixed.remove(name);
            fixed.remove(&name.replace('_', "-"));
        }
        study = fixed.iter().fold(study, |study, (name, value)| study.setting(name, value));
        Ok((study, models))
    }

    pub fn run(&self, trial: &Trial) -> Result<Observations, Failure> {
        let interrupted = || Failure::interrupted("interrupted");
        if interrupt::requested() {
            return Err(interrupted());
        }
        let loaded = &self.0[trial.point()];
        let mut settings = loaded.settings().clone();
        settings.seed = Some(trial.seed());
        settings.max_threads = Some(trial.threads());
        settings.memory_limit.get_or_insert(trial.memory_limit());
        settings.no_pin = true;
        let outcome = loaded.run(&settings)?;
        if outcome.stop_reason == StopReason::Interrupt {
            return Err(interrupted());
        }
        // Where a result and a measure share a name, the measure is kept, as `--until` knows it.
        let results = Observations::new().with_fields("", &outcome.results);
        Ok(results.map_err(Failure::failed)?.with_readings(&outcome.measures))
    }

    pub fn warnings(&self) -> IndexSet<&String> {
        self.0.iter().flat_map(Loaded::warnings).collect()
    }

    pub fn paths(&self) -> Vec<&Path> {
        let paths: IndexSet<_> = self.inputs().map(|input| &*input.path).collect();
        paths.into_iter().collect()
    }

    fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.0.iter().flat_map(Loaded::inputs)
    }

    /// All that the results depend on, defaults included. A file counts by its name and contents,
    /// not by its folder, which may differ from one machine to the next.
    fn settings(&self, model: &Command, matches: &ArgMatches) -> BTreeMap<String, String> {
        let name_of =
            |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let paths = self.paths();
        let own = model.get_arguments().map(|arg| (arg.get_id().as_str(), arg.get_long()));
        let mut settings = BTreeMap::new();
        for (id, long) in own.chain(DECISIVE_SETTINGS.map(|id| (id, None))) {
            let name = long.unwrap_or(id);
            let mut kept = Vec::new();
            for value in raw_values(matches, id) {
                match value.split_once('=') {
                    Some((path, value)) if name == "set" => {
                        settings.insert(path.trim().to_owned(), value.trim().to_owned());
                    }
                    _ if paths.contains(&value.as_ref()) => kept.push(name_of(value.as_ref())),
                    // A flag that is off.
                    _ if value == "false" => {}
                    _ => kept.push(value),
                }
            }
            settings.extend((!kept.is_empty()).then(|| (name.to_owned(), kept.join(" "))));
        }

        let ends =
            self.0.iter().map(|loaded| loaded.end(loaded.settings()).map(|end| end.to_string()));
        if let [Some(end)] = &Vec::from_iter(IndexSet::<_>::from_iter(ends))[..] {
            settings.insert("end".to_owned(), end.clone());
        }
        let files: IndexSet<_> =
            self.inputs().map(|input| (&*input.path, input.checksum)).collect();
        for (path, checksum) in files {
            // Files of one name in different folders share an entry.
            let entry = settings.entry(format!("checksum.{}", name_of(path)));
            *entry.or_insert_with(|| "crc32".to_owned()) += &format!(":{checksum:08x}");
        }
        settings
    }
}

fn raw_values(matches: &ArgMatches, id: &str) -> impl Iterator<Item = String> {
    matches.get_raw(id).into_iter().flatten().map(|value| value.to_string_lossy().into_owned())
}

/// The model's part of the command line at one point, and the swept values that override it.
fn arguments(
    command: &Command,
    matches: &ArgMatches,
    mut swept: Vec<(&str, &str)>,
) -> (Vec<String>, Vec<(String, String)>) {
    let mut args = Vec::new();
    for arg in command.get_arguments() {
        let id = arg.get_id().as_str();
        let given = matches.value_source(id) == Some(ValueSource::CommandLine);
        let values = raw_values(matches, id).filter(|_| given);
        // So that a file called `-a` is not taken for an option.
        let positional =
            |path: String| if path.starts_with('-') { format!("./{path}") } else { path };
        match (arg.get_long(), swept.iter().position(|pair| pair.0 == id)) {
            (None, Some(sweep)) => args.push(positional(swept.remove(sweep).1.to_owned())),
            (None, None) => args.extend(values.map(positional)),
            (Some(long), _) if arg.get_action().takes_values() => {
                args.extend(values.map(|value| format!("--{long}={value}")));
            }
            (Some(long), _) => args.extend(given.then(|| format!("--{long}"))),
        }
    }
    (args, swept.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect())
}

fn check_repeatable(loaded: &Loaded) -> Result<(), Failure> {
    let settings = loaded.settings();
    let option = match (settings.wall_limit, settings.collection) {
        (Some(_), _) => "--wall-limit",
        (_, Some(Collection::Prospective)) => "--collection prospective",
        _ => return Ok(()),
    };
    Err(Failure::usage(format!(
        "{option} makes a run's results depend on the machine's speed, so a study cannot use it"
    )))
}
