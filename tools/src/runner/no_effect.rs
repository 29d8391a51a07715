//! Warnings about options that look meaningful, but change nothing.

use clap::{Arg, ArgAction, Command};
use indexmap::IndexMap;
use warpline::Mode;
use warpline_models::text::printable;

use super::{Loader, Settings, VirtualTime, Warmup};

/// Warns of settings that the other settings, or the end time, make pointless.
pub(super) fn check_settings(settings: &Settings, end: Option<VirtualTime>, loader: &mut Loader) {
    if matches!(settings.mode, Mode::Sequential | Mode::Conservative) {
        let reason = format!("{} mode never rolls back", settings.mode);
        loader.warn_if_given("checkpoint-interval", &reason);
        loader.warn_if_given("cancellation", &reason);
    }
    if settings.mode == Mode::Sequential {
        loader.warn_if_given("no-pin", "sequential mode pins no thread");
    }
    let Some(end) = end else {
        return loader.warn_if_given("means-to-end", "the run has no end time");
    };
    if let Some(warmup) =
        settings.warmup.and_then(Warmup::time).filter(|warmup| warmup.as_f64() >= end.as_f64())
    {
        loader.warn(format!(
            "the warm-up lasts to {warmup} and the run ends at {end}, so nothing is measured; \
             give a later --end"
        ));
    }
    if let Some(step) = settings.sample_every.filter(|step| step.as_f64() > end.as_f64()) {
        loader.warn_of_usage(format!(
            "--sample-every {step} is longer than the run, which ends at {end}, \
             so only time 0 is sampled"
        ));
    }
}

/// A warning for each option in `words` that a later one overrides with another value.
///
/// The words are read here because clap keeps only the last value of an option.
pub(crate) fn overridden_options(command: &Command, words: &[String]) -> Vec<String> {
    let mut latest = IndexMap::new();
    let mut warnings = Vec::new();
    let mut words = words.iter().take_while(|word| *word != "--");
    while let Some(word) = words.next() {
        let Some(option) = word.strip_prefix("--") else { continue };
        let (name, attached) = option.split_once('=').map_or((option, None), |(n, v)| (n, Some(v)));
        let action = command.get_arguments().find(|arg| arg.get_long() == Some(name));
        let Some(action) = action.map(Arg::get_action).filter(|action| action.takes_values())
        else {
            continue;
        };
        let Some(value) = attached.or_else(|| words.next().map(String::as_str)) else { break };
        // Each `--set KEY=VALUE` overrides only an earlier one of the same key.
        let key = match (action, value.split_once('=')) {
            (ArgAction::Set, _) => "",
            (_, Some((key, _))) if name == "set" => key.trim(),
            _ => continue,
        };
        if let Some(earlier) = latest.insert((name, key), value).filter(|&earlier| earlier != value)
        {
            warnings.push(printable(&format!(
                "--{name} {earlier} has no effect, because --{name} {value} comes after it"
            )));
        }
    }
    warnings
}
