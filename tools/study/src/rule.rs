//! How many replications a study takes.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use warpline_report::printable;

use crate::error::require;
use crate::results::percent;
use crate::{Error, Estimate, MAX_RUNS};

/// With fewer, the sample variance is often small by luck, and a precision target stops early.
const DEFAULT_REPLICATIONS: usize = 10;

/// Enough to narrow a 95% half-width to a sixteenth of a replication's standard deviation.
const DEFAULT_MAX_REPLICATIONS: usize = 1000;

/// The confidence levels for which an interval means something and t is accurate.
const CONFIDENCE_LEVELS: std::ops::RangeInclusive<f64> = 0.5..=0.9999;

/// A measure whose interval must become narrow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Target {
    pub measure: String,
    /// The largest half-width, as a share of the mean.
    pub relative: f64,
}

impl Target {
    /// The warning that `estimate`, which is that `at` some point and `when`, missed this target.
    pub fn shortfall(&self, estimate: Option<Estimate>, at: &str, when: &str) -> String {
        let state = match estimate.and_then(|estimate| estimate.mean().zip(estimate.half_width())) {
            Some((0.0, _)) => "has a mean of 0, so no relative precision".to_owned(),
            Some((mean, half)) if half > self.relative * mean.abs() => {
                format!("is only within {:.2}%", 100.0 * half / mean.abs())
            }
            _ => "has too few values".to_owned(),
        };
        let (measure, target) = (printable(&self.measure), percent(self.relative));
        format!("`{measure}`{at} {state} {when}; the target was {target}")
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rule {
    pub confidence: f64,
    /// The number of replications; with targets, the least number.
    pub replications: usize,
    pub max_replications: Option<usize>,
    pub precision: Vec<Target>,
}

impl Default for Rule {
    fn default() -> Self {
        Self {
            confidence: 0.95,
            replications: DEFAULT_REPLICATIONS,
            max_replications: None,
            precision: Vec::new(),
        }
    }
}

impl Rule {
    pub fn check(&self, points: usize) -> Result<(), Error> {
        let Self { confidence, replications, .. } = *self;
        require!(
            CONFIDENCE_LEVELS.contains(&confidence),
            "the confidence level must be from 0.5 to 0.9999 (50% to 99.99%), not {confidence}"
        );
        require!(replications >= 1, "a study needs at least 1 replication");
        let mut measures = HashSet::new();
        for Target { measure, relative } in &self.precision {
            require!(measures.insert(measure), "`{measure}` has two precision targets");
            require!(replications >= 2, "a precision target needs at least 2 replications");
            require!(
                *relative > 0.0 && *relative < 1.0,
                "the precision of `{measure}` must be between 0 and 1 (100%), not {relative}"
            );
        }
        let most = self.most(points);
        require!(
            most >= replications,
            "the most replications ({most}) are fewer than the least ({replications})"
        );
        require!(
            most.saturating_mul(points) <= MAX_RUNS,
            "{most} replications of {points} point(s) exceed the limit of {MAX_RUNS} runs"
        );
        Ok(())
    }

    /// The most replications that any of `points` points may take.
    pub fn most(&self, points: usize) -> usize {
        if self.precision.is_empty() {
            return self.replications;
        }
        let default = DEFAULT_MAX_REPLICATIONS.min(MAX_RUNS / points).max(self.replications);
        self.max_replications.unwrap_or(default)
    }

    /// How many times too wide the interval is for `target`: at most 1 once that is met.
    ///
    /// `None` if there are too few values, or if the mean is 0: an event too rare to have been seen
    /// must not be taken for an exact result.
    pub fn excess(&self, target: &Target, estimate: &Estimate) -> Option<f64> {
        let mean = estimate.mean().filter(|&mean| mean != 0.0)?;
        let half_width = estimate.half_width().filter(|_| estimate.count() >= self.replications)?;
        Some(half_width / (target.relative * mean.abs()))
    }

    pub fn meets(&self, target: &Target, estimate: &Estimate) -> bool {
        self.excess(target, estimate).is_some_and(|excess| excess <= 1.0)
    }
}
