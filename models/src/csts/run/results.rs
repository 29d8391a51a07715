//! The results of a run.

use std::collections::BTreeMap;

use serde::Serialize;
use warpline::{LpId, Model, Readings, Report, Simulation};

use super::Csts;
use super::program::MeasureHandle;
use crate::csts::expr::{Kind, Location};
use crate::csts::spec::{Measure, MeasureKind};

/// What a run of a specification found. It is the same in every mode.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// Each measure, under its name.
    #[serde(flatten)]
    pub measures: BTreeMap<String, Reading>,
    /// How many LPs the allocation graph has.
    pub lps: u32,
    /// The final value of each variable, if [`Options`](super::Options) asked for them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variables: Option<BTreeMap<String, Reading>>,
}

/// The value of a measure or a variable.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Reading {
    /// A boolean variable.
    Bool(bool),
    /// A count or an integer.
    Integer(i64),
    /// A number. An average over no time has none, and nor has a time that is `never`.
    Real(Option<f64>),
    /// The value of an enumeration.
    Symbol(String),
    /// The elements of an array.
    Array(Vec<Reading>),
    /// The statistics of observations: `count`, `mean`, `min`, `p50`, `p95` and `max`.
    Statistics(BTreeMap<&'static str, Reading>),
}

impl Csts {
    /// The results of the run of `simulation` that gave `report`.
    pub fn results(simulation: &Simulation<Self>, report: &Report<f64>) -> Results {
        let model = simulation.model();
        let spec = &model.mapping.spec;
        let measures = (spec.measures.iter().zip(&model.mapping.handles))
            .map(|(measure, &handle)| {
                (measure.name.text.clone(), read(measure, handle, &report.measures))
            })
            .collect();
        let variables = spec.variables.iter().map(|variable| {
            let content = |location| model.content(simulation, location, variable.domain.kind());
            let reading = match variable.first {
                Some(_) => Reading::Array(variable.locations.clone().map(content).collect()),
                None => content(variable.locations.start),
            };
            (variable.name.text.clone(), reading)
        });
        let variables = model.options.final_variables.then(|| variables.collect());
        Results { measures, lps: model.lps(), variables }
    }

    fn content(&self, simulation: &Simulation<Self>, location: Location, kind: Kind) -> Reading {
        let (spec, allocation) = (&self.mapping.spec, &self.mapping.allocation);
        let value = match allocation.owners[location as usize] {
            Some(part) => (simulation.state(LpId::new(part as u32)))
                .map(|state| state.values[allocation.parts[part].local_index(location) as usize]),
            None => spec.initial[location as usize].constant(),
        };
        match (kind, value) {
            (Kind::Bool, Some(value)) => Reading::Bool(value != 0.0),
            (Kind::Int, Some(value)) => Reading::Integer(value as i64),
            (Kind::Symbol, Some(value)) => Reading::Symbol(spec.show_value(value, kind)),
            _ => Reading::Real(value.filter(|value| value.is_finite())),
        }
    }
}

fn read(measure: &Measure, handle: MeasureHandle, readings: &Readings) -> Reading {
    match (handle, &measure.kind) {
        (MeasureHandle::Counter(counter), _) => Reading::Integer(readings.counter(counter) as i64),
        (MeasureHandle::Gauge(gauge), MeasureKind::Average(_)) => {
            Reading::Real(readings.time_average(gauge))
        }
        (MeasureHandle::Gauge(gauge), MeasureKind::Value(_, Kind::Real)) => {
            Reading::Real(Some(readings.level(gauge)))
        }
        (MeasureHandle::Gauge(gauge), _) => Reading::Integer(readings.level(gauge) as i64),
        (MeasureHandle::Tally(tally), _) => {
            let summary = readings.tally(tally);
            Reading::Statistics(BTreeMap::from([
                ("count", Reading::Integer(summary.count() as i64)),
                ("mean", Reading::Real(summary.mean())),
                ("min", Reading::Real(summary.min())),
                ("p50", Reading::Real(summary.quantile(0.5))),
                ("p95", Reading::Real(summary.quantile(0.95))),
                ("max", Reading::Real(summary.max())),
            ]))
        }
    }
}
