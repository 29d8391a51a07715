//! What a tally knows of its observations.

use std::collections::BTreeMap;
use std::ops::Range;

use super::exact::{ExactSum, Term};

/// Each power of two is split into 2^7 bins, so a bin is under 0.8% wide.
const BIN_BITS: u32 = 7;
const BINS_PER_OCTAVE: usize = 1 << BIN_BITS;
const DROPPED_BITS: u32 = 52 - BIN_BITS;

/// Positive observations that share an exponent, so that their mantissas add up exactly as integers.
#[derive(Clone)]
pub(super) struct Octave {
    sum: u128,
    squares: u128,
    /// The bits of the extremes, which order as the numbers do.
    least: u64,
    greatest: u64,
    bins: [u32; BINS_PER_OCTAVE],
}

impl Octave {
    pub(super) const EMPTY: Self =
        Self { sum: 0, squares: 0, least: u64::MAX, greatest: 0, bins: [0; _] };

    /// Adds the normal, positive number with these bits, unless the sums are full. Each square takes
    /// 105 or 106 bits, so that happens before any count overflows.
    #[inline(always)]
    pub(super) fn observe(&mut self, bits: u64) -> bool {
        let mantissa = u128::from(bits << 12 >> 12 | 1 << 52);
        let Some(squares) = self.squares.checked_add(mantissa * mantissa) else { return false };
        (self.sum, self.squares) = (self.sum + mantissa, squares);
        if bits < self.least {
            std::hint::cold_path();
            self.least = bits;
        }
        if bits > self.greatest {
            std::hint::cold_path();
            self.greatest = bits;
        }
        self.bins[(bits >> DROPPED_BITS) as usize % BINS_PER_OCTAVE] += 1;
        true
    }
}

/// The observations of a [`Tally`](crate::Tally).
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Summary {
    count: u64,
    sum: ExactSum,
    squares: ExactSum,
    extremes: Option<(f64, f64)>,
    /// Bins follow the leading bits of a float, so they need no range in advance.
    octaves: BTreeMap<i32, Vec<u64>>,
}

impl Summary {
    /// The number of observations.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Their sum, rounded once.
    pub fn sum(&self) -> f64 {
        self.sum.value()
    }

    /// Their mean.
    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| self.sum.over(self.count as f64))
    }

    /// Their sample variance, which needs two of them.
    pub fn variance(&self) -> Option<f64> {
        let mut spread = ExactSum::default();
        self.squares.digits().for_each(|digit| spread.add_product(digit, Term::whole(self.count)));
        for left in self.sum.digits() {
            self.sum.digits().for_each(|right| spread.add_product(left.negated(), right));
        }
        (self.count > 1).then(|| spread.over(self.count as f64 * (self.count - 1) as f64))
    }

    /// The least of them.
    pub fn min(&self) -> Option<f64> {
        self.extremes.map(|(min, _)| min)
    }

    /// The greatest of them.
    pub fn max(&self) -> Option<f64> {
        self.extremes.map(|(_, max)| max)
    }

    /// The least value that a share `q` of them do not exceed, rounded towards zero by under 0.8%.
    /// Whole numbers up to 256 are exact. `None` also if `q` is not between 0 and 1.
    pub fn quantile(&self, q: f64) -> Option<f64> {
        let (min, max) = self.extremes.filter(|_| (0.0..=1.0).contains(&q))?;
        // 0.07 × 100 comes out just above 7, and must not become rank 8.
        let rank = ((q * self.count as f64 * (1.0 - 2.0 * f64::EPSILON)).ceil() as u64).max(1);
        let mut seen = 0;
        let bin = self.histogram().find(|(_, count)| {
            seen += count;
            seen >= rank
        });
        Some(match bin.filter(|_| rank < self.count) {
            Some((bin, _)) => if bin.start < 0.0 { bin.end } else { bin.start }.clamp(min, max),
            None => max,
        })
    }

    /// The bins that are not empty, in rising order, each with its count. A bin holds the edge
    /// that is nearer to zero.
    pub fn histogram(&self) -> impl Iterator<Item = (Range<f64>, u64)> {
        let edge = |bin: i32| {
            f64::from_bits(u64::from(bin.unsigned_abs()) << DROPPED_BITS).copysign(bin.into())
        };
        let bins = self.octaves.iter().flat_map(|(octave, bins)| (octave << BIN_BITS..).zip(bins));
        bins.filter(|&(_, &count)| count > 0)
            .map(move |(bin, &count)| (edge(bin)..edge(bin + 1), count))
    }

    pub(super) fn observe(&mut self, value: f64) {
        // Adding zero turns a negative zero into zero, so that the extremes do not depend on order.
        let value = value + 0.0;
        let term = Term::real(value);
        self.count += 1;
        self.sum.add(term);
        self.squares.add_product(term, term);
        self.widen((value, value));
        let size = (value.abs().to_bits() >> DROPPED_BITS) as i32;
        let bin = if value < 0.0 { !size } else { size };
        self.octave(bin >> BIN_BITS)[bin as usize % BINS_PER_OCTAVE] += 1;
    }

    /// Adds the observations that an accumulator has gathered in one octave.
    pub(super) fn add_octave(&mut self, exponent: usize, octave: &Octave) {
        let unit = Term::real(f64::from_bits((exponent as u64) << 52)).exponent;
        self.count += octave.bins.iter().map(|&count| u64::from(count)).sum::<u64>();
        self.sum.add_wide(false, octave.sum, unit);
        self.squares.add_wide(false, octave.squares, 2 * unit);
        self.widen((f64::from_bits(octave.least), f64::from_bits(octave.greatest)));
        let bins = self.octave(exponent as i32).iter_mut().zip(octave.bins);
        bins.for_each(|(mine, count)| *mine += u64::from(count));
    }

    /// Adds `count` observations of zero.
    pub(super) fn add_zeros(&mut self, count: u64) {
        if count > 0 {
            self.count += count;
            self.widen((0.0, 0.0));
            self.octave(0)[0] += count;
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
        other.extremes.into_iter().for_each(|extremes| self.widen(extremes));
        for (&octave, bins) in &other.octaves {
            self.octave(octave).iter_mut().zip(bins).for_each(|(mine, theirs)| *mine += theirs);
        }
    }

    fn widen(&mut self, (low, high): (f64, f64)) {
        let (min, max) = self.extremes.unwrap_or((low, high));
        self.extremes = Some((min.min(low), max.max(high)));
    }

    fn octave(&mut self, octave: i32) -> &mut [u64] {
        self.octaves.entry(octave).or_insert_with(|| vec![0; BINS_PER_OCTAVE])
    }
}
