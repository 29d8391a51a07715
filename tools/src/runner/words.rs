//! Turns parsed options back into words, so that they can be parsed again with some changed.

use std::ffi::OsStr;

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches};

/// A command line under construction.
#[derive(Default)]
pub(crate) struct Words {
    pub(crate) options: Vec<String>,
    positionals: Vec<String>,
}

impl Words {
    /// Gives `arg` what the user gave it in `matches`, if anything.
    pub(crate) fn add_given(&mut self, arg: &Arg, matches: &ArgMatches) {
        let id = arg.get_id().as_str();
        match arg.get_action() {
            _ if !is_given(arg, matches) => {}
            ArgAction::Count => (0..matches.get_count(id)).for_each(|_| self.add(arg, Vec::new())),
            action if !action.takes_values() => self.add(arg, Vec::new()),
            _ => {
                let text = |value: &OsStr| value.to_string_lossy().into_owned();
                for values in matches.get_raw_occurrences(id).into_iter().flatten() {
                    self.add(arg, values.map(text).collect());
                }
            }
        }
    }

    /// Adds one use of `arg`, with these values.
    pub(crate) fn add(&mut self, arg: &Arg, values: Vec<String>) {
        match (flag(arg), arg.get_value_delimiter(), &values[..]) {
            (None, ..) => self.positionals.extend(values),
            (Some(flag), _, [value]) => self.options.push(format!("{flag}={value}")),
            (Some(flag), Some(comma), [_, ..]) => {
                self.options.push(format!("{flag}={}", values.join(&comma.to_string())));
            }
            (Some(flag), ..) => self.options.extend([flag].into_iter().chain(values)),
        }
    }

    pub(crate) fn joined(self) -> impl Iterator<Item = String> {
        // After `--`, a file called `-a` is not taken for an option.
        self.options.into_iter().chain(["--".to_owned()]).chain(self.positionals)
    }
}

pub(crate) fn is_given(arg: &Arg, matches: &ArgMatches) -> bool {
    matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
}

/// `--name` or `-n`. A positional argument has neither.
pub(crate) fn flag(arg: &Arg) -> Option<String> {
    let short = || arg.get_short().map(|short| format!("-{short}"));
    arg.get_long().map(|long| format!("--{long}")).or_else(short)
}
