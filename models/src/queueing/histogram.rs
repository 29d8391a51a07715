//! A histogram of times that is cheap to checkpoint.
//!
//! Each station keeps one for each class in its state. The kernel's `Summary` cannot serve here:
//! its bins are four times as fine, so ten thousand of them would take hundreds of megabytes, and
//! the coarser bins that snapshots hold could not be converted. New samples wait in a short inline
//! list, and checkpoints share the counts until that list fills.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::clock::later;

/// A bucket is the top of a time's `f32` form: 5 bits of mantissa, so at most 1/32 of it wide.
const DROPPED_BITS: u32 = 18;

/// The samples between two writes to the counts: with their number, about one cache line.
const RECENT: usize = 28;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Histogram {
    len: Length,
    min: f64,
    max: f64,
    /// The buckets of the last `len.recent` samples.
    recent: [u16; RECENT],
    /// The bucket of `counts[0]`. Bucket 0, which holds the zeros, is never stored.
    first: u16,
    counts: Option<Arc<[u64]>>,
}

/// A number of samples, split so that recording one needs no division. It is stored as their sum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "u64", into = "u64")]
struct Length {
    flushed: u64,
    recent: usize,
}

impl From<u64> for Length {
    fn from(len: u64) -> Self {
        let recent = len % RECENT as u64;
        Self { flushed: len - recent, recent: recent as usize }
    }
}

impl From<Length> for u64 {
    fn from(len: Length) -> Self {
        len.flushed + len.recent as u64
    }
}

#[inline(always)]
fn bucket(time: f64) -> u16 {
    ((time as f32).to_bits() >> DROPPED_BITS) as u16
}

/// Adds a sample to `counts`, which begin at the bucket `first`, if they reach its bucket.
#[inline(always)]
fn count(counts: &mut [u64], first: u16, bucket: u16) -> bool {
    counts.get_mut(usize::from(bucket).wrapping_sub(first.into())).map(|it| *it += 1).is_some()
}

fn lower_edge(bucket: u16) -> f64 {
    f64::from(f32::from_bits(u32::from(bucket) << DROPPED_BITS))
}

impl Histogram {
    pub fn len(&self) -> u64 {
        self.len.into()
    }

    #[inline(always)]
    pub fn heap_bytes(&self) -> usize {
        self.counts.as_deref().map_or(0, size_of_val)
    }

    #[inline(always)]
    pub fn record(&mut self, time: f64) {
        if time < self.min || self.len() == 0 {
            self.min = time;
        }
        self.max = later(time, self.max);
        self.record_within_extremes(time);
    }

    /// Whether recording `time` would leave the least and the greatest sample as they are.
    #[inline(always)]
    pub fn spans(&self, time: f64) -> bool {
        self.min < time && time < self.max
    }

    /// Returns whether it has made the counts longer.
    #[inline(always)]
    pub fn record_within_extremes(&mut self, time: f64) -> bool {
        self.recent[self.len.recent] = bucket(time);
        self.len.recent += 1;
        if self.len.recent < RECENT {
            return false;
        }
        self.len = Length { flushed: self.len(), recent: 0 };
        self.flush()
    }

    /// Takes back a sample that was recorded within the extremes.
    pub fn forget(&mut self, time: f64) {
        // The recent samples go to the counts, and then as many as the new length needs come back.
        self.recent[self.len.recent..].fill(0);
        self.flush();
        self.recent.fill(0);
        self.len = (self.len() - 1).into();
        let counts = self.counts.as_mut().map(Arc::make_mut).unwrap_or_default();
        if let Some(count) = counts.get_mut(usize::from(bucket(time).wrapping_sub(self.first))) {
            *count -= 1;
        }
        let mut places = self.recent[..self.len.recent].iter_mut();
        for (bucket, count) in (self.first..).zip(counts) {
            while *count > 0 {
                let Some(place) = places.next() else { return };
                (*place, *count) = (bucket, *count - 1);
            }
        }
    }

    /// Moves the recent samples into the counts, and returns whether those have become longer.
    #[inline(never)]
    fn flush(&mut self) -> bool {
        let (first, recent) = (self.first, self.recent);
        let counts = self.counts.as_mut().map(Arc::make_mut).unwrap_or_default();
        let Some(missing) = recent.iter().position(|&bucket| !count(counts, first, bucket)) else {
            return false;
        };
        let mut is_longer = false;
        for &bucket in recent[missing..].iter().filter(|&&bucket| bucket > 0) {
            while !count(
                self.counts.as_mut().map(Arc::make_mut).unwrap_or_default(),
                self.first,
                bucket,
            ) {
                self.widen_to(bucket);
                is_longer = true;
            }
        }
        is_longer
    }

    /// Extends the counts to take in `bucket`, and the rest of the recent samples with it.
    #[cold]
    fn widen_to(&mut self, bucket: u16) {
        let stored = || self.recent.iter().copied().filter(|&bucket| bucket > 0);
        let old = self.counts.as_deref().unwrap_or_default();
        let start = if old.is_empty() { bucket } else { self.first };
        let first = stored().fold(start, u16::min);
        let end = stored().fold(start + old.len() as u16, |end, bucket| end.max(bucket + 1));
        let mut wider = vec![0; usize::from(end - first)];
        wider[usize::from(start - first)..][..old.len()].copy_from_slice(old);
        (self.first, self.counts) = (first, Some(wider.into()));
    }

    /// Buckets with counts, in no order and with repeats. The zeros may be missing.
    fn buckets(&self) -> impl Iterator<Item = (u16, u64)> {
        let counts = self.counts.as_deref().unwrap_or_default().iter().copied();
        let recent = &self.recent[..self.len.recent];
        (self.first..).zip(counts).chain(recent.iter().map(|&bucket| (bucket, 1)))
    }
}

/// The samples of several histograms together.
pub(super) struct Pooled {
    /// Ascending, without the zeros.
    buckets: Vec<(u16, u64)>,
    len: u64,
    min: f64,
    max: f64,
}

impl Pooled {
    pub fn new<'a>(parts: impl Iterator<Item = &'a Histogram>) -> Self {
        let mut all = Self { buckets: Vec::new(), len: 0, min: f64::INFINITY, max: 0.0 };
        for part in parts.filter(|part| part.len() > 0) {
            all.buckets.extend(part.buckets().filter(|&(bucket, count)| bucket > 0 && count > 0));
            all.len += part.len();
            all.min = all.min.min(part.min);
            all.max = all.max.max(part.max);
        }
        all.buckets.sort();
        all
    }

    /// The time that a share `q` of the samples lie below, taking each bucket as evenly filled.
    pub fn quantile(&self, q: f64) -> Option<f64> {
        let mut above = (1.0 - q) * self.len as f64;
        for same in self.buckets.chunk_by(|a, b| a.0 == b.0).rev() {
            let count = same.iter().map(|&(_, count)| count).sum::<u64>() as f64;
            if above < count {
                let low = lower_edge(same[0].0).max(self.min);
                let high = lower_edge(same[0].0 + 1).min(self.max);
                return Some(high - (high - low) * above / count);
            }
            above -= count;
        }
        (self.len > 0).then_some(self.min)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_quantile_is_within_a_bucket_of_the_sorted_sample(
            mut times in prop::collection::vec(
                prop_oneof![Just(0.0), 1.0..2.0, (-30.0..30.0).prop_map(f64::exp2)],
                1..300,
            ),
            q in 0.01..0.99_f64,
        ) {
            let mut parts = [Histogram::default(), Histogram::default()];
            for (index, &time) in times.iter().enumerate() {
                parts[usize::from(index % 3 == 0)].record(time);
            }
            times.sort_by(f64::total_cmp);
            let exact = times[(q * times.len() as f64).ceil() as usize - 1];
            let found = Pooled::new(parts.iter()).quantile(q).unwrap();
            prop_assert!((found - exact).abs() <= exact / 31.0, "{found} for {exact}");
        }
    }

    #[test]
    fn forgetting_samples_leaves_the_quantiles_of_the_others() {
        let time = |n: u64| [0.0, 1e-50, 9.0, 1.0 + (n * n % 61) as f64 / 8.0][n.min(3) as usize];
        let of_first = |len| {
            let mut histogram = Histogram::default();
            (0..len).for_each(|n| histogram.record(time(n)));
            histogram
        };
        let quantiles = |histogram: &Histogram| {
            [0.01, 0.3, 0.5, 0.9, 0.99].map(|q| Pooled::new([histogram].into_iter()).quantile(q))
        };
        let mut histogram = of_first(100);
        for len in (3..100).rev() {
            histogram.forget(time(len));
            assert_eq!(quantiles(&histogram), quantiles(&of_first(len)), "{len} samples");
        }
    }

    #[test]
    fn a_checkpoint_keeps_its_counts_when_the_original_goes_on() {
        let mut histogram = Histogram::default();
        (0..100).for_each(|_| histogram.record(2.0));
        let checkpoint = histogram.clone();
        (0..100).for_each(|_| histogram.record(2.0));
        assert_eq!(checkpoint.buckets().map(|(_, count)| count).sum::<u64>(), 100);
    }
}
