//! Where a study's results go.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use warpline_models::text::printable;

use super::options::measure_name;
use crate::console;
use crate::failure::Failure;
use crate::files::{PendingFile, same_file, shown};
use crate::study::{Results, Study, is_store_file};

/// The most rows printed unless measures were chosen: a few screens.
const MAX_UNASKED_ROWS: usize = 120;

type Format = fn(&Results, &mut PendingFile) -> io::Result<()>;

#[derive(Args)]
#[command(next_help_heading = "Results")]
pub(super) struct Delivery {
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

/// Destinations that are known to be writable.
pub(super) struct Outputs<'a> {
    delivery: &'a Delivery,
    /// A pipe stays open. A file is opened again at the end, so that a kill leaves no draft.
    files: Vec<(&'a Path, Format, Option<PendingFile>)>,
}

impl Delivery {
    pub fn select(&self, study: Study) -> Study {
        self.measure.iter().map(|pattern| measure_name(pattern)).fold(study, Study::measure)
    }

    /// Refuses a destination that cannot be written, or would replace an input or a stored file.
    pub fn prepare(&self, inputs: &[&Path], stores: &[&Path]) -> Result<Outputs<'_>, Failure> {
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
                // A failure shows in a moment, when the file cannot be made.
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
            let file = PendingFile::create(path)?;
            files.push((path, format, (!file.is_regular()).then_some(file)));
        }
        Ok(Outputs { delivery: self, files })
    }

    fn text(&self, results: &Results) -> Result<String, Failure> {
        if self.json {
            let mut json = Vec::new();
            results.write_json(&mut json).map_err(Failure::failed)?;
            return Ok(String::from_utf8_lossy(&json).into_owned());
        }
        let most = if self.measure.is_empty() { MAX_UNASKED_ROWS } else { usize::MAX };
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
        Ok(text)
    }
}

impl Outputs<'_> {
    /// Tries every destination, even after one has failed.
    pub fn deliver(self, results: &Results) -> Result<(), Failure> {
        results.warnings().iter().for_each(console::warn);
        let written = self.files.into_iter().map(|(path, format, open)| {
            let mut file = open.map_or_else(|| PendingFile::create(path), Ok)?;
            format(results, &mut file).map_err(Failure::failed)?;
            file.commit()
        });
        let print = || console::print(&self.delivery.text(results)?);
        let failures = written.chain(std::iter::once_with(print)).filter_map(Result::err);
        failures.reduce(Failure::with_note).map_or(Ok(()), Err)
    }
}
