//! What a cluster has committed since the simulation last collected from it.

use super::Journal;
use crate::model::Model;
use crate::model::context::{Effect, Traced};
use crate::model::event::Key;
use crate::model::id::LpId;
use crate::model::measures::{Accumulator, Change, PredicateCounts};
use crate::model::random::absorb;
use crate::model::time::Encoded;
use crate::sync::Tick;

/// Items, each with the key and the LP of the event that it came from.
type ByEvent<T> = Vec<(Key, LpId, T)>;

/// Updates of measures are not here, but in the context's accumulator.
pub(crate) struct Committed<M: Model> {
    pub(crate) outputs: ByEvent<M::Output>,
    pub(crate) traced: ByEvent<Box<Traced<M::Event>>>,
    /// Each named stream that a handler asked for, by LP and id.
    pub(crate) named_streams: Vec<(LpId, u64)>,
    /// Kept only while a condition is evaluated at every timestamp.
    pub(crate) journal: Option<Journal>,
    /// The net change in the number of LPs for which each predicate holds.
    pub(crate) predicate_counts: PredicateCounts,
    /// A sum over events, so that a rollback can subtract from it.
    pub(crate) digest: u64,
    /// Just after the latest committed event.
    pub(crate) frontier: Tick,
}

impl<M: Model> Default for Committed<M> {
    fn default() -> Self {
        Self {
            outputs: Vec::new(),
            traced: Vec::new(),
            named_streams: Vec::new(),
            journal: None,
            predicate_counts: PredicateCounts::default(),
            digest: 0,
            frontier: Tick::ZERO,
        }
    }
}

impl<M: Model> Committed<M> {
    pub(crate) fn merge(&mut self, other: Self) {
        append(&mut self.outputs, other.outputs);
        append(&mut self.traced, other.traced);
        append(&mut self.named_streams, other.named_streams);
        if let Some(journal) = other.journal {
            self.journal.get_or_insert_default().merge(journal);
        }
        self.predicate_counts.merge(&other.predicate_counts);
        self.digest = self.digest.wrapping_add(other.digest);
        self.frontier = self.frontier.max(other.frontier);
    }

    /// Commits an effect of the event `key` at `lp`. Cancelling a timer is the caller's part.
    #[inline]
    pub(super) fn add_effect(
        &mut self,
        effect: Effect<M>,
        key: Key,
        lp: LpId,
        accumulator: &mut Accumulator,
    ) {
        match effect {
            Effect::Output(output) => self.outputs.push((key, lp, output)),
            Effect::Update(update) => {
                accumulator.add(update, M::Time::SCALE, key.time);
                self.add_to_journal(key.time, Change::Measure(update));
            }
            Effect::Predicate(change) => {
                self.predicate_counts.apply(change);
                self.add_to_journal(key.time, Change::Predicate(change));
            }
            Effect::Trace(traced) => self.traced.push((key, lp, traced)),
            Effect::NamedStream(id) => self.named_streams.push((lp, id)),
            Effect::Cancel(_) => {}
        }
    }

    #[inline]
    fn add_to_journal(&mut self, time: Tick, change: Change) {
        self.journal.iter_mut().for_each(|journal| journal.changes.push((time, change)));
    }

    /// The items that wait for the end of the segment.
    #[inline]
    pub(crate) fn backlog(&self) -> usize {
        self.outputs.len() + self.traced.len() + self.journal.as_ref().map_or(0, Journal::weight)
    }

    /// The memory of the output.
    #[inline(always)]
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.outputs.as_slice())
    }
}

/// As `Vec::append`, but copies nothing if `all` is empty.
fn append<T>(all: &mut Vec<T>, mut more: Vec<T>) {
    if all.is_empty() { *all = more } else { all.append(&mut more) }
}

/// An event's share of the digest. Its number among its LP's calls makes the sum depend on order.
#[inline(never)]
pub(super) fn digest_share(lp: LpId, call: u64, key: &Key) -> u64 {
    let tie = key.tie();
    [call, key.time.0, (tie >> 64) as u64, tie as u64].into_iter().fold(lp.get().into(), absorb)
}
