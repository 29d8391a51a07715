//! The bundled models, by name.
//!
//! Each model has one file here, with its [`ModelOptions`] and its [`Scenario`]. Only `scenario`
//! is generic over the model: everything else sees a [`Loaded`].

mod loaded;
mod loader;
mod moment;
mod outputs;
mod scenario;
mod settings;

pub(crate) mod csts;
mod logic;
mod network;
mod pcs;
mod phold;
mod queueing;
mod repairman;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use warpline_models::text::{printable, suggest};

pub(crate) use loaded::{Hooks, Loaded, Outcome};
pub(crate) use loader::{Input, Loader};
pub(crate) use moment::Moment;
pub(crate) use outputs::{OutputId, Outputs, Writer};
pub(crate) use scenario::{Runnable, Scenario, Sink};
pub(crate) use settings::Settings;

use crate::failure::Failure;

/// Every model, in the order that `warpline models` lists them.
#[rustfmt::skip]
pub(crate) const ENTRIES: &[Entry] = &[
    Entry::of::<phold::Options>(),
    Entry::of::<queueing::Options>(),
    Entry::of::<pcs::Options>(),
    Entry::of::<network::Options>(),
    Entry::of::<logic::Options>(),
    Entry::of::<csts::Options>(),
    Entry::of::<repairman::Options>(),
];

/// A model's own options on the command line.
trait ModelOptions: Args {
    const NAME: &str;
    /// One line, for lists of models.
    const ABOUT: &str;
    /// The first is named after the model.
    const EXAMPLES: &[Example] = &[];

    /// Reads and checks the input. Any problem that can be found before a run is found here.
    fn load(self, loader: &mut Loader) -> Result<Box<dyn Runnable>, Failure>;
}

/// A starter file that `warpline example` prints.
pub(crate) struct Example {
    pub(crate) name: &'static str,
    /// What the user might save it as.
    pub(crate) file: &'static str,
    pub(crate) text: fn() -> String,
}

type Load = fn(&ArgMatches, &mut Loader) -> Result<Box<dyn Runnable>, Failure>;

/// A [`ModelOptions`] type, as a value.
pub(crate) struct Entry {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    pub(crate) examples: &'static [Example],
    add_options: fn(Command) -> Command,
    load: Load,
}

impl Entry {
    const fn of<O: ModelOptions>() -> Self {
        Self {
            name: O::NAME,
            about: O::ABOUT,
            examples: O::EXAMPLES,
            add_options: O::augment_args,
            load: |matches, loader| O::from_arg_matches(matches)?.load(loader),
        }
    }

    pub(crate) fn named(name: &str) -> Result<&'static Self, Failure> {
        let entry = ENTRIES.iter().find(|entry| entry.name == name);
        entry.ok_or_else(|| unknown("model", name, names().collect()))
    }

    /// A command with the model's own options.
    pub(crate) fn command(&self) -> Command {
        let command = (self.add_options)(Command::new(self.name)).mut_args(taking_negatives);
        command.about(self.about).long_about(None).args_override_self(true)
    }

    /// Loads the model from matches that hold its options and the [`Settings`].
    pub(crate) fn load(&self, matches: &ArgMatches) -> Result<Loaded, Failure> {
        let mut loader = Loader::default();
        let runnable = (self.load)(matches, &mut loader)?;
        Loaded::new(runnable, loader, Settings::from_arg_matches(matches)?)
    }
}

/// Has a negative value refused for what it is, and not as an unknown flag.
pub(crate) fn taking_negatives(arg: Arg) -> Arg {
    let takes_values = arg.get_action().takes_values();
    arg.allow_negative_numbers(takes_values)
}

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    ENTRIES.iter().map(|entry| entry.name)
}

/// The parser of what [`load`] takes as arguments: the model's options and the [`Settings`].
pub(crate) fn command(name: &str) -> Result<Command, Failure> {
    let entry = Entry::named(name)?;
    let command = Settings::augment_args(entry.command()).mut_args(taking_negatives);
    Ok(command.about(entry.about).no_binary_name(true).disable_help_flag(true))
}

/// Loads a model to run many times, so it may write no files.
///
/// An override `(NAME, VALUE)` is the option `--NAME`, or failing that `--set NAME=VALUE`.
pub(crate) fn load(
    name: &str,
    args: &[String],
    overrides: &[(String, String)],
) -> Result<Loaded, Failure> {
    let command = command(name)?;
    let valued = command.get_arguments().filter(|arg| arg.get_action().takes_values());
    let options: Vec<&str> = valued.filter_map(Arg::get_long).collect();
    let mut args = args.to_vec();
    for (option, value) in overrides {
        let dashed = option.replace('_', "-");
        args.push(if options.contains(&dashed.as_str()) {
            format!("--{dashed}={value}")
        } else if options.contains(&"set") {
            format!("--set={option}={value}")
        } else {
            return Err(unknown("option", option, options));
        });
    }
    let loaded = Entry::named(name)?.load(&command.try_get_matches_from(args)?)?;
    match loaded.output_paths().first() {
        None => Ok(loaded),
        Some(path) => Err(Failure::usage(format!(
            "every run would write {}: leave that option out, or use `warpline run`",
            crate::files::shown(path)
        ))),
    }
}

/// The refusal of a name that is none of the `known`.
pub(crate) fn unknown(kind: &str, name: &str, known: Vec<&str>) -> Failure {
    let hint = match suggest(name, &known) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the {kind}s are {}", known.join(", ")),
    };
    Failure::usage(format!("there is no {kind} `{}`; {hint}", printable(name)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn phold_with(option: &str, value: &str) -> Result<Loaded, Failure> {
        let args = ["--lps", "4", "--end", "1"].map(str::to_owned);
        load("phold", &args, &[(option.to_owned(), value.to_owned())])
    }

    #[test]
    fn no_model_takes_the_name_of_a_common_option() {
        names().for_each(|name| command(name).unwrap().debug_assert());
    }

    #[test]
    fn an_override_beats_the_same_option_in_the_arguments() {
        let loaded = phold_with("end", "3").unwrap();
        assert_eq!(loaded.run(loaded.settings()).unwrap().end_time, Moment::Real(3.0));
    }

    #[test]
    fn a_mistyped_override_gets_a_suggestion() {
        let refusal = phold_with("remot", "1").err().unwrap();
        assert!(refusal.to_string().contains("did you mean `remote`"), "{refusal}");
    }
}
