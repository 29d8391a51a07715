//! Looks for a condition's stop time τ in one segment after another.

use std::time::{Duration, Instant};

use super::scan::{first_time, readings_through};
use super::search::{BoundCondition, Search, Vocabulary};
use super::{Collection, Condition, Detection};
use crate::cluster::Journal;
use crate::engine::{Collected, Threads};
use crate::model::Model;
use crate::model::error::Error;
use crate::model::measures::Readings;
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
    pub(crate) fn new(condition: &Condition, vocabulary: &Vocabulary) -> Result<Self, Error> {
        Ok(Self {
            search: Search::new(condition, vocabulary)?,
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

    /// Whether the next segment must keep a journal of what it commits.
    pub(crate) fn needs_journal(&self) -> bool {
        self.search.precondition.is_none() || self.search.collection == Collection::MeasuresOnly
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

    /// Evaluates a committed segment of `events`, given the readings `before` it. If it `has_failed`,
    /// only the times before `cut` are complete.
    pub(crate) fn evaluate<M: Model>(
        &mut self,
        before: &Readings,
        Collected { committed, totals }: &Collected<M>,
        events: u64,
        (cut, has_failed): (Tick, bool),
        threads: &mut Threads,
    ) -> Verdict {
        let mut after = before.clone();
        after.totals.merge(totals);
        after.predicate_counts.merge(&committed.predicate_counts);
        (after.events, after.time) =
            (before.events + events, Tick(committed.frontier.0.saturating_sub(1)));
        let may_hold = |stable: &BoundCondition| has_failed || events > 0 && stable.holds(&after);
        match (&committed.journal, self.search.collection) {
            (Some(journal), _) => self.search_journal(before, journal, cut, may_hold, threads),
            (None, _) if !self.search.precondition.as_ref().is_some_and(may_hold) => {
                Verdict::NotYet
            }
            (None, Collection::Prospective) if has_failed => Verdict::NotYet,
            (None, Collection::Prospective) => self.found(after.time),
            (None, _) => {
                (self.search.precondition, self.since) = (None, Instant::now());
                Verdict::RunAgain
            }
        }
    }

    /// As `evaluate`, for a segment that is still in the histories.
    pub(crate) fn evaluate_preview(
        &mut self,
        before: &Readings,
        journal: &Journal,
        cut: Tick,
        threads: &mut Threads,
    ) -> Verdict {
        let may_hold = |stable: &BoundCondition| {
            let after = readings_through(before.clone(), journal, cut);
            after.events > before.events && stable.holds(&after)
        };
        self.search_journal(before, journal, cut, may_hold, threads)
    }

    /// Evaluates after each timestamp before `cut` as much of the condition as could be true there.
    /// `may_hold` says whether a stable condition may hold at the last of them.
    fn search_journal(
        &mut self,
        before: &Readings,
        journal: &Journal,
        cut: Tick,
        may_hold: impl Fn(&BoundCondition) -> bool,
        threads: &mut Threads,
    ) -> Verdict {
        if self.search.precondition.as_ref().is_some_and(|stable| !may_hold(stable)) {
            return Verdict::NotYet;
        }
        self.search.precondition = None;
        let condition = match &self.search.sides {
            Some((stable, nonstable)) if !may_hold(stable) => nonstable,
            _ => &self.search.condition,
        };
        first_time(condition, before, journal, cut, threads)
            .map_or(Verdict::NotYet, |it| self.found(it))
    }

    fn found(&mut self, stop_time: Tick) -> Verdict {
        self.stop_time = Some(stop_time);
        Verdict::HoldsAt(stop_time)
    }
}
