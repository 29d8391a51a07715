//! The end of the initial transient, by the marginal standard error rule on batches of five
//! observations (MSER-5).
//!
//! Dropping the first *d* of *n* batches removes bias, but leaves fewer to average. The rule takes
//! the *d* that makes the squared deviations of the rest, divided by (*n* − *d*)², least. An
//! observation here is a measure's value over one interval of the pilot run.

use super::batches::{Kind, Ratio, lag_1_correlation};
use super::intervals::MAX_INTERVALS;
use super::stepping::{Advance, Extent, Recording, Timeline};
use super::{BatchMeans, Warmup};
use crate::Error;
use crate::estimate::Moments;

const OBSERVATIONS_PER_BATCH: usize = 5;

/// Fewer batches than this show no trend reliably.
const MIN_BATCHES: usize = 20;

/// Above this correlation of neighbouring batches, a late minimum is taken for drift. Below it, the
/// minimum is taken for the chance that a short tail of a steady run happens to be calm.
const MAX_STEADY_CORRELATION: f64 = 0.4;

/// Makes the pilot run, and finds its warm-up. With `precision`, the pilot ends once there is a
/// warm-up and the rest of the run meets the targets.
///
/// # Errors
/// Those of `advance`, and a precision target that is ill-defined.
pub fn find<E: From<Error>>(
    extent: Extent,
    precision: Option<&BatchMeans>,
    advance: &mut Advance<'_, E>,
) -> Result<Warmup<f64>, E> {
    let precision = precision.filter(|batch_means| batch_means.has_targets());
    precision.map_or(Ok(()), BatchMeans::check)?;
    let wanted = precision.map(BatchMeans::targets).unwrap_or_default();
    let (extent, first) = extent.may_stop_early(precision.is_some()).after_warmup(advance)?;
    let recording =
        Recording { extent, most: MAX_INTERVALS, wanted: &wanted, keeps_percentiles: false };
    let timeline = Timeline::record(recording, first, advance, |timeline| {
        let Some(precision) = precision.filter(|_| BatchMeans::is_due(timeline)) else {
            return Ok(false);
        };
        // Another measure that never settles must not keep the pilot from ending.
        let (skipped, warmup) = of_timeline(timeline, &wanted);
        let is_settled = !warmup.unsettled.iter().any(|name| wanted.contains(&name.as_str()));
        Ok(precision.may_stop(timeline, skipped)? && is_settled)
    })?;
    Ok(of_timeline(&timeline, &wanted).1)
}

/// The warm-up, and the intervals that it covers.
fn of_timeline(timeline: &Timeline, targets: &[&str]) -> (usize, Warmup<f64>) {
    let count = timeline.intervals() / OBSERVATIONS_PER_BATCH;
    let mut ratios = Ratio::all(timeline, |_| count >= MIN_BATCHES);
    // Rates follow the means closely and are noisier, so they count only if there are no means.
    let kind = if ratios.iter().any(|r| r.kind == Kind::Mean) { Kind::Mean } else { Kind::Rate };
    ratios.retain(|ratio| ratio.kind == kind || targets.contains(&ratio.name.as_str()));

    let (mut dropped, mut unsettled, mut is_too_short) = (0, Vec::new(), true);
    for ratio in ratios {
        // A tally has no value in a batch in which it observed nothing.
        let batches = ratio.batches(0, count).into_iter().map(|(sum, weight)| sum / weight);
        let (places, values): (Vec<_>, Vec<_>) =
            batches.enumerate().filter(|(_, value)| value.is_finite()).unzip();
        if values.len() >= MIN_BATCHES {
            is_too_short = false;
            match truncation(&values) {
                Some(first_kept) => dropped = dropped.max(places[first_kept]),
                None => unsettled.push(ratio.name),
            }
        }
    }
    let skipped = dropped * timeline.intervals() / count.max(1);
    (skipped, Warmup { time: timeline.times[skipped], unsettled, is_too_short })
}

/// How many of the `batches` to drop, or `None` if the transient outlasts the first half.
fn truncation(batches: &[f64]) -> Option<usize> {
    let mut rest = Moments::default();
    let mut statistics = vec![0.0; batches.len()];
    for (dropped, &batch) in batches.iter().enumerate().rev() {
        rest.add(batch);
        let kept = (batches.len() - dropped) as f64;
        statistics[dropped] = if rest.is_constant() { 0.0 } else { rest.squares() / (kept * kept) };
    }
    let best_up_to =
        |last: usize| (0..=last).min_by(|&a, &b| statistics[a].total_cmp(&statistics[b]));
    // The statistic of the last few batches is erratic, so they are never candidates.
    let early = best_up_to(batches.len() / 2)?;
    let overall = best_up_to(batches.len() - batches.len() / 8)?;
    let is_steady = || lag_1_correlation(&batches[early..]) <= MAX_STEADY_CORRELATION;
    (overall == early || is_steady()).then_some(early)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `level` plus and minus 1 in turn, for 100 batches.
    fn noisy(level: impl Fn(f64) -> f64) -> Vec<f64> {
        (0..100).map(|batch| level(f64::from(batch)) + [1.0, -1.0][batch as usize % 2]).collect()
    }

    #[test]
    fn a_step_is_cut_off_where_it_ends() {
        assert_eq!(truncation(&noisy(|batch| if batch < 17.0 { 50.0 } else { 5.0 })), Some(17));
    }

    #[test]
    fn a_steady_or_constant_series_loses_nothing() {
        assert_eq!([truncation(&noisy(|_| 5.0)), truncation(&[0.1; 100])], [Some(0); 2]);
    }

    #[test]
    fn a_trend_or_a_late_step_has_no_truncation_point() {
        assert_eq!(truncation(&noisy(|batch| batch)), None);
        assert_eq!(truncation(&noisy(|batch| if batch < 70.0 { 50.0 } else { 5.0 })), None);
    }
}
