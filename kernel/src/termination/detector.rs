//! Looks for a condition's stop time τ in one segment after another.

use std::time::{Duration, Instant};

use super::search::Search;
use super::{Collection, Condition, Detection};
use crate::cluster::Journal;
use crate::engine::Collected;
use crate::model::Model;
use crate::model::error::Error;
use crate::model::measures::{Measures, Readings};
use crate::sync::Tick;

/// A retrospective search runs the last segment up to three times, so a segment takes at most one
/// part in this many of the search so far. It may last this many times as long as the copy before it.
const SEGMENTS: u32 = 24;
const SHORTEST: Duration = Duration::from_millis(1);

/// If the condition's progress predicts when it will hold, segments may be longer, and each goes this
/// share of the way.
const PREDICTED_SEGMENTS: u32 = 3;
const STRIDE: f64 = 0.75;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    NotYet,
    /// The condition may hold within the segment, which must be run again with a journal.
    RunAgain,
    HoldsAt(Tick),
}

/// The condition is false at every time before the current cut, unless `stop_time` is known.
pub(crate) struct StopDetector {
    search: Search,
    stop_time: Option<Tick>,
    /// When the search began, or turned from intervals to every timestamp.
    since: Instant,
    /// The precondition's progress before the last segment, and when that was.
    progress: Option<(f64, Instant)>,
}

impl StopDetector {
    pub(crate) fn new(condition: &Condition, measures: &Measures) -> Result<Self, Error> {
        Ok(Self {
            search: Search::new(condition, measures)?,
            stop_time: None,
            since: Instant::now(),
            progress: None,
        })
    }

    pub(crate) fn method(&self) -> (Detection, Collection) {
        (self.search.detection, self.search.collection)
    }

    pub(crate) fn stop_time(&self) -> Option<Tick> {
        self.stop_time
    }

    /// How the next segment prepares for collection. If a copy of the simulation would not fit the
    /// memory limit, it keeps the history instead, which gives the same results.
    pub(crate) fn collection(&self, has_room_for_copy: bool) -> Collection {
        match self.search.collection {
            Collection::Retrospective if !has_room_for_copy => Collection::Dissociative,
            collection => collection,
        }
    }

    /// Whether the condition is now evaluated after every timestamp.
    pub(crate) fn is_exhaustive(&self) -> bool {
        self.search.precondition.is_none()
    }

    /// How long the next segment may last, after a copy that took `copying`.
    pub(crate) fn allowance(
        &mut self,
        wanted: Duration,
        readings: &Readings,
        copying: Duration,
    ) -> Duration {
        let now = self.search.precondition.as_ref().and_then(|stable| stable.progress(readings));
        let before = std::mem::replace(&mut self.progress, now.map(|now| (now, Instant::now())));
        let left = now.zip(before).and_then(|(now, (before, then))| {
            Duration::try_from_secs_f64(then.elapsed().as_secs_f64() * (1.0 - now) / (now - before))
                .ok()
        });
        let searched = self.since.elapsed();
        let worth_a_copy = (copying * SEGMENTS).min(searched);
        let longest = match left {
            Some(left) => {
                (searched / PREDICTED_SEGMENTS).max(worth_a_copy).min(left.mul_f64(STRIDE))
            }
            None => (searched / SEGMENTS).max(worth_a_copy),
        };
        // A large simulation takes long to copy, and its segments must make up for that.
        longest.max(copying * PREDICTED_SEGMENTS).max(SHORTEST).min(wanted.max(copying * SEGMENTS))
    }

    /// Evaluates a committed segment of `events`, given the readings at its start. If it `has_failed`,
    /// only the times before `cut` are complete.
    pub(crate) fn evaluate<M: Model>(
        &mut self,
        mut readings: Readings,
        Collected { committed, totals }: &mut Collected<M>,
        events: u64,
        cut: Tick,
        has_failed: bool,
    ) -> Verdict {
        let Some(precondition) = &self.search.precondition else {
            return self.scan(readings, committed.journal.take().unwrap_or_default(), cut);
        };
        readings.totals.merge(totals);
        (readings.events, readings.time) =
            (readings.events + events, Tick(committed.frontier.0.saturating_sub(1)));
        let may_hold = has_failed || events > 0 && precondition.holds(&readings);
        match (may_hold, self.search.collection == Collection::Prospective) {
            (true, false) => {
                (self.search.precondition, self.since) = (None, Instant::now());
                Verdict::RunAgain
            }
            (true, true) if !has_failed => self.found(readings.time),
            _ => Verdict::NotYet,
        }
    }

    /// As `evaluate`, for a segment that is still in the histories.
    pub(crate) fn evaluate_preview(
        &mut self,
        readings: Readings,
        journal: Journal,
        cut: Tick,
    ) -> Verdict {
        if let Some(precondition) = &self.search.precondition {
            let (mut after, mut last) = (readings.clone(), Tick::ZERO);
            for &(time, update) in journal.iter().filter(|entry| entry.0 < cut) {
                after.replay(time, update);
                last = last.max(time);
            }
            after.time = last;
            if after.events == readings.events || !precondition.holds(&after) {
                return Verdict::NotYet;
            }
            self.search.precondition = None;
        }
        self.scan(readings, journal, cut)
    }

    /// Evaluates the condition after each timestamp of `journal` before `cut`.
    fn scan(&mut self, mut readings: Readings, mut journal: Journal, cut: Tick) -> Verdict {
        // Each cluster's part is nearly in order already, which the stable sort exploits.
        journal.sort_by_key(|entry| entry.0);
        for instant in journal.chunk_by(|a, b| a.0 == b.0).take_while(|instant| instant[0].0 < cut)
        {
            instant.iter().for_each(|&(time, update)| readings.replay(time, update));
            if self.search.condition.holds(&readings) {
                return self.found(readings.time);
            }
        }
        Verdict::NotYet
    }

    fn found(&mut self, stop_time: Tick) -> Verdict {
        self.stop_time = Some(stop_time);
        Verdict::HoldsAt(stop_time)
    }
}
