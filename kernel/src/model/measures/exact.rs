//! Sums of floats and of their products, with no rounding until they are read.

use crate::sync::{Scale, Tick};

/// The bits between one limb and the next.
const LIMB_BITS: i32 = 32;

/// A limb this large carries into the next, long before a term of 96 bits could overflow it.
const CARRY_FROM: u128 = 1 << 120;

/// `magnitude × 2^exponent`, with a sign.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    negative: bool,
    pub(super) magnitude: u64,
    pub(super) exponent: i32,
}

impl Term {
    /// `value` must be finite.
    #[inline]
    pub(super) fn real(value: f64) -> Self {
        let (biased, fraction) =
            ((value.to_bits() >> 52 & 0x7ff) as i32, value.to_bits() << 12 >> 12);
        let magnitude = fraction | u64::from(biased != 0) << 52;
        Self { negative: value.is_sign_negative(), magnitude, exponent: biased.max(1) - 1075 }
    }

    #[inline]
    pub(super) fn whole(magnitude: u64) -> Self {
        Self { negative: false, magnitude, exponent: 0 }
    }

    #[inline]
    pub(super) fn time(scale: Scale, time: Tick) -> Self {
        match scale {
            Scale::Real => Self::real(f64::from_bits(time.0)),
            Scale::Whole => Self::whole(time.0),
        }
    }

    #[inline]
    pub(super) fn negated(self) -> Self {
        Self { negative: !self.negative, ..self }
    }
}

/// A fixed-point number, as wide as its terms need: `Σ limbs[i] × 2^(32 × (lowest + i))`.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct ExactSum {
    lowest: i32,
    limbs: Vec<i128>,
}

impl ExactSum {
    #[inline]
    pub(super) fn add(&mut self, term: Term) {
        if term.magnitude != 0 {
            let shifted = i128::from(term.magnitude) << term.exponent.rem_euclid(LIMB_BITS);
            let place = term.exponent.div_euclid(LIMB_BITS);
            self.add_at(place, if term.negative { -shifted } else { shifted });
        }
    }

    #[inline]
    pub(super) fn add_product(&mut self, left: Term, right: Term) {
        let product = u128::from(left.magnitude) * u128::from(right.magnitude);
        self.add_wide(left.negative != right.negative, product, left.exponent + right.exponent);
    }

    /// Adds `magnitude × 2^exponent`, with a sign.
    pub(super) fn add_wide(&mut self, negative: bool, magnitude: u128, exponent: i32) {
        self.add(Term { negative, magnitude: magnitude as u64, exponent });
        self.add(Term { negative, magnitude: (magnitude >> 64) as u64, exponent: exponent + 64 });
    }

    pub(super) fn merge(&mut self, other: &Self) {
        (other.lowest..).zip(&other.limbs).for_each(|(place, &limb)| self.add_at(place, limb));
    }

    #[inline]
    fn add_at(&mut self, place: i32, amount: i128) {
        match self.limbs.get_mut(place.wrapping_sub(self.lowest) as usize) {
            Some(limb) if limb.unsigned_abs() < CARRY_FROM => *limb += amount,
            _ => self.make_room_and_add(place, amount),
        }
    }

    #[cold]
    fn make_room_and_add(&mut self, place: i32, amount: i128) {
        if self.limbs.is_empty() {
            self.lowest = place;
        } else if place < self.lowest {
            self.limbs.splice(..0, (place..self.lowest).map(|_| 0));
            self.lowest = place;
        }
        let index = (place - self.lowest) as usize;
        self.limbs.resize(self.limbs.len().max(index + 1), 0);
        let sum = self.limbs[index] + amount;
        let carry = if sum.unsigned_abs() < CARRY_FROM { 0 } else { sum >> LIMB_BITS };
        self.limbs[index] = sum - (carry << LIMB_BITS);
        if carry != 0 {
            self.add_at(place + 1, carry);
        }
    }

    /// The nonzero digits of the sum in base 2^32, lowest first. Equal sums give equal digits.
    pub(super) fn digits(&self) -> impl Iterator<Item = Term> {
        let negative = self.limbs.iter().fold(0, |carry, limb| (carry + limb) >> LIMB_BITS) < 0;
        let mut limbs = self.limbs.iter().map(move |&limb| if negative { -limb } else { limb });
        let (mut carry, mut exponent) = (0_i128, (self.lowest - 1) * LIMB_BITS);
        let digits = std::iter::from_fn(move || {
            let sum = limbs.next().or((carry != 0).then_some(0))? + carry;
            carry = sum >> LIMB_BITS;
            exponent += LIMB_BITS;
            Some(Term { negative, magnitude: u64::from(sum as u32), exponent })
        });
        digits.filter(|digit| digit.magnitude != 0)
    }

    /// The sum, rounded once.
    pub(super) fn value(&self) -> f64 {
        self.over(1.0)
    }

    /// The rounded sum divided by `divisor`, even if the sum itself is too large for an `f64`.
    pub(super) fn over(&self, divisor: f64) -> f64 {
        // The top four digits, with the lowest bit standing for all that lies below them.
        let (mut top, mut last) = (0_u128, None::<Term>);
        for digit in self.digits() {
            let shift = last.map_or(0, |last| digit.exponent - last.exponent) as u32;
            let kept = top.unbounded_shr(shift);
            top = u128::from(digit.magnitude) << 96
                | kept
                | u128::from(kept.unbounded_shl(shift) != top);
            last = Some(digit);
        }
        let Some(last) = last else { return 0.0 };
        let divisor = Term::real(divisor);
        let mut value = top as f64 / divisor.magnitude as f64;
        let mut exponent = last.exponent - 96 - divisor.exponent;
        while exponent != 0 {
            let step = exponent.clamp(-900, 900);
            value *= f64::from_bits(((1023 + step) as u64) << 52);
            exponent -= step;
        }
        if last.negative { -value } else { value }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(values: &[f64]) -> f64 {
        let mut sum = ExactSum::default();
        values.iter().for_each(|&value| sum.add(Term::real(value)));
        sum.value()
    }

    #[test]
    fn nothing_is_lost_between_huge_and_tiny_terms() {
        assert_eq!(sum(&[1e300, 1e-300, -1e300]), 1e-300);
        assert_eq!(sum(&[f64::MAX, f64::MAX, -f64::MAX]), f64::MAX);
        assert_eq!(sum(&[-5e-324, 1.0, -1.0]), -5e-324);
        assert_eq!(sum(&[0.1, -0.1]).to_bits(), 0);
    }

    #[test]
    fn two_terms_round_as_hardware_does() {
        let real = |n| f64::from_bits(crate::model::random::mix(n) & !(0x7f << 56) | 0x3f << 56);
        for n in 0..20_000 {
            let (a, b) = (real(2 * n), real(2 * n + 1));
            assert_eq!(sum(&[a, b]), a + b);
            let mut product = ExactSum::default();
            product.add_product(Term::real(a), Term::real(b));
            assert_eq!(product.value(), a * b);
        }
    }

    #[test]
    fn a_distant_term_breaks_a_rounding_tie() {
        let half_step = f64::EPSILON / 2.0;
        assert_eq!(sum(&[1.0, half_step]), 1.0);
        assert_eq!(sum(&[1.0, half_step, 1e-200]), 1.0 + f64::EPSILON);
    }

    #[test]
    fn full_limbs_carry() {
        let mut sum = ExactSum::default();
        sum.add(Term::real(-3.0));
        (0..300).for_each(|_| sum.merge(&sum.clone()));
        assert_eq!(sum.value(), -3.0 * 2_f64.powi(300));
    }
}
