//! Looks for a condition's stop time τ in one stretch after another.

use std::time::{Duration, Instant};

use crate::cluster::{Journal, Ledger};
use crate::condition::{Collection, Search};
use crate::measures::Readings;
use crate::time::Tick;

/// A retrospective search runs the last stretch up to three times, so a stretch takes at most one
/// part in this many of the search so far. It lasts as many times as the copy before it, if the
/// search has.
const STRETCHES: u32 = 24;
const SHORTEST: Duration = Duration::from_millis(1);

/// If the condition's progress says when it will hold, stretches may be longer, and each goes this
/// share of the way.
const FORESEEN_STRETCHES: u32 = 3;
const STRIDE: f64 = 0.75;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    NotYet,
    /// The stretch must be run again with a journal.
    LookCloser,
    HoldsAt(Tick),
}

pub(super) struct Watch {
    pub(super) search: Search,
    /// When the search began, or turned from intervals to every timestamp.
    since: Instant,
    /// The gate's progress before the last stretch, and when that was.
    seen: Option<(f64, Instant)>,
}

impl Watch {
    pub(super) fn new(search: Search) -> Self {
        Self { search, since: Instant::now(), seen: None }
    }

    pub(super) fn collects(&self, collection: Collection) -> bool {
        self.search.collection == collection
    }

    pub(super) fn needs_journal(&self) -> bool {
        self.search.gate.is_none() && !self.collects(Collection::Dissociative)
    }

    /// How long the next stretch may last, after a copy that took `copying`.
    pub(super) fn allowance(&mut self, readings: &Readings, copying: Duration) -> Duration {
        let now = self.search.gate.as_ref().and_then(|gate| gate.progress(readings));
        let before = std::mem::replace(&mut self.seen, now.map(|now| (now, Instant::now())));
        let left = now.zip(before).and_then(|(now, (before, then))| {
            let seconds = then.elapsed().as_secs_f64() * (1.0 - now) / (now - before);
            Duration::try_from_secs_f64(seconds).ok()
        });
        let (searched, least) = (self.since.elapsed(), copying * FORESEEN_STRETCHES);
        let worth_a_copy = (copying * STRETCHES).min(searched);
        let allowance = match left {
            Some(left) => {
                (searched / FORESEEN_STRETCHES).max(worth_a_copy).min(left.mul_f64(STRIDE))
            }
            None => (searched / STRETCHES).max(worth_a_copy),
        };
        allowance.max(least).max(SHORTEST)
    }

    /// Judges a committed stretch of `events`, from the readings at its start. If it `failed`, only
    /// the times before `whole` are complete.
    pub(super) fn judge<O>(
        &mut self,
        mut readings: Readings,
        ledger: &mut Ledger<O>,
        events: u64,
        whole: Tick,
        failed: bool,
    ) -> Verdict {
        let prospective = self.collects(Collection::Prospective);
        let Some(gate) = &self.search.gate else {
            return self.scan(readings, ledger.journal.take().unwrap_or_default(), whole);
        };
        readings.totals.merge(&ledger.totals);
        (readings.events, readings.time) =
            (readings.events + events, Tick(ledger.frontier.0.saturating_sub(1)));
        match (failed || events > 0 && gate.holds(&readings), prospective) {
            (true, false) => {
                (self.search.gate, self.since) = (None, Instant::now());
                Verdict::LookCloser
            }
            (true, true) if !failed => Verdict::HoldsAt(readings.time),
            _ => Verdict::NotYet,
        }
    }

    /// Judges a stretch that is still in the histories, as `judge` does.
    pub(super) fn judge_preview(
        &mut self,
        readings: Readings,
        journal: Journal,
        whole: Tick,
    ) -> Verdict {
        if let Some(gate) = &self.search.gate {
            let (mut after, mut last) = (readings.clone(), Tick::ZERO);
            for entry in journal.iter().filter(|entry| entry.0 < whole) {
                after.replay(entry.0, entry.1);
                last = last.max(entry.0);
            }
            after.time = last;
            if after.events == readings.events || !gate.holds(&after) {
                return Verdict::NotYet;
            }
            self.search.gate = None;
        }
        self.scan(readings, journal, whole)
    }

    fn scan(&self, mut readings: Readings, mut journal: Journal, whole: Tick) -> Verdict {
        // Each cluster's part is nearly in order already, which the stable sort exploits.
        journal.sort_by_key(|entry| entry.0);
        let instants =
            journal.chunk_by(|a, b| a.0 == b.0).take_while(|instant| instant[0].0 < whole);
        for instant in instants {
            instant.iter().for_each(|&(time, update)| readings.replay(time, update));
            if self.search.whole.holds(&readings) {
                return Verdict::HoldsAt(readings.time);
            }
        }
        Verdict::NotYet
    }
}
