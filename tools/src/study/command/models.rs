//! A model, loaded once for each point of a study.

use std::collections::BTreeMap;
use std::path::Path;

use clap::{ArgMatches, Command};
use indexmap::IndexSet;
use warpline::{Collection, Mode, StopReason};
use warpline_models::text::printable;

use super::point;
use crate::failure::Failure;
use crate::host::Host;
use crate::runner::{Hooks, Input, Loaded, Runner};
use crate::study::{Observations, Study, Trial};

/// The most bytes of input that all points together may load. Each keeps its own model in memory.
const MAX_INPUT_BYTES: u64 = 1 << 30;

/// The options that all models share and that change a run's results.
const RESULT_SETTINGS: [&str; 6] =
    ["end", "until", "stable", "warmup", "means_to_end", "shuffle_ties"];

/// Options that the study sets for each run.
const UNSWEEPABLE: [&str; 2] = ["seed", "threads"];

pub(super) struct Models(Vec<Loaded>);

impl Models {
    /// Loads every point before any run, so that a bad value costs no time, and a file that is
    /// edited later does not change the study. Returns `study` with the model's settings.
    pub fn load(
        runner: &Runner,
        matches: &ArgMatches,
        mut study: Study,
    ) -> Result<(Study, Self), Failure> {
        study.check()?;
        let swept: Vec<String> =
            study.points().take(1).flatten().map(|(name, _)| name.to_owned()).collect();
        if let Some(name) = swept.iter().find(|name| UNSWEEPABLE.contains(&name.as_str())) {
            return Err(Failure::usage(format!(
                "a study chooses each run's {name}: it cannot be swept"
            )));
        }
        let mut names = IndexSet::new();
        if let Some(name) = swept.iter().find(|name| {
            // An option may be spelled with `_` or `-`. A dotted key of `--set` has one spelling.
            !name.contains('.') && !names.insert(name.replace('_', "-"))
        }) {
            return Err(Failure::usage(format!("`{}` is swept twice", printable(name))));
        }
        let mut models = Self(Vec::new());
        let mut bytes = 0;
        for values in study.points() {
            let mut loaded = point::load(runner, matches, &values).map_err(|failure| {
                let pairs: Vec<_> = values.iter().map(|(name, x)| format!("{name}={x}")).collect();
                if pairs.is_empty() {
                    failure
                } else {
                    failure.with_note(format!("at {}", printable(&pairs.join(", "))))
                }
            })?;
            check_repeatable(&loaded)?;
            loaded.loader().warn_if_given("sample-every", "a study keeps no samples");
            loaded.loader().warn_if_given("digest", "a study keeps no digests");
            loaded.loader().warn_if_given("no-pin", "a study never pins its workers");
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
        let mut fixed = models.settings(&runner.options(), matches);
        fixed.extend(runner.study_revision()?.map(|text| ("model.revision".to_owned(), text)));
        for name in &swept {
            fixed.remove(name);
            fixed.remove(&name.replace('_', "-"));
        }
        study = fixed.iter().fold(study, |study, (name, value)| study.setting(name, value));
        Ok((study, models))
    }

    pub fn run(&self, trial: &Trial, host: &dyn Host) -> Result<Observations, Failure> {
        let interrupted = || Failure::interrupted("interrupted");
        if host.stop_requested() {
            return Err(interrupted());
        }
        let loaded = &self.0[trial.point()];
        let mut settings = loaded.settings().clone();
        settings.seed = Some(trial.seed());
        settings.max_threads = Some(trial.threads());
        settings.memory_limit.get_or_insert(trial.memory_limit());
        settings.no_pin = true;
        (settings.sample_every, settings.digest) = (None, false);
        let outcome = loaded.run(&settings, Hooks { wants_overview: true, ..Hooks::new(host) })?;
        if outcome.stop_reason == StopReason::Interrupt {
            return Err(interrupted());
        }
        let has_field_names = outcome.results.abridged(0).is_ok_and(|(top, _)| top.is_object());
        let name = if has_field_names { "" } else { "results" };
        // Where a result and a measure share a name, the measure wins, so that the name means the
        // same as in `--until`.
        let results = Observations::new().with_fields(name, &outcome.results);
        let observations = results.map_err(Failure::failed)?.with_readings(&outcome.measures);
        let observations = observations.with_overview(&outcome.overview);
        let warnings = outcome.warnings.iter().filter(|w| !loaded.usage_warnings().contains(w));
        Ok(warnings.fold(observations, Observations::with_warning))
    }

    pub fn warnings(&self) -> IndexSet<String> {
        self.0.iter().flat_map(Loaded::warnings).cloned().collect()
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
        for (id, long) in own.chain(RESULT_SETTINGS.map(|id| (id, None))) {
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
