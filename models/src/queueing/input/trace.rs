//! Trace files: one time on each line.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::Opener;
use super::times::{TIME, is_time};
use super::tree::{Fault, Value};
use crate::queueing::distribution::{Choice, Distribution};
use crate::text::{InputError, Source, uncommented};

/// The most times in all of a network's traces: 160 MB of them.
const MAX_TIMES: usize = 20_000_000;

/// The times of one file, and the distributions that all its users share.
struct Trace {
    times: Arc<[f64]>,
    in_order: Distribution,
    at_random: Option<Distribution>,
}

/// The traces of one network. Each file is read once.
pub(super) struct Traces<'a, 'b> {
    open: &'a mut Opener<'b>,
    read: BTreeMap<String, Trace>,
    times: usize,
    pub warnings: Vec<String>,
}

impl<'a, 'b> Traces<'a, 'b> {
    pub fn new(open: &'a mut Opener<'b>) -> Self {
        Self { open, read: BTreeMap::new(), times: 0, warnings: Vec::new() }
    }

    /// The times of a file, replayed in order.
    pub fn in_order(&mut self, file: &Value) -> Result<Distribution, Fault> {
        Ok(self.get(file)?.in_order.clone())
    }

    /// The times of a file, each equally likely at every draw.
    pub fn at_random(&mut self, file: &Value) -> Result<Distribution, Fault> {
        let Trace { times, at_random, .. } = self.get(file)?;
        let build = || Distribution::empirical(Choice::uniform(times.iter().copied()));
        Ok(at_random.get_or_insert_with(build).clone())
    }

    fn get(&mut self, file: &Value) -> Result<&mut Trace, Fault> {
        let path = file.text()?;
        if !self.read.contains_key(path) {
            let source =
                (self.open)(Path::new(path)).map_err(|error| file.spot.fault(error.to_string()))?;
            let times: Arc<[f64]> = self.parse(&source).map_err(Fault::InTrace)?.into();
            let in_order = Distribution::trace(Arc::clone(&times));
            self.read.insert(path.to_owned(), Trace { times, in_order, at_random: None });
        }
        Ok(self.read.get_mut(path).expect("the file has been read"))
    }

    /// All the times, for a checksum.
    pub fn bytes(&self) -> Vec<u8> {
        // No time is negative, so -1 marks the end of a file.
        let times = self.read.values().flat_map(|trace| trace.times.iter().chain(&[-1.0]));
        times.flat_map(|time| time.to_le_bytes()).collect()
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
