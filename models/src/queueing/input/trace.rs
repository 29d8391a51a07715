//! Trace files: one time on each line.

use std::collections::BTreeMap;
use std::path::Path;

use super::Opener;
use super::times::{TIME, is_time};
use super::tree::{Fault, Value};
use crate::queueing::distribution::{Distribution, Shape};
use crate::text::{InputError, Source, uncommented};

/// The most times in all of a network's traces: 160 MB of them.
const MAX_TIMES: usize = 20_000_000;

/// The traces of one network. Each file is read once.
pub(super) struct Traces<'a, 'b> {
    open: &'a mut Opener<'b>,
    read: BTreeMap<String, Distribution>,
    times: usize,
    pub warnings: Vec<String>,
}

impl<'a, 'b> Traces<'a, 'b> {
    pub fn new(open: &'a mut Opener<'b>) -> Self {
        Self { open, read: BTreeMap::new(), times: 0, warnings: Vec::new() }
    }

    pub fn get(&mut self, file: &Value) -> Result<Distribution, Fault> {
        let path = file.text()?;
        if let Some(trace) = self.read.get(path) {
            return Ok(trace.clone());
        }
        let source =
            (self.open)(Path::new(path)).map_err(|error| file.spot.fault(error.to_string()))?;
        let times = self.parse(&source).map_err(Fault::InTrace)?;
        let trace = Distribution {
            mean: times.iter().sum::<f64>() / times.len() as f64,
            least: times.iter().copied().fold(f64::INFINITY, f64::min),
            shape: Shape::Trace(times.into()),
        };
        self.read.insert(path.to_owned(), trace.clone());
        Ok(trace)
    }

    /// All the times, for a checksum.
    pub fn bytes(&self) -> Vec<u8> {
        let traces = self.read.values().map(|trace| match &trace.shape {
            Shape::Trace(times) => &times[..],
            _ => &[],
        });
        // No time is negative, so -1 marks the end of a file.
        traces.flat_map(|times| times.iter().chain(&[-1.0])).flat_map(|t| t.to_le_bytes()).collect()
    }

    fn parse(&mut self, source: &Source) -> Result<Vec<f64>, InputError> {
        let cells = source.text().lines().map(cell);
        // Excel's `sep=;` line comes before the heading.
        let cells = cells.filter(|cell| !cell.is_empty() && !cell.starts_with("sep="));
        let mut times = Vec::new();
        for (row, cell) in cells.enumerate() {
            let error = |message: String| source.error_at(cell, message);
            match cell.parse::<f64>() {
                Ok(_) if self.times + times.len() >= MAX_TIMES => {
                    return Err(error(format!("traces may hold at most {MAX_TIMES} times in all")));
                }
                Ok(time) if is_time(time) => times.push(time.abs()),
                Err(_) if row == 0 && cell.starts_with(char::is_alphabetic) => {
                    let name = source.name();
                    self.warnings.push(format!("{name}: `{cell}` was taken for a heading"));
                }
                Ok(_) => return Err(error(format!("expected {TIME}, found `{cell}`"))),
                Err(_) => return Err(error(format!("`{cell}` is not a number")).hint(remedy(cell))),
            }
        }
        self.times += times.len();
        if times.is_empty() {
            return Err(InputError::new(source.name(), "the trace holds no times"));
        }
        Ok(times)
    }
}

fn remedy(cell: &str) -> &'static str {
    if cell.contains([',', ';', '\t']) {
        "a trace has one column, and its numbers have a decimal point and no thousands separator"
    } else {
        "write one time on each line, with no unit; `#` begins a comment"
    }
}

/// A line without its comment, and without the quotes and empty columns that spreadsheets add.
fn cell(line: &str) -> &str {
    let line =
        uncommented(line).trim_end_matches(|c: char| c.is_whitespace() || matches!(c, ',' | ';'));
    line.trim_matches(|c: char| c.is_whitespace() || c == '"')
}
