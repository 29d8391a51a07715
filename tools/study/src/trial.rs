//! What a study hands to one run, and what it takes back.

use std::fmt::Display;
use std::str::FromStr;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use warpline::{Model, Readings, Simulation};

use crate::RunError;
use crate::design::{Design, RunId};

/// One run to be made: a replication at a point of the study.
#[derive(Debug)]
pub struct Trial<'a> {
    pub(crate) design: &'a Design,
    pub(crate) id: RunId,
    pub(crate) threads: usize,
    /// Whether the user chose the threads. If not, they are only a ceiling.
    pub(crate) threads_given: bool,
    /// This run's part of the default memory limit.
    pub(crate) memory: u64,
}

impl Trial<'_> {
    /// The value of the swept parameter or the setting called `name`.
    ///
    /// # Errors
    /// If the study has none of that name, or the value is not a `T`.
    pub fn get<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, RunError> {
        let swept = self.parameters().find(|pair| pair.0 == name).map(|pair| pair.1);
        let value = swept
            .or_else(|| self.design.settings.get(name).map(String::as_str))
            .ok_or_else(|| format!("the study has no parameter `{name}`"))?;
        value.parse().map_err(|cause| format!("`{value}` does not suit `{name}`: {cause}").into())
    }

    /// The name and value of each swept parameter.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.design.parameters(self.id.point)
    }

    /// The point's number, from 0, in the order of [`Study::points`](crate::Study::points).
    pub fn point(&self) -> usize {
        self.id.point
    }

    /// The replication's number, from 0.
    pub fn replication(&self) -> usize {
        self.id.replication
    }

    /// The seed of this run.
    pub fn seed(&self) -> u64 {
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
}

/// The numbers that one run gives, by name. They must depend on its seed and parameters alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Observations(pub(crate) IndexMap<String, Option<f64>>);

impl Observations {
    /// No numbers yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the measure `name`. `None`, NaN and infinity mean that it has no value in this run.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Option<f64>>) -> Self {
        self.0.insert(name.into(), value.into().filter(|value| value.is_finite()));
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
        self.0.contains_key(measure) || parents.any(|parent| self.0.get(parent) == Some(&None))
    }
}
