//! How far an optimistic worker may run ahead of the slowest.
//!
//! Work that is rolled back grows with the window, and time lost to waiting and to short visits
//! falls with it, so the best window is about where the two are equal. Not far beyond that,
//! rollbacks cause further rollbacks and the speed collapses. So the window shrinks fast and grows slowly.

use crate::sync::{Scale, Tick};

/// The fixed cost of a visit: a few cache misses.
const VISIT_NS: f64 = 200.0;

/// What each further batch adds to it, at the sender and the receiver together: about five cache
/// lines that cross a large machine.
const BATCH_NS: f64 = 1000.0;

/// A worker that shares its CPU also switches threads, and finds its cache cold.
const OVERSUBSCRIBED_VISIT_NS: f64 = 5000.0;

/// Waiting counts up to this long for each visit. More comes from an uneven load or a stalled
/// worker, and no window would shorten it.
const WAIT_NS: f64 = 1000.0;

/// Undoing an event and cancelling its sends cost about twice as much as running it.
const ROLLBACK_COST: f64 = 3.0;

/// The shares of events rolled back at which the window shrinks whatever the waiting costs.
const HIGH_ROLLBACK_SHARE: f64 = 0.25;
const CASCADE_SHARE: f64 = 0.5;

/// This share of the time may be wasted in any case. Longer visits make larger batches, which save
/// about as much in cache misses.
const TOLERATED: f64 = 0.01;

/// Coasting is carried over for at most about this many reviews.
const MAX_EXCESS: f64 = 6.0;

/// Waiting for less than this share of the time is not worth a longer history.
const NEGLIGIBLE: f64 = 0.01;

/// A longer history than this falls out of cache, and is all undone at the next pause.
const LONG_HISTORY: usize = 4096;

/// A review needs this many visits, or fewer that send many batches, and, after the first rollback, this many events or nanoseconds.
const REVIEW_VISITS: u32 = 8;
const REVIEW_EVENTS: u64 = 1024;
const REVIEW_NS: u64 = 1_000_000;

/// The window stays above this share of ΔGVT, from where it can grow back soon.
const LEAST_OF_DELTA: f64 = 1.0 / 256.0;

/// The share of the window that one visit may cover.
const STEP: f64 = 0.75;

/// What some visits did.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub(crate) executed: u64,
    pub(crate) rolled_back: u64,
    pub(crate) busy_ns: u64,
    pub(crate) coasting_ns: f64,
    /// The batches that they sent, beyond the first of each.
    pub(crate) further_batches: u32,
    /// The longest history that any of them left.
    pub(crate) records: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Window {
    span: f64,
    /// A window this narrow causes next to no rollback, so a narrower one would gain nothing.
    lookahead: f64,
    oversubscribed: bool,
    effort: Effort,
    visits: u32,
    waited_ns: u64,
    /// The most of the window that was used since the last review.
    used: f64,
    /// Where the slowest worker was at the last review.
    since: f64,
    /// Whether any event has ever been rolled back.
    has_rolled_back: bool,
    /// Whether the last review found hardly any waste.
    is_waste_free: bool,
    /// The coasting of earlier reviews that their waiting did not match. A rare but very costly rollback
    /// thereby keeps the window shrinking over several reviews.
    excess_ns: f64,
}

impl Window {
    /// `lookahead` is the least between any two clusters.
    pub(crate) fn new(span: f64, lookahead: f64, oversubscribed: bool) -> Self {
        Self { span: span.max(lookahead), lookahead, oversubscribed, ..Self::default() }
    }

    pub(crate) fn span(&self) -> f64 {
        self.span
    }

    #[cfg(feature = "unstable")]
    pub(crate) fn force(&mut self, span: f64) {
        self.span = span;
    }

    /// The time before which a worker may run. It takes part of a window at a time, so that the others
    /// get its messages, and can go on, while it runs the rest.
    pub(crate) fn horizon(&self, scale: Scale, slowest: Tick, own: Tick) -> Tick {
        scale.ahead(slowest, self.span).min(scale.ahead(own, STEP * self.span)).next()
    }

    /// Notes time in which only the window kept the worker from running.
    pub(crate) fn note_wait(&mut self, ns: u64) {
        self.waited_ns += ns;
    }

    /// Notes a visit that did something and ended `lead` ahead of the `slowest` worker.
    pub(crate) fn note_visit(&mut self, effort: Effort, slowest: f64, lead: f64, delta_gvt: f64) {
        self.effort.executed += effort.executed;
        self.effort.rolled_back += effort.rolled_back;
        self.effort.busy_ns += effort.busy_ns;
        self.effort.coasting_ns += effort.coasting_ns;
        self.effort.records = self.effort.records.max(effort.records);
        self.effort.further_batches += effort.further_batches;
        self.visits += 1;
        self.used = self.used.max(lead);
        self.has_rolled_back |= effort.rolled_back > 0;
        let Effort { executed, busy_ns, .. } = self.effort;
        let has_enough_data =
            !self.has_rolled_back || executed >= REVIEW_EVENTS || busy_ns >= REVIEW_NS;
        if self.visits + self.effort.further_batches / REVIEW_VISITS < REVIEW_VISITS
            || !has_enough_data
        {
            return;
        }
        let (span, is_waste_free, excess_ns) =
            if self.span == 0.0 { (delta_gvt, true, 0.0) } else { self.review() };
        // What a window costs shows only once the slowest worker has crossed it.
        if span <= self.span || slowest - self.since >= self.span {
            let span = span.max(delta_gvt * LEAST_OF_DELTA).max(self.lookahead).min(f64::MAX);
            *self = Self {
                span,
                is_waste_free,
                excess_ns,
                since: slowest,
                has_rolled_back: self.has_rolled_back,
                ..Self::new(0.0, self.lookahead, self.oversubscribed)
            };
        }
    }

    /// The next span, whether there was hardly any waste, and the excess of coasting to carry over.
    fn review(&self) -> (f64, bool, f64) {
        let Effort { executed, rolled_back, busy_ns, coasting_ns, further_batches, records } =
            self.effort;
        let (busy, undone) = (busy_ns as f64, rolled_back as f64 / executed.max(1) as f64);
        let coasting_ns = coasting_ns + self.excess_ns;
        let waste =
            busy * undone * ROLLBACK_COST / (1.0 + undone * (ROLLBACK_COST - 1.0)) + coasting_ns;
        let visits = f64::from(self.visits);
        let sync = visits * if self.oversubscribed { OVERSUBSCRIBED_VISIT_NS } else { VISIT_NS }
            + (self.waited_ns as f64).min(visits * WAIT_NS)
            + f64::from(further_batches) * BATCH_NS;
        let is_waste_free = 16.0 * waste < sync && undone < HIGH_ROLLBACK_SHARE / 16.0;
        // Shrinking starts from what was used, however wide a quiet phase left the window.
        let used = self.span.min(2.0 * self.used);
        let span = match () {
            () if undone > CASCADE_SHARE => 0.5 * used,
            () if undone > HIGH_ROLLBACK_SHARE => 0.8 * used,
            () if waste > sync + TOLERATED * busy => 0.9 * used,
            () if sync < NEGLIGIBLE * busy && records > LONG_HISTORY => 0.9 * used,
            () if sync < NEGLIGIBLE * busy || used < self.span => self.span,
            // Rollbacks begin just beyond the lookahead, so a review that met none says little there.
            () if self.has_rolled_back && self.span < 2.0 * self.lookahead => 1.01 * self.span,
            () if is_waste_free && (self.is_waste_free || !self.has_rolled_back) => 2.0 * self.span,
            // With many workers reviews are few, and the best window is far wider than the first.
            () if further_batches > self.visits && 2.0 * waste < sync => 1.4 * self.span,
            () => 1.08 * self.span,
        };
        (span, is_waste_free, (coasting_ns - sync).clamp(0.0, MAX_EXCESS * sync))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs a worker whose visits take `per_unit` events for each unit of window.
    fn settle(start: f64, per_unit: f64, undone: impl Fn(f64) -> f64) -> f64 {
        let mut window = Window { span: start, ..Window::default() };
        let mut now = 0.0;
        for _ in 0..100_000 {
            now += window.span / 2.0;
            let executed = (window.span * per_unit).clamp(1.0, 1e6) as u64;
            let rolled_back = (executed as f64 * undone(window.span)).round() as u64;
            let effort =
                Effort { executed, rolled_back, busy_ns: 50 * executed, ..Effort::default() };
            window.note_visit(effort, now, window.span, 0.01);
        }
        window.span
    }

    #[test]
    fn it_settles_where_waste_equals_the_cost_of_visits() {
        // A visit wastes 3 × 50 ns × 1000 w × w / 10, which is 200 ns and 1% of the visit at
        // w = 0.133.
        for start in [0.0, 1e6] {
            let span = settle(start, 1000.0, |span| (span / 10.0).min(0.9));
            assert!((0.1..0.18).contains(&span), "from {start}: {span}");
        }
    }

    #[test]
    fn it_stays_just_below_the_width_at_which_rollbacks_cascade() {
        let span = settle(0.0, 30.0, |span| if span < 0.6 { 0.1 } else { 0.9 });
        assert!((0.25..0.7).contains(&span), "{span}");
    }
}
