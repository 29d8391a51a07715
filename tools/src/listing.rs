//! `warpline models` and `warpline example`.

use crate::catalog::{ENTRIES, Example};
use crate::console;
use crate::failure::{self, Failure};

fn examples() -> impl Iterator<Item = &'static Example> {
    ENTRIES.iter().flat_map(|entry| entry.examples)
}

pub(crate) fn models() -> Result<(), Failure> {
    let rows = ENTRIES.iter().map(|entry| {
        let model = (entry.runner)().options();
        vec![
            model.get_name().to_owned(),
            model.get_about().map(ToString::to_string).unwrap_or_default(),
        ]
    });
    console::print(&format!(
        "Models:\n{}\n`warpline run MODEL` runs one as it is, and `--help` after it shows its options.\n\n{}",
        console::columns(&rows.collect::<Vec<_>>()),
        starter_files()
    ))
}

/// Prints the starter file called `name`, or else a list of them all.
pub(crate) fn example(name: Option<&str>) -> Result<(), Failure> {
    let Some(name) = name else { return console::print(&starter_files()) };
    match examples().find(|example| example.name == name) {
        Some(example) => console::print(&(example.text)()),
        None if ENTRIES.iter().any(|entry| (entry.runner)().name() == name) => {
            Err(Failure::usage(format!(
                "the {name} model reads no file; `warpline run {name} --help` shows its options"
            )))
        }
        None => {
            Err(failure::unknown("example", name, examples().map(|example| example.name).collect()))
        }
    }
}

fn starter_files() -> String {
    let rows = ENTRIES.iter().flat_map(|entry| {
        entry.examples.iter().map(|Example { name, file, .. }| {
            vec![
                format!("warpline example {name} > {file}"),
                format!("# for {}", (entry.runner)().name()),
            ]
        })
    });
    format!("Starter files:\n{}", console::columns(&rows.collect::<Vec<_>>()))
}
