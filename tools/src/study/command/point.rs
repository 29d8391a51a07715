//! Loads a model at one point of a study, from the command line and the swept values.

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches};
use warpline_models::text::printable;

use crate::failure::{self, Failure};
use crate::files::shown;
use crate::runner::{ENGINE, Loaded, Runner};

/// The option that takes a swept name for which the model has no option, as `--set NAME=VALUE`.
const SET: &str = "set";

/// Loads the model with the options in `matches`, and each `(NAME, VALUE)` in `swept` in place of
/// the option of that name. It will run many times, so it may write no files.
pub(super) fn load(
    runner: &Runner,
    matches: &ArgMatches,
    swept: &[(&str, &str)],
) -> Result<Loaded, Failure> {
    let command = runner.options_and_settings().no_binary_name(true).disable_help_flag(true);
    let mut remaining = swept.to_vec();
    let (mut options, mut positionals, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    for arg in command.get_arguments() {
        let words = if arg.is_positional() { &mut positionals } else { &mut options };
        let Some(index) = remaining.iter().position(|(name, _)| is_named(arg, name)) else {
            words.extend(given_words(arg, matches));
            continue;
        };
        let (name, value) = remaining.remove(index);
        words.extend(swept_words(arg, value)?);
        if is_given(arg, matches) {
            let given = flag(arg).unwrap_or_else(|| format!("the {name} that was given"));
            warnings.push(format!("{given} has no effect, because `{name}` is swept"));
        }
        if arg.get_help_heading() == Some(ENGINE) {
            warnings.push(format!(
                "the sweep of `{name}` has no effect, because the engine never changes the results"
            ));
        }
    }
    for (name, value) in remaining {
        if !command.get_arguments().any(|arg| arg.get_long() == Some(SET)) {
            let known = command.get_arguments().filter_map(Arg::get_long).collect();
            return Err(failure::unknown("option", name, known));
        }
        let setting = format!("--{SET}={name}=");
        if options.iter().any(|word| word.starts_with(&setting)) {
            warnings.push(printable(&format!("--{SET} {name} has no effect, because it is swept")));
        }
        options.push(setting + value);
    }

    // After `--`, a file called `-a` is not taken for an option.
    let words = options.into_iter().chain(["--".to_owned()]).chain(positionals);
    let mut loaded = runner.load(&command.try_get_matches_from(words)?)?;
    warnings.into_iter().for_each(|warning| loaded.loader().warn_of_usage(warning));
    match loaded.output_paths().first() {
        None => Ok(loaded),
        Some(path) => Err(Failure::usage(format!(
            "every run would write {}: leave that option out, or use `run`",
            shown(path)
        ))),
    }
}

fn is_named(arg: &Arg, name: &str) -> bool {
    let own = arg.get_long().unwrap_or(arg.get_id().as_str());
    own.replace('_', "-") == name.replace('_', "-")
}

fn is_given(arg: &Arg, matches: &ArgMatches) -> bool {
    matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
}

/// `--name` or `-n`. A positional argument has neither.
fn flag(arg: &Arg) -> Option<String> {
    let short = || arg.get_short().map(|short| format!("-{short}"));
    arg.get_long().map(|long| format!("--{long}")).or_else(short)
}

/// Words that give `arg` the values that it has in `matches`.
fn given_words(arg: &Arg, matches: &ArgMatches) -> Vec<String> {
    let id = arg.get_id().as_str();
    match arg.get_action() {
        _ if !is_given(arg, matches) => Vec::new(),
        ArgAction::Count => (0..matches.get_count(id)).filter_map(|_| flag(arg)).collect(),
        action if !action.takes_values() => Vec::from_iter(flag(arg)),
        _ => {
            let occurrences = matches.get_raw_occurrences(id).into_iter().flatten();
            let text = |value: &std::ffi::OsStr| value.to_string_lossy().into_owned();
            occurrences.flat_map(|values| occurrence(arg, values.map(text).collect())).collect()
        }
    }
}

/// Words that give `arg` the swept `value`. A flag is swept over `true` and `false`.
fn swept_words(arg: &Arg, value: &str) -> Result<Vec<String>, Failure> {
    match value {
        _ if arg.get_action().takes_values() => Ok(occurrence(arg, vec![value.to_owned()])),
        "true" => Ok(Vec::from_iter(flag(arg))),
        "false" => Ok(Vec::new()),
        _ => Err(Failure::usage(format!(
            "{} takes no value: sweep it over true,false",
            flag(arg).unwrap_or_default()
        ))),
    }
}

/// The words of one use of `arg`, with these values.
fn occurrence(arg: &Arg, values: Vec<String>) -> Vec<String> {
    match (flag(arg), arg.get_value_delimiter(), &values[..]) {
        (None, ..) => values,
        (Some(flag), _, [value]) => vec![format!("{flag}={value}")],
        (Some(flag), Some(comma), [_, ..]) => {
            vec![format!("{flag}={}", values.join(&comma.to_string()))]
        }
        (Some(flag), ..) => [vec![flag], values].concat(),
    }
}
