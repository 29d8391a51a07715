//! The time of the running event, and sums of times that are exact in decimals.
//!
//! In binary floating point 0.1 + 0.1 + 0.1 is not 0.3, so events that the user means to be
//! simultaneous drift apart. A network in which such sums can meet therefore rounds every event's
//! time to 15 significant decimal digits. The error of one addition is under half a unit of the
//! last digit, so rounding restores the exact decimal sum, and no error accumulates.

/// The significant decimal digits that a rounded time keeps.
const DIGITS: i32 = 15;

/// The least whole number with more than `DIGITS` digits.
const TOO_MANY_DIGITS: f64 = 1e15;

/// Added before truncating. A sum that reaches the next power of ten loses its last digit. If that
/// digit is 5, adding exactly one half would let the binary error decide which way it rounds.
const HALF_UP: f64 = 0.55;

/// Enough powers of ten to round the smallest time that a file may give, 1e-15.
const POWERS_OF_TEN: [f64; 32] = {
    let mut powers = [1.0; 32];
    let mut index = 1;
    while index < powers.len() {
        powers[index] = 10.0 * powers[index - 1];
        index += 1;
    }
    powers
};

/// Rounds `value` at the last decimal place that a time of the size of `magnitude` keeps.
#[inline]
fn round_like(value: f64, magnitude: f64) -> f64 {
    let binary_exponent = (magnitude.to_bits() >> 52) as i32 - 1023;
    // 1233 / 4096 is log10(2), so this is the decimal exponent, or one less than it.
    let exponent = (binary_exponent * 1233) >> 12;
    let power = |places: i32| POWERS_OF_TEN.get(places as usize).copied();
    let scale = match power(DIGITS - 1 - exponent) {
        Some(scale) if magnitude * scale >= TOO_MANY_DIGITS => power(DIGITS - 2 - exponent),
        scale => scale,
    };
    scale.map_or(value, |scale| (value * scale + HALF_UP) as i64 as f64 / scale)
}

/// `time` to 15 significant decimal digits.
#[inline]
pub(super) fn round(time: f64) -> f64 {
    round_like(time, time)
}

/// The later of two times. Times are never NaN, so this is cheaper than [`f64::max`].
#[inline(always)]
pub(super) fn later(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    pub now: f64,
    /// When statistics begin.
    pub warmup: f64,
    /// Whether times are rounded to decimals.
    pub decimal: bool,
}

impl Clock {
    #[inline(always)]
    pub fn is_warm(self) -> bool {
        self.now >= self.warmup
    }

    /// How much of the time from `start` to now lies after the warm-up.
    #[inline(always)]
    pub fn measured_since(self, start: f64) -> f64 {
        later(self.now - later(start, self.warmup), 0.0)
    }

    /// The time `delay` after `start`, and never before now.
    #[inline(always)]
    pub fn after(self, start: f64, delay: f64) -> f64 {
        if self.decimal {
            later(round(start + delay), self.now)
        } else {
            // Release 0.1.0 added in this order, and results for a given seed depend on the last bit.
            self.now + ((start - self.now) + delay)
        }
    }

    /// `span` without its binary error, if it was computed from numbers up to `magnitude`.
    #[inline]
    pub fn round_span(self, span: f64, magnitude: f64) -> f64 {
        if self.decimal { round_like(span, magnitude) } else { span }
    }

    /// The clock of the instant before this one, for a [`Choose`](super::event::Step::Choose).
    pub fn previous_instant(self) -> Self {
        Self { now: self.now.next_down(), ..self }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn ten_million_tenths_stay_on_the_tenths() {
        let mut time = 0.0;
        for tenths in 1..=10_000_000 {
            time = round(time + 0.1);
            assert_eq!(time, f64::from(tenths) / 10.0);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 20_000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_rounded_sum_is_the_decimal_sum(
            a in 0..999_000_000_000_000_u64,
            b in 0..1_000_000_000_000_u64,
            places in 0..20,
        ) {
            let decimal = |digits: u64| format!("{digits}e-{places}").parse::<f64>().unwrap();
            prop_assert_eq!(round(decimal(a) + decimal(b)), decimal(a + b));
        }

        #[test]
        fn two_steps_across_a_power_of_ten_end_where_one_step_does(start in 9.7..10.0_f64) {
            let start = round(start);
            prop_assert_eq!(round(round(start + 0.1) + 0.2), round(start + 0.3));
        }
    }
}
