//! A study's results as tidy CSV: one observation a row, one variable a column.

use std::io::{self, Write};

use crate::results::{Measure, number};
use crate::{Point, Results};

/// What makes a spreadsheet take a cell for a formula, with the full-width forms.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Where a spreadsheet that is set to another separator starts a new cell, even inside quotes.
const OTHER_SEPARATORS: [char; 4] = [';', '\t', '\r', '\n'];

const STUDY_COLUMNS: [&str; 3] = ["model", "version", "study_seed"];
const RUN_COLUMNS: [&str; 4] = ["replication", "seed", "measure", "value"];
const ESTIMATE_COLUMNS: [&str; 10] = [
    "measure",
    "n",
    "mean",
    "std_dev",
    "half_width",
    "low",
    "high",
    "confidence",
    "difference",
    "difference_half_width",
];

impl Results {
    /// Writes a row for each measure at each point, with its mean and interval.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        let mut table = self.table(writer, &ESTIMATE_COLUMNS)?;
        for point in self.points() {
            let context = self.context(point);
            for (name, Measure { estimate, difference, .. }) in &point.measures {
                let (low, high) = estimate.interval().unzip();
                let figures = [
                    estimate.mean(),
                    estimate.std_dev(),
                    estimate.half_width(),
                    low,
                    high,
                    Some(self.rule.confidence),
                    difference.and_then(|difference| difference.mean()),
                    difference.and_then(|difference| difference.half_width()),
                ];
                table.serialize((&context, as_text(name), estimate.count(), figures))?;
            }
        }
        table.flush()
    }

    /// Writes a row for each measure in each run, with the run's seed.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write_runs_csv(&self, writer: impl Write) -> io::Result<()> {
        let mut table = self.table(writer, &RUN_COLUMNS)?;
        for point in self.points() {
            let context = self.context(point);
            for (replication, seed) in point.seeds().iter().enumerate() {
                for (name, measure) in &point.measures {
                    let value = measure.values[replication];
                    table.serialize((&context, replication, seed, as_text(name), value))?;
                }
            }
        }
        table.flush()
    }

    /// Starts a table whose last columns are `own`.
    fn table<W: Write>(&self, mut writer: W, own: &[&str]) -> io::Result<::csv::Writer<W>> {
        let swept = self.design.sweeps.iter().map(|sweep| &sweep.name);
        let parameters = self.design.settings.keys().chain(swept).map(|name| {
            let mut fixed = STUDY_COLUMNS.iter().chain(&RUN_COLUMNS).chain(&ESTIMATE_COLUMNS);
            as_text(&if fixed.any(|f| f == name) {
                format!("parameter.{name}")
            } else {
                name.clone()
            })
        });
        let mut header = Vec::from(STUDY_COLUMNS.map(String::from));
        header.extend(parameters.chain(own.iter().map(|&name| name.to_owned())));

        // Excel reads UTF-8 only after a byte-order mark, which some other readers trip over.
        let is_ascii = |cells: &[String]| cells.iter().all(|cell| cell.is_ascii());
        let plain = |point: &Point| {
            is_ascii(&self.context(point)) && point.measures.keys().all(|name| name.is_ascii())
        };
        if !(is_ascii(&header) && self.points().iter().all(plain)) {
            write!(writer, "\u{feff}")?;
        }
        let mut table = ::csv::WriterBuilder::new().has_headers(false).from_writer(writer);
        table.write_record(header)?;
        Ok(table)
    }

    /// The cells that start each row of `point`.
    fn context(&self, point: &Point) -> Vec<String> {
        let design = &self.design;
        let settings = design.settings.values().map(String::as_str);
        let values = settings.chain(point.parameters().map(|(_, value)| value));
        let cells =
            values.map(|value| number(value).map_or_else(|| as_text(value), |_| value.into()));
        let study = [as_text(&design.model), design.version.clone(), design.seed.to_string()];
        study.into_iter().chain(cells).collect()
    }
}

/// `name`, with an apostrophe wherever a spreadsheet would see a formula, a number or a date.
pub fn as_text(name: &str) -> String {
    let has_digit = name.contains(|c: char| c.is_ascii_digit());
    let is_figure = has_digit && !name.contains(|c: char| c.is_alphabetic() && !"eE".contains(c));
    let mut cell = String::with_capacity(name.len());
    for part in name.split_inclusive(OTHER_SEPARATORS) {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        if start.starts_with(FORMULA_STARTS) || (is_figure && cell.is_empty()) {
            cell.push('\'');
        }
        cell.push_str(part);
    }
    cell
}
