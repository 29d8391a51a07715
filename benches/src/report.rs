//! An experiment's results.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::case::Case;
use crate::engine::Engine;
use crate::experiment::Experiment;
use crate::figures::{Figure, Spread, VariantSamples};
use crate::job::Sample;
use crate::machine::{cpus, processor};
use crate::options::Options;
use crate::workload::Problem;

#[derive(Serialize)]
pub struct Report {
    #[serde(skip)]
    pub experiment: Experiment,
    pub version: &'static str,
    pub processor: Option<String>,
    pub cpus: usize,
    pub optimized: bool,
    pub pairs: usize,
    pub cases: Vec<CaseResults>,
}

#[derive(Serialize)]
pub struct CaseResults {
    pub name: String,
    pub runs: Vec<Row>,
}

#[derive(Serialize)]
pub struct Row {
    pub label: String,
    /// The curve and the thread count at which a plot over threads shows this run.
    #[serde(skip)]
    pub curve_point: Option<(String, usize)>,
    problem: Problem,
    engine: Option<Engine>,
    pub figures: BTreeMap<Figure, Spread>,
    samples: Vec<Sample>,
}

impl Report {
    pub fn new(experiment: Experiment, options: &Options) -> Self {
        Self {
            experiment,
            version: warpline::VERSION,
            processor: processor(),
            cpus: cpus(),
            optimized: !cfg!(debug_assertions),
            // Simulated workers take the same steps every time, so one round is enough.
            pairs: if experiment == Experiment::Operations { 1 } else { options.pairs.get() },
            cases: Vec::new(),
        }
    }

    pub fn add(&mut self, case: &Case, samples: Vec<Vec<Sample>>) {
        let (columns, _) = Figure::of(self.experiment);
        let all: Vec<VariantSamples> =
            case.variants.iter().zip(samples.iter().map(Vec::as_slice)).collect();
        let figures_of = |&runs: &VariantSamples| {
            columns
                .iter()
                .filter_map(|&figure| Some((figure, figure.measure(runs, &all)?)))
                .collect()
        };
        let figures: Vec<_> = all.iter().map(figures_of).collect();
        let rows = case.variants.iter().zip(figures).zip(samples);
        let runs = rows.map(|((variant, figures), samples)| Row {
            label: variant.label.clone(),
            curve_point: variant.curve_point(),
            problem: variant.problem.clone(),
            engine: variant.engine(),
            figures,
            samples,
        });
        self.cases.push(CaseResults { name: case.name.clone(), runs: runs.collect() });
    }
}
