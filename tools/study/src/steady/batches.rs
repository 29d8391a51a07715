//! A measure's value in any part of a run.
//!
//! Every measure is a ratio of two running totals: a tally's sum over its count, a gauge's integral
//! over time, a counter over time. Its value between two samples is the ratio of their differences.
//!
//! A model's own average *y* since the warm-up gives no totals, so *y* × time stands in for the
//! first. That is exact for a time average, and right to first order for any other.

use super::stepping::Timeline;
use crate::estimate::Moments;

pub(super) struct Ratio {
    pub name: String,
    pub kind: Kind,
    /// The numerator and the denominator at each sample.
    totals: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Of a tally or a gauge.
    Mean,
    /// Of a counter, a tally's observations, or all events.
    Rate,
    /// An average among the model's own results.
    Result,
}

impl Ratio {
    /// The ratios that `timeline` has data for, and whose names pass `is_wanted`.
    pub fn all(timeline: &Timeline, is_wanted: impl Fn(&str) -> bool) -> Vec<Self> {
        let Timeline { warmup, times, readings, results } = timeline;
        let spans: Vec<f64> = times.iter().map(|time| time - warmup).collect();
        let mut ratios = Vec::new();
        let mut add = |name: &str, kind, totals: &dyn Fn(usize) -> (f64, f64)| {
            if is_wanted(name) && ratios.iter().all(|ratio: &Self| ratio.name != name) {
                let totals = (0..times.len()).map(totals).collect();
                ratios.push(Self { name: name.to_owned(), kind, totals });
            }
        };
        let integral = |means: &[f64], at: usize| {
            (if means[at].is_nan() { 0.0 } else { means[at] * spans[at] }, spans[at])
        };
        for (name, values) in readings {
            let (stem, statistic) = name.rsplit_once('.').unwrap_or(("", ""));
            let part = |statistic: &str| readings.get(&format!("{stem}.{statistic}"));
            let is_gauge = || readings.contains_key(&format!("{name}.mean"));
            match (statistic, part("sum").zip(part("count"))) {
                ("mean", Some((sums, counts))) => {
                    add(name, Kind::Mean, &|at| (sums[at], counts[at]))
                }
                ("mean", None) => add(name, Kind::Mean, &|at| integral(values, at)),
                (_, None) if name != "time" && !is_gauge() => {
                    add(&format!("{name}.rate"), Kind::Rate, &|at| (values[at], spans[at]));
                }
                _ => {}
            }
        }
        for (name, values) in results {
            add(name, Kind::Result, &|at| integral(values, at));
        }
        ratios
    }

    /// The numerator and the denominator in each of `count` batches, which divide the intervals
    /// after the first `skipped` as evenly as they can.
    pub fn batches(&self, skipped: usize, count: usize) -> Vec<(f64, f64)> {
        let totals = &self.totals[skipped..];
        let boundary = |batch: usize| totals[batch * (totals.len() - 1) / count];
        let batch = |batch| {
            let (from, to) = (boundary(batch), boundary(batch + 1));
            (to.0 - from.0, to.1 - from.1)
        };
        (0..count).map(batch).collect()
    }
}

/// A value for each batch, such that their mean is the ratio over all batches and their variance is
/// that of the ratio estimator. The batches' own ratios would give a biased mean where their
/// denominators differ. `None` if nothing was measured.
pub(super) fn batch_values(batches: &[(f64, f64)]) -> Option<Vec<f64>> {
    let (numerator, denominator) =
        batches.iter().fold((0.0, 0.0), |sum, batch| (sum.0 + batch.0, sum.1 + batch.1));
    let (ratio, size) = (numerator / denominator, denominator / batches.len() as f64);
    let value =
        |&(numerator, denominator): &(f64, f64)| ratio + (numerator - ratio * denominator) / size;
    ratio.is_finite().then(|| batches.iter().map(value).collect())
}

/// The correlation of each value with the next. Zero if they differ only by rounding errors.
pub(super) fn lag_1_correlation(values: &[f64]) -> f64 {
    let moments: Moments = values.iter().copied().collect();
    let mean = moments.mean();
    let products = values.array_windows().map(|[one, next]| (one - mean) * (next - mean));
    if moments.is_constant() { 0.0 } else { products.sum::<f64>() / moments.squares() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batch_values_have_the_overall_ratio_as_their_mean() {
        // 12 ÷ 4 = 3 overall, where the mean of the batches' own ratios, 6 and 2, would be 4.
        assert_eq!(batch_values(&[(6.0, 1.0), (6.0, 3.0)]), Some(vec![4.5, 1.5]));
        assert_eq!(batch_values(&[(0.0, 0.0)]), None);
    }

    #[test]
    fn a_ramp_is_correlated_and_an_alternation_is_the_opposite() {
        assert_eq!(lag_1_correlation(&[1.0, 2.0, 3.0, 4.0]), 0.25);
        assert_eq!(lag_1_correlation(&[1.0, 3.0, 1.0, 3.0]), -0.75);
        assert_eq!(lag_1_correlation(&[0.3, 0.3, 0.1 + 0.2, 0.1 + 0.2]), 0.0);
    }
}
