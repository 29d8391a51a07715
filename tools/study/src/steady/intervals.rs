//! Confidence intervals by batch means, and the rule that stops a run at a precision.
//!
//! The run is cut into [`BATCHES`] batches, whose means are taken as independent. That holds only
//! if a batch is much longer than the model's memory. So each batch is cut further into
//! [`PARTS_PER_BATCH`] parts, and the interval is trusted only if even neighbouring parts are no
//! more than mildly correlated.

use indexmap::IndexMap;
use serde::Serialize;

use super::batches::{Ratio, batch_values, lag_1_correlation};
use super::listed;
use super::stepping::{Advance, Extent, Recording, Timeline};
use crate::estimate::{Moments, Quantiles};
use crate::results::percent;
use crate::rule::{Rule, Target};
use crate::text::closest;
use crate::{Error, Estimate};

/// Few, so that each is long. More would narrow the interval by at most 7%.
const BATCHES: usize = 20;

const PARTS_PER_BATCH: usize = 8;
const PARTS: usize = BATCHES * PARTS_PER_BATCH;

/// If neighbouring parts have this correlation, neighbouring batches have about 0.06.
const MAX_PART_CORRELATION: f64 = 0.4;

/// A run stops only once a second estimate of the half-width is within this share of the target.
/// Without the margin, runs tend to stop after a calm spell, when both the mean and the half-width
/// of a queue are too low.
const STOPPING_MARGIN: f64 = 0.9;

/// A run of unknown length has from half this many intervals to all of them, so a part always has
/// at least two.
pub(super) const MAX_INTERVALS: usize = 4 * PARTS;

/// Confidence intervals from one long run. By default they are at 95%, and the run goes to its end.
///
/// A tally or a gauge `NAME` gets an interval for `NAME.mean`. A counter gets one for `NAME.rate`,
/// its count in a unit of time, and so does `events`.
#[derive(Clone, Debug)]
#[must_use]
pub struct BatchMeans {
    rule: Rule,
}

/// What [`BatchMeans`] found.
#[derive(Clone, Debug, Serialize)]
pub struct Intervals {
    confidence: f64,
    /// When the first batch starts.
    start: f64,
    precision: Vec<Target>,
    precision_met: Option<bool>,
    measures: IndexMap<String, Estimate>,
    #[serde(skip)]
    warnings: Vec<String>,
}

impl Default for BatchMeans {
    fn default() -> Self {
        Self { rule: Rule { replications: BATCHES, ..Rule::default() } }
    }
}

impl BatchMeans {
    /// Intervals at 95%, with no precision target.
    pub fn new() -> Self {
        Self::default()
    }

    /// The confidence level of the intervals, from 0.5 to 0.9999.
    pub fn confidence(mut self, level: f64) -> Self {
        self.rule.confidence = level;
        self
    }

    /// Stops the run once the half-width for `measure` is at most `relative` times its mean, such
    /// as 0.01 for 1%, and its batches are long enough. With several targets, once all hold.
    pub fn precision(mut self, measure: &str, relative: f64) -> Self {
        self.rule.precision.push(Target { measure: measure.to_owned(), relative });
        self
    }

    /// Whether there is a precision target.
    pub fn has_targets(&self) -> bool {
        !self.rule.precision.is_empty()
    }

    /// As [`run`](Self::run), for a caller that takes the steps itself.
    #[doc(hidden)]
    pub fn run_in_steps<E: From<Error>>(
        &self,
        extent: Extent,
        advance: &mut Advance<'_, E>,
    ) -> Result<(Intervals, Timeline), E> {
        self.check()?;
        let (extent, first) = extent.may_stop_early(self.has_targets()).after_warmup(advance)?;
        let wanted = &self.targets();
        let recording = Recording { extent, most: MAX_INTERVALS, wanted, keeps_percentiles: false };
        let timeline = Timeline::record(recording, first, advance, |timeline| {
            Ok(self.has_targets() && Self::is_due(timeline) && self.may_stop(timeline, 0)?)
        })?;
        Ok((self.intervals(&timeline)?, timeline))
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.rule.check(1)
    }

    pub(super) fn targets(&self) -> Vec<&str> {
        self.rule.precision.iter().map(|target| target.measure.as_str()).collect()
    }

    /// Whether to test the precision now. Each test is a chance to stop on an interval that is
    /// narrow by luck, so there are only four while the run doubles in length.
    pub(super) fn is_due(timeline: &Timeline) -> bool {
        timeline.intervals() > MAX_INTERVALS / 2 && timeline.intervals().is_multiple_of(PARTS / 2)
    }

    /// Whether all targets are met by the intervals after the first `skipped`.
    fn is_precise(&self, timeline: &Timeline, skipped: usize) -> Result<bool, Error> {
        let mut quantiles = Quantiles::new(self.rule.confidence);
        let mut all = true;
        for target in &self.rule.precision {
            let ratio = target_ratio(timeline, &target.measure)?;
            all &= self.rule.meets(target, &estimate(&ratio, skipped, &mut quantiles))
                && has_long_batches(&ratio, skipped);
        }
        Ok(all)
    }

    /// Whether the targets are met, and not just because the variance of the few batches is low by
    /// luck. The many parts give a steadier estimate of it.
    pub(super) fn may_stop(&self, timeline: &Timeline, skipped: usize) -> Result<bool, Error> {
        let t = Quantiles::new(self.rule.confidence).t(BATCHES - 1);
        let mut all = self.is_precise(timeline, skipped)?;
        for target in &self.rule.precision {
            let batches = target_ratio(timeline, &target.measure)?.batches(skipped, PARTS);
            all &= batch_values(&batches).is_some_and(|parts| {
                let moments: Moments = parts.iter().copied().collect();
                // Correlation widens the variance of a mean by this factor, to first order.
                let correlation = lag_1_correlation(&parts).max(0.0);
                let widening = (1.0 + correlation) / (1.0 - correlation);
                let variance = widening * moments.squares() / (PARTS * (PARTS - 1)) as f64;
                t * variance.sqrt() <= STOPPING_MARGIN * target.relative * moments.mean().abs()
            });
        }
        Ok(all)
    }

    fn intervals(&self, timeline: &Timeline) -> Result<Intervals, Error> {
        let mut quantiles = Quantiles::new(self.rule.confidence);
        let is_long_enough = timeline.intervals() >= PARTS;
        let is_precise = self.is_precise(timeline, 0)? && is_long_enough;
        let (mut measures, mut correlated) = (IndexMap::new(), Vec::new());
        for ratio in Ratio::all(timeline, |_| is_long_enough) {
            measures.insert(ratio.name.clone(), estimate(&ratio, 0, &mut quantiles));
            correlated.extend((!has_long_batches(&ratio, 0)).then_some(ratio.name));
        }

        let mut warnings = Vec::new();
        if !is_long_enough {
            warnings.push("the run is too short for batch means, so there are no intervals".into());
        }
        if !correlated.is_empty() {
            warnings.push(format!(
                "the batches of {} are correlated, so the intervals are too narrow: the run is too \
                 short, its warm-up is, or the model is unstable",
                listed(&correlated)
            ));
        }
        for target in &self.rule.precision {
            let found = measures.get(&target.measure).copied();
            if !found.is_some_and(|found| self.rule.meets(target, &found)) {
                warnings.push(target.shortfall(found, "", "at the end of the run"));
            }
        }
        Ok(Intervals {
            confidence: self.rule.confidence,
            start: timeline.times[0],
            precision: self.rule.precision.clone(),
            precision_met: self.has_targets().then_some(is_precise),
            measures,
            warnings,
        })
    }
}

impl Intervals {
    /// The estimate of `measure`. Its count is the number of batches.
    pub fn estimate(&self, measure: &str) -> Option<Estimate> {
        self.measures.get(measure).copied()
    }

    /// Every measure's name and estimate. There are none if the run was too short.
    pub fn estimates(&self) -> impl Iterator<Item = (&str, Estimate)> {
        self.measures.iter().map(|(name, estimate)| (name.as_str(), *estimate))
    }

    /// The measures that had a precision target.
    pub fn targets(&self) -> impl Iterator<Item = &str> {
        self.precision.iter().map(|target| target.measure.as_str())
    }

    /// Whether every precision target was reached with long enough batches; `None` if there is none.
    pub fn precision_met(&self) -> Option<bool> {
        self.precision_met
    }

    /// What to tell the user: batches that are correlated, and targets that were not reached.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A phrase that says what the intervals are, such as `95% intervals from 20 batch means`.
    pub fn synopsis(&self) -> String {
        format!("{} intervals from {BATCHES} batch means", percent(self.confidence))
    }
}

fn target_ratio(timeline: &Timeline, measure: &str) -> Result<Ratio, Error> {
    Ratio::all(timeline, |name| name == measure).pop().ok_or_else(|| {
        let known: Vec<_> = Ratio::all(timeline, |_| true).into_iter().map(|r| r.name).collect();
        let names = || known.iter().map(String::as_str);
        let related = names().find(|name| name.starts_with(measure) || name.ends_with(measure));
        let hint = match related.or_else(|| closest(measure, names())) {
            Some(name) => format!("did you mean `{name}`?"),
            None => format!("there are {}", listed(&known)),
        };
        let message = format!("the model has no mean or rate `{measure}`; {hint}");
        Error::Invalid(warpline_report::printable(&message))
    })
}

fn estimate(ratio: &Ratio, skipped: usize, quantiles: &mut Quantiles) -> Estimate {
    let batches = ratio.batches(skipped, BATCHES);
    let values = batch_values(&batches).unwrap_or_default();
    let estimate = Moments::from_iter(values).estimate(quantiles);
    // A batch in which a tally observed nothing would count as one that hit the mean exactly.
    if batches.iter().all(|&(_, weight)| weight > 0.0) {
        estimate
    } else {
        estimate.without_interval()
    }
}

fn has_long_batches(ratio: &Ratio, skipped: usize) -> bool {
    batch_values(&ratio.batches(skipped, PARTS))
        .is_none_or(|parts| lag_1_correlation(&parts) <= MAX_PART_CORRELATION)
}
