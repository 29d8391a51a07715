//! The paper's two time flow mechanisms.

/// A moment within this share of a step after a tick counts as that tick. Without it, rounding in
/// `now + delay` would often cost a whole step.
const TICK_SLACK: f64 = 1e-9;

/// The same allowance for large times, relative to the time: a few roundings.
const RELATIVE_SLACK: f64 = 8.0 * f64::EPSILON;

/// How time advances once the couplings have reached a fixed point.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum TimeFlow {
    /// To the earliest moment that a time condition waits for.
    #[default]
    NextEvent,
    /// By this positive step. Ticks at which no time condition comes true cost nothing.
    FixedIncrement(f64),
}

impl TimeFlow {
    /// The first value of the clock that is `time` or later.
    pub(super) fn moment(self, time: f64) -> f64 {
        match self {
            Self::FixedIncrement(step) if (time / step).is_finite() => {
                let ticks = time / step;
                // No rounding turns 0 into a positive time, however long the step.
                let slack = (TICK_SLACK * ticks.min(1.0)).max(ticks * RELATIVE_SLACK);
                (ticks - slack).ceil() * step
            }
            _ => time,
        }
    }
}
