//! The finished runs of a study, and the stopping rule.
//!
//! A point stops at the least *n* for which replications 0 to *n* − 1 satisfy the rule. Runs are
//! checked in that order, whatever the order they arrive in, and runs beyond *n* are left unused.
//! So *n* and the estimates do not depend on how the runs were spread over threads or processes.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use indexmap::IndexSet;
use warpline_report::printable;
use wildmatch::WildMatchPattern;

use crate::design::RunId;
use crate::error::require;
use crate::estimate::{Moments, Quantiles};
use crate::notes::Notes;
use crate::text::{abridged, closest};
use crate::{Error, MAX_VALUES, Observations, Study};

/// How many names to list when a measure is unknown and none is like it.
const NAMES_LISTED: usize = 12;

/// How many gaps at one point a message spells out.
const GAPS_LISTED: usize = 50;

/// One run's value of each of [`FinishedRuns::measures`] that it has, in the run's own order.
pub(crate) type Row = Box<[(usize, Option<f64>)]>;

/// A finished run.
#[derive(Clone)]
pub(crate) struct Run {
    pub values: Row,
    pub notes: Arc<Notes>,
}

/// A pattern in which `*` stands for any text, and no other character is special.
type Pattern = WildMatchPattern<'*', '\0'>;

#[derive(Clone, Default)]
struct PointRuns {
    runs: BTreeMap<usize, Run>,
    /// The stopping rule has been applied to all replications below this number.
    checked: usize,
    /// Whether the stopping rule is met, or the most replications are made.
    stopped: bool,
    /// For each target, its values in the checked replications.
    in_order: Vec<Moments>,
    /// For each target, its values in all replications. Only forecasts use them.
    so_far: Vec<Moments>,
}

pub(crate) struct FinishedRuns<'a> {
    study: &'a Study,
    /// The names of the measures kept: first the targets, then the rest as they arrived.
    pub measures: IndexSet<String>,
    patterns: Vec<Pattern>,
    /// Each distinct set of notes. Most runs have the same ones, and share them.
    notes: HashSet<Arc<Notes>>,
    points: Vec<PointRuns>,
    quantiles: Quantiles,
    runs: usize,
    values: usize,
}

impl<'a> FinishedRuns<'a> {
    pub fn new(study: &'a Study) -> Self {
        let targets = &study.rule.precision;
        let moments = vec![Moments::default(); targets.len()];
        let point = PointRuns { in_order: moments.clone(), so_far: moments, ..Default::default() };
        Self {
            study,
            measures: targets.iter().map(|target| target.measure.clone()).collect(),
            patterns: study.patterns.iter().map(|text| Pattern::new(text)).collect(),
            notes: HashSet::new(),
            points: vec![point; study.design.points()],
            quantiles: Quantiles::new(study.rule.confidence),
            runs: 0,
            values: 0,
        }
    }

    /// The number of finished runs.
    pub fn count(&self) -> usize {
        self.runs
    }

    pub fn has(&self, run: RunId) -> bool {
        self.points[run.point].runs.contains_key(&run.replication)
    }

    /// Whether the rule has stopped `point`.
    pub fn is_stopped(&self, point: usize) -> bool {
        self.points[point].stopped
    }

    pub fn is_complete(&self) -> bool {
        self.points.iter().all(|point| point.stopped)
    }

    /// Whether the study is known to need `run`, which has not finished.
    pub fn needs(&self, run: RunId) -> bool {
        let point = &self.points[run.point];
        let certain = self.study.rule.replications.max(point.checked + 1);
        !point.stopped && run.replication < certain && !self.has(run)
    }

    /// Adds a finished run. The same run may arrive again, with the same values.
    pub fn insert(&mut self, run: RunId, observations: &Observations) -> Result<(), Error> {
        let row = self.row(run, observations)?;
        let point = &mut self.points[run.point];
        if let Some(earlier) = point.runs.get(&run.replication) {
            let Some(measure) = disagreement(&earlier.values, &row) else { return Ok(()) };
            return Err(Error::Invalid(format!(
                "{} was run twice and gave two values of `{}`: the model changed between the \
                 runs, or depends on more than its seed and parameters",
                self.study.design.name_of(run),
                printable(&self.measures[measure])
            )));
        }
        self.runs += 1;
        self.values += row.len();
        require!(
            self.values <= MAX_VALUES,
            "the study's results exceed the limit of {MAX_VALUES} values: choose fewer measures"
        );
        add_targets(&mut point.so_far, &row);
        let notes = self.notes.get(&observations.notes).cloned();
        let notes = notes.unwrap_or_else(|| Arc::new(observations.notes.clone()));
        self.notes.insert(Arc::clone(&notes));
        point.runs.insert(run.replication, Run { values: row, notes });
        self.apply_rule(run.point);
        Ok(())
    }

    fn row(&mut self, run: RunId, observations: &Observations) -> Result<Row, Error> {
        let Study { design, rule, patterns, .. } = self.study;
        let unknown = |name| unknown_measure(name, &design.at(run.point), observations);
        let names = || observations.values.keys();
        for target in &rule.precision {
            if !observations.mentions(&target.measure) {
                return Err(unknown(&target.measure));
            }
        }
        for (text, pattern) in patterns.iter().zip(&self.patterns) {
            if !names().any(|name| pattern.matches(name)) && !observations.mentions(text) {
                return Err(unknown(text));
            }
        }
        let kept = observations.values.iter().filter_map(|(name, &value)| {
            let wanted = || patterns.is_empty() || self.patterns.iter().any(|p| p.matches(name));
            let known = self.measures.get_index_of(name);
            let index =
                known.or_else(|| wanted().then(|| self.measures.insert_full(name.clone()).0));
            Some((index?, value))
        });
        Ok(kept.collect())
    }

    fn apply_rule(&mut self, point: usize) {
        let rule = &self.study.rule;
        let most = rule.most(self.points.len());
        let point = &mut self.points[point];
        while let Some(run) = point.runs.get(&point.checked).filter(|_| !point.stopped) {
            add_targets(&mut point.in_order, &run.values);
            point.checked += 1;
            let mut targets = rule.precision.iter().zip(&point.in_order);
            point.stopped = point.checked == most
                || point.checked >= rule.replications
                    && targets.all(|(target, moments)| {
                        rule.meets(target, &moments.estimate(&mut self.quantiles))
                    });
        }
    }

    /// A guess at how many replications `point` will take, once it has enough runs to guess from.
    pub fn forecast(&mut self, point: usize) -> Option<usize> {
        let rule = &self.study.rule;
        let most = rule.most(self.points.len());
        let point = &self.points[point];
        if point.stopped {
            return Some(point.checked);
        }
        if point.runs.len() < rule.replications {
            return None;
        }
        let needs = rule.precision.iter().zip(&point.so_far).map(|(target, moments)| {
            let estimate = moments.estimate(&mut self.quantiles);
            // An interval narrows with the square root of the number of replications.
            let scaled = |excess: f64| (point.runs.len() as f64 * excess * excess).ceil() as usize;
            rule.excess(target, &estimate).map_or(most, scaled)
        });
        Some(needs.max().unwrap_or(0).max(rule.replications).max(point.checked + 1).min(most))
    }

    /// For each point that the rule has not stopped, a line that names the runs it lacks.
    pub fn missing(&self) -> Vec<String> {
        let Study { design, rule, .. } = self.study;
        let open = self.points.iter().enumerate().filter(|(_, point)| !point.stopped);
        open.map(|(index, point)| {
            let last = point.runs.keys().next_back().map_or(0, |last| last + 1);
            let end = last.max(point.checked + 1).max(rule.replications);
            let gaps = gaps(point.runs.keys().copied(), end.min(rule.most(self.points.len())));
            let more = if rule.precision.is_empty() { "" } else { ", or as the precision demands" };
            format!("replications {gaps}{}{more}", design.at(index))
        })
        .collect()
    }

    /// The names of the measures, and for each point the runs that count.
    pub fn into_runs(self) -> (IndexSet<String>, Vec<Vec<Run>>) {
        let used = |point: PointRuns| point.runs.into_values().take(point.checked).collect();
        (self.measures, self.points.into_iter().map(used).collect())
    }
}

/// Adds the values of the precision targets, which are the first measures, to their moments.
fn add_targets(targets: &mut [Moments], row: &Row) {
    for &(measure, value) in row {
        if let (Some(moments), Some(value)) = (targets.get_mut(measure), value) {
            moments.add(value);
        }
    }
}

/// The first measure in which two results of the same run differ.
fn disagreement(earlier: &Row, later: &Row) -> Option<usize> {
    let differing = |&index: &usize| earlier.get(index) != later.get(index);
    let index = (0..earlier.len().max(later.len())).find(differing)?;
    earlier.get(index).or(later.get(index)).map(|entry| entry.0)
}

/// The numbers below `end` that the ascending `present` lacks, such as `1, 4-6`.
fn gaps(present: impl Iterator<Item = usize>, end: usize) -> String {
    let mut gaps = Vec::new();
    let mut next = 0;
    for number in present.take_while(|&number| number < end).chain([end]) {
        match number - next {
            0 => {}
            1 => gaps.push(next.to_string()),
            _ => gaps.push(format!("{next}-{}", number - 1)),
        }
        next = number + 1;
    }
    abridged(gaps, GAPS_LISTED)
}

fn unknown_measure(name: &str, at: &str, observations: &Observations) -> Error {
    let names = || observations.values.keys().map(String::as_str);
    let alike = names().find(|known| known.ends_with(name)).or_else(|| closest(name, names()));
    let hint = match alike {
        Some(alike) => format!("did you mean `{alike}`?"),
        None => format!(
            "the measures are {}",
            abridged(names().map(String::from).collect(), NAMES_LISTED)
        ),
    };
    Error::Invalid(printable(&format!("the model has no measure `{name}`{at}; {hint}")))
}
