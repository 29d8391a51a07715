//! A study's results as text for people, with the measures that matter most first.

use std::collections::HashSet;

use warpline_report::numbers::estimate;

use crate::results::percent;
use crate::{Estimate, Point, Results};

/// The words that mark a measure as an average, and so as a main figure and not a detail.
const MAIN_FIGURES: [&str; 4] = ["mean", "utilization", "throughput", "probability"];

impl Results {
    /// A sentence or two on what was run and what the intervals are.
    pub fn synopsis(&self) -> String {
        let counts = || self.points().iter().map(|point| point.seeds().len());
        let replications = match (counts().min().unwrap_or(0), counts().max().unwrap_or(0)) {
            (1, 1) => "1 replication".to_owned(),
            (least, most) if least == most => format!("{most} replications"),
            (least, most) => format!("{least} to {most} replications"),
        };
        let numbers = if self.design.common_random_numbers { "common" } else { "independent" };
        let points = match self.points().len() {
            1 => String::new(),
            points => format!(" at each of {points} points, with {numbers} random numbers"),
        };
        let (seed, level) = (self.design.seed, percent(self.rule.confidence));
        let mut text = format!("{replications}{points}; seed {seed}; {level} Student-t intervals.");
        for target in &self.rule.precision {
            text += &format!(" Target: {} within {}.", target.measure, percent(target.relative));
        }
        text
    }

    /// The headings of a table of the estimates.
    pub fn headers(&self) -> Vec<String> {
        let swept = self.design.sweeps.iter().map(|sweep| sweep.name.as_str());
        let compared = ["change from first", "±"].into_iter().filter(|_| self.points().len() > 1);
        let all = ["measure"].into_iter().chain(swept).chain(["n", "mean", "±"]).chain(compared);
        all.map(String::from).collect()
    }

    /// The cells under [`headers`](Self::headers), a measure at a time. Each figure has the digits
    /// that its interval supports.
    pub fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        self.ranked_measures().into_iter().flat_map(|name| self.rows_of(name))
    }

    pub(crate) fn rows_of(&self, name: &str) -> impl Iterator<Item = Vec<String>> {
        let figures = |found: Option<Estimate>| {
            let figures = found.and_then(|found| Some(estimate(found.mean()?, found.half_width())));
            figures.unwrap_or_default()
        };
        self.points().iter().filter_map(move |point| {
            let estimate = self.shown(point, name)?;
            let mut cells = vec![name.to_owned()];
            cells.extend(point.parameters().map(|(_, value)| value.to_owned()));
            cells.push(estimate.count().to_string());
            cells.extend(figures(Some(estimate)));
            if self.points().len() > 1 {
                cells.extend(figures(point.difference(name)));
            }
            Some(cells)
        })
    }

    /// The estimate of `measure` at `point`, unless the model hides it and the user did not name it.
    pub(crate) fn shown(&self, point: &Point, measure: &str) -> Option<Estimate> {
        point.estimate(measure).filter(|_| self.named.contains(measure) || !point.hides(measure))
    }

    /// Every measure: first those that the user named, then those of the thing that is swept (`web`
    /// for a sweep of `web.servers`), then the others from the whole system down to its parts.
    pub(crate) fn ranked_measures(&self) -> Vec<&str> {
        let swept: HashSet<&str> =
            self.design.sweeps.iter().filter_map(|sweep| sweep.name.split('.').next()).collect();
        let rank = |name: &&str| {
            let parts: Vec<&str> = name.split('.').collect();
            let is_swept = parts.iter().any(|part| swept.contains(part));
            let is_main = is_main_figure(name);
            let depth = parts.len().max(2) + if is_swept { 0 } else { 2 };
            (!self.named.contains(*name), depth + if is_main { 0 } else { 2 }, !is_main)
        };
        let mut names = Vec::from_iter(self.measure_names());
        names.sort_by_cached_key(rank);
        names
    }
}

/// Whether the last part of `name` says that the measure is an average, as `mean_response` does.
pub(crate) fn is_main_figure(name: &str) -> bool {
    let last = name.rsplit('.').next().unwrap_or(name);
    last.split('_').any(|word| MAIN_FIGURES.contains(&word))
}
