//! Where a study's results go.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use warpline_models::text::printable;

use super::options::measure_name;
use crate::console;
use crate::failure::Failure;
use crate::files::{Destination, PendingFile, same_file, shown};
use crate::study::{Results, Study, is_store_file};

/// The most rows printed unless measures were chosen: a few screens.
const MAX_ROWS_BY_DEFAULT: usize = 120;

type Format = fn(&Results, &mut PendingFile) -> io::Result<()>;

#[derive(Args)]
#[command(next_help_heading = "Results")]
#[group(skip)]
pub(super) struct OutputOptions {
    /// Report only these measures; * stands for any text [default: all]
    #[arg(long, value_name = "PATTERN")]
    measure: Vec<String>,

    /// Print the estimates and every run's values as one JSON object
    #[arg(long)]
    json: bool,

    /// Write the estimates: a row for each measure at each point
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,

    /// Write the values: a row for each measure in each run
    #[arg(long, value_name = "FILE.csv")]
    runs_csv: Option<PathBuf>,

    /// Write a self-contained HTML page with plots of the measures against the parameters
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

/// The files that were asked for, each with the function that writes it.
pub(super) struct Outputs(Vec<(Destination, Format)>);

impl OutputOptions {
    pub fn select(&self, study: Study) -> Study {
        self.measure.iter().map(|pattern| measure_name(pattern)).fold(study, Study::measure)
    }

    /// Refuses a destination that cannot be written, or would replace an input or a stored file.
    pub fn check_paths(&self, inputs: &[&Path], stores: &[&Path]) -> Result<Outputs, Failure> {
        let formats: [(_, Format); 3] = [
            (&self.csv, |results, file| results.write_csv(file)),
            (&self.runs_csv, |results, file| results.write_runs_csv(file)),
            (&self.report, |results, file| file.write_all(results.html().as_bytes())),
        ];
        let mut taken = inputs.to_vec();
        let mut files = Vec::new();
        for (path, format) in formats {
            let Some(path) = path.as_deref() else { continue };
            if let Some(store) = stores.iter().find(|&&store| path.parent() == Some(store)) {
                // If this fails, so does the check of the file below, with a better message.
                let _ = std::fs::create_dir_all(store);
            }
            if taken.iter().any(|other| same_file(path, other))
                || stores.iter().any(|store| is_store_file(store, path))
            {
                return Err(Failure::usage(format!(
                    "cannot write {}: the study needs that file for something else",
                    shown(path)
                )));
            }
            taken.push(path);
            files.push((Destination::check(path)?, format));
        }
        Ok(Outputs(files))
    }

    /// Prints the JSON, or else a table of the estimates.
    pub fn print(&self, results: &Results) -> Result<(), Failure> {
        if self.json {
            return console::print_with(|out| results.write_json(out));
        }
        let most = if self.measure.is_empty() { MAX_ROWS_BY_DEFAULT } else { usize::MAX };
        let mut rows = results.rows();
        let table: Vec<Vec<String>> = std::iter::once(results.headers())
            .chain(rows.by_ref().take(most))
            .map(|row| row.iter().map(|cell| printable(cell)).collect())
            .collect();
        let mut text = printable(&format!("{}: {}", results.model(), results.synopsis()));
        text += &format!("\n\n{}", console::columns(&table));
        if let left @ 1.. = rows.count() {
            text += &format!("\n{left} more rows: choose with --measure, or see --csv or --json\n");
        }
        console::print(&text)
    }
}

impl Outputs {
    /// Tries every file, even after one has failed.
    pub fn write(self, results: &Results) -> Result<(), Failure> {
        let written = self.0.into_iter().map(|(to, format)| to.write(|file| format(results, file)));
        written.filter_map(Result::err).reduce(Failure::with_note).map_or(Ok(()), Err)
    }
}
