//! Looks for a condition's stop time τ in one stretch after another.

use std::time::Duration;

use crate::cluster::{Journal, Ledger};
use crate::condition::{Collection, Search};
use crate::measures::Readings;
use crate::time::Tick;

/// A retrospective search runs the last stretch up to three times, so stretches stay within this
/// share of the run so far. They also last this many times as long as the copy before them.
const STRETCHES: u32 = 48;
const SHORTEST: Duration = Duration::from_millis(1);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    NotYet,
    /// The stretch must be run again with a journal.
    LookCloser,
    HoldsAt(Tick),
}

pub(super) struct Watch {
    pub(super) search: Search,
}

impl Watch {
    pub(super) fn collects(&self, collection: Collection) -> bool {
        self.search.collection == collection
    }

    pub(super) fn needs_journal(&self) -> bool {
        self.search.gate.is_none() && !self.collects(Collection::Dissociative)
    }

    pub(super) fn allowance(wanted: Duration, elapsed: Duration, copying: Duration) -> Duration {
        wanted.min((elapsed / STRETCHES).max(SHORTEST)).max(copying * STRETCHES / 2)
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
                self.search.gate = None;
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
