//! How many events to run between two looks at the clock and the inbox.

/// A visit should last this long: enough to hide its fixed cost, yet short enough that messages
/// and reports stay fresh.
const VISIT_NS: std::ops::Range<u64> = 40_000..160_000;

/// Beyond this, a visit's records fall out of the first-level cache for no gain.
const MAX_EVENTS: u32 = 2048;

/// A budget grows by at most this factor at a time, since the next events may cost far more.
const MAX_GROWTH: u64 = 8;

/// Each batch that a visit sends adds to its fixed cost, so both bounds hold for this many batches,
/// and grow with more, up to this factor.
const BATCHES: u32 = 8;
const MAX_FACTOR: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VisitBudget(pub(crate) u32);

impl VisitBudget {
    /// Small, since an event may take any time and send any number of others.
    pub(crate) const FIRST: Self = Self(1);

    /// Adapts to a visit that ran `taken` events and sent `batches` batches.
    pub(crate) fn adapt(&mut self, taken: u32, batches: u32, elapsed_ns: u64) {
        let factor = ((batches + 1) / BATCHES).clamp(1, MAX_FACTOR);
        let elapsed_ns = elapsed_ns / u64::from(factor);
        if elapsed_ns >= VISIT_NS.end {
            self.0 = (self.0 / 2).max(1);
        } else if taken >= self.0 && elapsed_ns < VISIT_NS.start {
            let growth = (VISIT_NS.start / elapsed_ns.max(1)).clamp(2, MAX_GROWTH);
            self.0 = (growth as u32 * self.0).min(factor * MAX_EVENTS);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn visits_settle_within_the_wanted_time() {
        for event_ns in [50, 700, 9000] {
            let mut budget = VisitBudget::FIRST;
            (0..20).for_each(|_| budget.adapt(budget.0, 1, u64::from(budget.0) * event_ns));
            assert!(
                VISIT_NS.contains(&(u64::from(budget.0) * event_ns)),
                "{event_ns} ns: {budget:?}"
            );
        }
    }

    #[test]
    fn a_visit_that_sends_many_batches_runs_as_many_events_for_each() {
        let settled = |batches| {
            let mut budget = VisitBudget::FIRST;
            (0..20).for_each(|_| budget.adapt(budget.0, batches, u64::from(budget.0) * 50));
            budget.0
        };
        assert_eq!(settled(8 * BATCHES), 8 * settled(BATCHES));
        assert_eq!(settled(1000 * BATCHES), MAX_FACTOR * settled(0));
    }
}
