//! An experiment's results, and the files that they go to.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::engine::Engine;
use crate::experiment::Experiment;
use crate::figures::{Figure, Runs, Spread};
use crate::job::Sample;
use crate::options::{Options, cpus};
use crate::trial::Case;
use crate::workload::Problem;
use crate::{plot, table};

#[derive(Serialize)]
pub struct Report {
    #[serde(skip)]
    pub experiment: Experiment,
    #[serde(skip)]
    folder: PathBuf,
    pub version: &'static str,
    pub processor: Option<String>,
    pub cpus: usize,
    pub optimized: bool,
    pub pairs: usize,
    pub cases: Vec<Outcome>,
}

/// A [`Case`] that has been run.
#[derive(Serialize)]
pub struct Outcome {
    pub name: String,
    pub runs: Vec<Row>,
}

#[derive(Serialize)]
pub struct Row {
    pub label: String,
    /// As [`Entrant::team`](crate::trial::Entrant::team).
    #[serde(skip)]
    pub team: Option<(String, usize)>,
    problem: Problem,
    engine: Option<Engine>,
    pub figures: BTreeMap<Figure, Spread>,
    samples: Vec<Sample>,
}

impl Report {
    pub fn new(experiment: Experiment, options: &Options) -> Result<Self> {
        let folder = options.out.clone();
        fs::create_dir_all(&folder)
            .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        Ok(Self {
            experiment,
            folder,
            version: warpline::VERSION,
            processor: processor(),
            cpus: cpus(),
            optimized: !cfg!(debug_assertions),
            // Simulated workers take the same steps every time.
            pairs: if experiment == Experiment::Operations { 1 } else { options.pairs.get() },
            cases: Vec::new(),
        })
    }

    pub fn add(&mut self, case: &Case, samples: Vec<Vec<Sample>>) {
        let (columns, _) = Figure::of(self.experiment);
        let all: Vec<Runs> = case.entrants.iter().zip(samples.iter().map(Vec::as_slice)).collect();
        let figures_of = |&runs: &Runs| {
            columns
                .iter()
                .filter_map(|&figure| Some((figure, figure.measure(runs, &all)?)))
                .collect()
        };
        let figures: Vec<_> = all.iter().map(figures_of).collect();
        let rows = case.entrants.iter().zip(figures).zip(samples);
        let runs = rows.map(|((entrant, figures), samples)| Row {
            label: entrant.label.clone(),
            team: entrant.team(),
            problem: entrant.problem.clone(),
            engine: entrant.engine(),
            figures,
            samples,
        });
        self.cases.push(Outcome { name: case.name.clone(), runs: runs.collect() });
    }

    pub fn save(&self) -> Result<()> {
        let json = serde_json::to_string_pretty(self)? + "\n";
        let files = [("md", table::markdown(self)), ("json", json), ("svg", plot::svg(self)?)];
        files.into_iter().try_for_each(|(extension, text)| {
            let path = self.folder.join(format!("{}.{extension}", self.experiment));
            Ok(warpline_report::files::write(&path, text)?)
        })
    }
}

fn processor() -> Option<String> {
    let facts = fs::read_to_string("/proc/cpuinfo").ok()?;
    let line = facts.lines().find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}
