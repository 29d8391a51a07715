//! Means of replications, with Student-t intervals.

use std::collections::HashMap;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// Beyond this many degrees of freedom t no longer changes in its first four digits, and inverting it gets slow.
const MAX_DEGREES_OF_FREEDOM: usize = 100_000;

/// Values that differ by less than this share are equal but for the rounding of long sums.
const ROUNDING: f64 = 1e-9;

/// The mean of a measure over independent replications or batches, with its confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    n: usize,
    mean: Option<f64>,
    std_dev: Option<f64>,
    half_width: Option<f64>,
    low: Option<f64>,
    high: Option<f64>,
}

impl Estimate {
    /// The number of replications, or batches, in which the measure had a value.
    pub fn count(&self) -> usize {
        self.n
    }

    /// The mean, unless no replication had a value.
    pub fn mean(&self) -> Option<f64> {
        self.mean
    }

    /// The sample standard deviation of the replications. `None` with fewer than two values.
    pub fn std_dev(&self) -> Option<f64> {
        self.std_dev
    }

    /// Half the width of the interval. `None` with fewer than two values.
    pub fn half_width(&self) -> Option<f64> {
        self.half_width
    }

    /// The lower and upper ends of the interval. `None` with fewer than two values.
    pub fn interval(&self) -> Option<(f64, f64)> {
        self.low.zip(self.high)
    }

    pub(crate) fn without_interval(self) -> Self {
        Self { std_dev: None, half_width: None, low: None, high: None, ..self }
    }
}

/// A running mean and variance, by Welford's method. The last bits depend on the order of values.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    count: usize,
    mean: f64,
    squares: f64,
}

impl Moments {
    /// Of `values` less `baseline`, in the replications in which both have a value.
    pub fn of_differences(values: &[Option<f64>], baseline: &[Option<f64>]) -> Self {
        values.iter().zip(baseline).filter_map(|(&value, &base)| Some(value? - base?)).collect()
    }

    pub fn add(&mut self, value: f64) {
        self.count += 1;
        let step = value - self.mean;
        self.mean += step / self.count as f64;
        self.squares += step * (value - self.mean);
    }

    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The sum of the squared deviations from the mean.
    pub fn squares(&self) -> f64 {
        self.squares
    }

    /// Whether the values differ by no more than rounding errors.
    pub fn is_constant(&self) -> bool {
        self.squares <= self.count as f64 * (ROUNDING * self.mean).powi(2)
    }

    pub fn estimate(&self, quantiles: &mut Quantiles) -> Estimate {
        let n = self.count;
        let mean = Some(self.mean).filter(|mean| n > 0 && mean.is_finite());
        let std_dev = (n > 1).then(|| (self.squares / (n - 1) as f64).sqrt());
        let std_dev = std_dev.filter(|std_dev| std_dev.is_finite());
        let half_width = std_dev.map(|std_dev| quantiles.t(n - 1) * std_dev / (n as f64).sqrt());
        let end = |sign: f64| Some(mean? + sign * half_width?);
        Estimate { n, mean, std_dev, half_width, low: end(-1.0), high: end(1.0) }
    }
}

impl FromIterator<f64> for Moments {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut moments = Self::default();
        values.into_iter().for_each(|value| moments.add(value));
        moments
    }
}

/// Two-sided critical values of Student's t at one confidence level, each computed once.
#[derive(Clone, Debug)]
pub(crate) struct Quantiles {
    confidence: f64,
    known: HashMap<usize, f64>,
}

impl Quantiles {
    pub fn new(confidence: f64) -> Self {
        Self { confidence, known: Default::default() }
    }

    pub fn t(&mut self, freedom: usize) -> f64 {
        let freedom = freedom.min(MAX_DEGREES_OF_FREEDOM);
        *self.known.entry(freedom).or_insert_with(|| {
            StudentsT::new(0.0, 1.0, freedom as f64)
                .expect("an interval has at least one degree of freedom")
                .inverse_cdf(0.5 + self.confidence / 2.0)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn critical_values_match_the_t_table() {
        let table = [
            (0.95, 1, 12.706),
            (0.95, 4, 2.776),
            (0.95, 30, 2.042),
            (0.95, 1000, 1.962),
            (0.95, 999_999, 1.960),
            (0.90, 9, 1.833),
            (0.99, 2, 9.925),
            (0.999, 1, 636.619),
            (0.5, 120, 0.677),
        ];
        for (confidence, freedom, expected) in table {
            let t = Quantiles::new(confidence).t(freedom);
            assert!((t - expected).abs() < 6e-4, "{confidence}, {freedom}: {t}");
        }
    }

    #[test]
    fn a_large_offset_does_not_swallow_the_variance() {
        let moments: Moments = [4.0, 7.0, 13.0, 16.0].into_iter().map(|x| 1e12 + x).collect();
        let std_dev = moments.estimate(&mut Quantiles::new(0.95)).std_dev().unwrap();
        assert!((std_dev - 30f64.sqrt()).abs() < 1e-6);
    }
}
