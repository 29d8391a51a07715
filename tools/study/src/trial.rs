//! What a study hands to one run, and what it takes back.

use std::collections::HashSet;
use std::fmt::Display;
use std::str::FromStr;
use std::sync::{Mutex, MutexGuard, PoisonError};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use warpline::{Model, Readings, Simulation};

use crate::RunError;
use crate::design::{Design, RunId};
use crate::notes::{Notes, Seeding};

/// One run to be made: a replication at a point of the study.
#[derive(Debug)]
pub struct Trial<'a> {
    pub(crate) design: &'a Design,
    pub(crate) id: RunId,
    pub(crate) threads: usize,
    /// Whether the user chose the threads. If not, the run may use fewer.
    pub(crate) threads_given: bool,
    /// This run's part of the default memory limit.
    pub(crate) memory: u64,
    pub(crate) reads: Mutex<Reads>,
}

/// What a run has asked its trial for.
#[derive(Debug, Default)]
pub(crate) struct Reads {
    seed: bool,
    replication: bool,
    all_parameters: bool,
    parameters: HashSet<String>,
}

impl Trial<'_> {
    /// The value of the swept parameter or the setting called `name`.
    ///
    /// # Errors
    /// If the study has none of that name, or the value is not a `T`.
    pub fn get<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, RunError> {
        self.reads().parameters.insert(name.to_owned());
        let mut swept = self.design.parameters(self.id.point);
        let swept = swept.find(|pair| pair.0 == name).map(|pair| pair.1);
        let value = swept
            .or_else(|| self.design.settings.get(name).map(String::as_str))
            .ok_or_else(|| format!("the study has no parameter `{name}`"))?;
        value.parse().map_err(|cause| format!("`{value}` does not suit `{name}`: {cause}").into())
    }

    /// The name and value of each swept parameter.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.design.parameters(self.point())
    }

    /// The point's number, from 0, in the order of [`Study::points`](crate::Study::points).
    pub fn point(&self) -> usize {
        self.reads().all_parameters = true;
        self.id.point
    }

    /// The replication's number, from 0.
    pub fn replication(&self) -> usize {
        self.reads().replication = true;
        self.id.replication
    }

    /// The seed of this run.
    pub fn seed(&self) -> u64 {
        self.reads().seed = true;
        self.design.seed_of(self.id)
    }

    /// How many threads this run may use.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// This run's part of the default memory limit, in bytes.
    pub fn memory_limit(&self) -> u64 {
        self.memory
    }

    /// A simulation of `model` with this run's seed and threads, and its part of the default
    /// memory limit.
    pub fn simulation<M: Model>(&self, model: M) -> Simulation<M> {
        // Runs side by side would pin their workers to the same cores.
        let simulation = Simulation::new(model).seed(self.seed()).pinning(false);
        let simulation = simulation.max_threads(self.threads).memory_limit(self.memory);
        if self.threads_given { simulation.threads(self.threads) } else { simulation }
    }

    /// Adds to a finished run's `observations` what the run did not ask for.
    pub(crate) fn annotate(&self, mut observations: Observations) -> Observations {
        let reads = self.reads();
        observations.notes.seeding = match (reads.seed, reads.replication) {
            (true, _) => Seeding::Seed,
            (false, true) => Seeding::Replication,
            (false, false) => Seeding::Nothing,
        };
        let swept = self.design.sweeps.iter().map(|sweep| &sweep.name);
        let unread =
            swept.filter(|name| !reads.all_parameters && !reads.parameters.contains(*name));
        observations.notes.unread = unread.cloned().collect();
        observations
    }

    fn reads(&self) -> MutexGuard<'_, Reads> {
        self.reads.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The numbers that one run gives, by name. They must depend on its seed and parameters alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Observations {
    pub(crate) values: IndexMap<String, Option<f64>>,
    #[serde(skip)]
    pub(crate) notes: Notes,
}

impl Observations {
    /// No numbers yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the measure `name`. `None`, NaN and infinity mean that it has no value in this run.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Option<f64>>) -> Self {
        self.values.insert(name.into(), value.into().filter(|value| value.is_finite()));
        self
    }

    /// Adds a warning about this run, such as that a queue is unstable. It is stored with the run,
    /// and reaches [`Results::warnings`](crate::Results::warnings), the JSON and the page.
    #[must_use]
    pub fn with_warning(mut self, warning: impl Into<String>) -> Self {
        let warning = warning.into();
        if !self.notes.warnings.contains(&warning) {
            self.notes.warnings.push(warning);
        }
        self
    }

    /// Adds the conclusions of `overview`, which the page lists with the points at which they held,
    /// and keeps the measures that it hides off the page. This method needs the feature `html`.
    #[cfg(feature = "html")]
    #[must_use]
    pub fn with_overview(mut self, overview: &warpline_report::Overview) -> Self {
        self.notes.conclusions.extend_from_slice(overview.conclusions());
        self.notes.hidden.extend_from_slice(overview.hidden());
        self
    }

    /// Adds every measure of a finished simulation, under the names that stop conditions use.
    #[must_use]
    pub fn with_readings(self, readings: &Readings) -> Self {
        readings.iter().fold(self, |all, (name, value)| all.with(name, value))
    }

    /// Adds every number in `results`, under its path: `name.field`, `name.list.0` and so on.
    /// Truth values count as 0 and 1, and text is left out. If `name` is empty, paths start at the
    /// fields.
    ///
    /// # Errors
    /// If `results` has no JSON form.
    pub fn with_fields(self, name: &str, results: &impl Serialize) -> Result<Self, RunError> {
        Ok(self.with_value(name, &serde_json::to_value(results)?))
    }

    fn with_value(self, path: &str, value: &Value) -> Self {
        let descend = |all: Self, key: &dyn Display, value| match path {
            "" => all.with_value(&key.to_string(), value),
            _ => all.with_value(&format!("{path}.{key}"), value),
        };
        match value {
            Value::Null | Value::Number(_) => self.with(path, value.as_f64()),
            Value::Bool(truth) => self.with(path, f64::from(*truth)),
            Value::String(_) => self,
            Value::Array(items) => {
                items.iter().enumerate().fold(self, |all, (index, item)| descend(all, &index, item))
            }
            Value::Object(fields) => {
                fields.iter().fold(self, |all, (key, field)| descend(all, key, field))
            }
        }
    }

    /// Whether `measure` is here, or lies inside a field that has no value in this run.
    pub(crate) fn mentions(&self, measure: &str) -> bool {
        let mut parents = measure.match_indices('.').map(|(dot, _)| &measure[..dot]);
        self.values.contains_key(measure)
            || parents.any(|parent| self.values.get(parent) == Some(&None))
    }
}
