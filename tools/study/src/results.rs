//! The results of a complete study, and their JSON form.

use std::collections::HashSet;
use std::io::{self, Write};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use serde::Serialize;
use serde_json::{Number, Value};

use crate::design::{Design, RunId};
use crate::estimate::{Moments, Quantiles};
use crate::finished::{FinishedRuns, Run};
use crate::mistakes::{SeedMistake, idle_sweeps};
use crate::notes::{self, Remark};
use crate::rule::{Rule, Target};
use crate::{Estimate, Study};

/// Raised when a key of the JSON changes its meaning or goes away.
const JSON_VERSION: u32 = 1;

/// What a study found. It is the same, to the bit, however the runs were spread.
#[derive(Clone, Debug)]
pub struct Results {
    pub(crate) design: Design,
    pub(crate) rule: Rule,
    /// The precision targets, and the patterns that chose measures.
    pub(crate) named: HashSet<String>,
    points: Vec<Point>,
    warnings: Vec<String>,
    /// How many of the warnings are about the results. The rest are about damage in the store,
    /// which must not change the JSON.
    repeatable_warnings: usize,
}

/// One combination of the swept values, with the estimate of each measure there.
#[derive(Clone, Debug)]
pub struct Point {
    parameters: Vec<(String, String)>,
    seeds: Vec<u64>,
    precision_met: Option<bool>,
    pub(crate) measures: IndexMap<String, Measure>,
    warnings: Vec<Remark>,
    #[cfg(feature = "html")]
    pub(crate) conclusions: Vec<Remark>,
    hidden: HashSet<String>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Measure {
    #[serde(flatten)]
    pub estimate: Estimate,
    pub difference: Option<Estimate>,
    pub values: Vec<Option<f64>>,
}

impl Results {
    pub(crate) fn new(study: &Study, finished: FinishedRuns, store_warnings: Vec<String>) -> Self {
        let (design, rule) = (study.design.clone(), study.rule.clone());
        let mut quantiles = Quantiles::new(rule.confidence);
        let (names, runs) = finished.into_runs();
        let mut unread: Vec<&str> = design.sweeps.iter().map(|sweep| &*sweep.name).collect();
        let (mut points, mut shortfalls) = (Vec::new(), Vec::new());
        for (index, runs) in runs.into_iter().enumerate() {
            unread.retain(|name| runs.iter().all(|run| run.notes.unread.iter().any(|n| n == name)));
            let measures = summarize(&names, &runs, points.first(), &mut quantiles);
            let estimate = |target: &Target| measures.get(&target.measure).map(|m| m.estimate);
            let when = format!("after the most replications allowed ({})", runs.len());
            let unmet: Vec<_> = (rule.precision.iter())
                .filter(|target| !estimate(target).is_some_and(|found| rule.meets(target, &found)))
                .map(|target| target.shortfall(estimate(target), &design.at(index), &when))
                .collect();
            let precision_met = (!rule.precision.is_empty()).then_some(unmet.is_empty());
            points.push(Point::new(&design, index, &runs, measures, precision_met));
            shortfalls.extend(unmet);
        }
        let remarks = points.iter().map(|point| point.warnings.as_slice());
        let mut warnings = notes::summarize(&design, remarks);
        warnings.extend(idle_sweeps(&design, &points, &unread).into_iter().chain(shortfalls));
        let repeatable_warnings = warnings.len();
        warnings.extend(store_warnings);
        let targets = rule.precision.iter().map(|target| &target.measure);
        let named = targets.chain(&study.patterns).cloned().collect();
        Self { design, rule, named, points, warnings, repeatable_warnings }
    }

    /// The name of the model.
    pub fn model(&self) -> &str {
        &self.design.model
    }

    /// The points, with the last sweep varying fastest. A study with no sweep has one.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// What to tell the user: the runs' own warnings, seeds or swept parameters that had no effect,
    /// precision targets that were not reached, and damage in the store.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The name of every measure, the precision targets first.
    pub(crate) fn measure_names(&self) -> IndexSet<&str> {
        let targets = self.rule.precision.iter().map(|target| &target.measure);
        let all = self.points.iter().flat_map(|point| point.measures.keys());
        targets.chain(all).map(String::as_str).collect()
    }

    /// Writes the whole study, with every run's values, as one JSON object and a newline.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write_json(&self, writer: impl Write) -> io::Result<()> {
        let Design { model, version, seed, common_random_numbers, settings, sweeps } = &self.design;
        let values = |values: &[String]| values.iter().map(|value| typed(value)).collect();
        let document = Document {
            format_version: JSON_VERSION,
            model,
            version,
            seed: *seed,
            common_random_numbers: *common_random_numbers,
            confidence: self.rule.confidence,
            min_replications: self.rule.replications,
            max_replications: self.rule.most(self.points.len()),
            precision: &self.rule.precision,
            settings: settings.iter().map(|(name, value)| (name.as_str(), typed(value))).collect(),
            sweeps: sweeps
                .iter()
                .map(|sweep| (sweep.name.as_str(), values(&sweep.values)))
                .collect(),
            warnings: &self.warnings[..self.repeatable_warnings],
            points: self.points.iter().map(PointDocument::new).collect(),
        };
        let mut writer = io::BufWriter::new(writer);
        serde_json::to_writer(&mut writer, &document)?;
        writeln!(writer)?;
        writer.flush()
    }
}

impl Point {
    fn new(
        design: &Design,
        point: usize,
        runs: &[Run],
        measures: IndexMap<String, Measure>,
        precision_met: Option<bool>,
    ) -> Self {
        let notes: Vec<_> = runs.iter().map(|run| Arc::clone(&run.notes)).collect();
        let seed = |replication| design.seed_of(RunId { point, replication });
        let mut new = Self {
            parameters: design.parameters(point).map(|(a, b)| (a.into(), b.into())).collect(),
            seeds: (0..runs.len()).map(seed).collect(),
            precision_met,
            measures,
            warnings: notes::remarks(&notes, |notes| &notes.warnings),
            #[cfg(feature = "html")]
            conclusions: notes::remarks(&notes, |notes| &notes.conclusions),
            hidden: notes.iter().flat_map(|notes| &notes.hidden).cloned().collect(),
        };
        let mistake = SeedMistake::of(&new, notes.iter().map(Arc::as_ref));
        if mistake == Some(SeedMistake::Ignored) {
            new.precision_met = precision_met.and(Some(false));
            for measure in new.measures.values_mut() {
                measure.estimate = measure.estimate.without_interval();
                measure.difference = measure.difference.map(Estimate::without_interval);
            }
        }
        let in_every_run = |text| Remark { text, runs: runs.len(), of: runs.len() };
        new.warnings.extend(mistake.map(SeedMistake::warning).map(in_every_run));
        new
    }

    pub(crate) fn hides(&self, measure: &str) -> bool {
        self.hidden.contains(measure)
    }

    /// The name and value of each swept parameter.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.parameters.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The seed of each replication that counts.
    pub fn seeds(&self) -> &[u64] {
        &self.seeds
    }

    /// Whether every precision target was reached here; `None` if the study has none.
    pub fn precision_met(&self) -> Option<bool> {
        self.precision_met
    }

    /// Every measure's name and estimate.
    pub fn estimates(&self) -> impl Iterator<Item = (&str, Estimate)> {
        self.measures.iter().map(|(name, measure)| (name.as_str(), measure.estimate))
    }

    /// The estimate of `measure`, if the runs gave a measure of that name.
    pub fn estimate(&self, measure: &str) -> Option<Estimate> {
        Some(self.measures.get(measure)?.estimate)
    }

    /// `measure` here less `measure` at the first point, paired by replication. This is the
    /// interval that common random numbers narrow. `None` at the first point.
    pub fn difference(&self, measure: &str) -> Option<Estimate> {
        self.measures.get(measure)?.difference
    }

    /// The value of `measure` in each replication.
    pub fn values(&self, measure: &str) -> Option<&[Option<f64>]> {
        Some(&self.measures.get(measure)?.values)
    }
}

fn summarize(
    names: &IndexSet<String>,
    runs: &[Run],
    first: Option<&Point>,
    quantiles: &mut Quantiles,
) -> IndexMap<String, Measure> {
    let mut columns = IndexMap::<usize, Vec<Option<f64>>>::new();
    for (replication, run) in runs.iter().enumerate() {
        for &(measure, value) in &run.values {
            columns.entry(measure).or_insert_with(|| vec![None; runs.len()])[replication] = value;
        }
    }
    let summary = |(measure, values): (usize, Vec<Option<f64>>)| {
        let name = &names[measure];
        let estimate = Moments::from_iter(values.iter().flatten().copied()).estimate(quantiles);
        let difference = first
            .and_then(|first| first.values(name))
            .map(|baseline| Moments::of_differences(&values, baseline).estimate(quantiles));
        (name.clone(), Measure { estimate, difference, values })
    };
    columns.into_iter().map(summary).collect()
}

/// Such as `99.9%`, rounded so that it is not `99.89999999999999%`.
pub(crate) fn percent(share: f64) -> String {
    format!("{}%", (share * 100.0) as f32)
}

/// A parameter's value as a number, if it is written as one.
pub(crate) fn number(value: &str) -> Option<Number> {
    value.parse().ok()
}

fn typed(value: &str) -> Value {
    number(value).map_or_else(|| value.into(), Value::Number)
}

#[derive(Serialize)]
struct Document<'a> {
    format_version: u32,
    model: &'a str,
    version: &'a str,
    seed: u64,
    common_random_numbers: bool,
    confidence: f64,
    min_replications: usize,
    max_replications: usize,
    precision: &'a [Target],
    settings: IndexMap<&'a str, Value>,
    sweeps: IndexMap<&'a str, Vec<Value>>,
    warnings: &'a [String],
    points: Vec<PointDocument<'a>>,
}

#[derive(Serialize)]
struct PointDocument<'a> {
    parameters: IndexMap<&'a str, Value>,
    replications: usize,
    precision_met: Option<bool>,
    warnings: Vec<&'a str>,
    seeds: &'a [u64],
    measures: &'a IndexMap<String, Measure>,
}

impl<'a> PointDocument<'a> {
    fn new(point: &'a Point) -> Self {
        Self {
            parameters: point.parameters().map(|(name, value)| (name, typed(value))).collect(),
            replications: point.seeds.len(),
            precision_met: point.precision_met,
            warnings: point.warnings.iter().map(|remark| remark.text.as_str()).collect(),
            seeds: &point.seeds,
            measures: &point.measures,
        }
    }
}
