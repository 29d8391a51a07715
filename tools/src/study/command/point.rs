//! Loads a model at one point of a study, from the command line and the swept values.

use clap::{Arg, ArgMatches};
use warpline_models::text::printable;

use crate::failure::{self, Failure};
use crate::files::shown;
use crate::runner::{ENGINE, Loaded, Runner, Words, flag, is_given};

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
    let (mut words, mut warnings) = (Words::default(), Vec::new());
    for arg in command.get_arguments() {
        let Some(index) = remaining.iter().position(|(name, _)| is_named(arg, name)) else {
            words.add_given(arg, matches);
            continue;
        };
        let (name, value) = remaining.remove(index);
        add_swept(&mut words, arg, value)?;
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
        if words.options.iter().any(|word| word.starts_with(&setting)) {
            warnings.push(printable(&format!("--{SET} {name} has no effect, because it is swept")));
        }
        words.options.push(setting + value);
    }

    let mut loaded = runner.load(&command.try_get_matches_from(words.joined())?)?;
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

/// Gives `arg` the swept `value`. A flag is swept over `true` and `false`.
fn add_swept(words: &mut Words, arg: &Arg, value: &str) -> Result<(), Failure> {
    match value {
        _ if arg.get_action().takes_values() => words.add(arg, vec![value.to_owned()]),
        "true" => words.add(arg, Vec::new()),
        "false" => {}
        _ => {
            let flag = flag(arg).unwrap_or_default();
            return Err(Failure::usage(format!("{flag} takes no value: sweep it over true,false")));
        }
    }
    Ok(())
}
