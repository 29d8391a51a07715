//! What a cluster has committed since the simulation last collected from it.

use crate::context::Effect;
use crate::event::Key;
use crate::id::LpId;
use crate::measures::{Measures, Totals, Update};
use crate::random::absorb;
use crate::time::{Scale, Tick};

/// The time of each event, and each update of a measure: all that a stop condition can depend on.
pub(crate) type Journal = Vec<(Tick, Option<Update>)>;

pub(crate) struct Ledger<O> {
    pub(crate) totals: Totals,
    pub(crate) outputs: Vec<(Key, LpId, O)>,
    /// Kept only while a condition is judged at every timestamp.
    pub(crate) journal: Option<Journal>,
    /// A sum over events, so that a rollback can subtract from it.
    pub(crate) digest: u64,
    /// Just after the latest committed event.
    pub(crate) frontier: Tick,
}

impl<O> Ledger<O> {
    pub(crate) fn new(measures: &Measures) -> Self {
        Self {
            totals: Totals::new(measures),
            outputs: Vec::new(),
            journal: None,
            digest: 0,
            frontier: Tick::ZERO,
        }
    }

    pub(crate) fn merged(mut self, mut other: Self) -> Self {
        self.totals.merge(&other.totals);
        self.outputs.append(&mut other.outputs);
        self.journal
            .iter_mut()
            .zip(&mut other.journal)
            .for_each(|(mine, theirs)| mine.append(theirs));
        self.digest = self.digest.wrapping_add(other.digest);
        self.frontier = self.frontier.max(other.frontier);
        self
    }

    #[inline]
    pub(super) fn commit_effect(
        &mut self,
        effect: Effect<O>,
        key: Key,
        lp: LpId,
        scale: Scale,
        warmup: Tick,
    ) {
        match effect {
            Effect::Output(output) => self.outputs.push((key, lp, output)),
            Effect::Update(update) => {
                self.totals.apply(update, scale, key.time, warmup);
                self.journal.iter_mut().for_each(|journal| journal.push((key.time, Some(update))));
            }
            Effect::Cancel(_) => {}
        }
    }

    /// The items that wait for the end of the stretch.
    #[inline]
    pub(crate) fn backlog(&self) -> usize {
        self.outputs.len() + self.journal.as_ref().map_or(0, Vec::len)
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(self.outputs.as_slice())
    }
}

/// An event's share of the digest. Its number among its LP's calls makes the sum depend on order.
#[inline(never)]
pub(super) fn fingerprint(lp: LpId, call: u64, key: &Key) -> u64 {
    let tie = key.tie();
    [call, key.time.0, (tie >> 64) as u64, tie as u64].into_iter().fold(lp.get().into(), absorb)
}
