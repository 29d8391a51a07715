//! What a study found, in words.

use warpline_report::heading;
use warpline_report::numbers::plus_minus;

use crate::estimate::{Moments, Quantiles};
use crate::{Results, notes};

/// How many measures get a sentence: in all, and of one thing such as a station.
const MAX_MEASURES: usize = 6;
const MAX_MEASURES_OF_ONE_THING: usize = 4;

/// How many of the model's own conclusions are listed.
const MAX_CONCLUSIONS: usize = 8;

impl Results {
    /// The model's conclusions, then a sentence on each of the first `measures`.
    pub(super) fn findings(&self, measures: &[&str]) -> Vec<String> {
        let conclusions = self.points().iter().map(|point| point.conclusions.as_slice());
        let mut findings = notes::summarize(&self.design, conclusions);
        findings.truncate(MAX_CONCLUSIONS);
        let owner = |name: &str| name.rsplit_once('.').map(|(owner, _)| owner.to_owned());
        let things = measures.chunk_by(|one, next| owner(one) == owner(next));
        let chosen = things.flat_map(|measures| measures.iter().take(MAX_MEASURES_OF_ONE_THING));
        findings.extend(chosen.filter_map(|name| self.finding(name)).take(MAX_MEASURES));
        findings
    }

    fn finding(&self, measure: &str) -> Option<String> {
        let estimates = self.points().iter().enumerate().filter_map(|(index, point)| {
            let estimate = self.shown(point, measure)?;
            Some((index, estimate.mean()?, estimate.half_width()))
        });
        let lowest = estimates.clone().min_by(|one, other| one.1.total_cmp(&other.1))?;
        let highest = estimates.max_by(|one, other| one.1.total_cmp(&other.1))?;
        let figure = |(point, mean, half)| plus_minus(mean, half) + &self.design.at(point);
        let (name, low, high) = (heading(measure), figure(lowest), figure(highest));
        Some(if lowest.0 == highest.0 {
            format!("{name} is {low}.")
        } else if self.may_be_equal(measure, lowest.0, highest.0) {
            format!("{name} shows no clear change: from {low} to {high}.")
        } else if self.design.sweeps.len() > 1 {
            format!("{name} ranges from {low} to {high}.")
        } else if lowest.0 < highest.0 {
            format!("{name} rises from {low} to {high}.")
        } else {
            format!("{name} falls from {high} to {low}.")
        })
    }

    /// Whether zero lies in the interval of the difference between two points, paired by
    /// replication.
    fn may_be_equal(&self, measure: &str, one: usize, other: usize) -> bool {
        let values = |point: usize| self.points()[point].values(measure).unwrap_or_default();
        let differences = Moments::of_differences(values(one), values(other));
        let interval = differences.estimate(&mut Quantiles::new(self.rule.confidence)).interval();
        interval.is_some_and(|(low, high)| (low..=high).contains(&0.0))
    }
}
