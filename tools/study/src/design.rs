//! What a study runs: its points, and the seed of each run.
//!
//! Two studies with equal designs have the same runs, so the design is what a store is checked
//! against. How many of those runs a study uses is its [`Rule`](crate::rule::Rule).

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use serde::{Deserialize, Serialize};
use warpline_report::printable;

use crate::error::require;
use crate::{Error, MAX_POINTS, MAX_RUNS};

/// Seeds have at most 15 digits, which spreadsheets and JavaScript keep exactly.
const SEED_MASK: u64 = (1 << 48) - 1;

/// 2^64 divided by the golden ratio. Multiples of it put nearby study seeds far apart.
const SEED_SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;

/// A swept parameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sweep {
    pub name: String,
    pub values: Vec<String>,
}

/// One run of a study. Both numbers count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RunId {
    // The field order makes runs sort by replication first, so that all points advance together.
    pub replication: usize,
    pub point: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Design {
    pub model: String,
    pub version: String,
    pub seed: u64,
    pub common_random_numbers: bool,
    pub settings: BTreeMap<String, String>,
    pub sweeps: Vec<Sweep>,
}

impl Design {
    pub fn new(model: String) -> Self {
        Self {
            model,
            version: warpline::VERSION.to_owned(),
            seed: 0,
            common_random_numbers: true,
            settings: BTreeMap::new(),
            sweeps: Vec::new(),
        }
    }

    pub fn check(&self) -> Result<(), Error> {
        let mut names = HashSet::new();
        for Sweep { name, values } in &self.sweeps {
            let shown = printable(name);
            require!(!name.is_empty(), "a swept parameter has no name");
            require!(names.insert(name), "`{shown}` is swept twice");
            require!(!self.settings.contains_key(name), "`{shown}` is both swept and set");
            require!(!values.is_empty(), "the sweep of `{shown}` has no values");
            let mut seen = HashSet::new();
            for value in values {
                require!(seen.insert(value), "the sweep of `{shown}` repeats {}", printable(value));
            }
        }
        require!(self.points() <= MAX_POINTS, "the sweeps make more than {MAX_POINTS} points");
        Ok(())
    }

    /// How many combinations of the swept values there are.
    pub fn points(&self) -> usize {
        self.sweeps.iter().fold(1, |points, sweep| points.saturating_mul(sweep.values.len()))
    }

    /// The name and value of each swept parameter at `point`. The last sweep varies fastest.
    pub fn parameters(&self, point: usize) -> impl Iterator<Item = (&str, &str)> {
        let mut stride = self.points();
        self.sweeps.iter().map(move |Sweep { name, values }| {
            stride /= values.len();
            (name.as_str(), values[point / stride % values.len()].as_str())
        })
    }

    /// The runs of a study take consecutive seeds, so no two replications ever share one.
    pub fn seed_of(&self, run: RunId) -> u64 {
        let block = if self.common_random_numbers { 0 } else { run.point as u64 };
        let first = self.seed.wrapping_mul(SEED_SPREAD) >> 16;
        (first + block * MAX_RUNS as u64 + run.replication as u64) & SEED_MASK
    }

    /// Such as `load=0.8, servers=2`.
    pub fn label(&self, point: usize) -> String {
        let pairs: Vec<_> = self.parameters(point).map(|(name, x)| format!("{name}={x}")).collect();
        printable(&pairs.join(", "))
    }

    /// Such as ` at load=0.8, servers=2`, to follow a noun; nothing if there are no sweeps.
    pub fn at(&self, point: usize) -> String {
        if self.sweeps.is_empty() { String::new() } else { format!(" at {}", self.label(point)) }
    }

    /// How messages refer to `run`.
    pub fn name_of(&self, run: RunId) -> String {
        format!(
            "replication {}{} (seed {})",
            run.replication,
            self.at(run.point),
            self.seed_of(run)
        )
    }

    /// Fails, naming the first difference, unless the design `stored` at `path` is this one.
    pub fn confirm(&self, stored: &Self, path: &Path) -> Result<(), Error> {
        if self == stored {
            return Ok(());
        }
        let (ours, theirs) = (self.facts(), stored.facts());
        let find = |facts: &[(String, String)], name: &str| {
            let fact = facts.iter().find(|fact| fact.0 == name);
            fact.map_or("not set".to_owned(), |fact| format!("`{}`", printable(&fact.1)))
        };
        let named = ours.iter().chain(&theirs).find_map(|(name, _)| {
            let (here, there) = (find(&ours, name), find(&theirs, name));
            (here != there).then(|| format!("{} is {there} there and {here} here", printable(name)))
        });
        let difference = named.unwrap_or_else(|| "the sweeps are in another order".to_owned());
        Err(Error::OtherStudy { path: path.to_owned(), difference })
    }

    /// Each part of the design in words, with its value.
    pub fn facts(&self) -> Vec<(String, String)> {
        let numbers = if self.common_random_numbers { "common" } else { "independent" };
        let general = [
            ("the model", self.model.clone()),
            ("the Warpline version", self.version.clone()),
            ("the seed", self.seed.to_string()),
            ("the choice of random numbers", numbers.to_owned()),
        ];
        let sweeps = self.sweeps.iter();
        (general.into_iter().map(|(name, value)| (name.to_owned(), value)))
            .chain(
                sweeps
                    .map(|sweep| (format!("the sweep of {}", sweep.name), sweep.values.join(","))),
            )
            .chain(self.settings.clone())
            .collect()
    }
}
