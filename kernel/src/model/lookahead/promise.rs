//! Lookahead that depends on an LP's state: Chandy and Misra's L(t).

use crate::model::time::Time;
use crate::sync::Tick;

/// How soon an LP can next reach another, as [`Model::promise`](crate::Model::promise) gives it.
///
/// An event at time *t* sends nothing to another LP for a time before `max(t, busy_until) + delay`.
/// Nor does it leave a state whose own promise, at *t*, is for an earlier time than that. So the
/// promise also covers all the LP's later events.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Promise<T> {
    busy_until: T,
    delay: T,
}

impl<T: Time> Promise<T> {
    /// A server, for one, promises the end of its present work and the next service time that it has
    /// drawn. A value that is no valid time counts as zero.
    #[inline]
    pub fn new(busy_until: T, delay: T) -> Self {
        Self { busy_until, delay }
    }

    /// The least time for which an event at `now`, or a later one, may send to another LP.
    #[inline(always)]
    pub(crate) fn earliest_send(self, now: Tick) -> Tick {
        let busy_until = self.busy_until.unchecked();
        let start = if T::is_after(busy_until, now) { busy_until } else { now };
        let sum = T::unchecked_sum(start, self.delay);
        if T::is_after(sum, start) {
            return sum;
        }
        std::hint::cold_path();
        T::SCALE.plus(start, self.delay.encode().unwrap_or(Tick::ZERO))
    }
}
