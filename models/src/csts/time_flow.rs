//! The paper's two time flow mechanisms.

/// A time at most this fraction of a step after a multiple of the step counts as that multiple.
/// Otherwise a rounding error in `now + delay` would often delay a firing by a whole step.
const STEP_TOLERANCE: f64 = 1e-9;

/// The same tolerance for large times, as a fraction of the time: a few rounding errors.
const RELATIVE_TOLERANCE: f64 = 8.0 * f64::EPSILON;

/// How time advances once the couplings have reached a fixed point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum TimeFlow {
    /// To the earliest time that a time condition waits for.
    #[default]
    NextEvent,
    /// By this positive step. Steps at which no time condition comes true are skipped.
    FixedIncrement(f64),
}

impl TimeFlow {
    /// The first value of the clock that is `time` or later.
    pub(super) fn round_up(self, time: f64) -> f64 {
        match self {
            Self::FixedIncrement(step) if (time / step).is_finite() => {
                let steps = time / step;
                // The tolerance shrinks near 0, so that a small positive time is never rounded down
                // to 0.
                let tolerance = (STEP_TOLERANCE * steps.min(1.0)).max(steps * RELATIVE_TOLERANCE);
                (steps - tolerance).ceil() * step
            }
            _ => time,
        }
    }
}
