//! Fossil collection: committing and dropping the records that GVT has passed.

use super::TimeWarp;
use crate::cluster::{Environment, Executor, Journal};
use crate::model::Model;
use crate::model::context::Effect;
use crate::model::event::Key;
use crate::model::measures::Change;
use crate::sync::{Moment, Tick};

impl<M: Model> TimeWarp<M> {
    /// Collects the oldest records, up to the first that could still be undone. Nothing before `final_before`
    /// may ever be rolled back. `Moment::NEVER` commits the whole history at the end of a segment.
    #[inline(never)]
    pub(in crate::cluster) fn collect_fossils(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        final_before: Moment,
    ) {
        self.mark_final_before(final_before);
        let Executor { committed, lps, pending, cx, outboxes, id, .. } = executor;
        let (fossils, frontier) = self.history.find_fossils(final_before);
        committed.frontier = committed.frontier.max(frontier);
        if let Some(journal) = &mut committed.journal {
            journal.events.extend(self.times(fossils));
        }
        self.history.drop_oldest(fossils, |header, effect| match effect {
            Effect::Cancel(timer) => pending.commit_cancellation(timer),
            effect => committed.add_effect(
                effect,
                header.key,
                lps.members.lp(header.to),
                &mut cx.accumulator,
            ),
        });
        pending.purge_if_half_dead();
        self.checkpoints
            .collect_fossils(final_before, |key, event| outboxes.drop_event(env, *id, key, event));
        if self.history.len() == 0 {
            // An event may be injected below this bound before the next segment.
            self.final_before = Key::default();
        }
    }

    /// The times of the events that stand among the `count` oldest records.
    fn times(&self, count: usize) -> impl Iterator<Item = Tick> {
        let standing = self.history.records()[..count].iter().filter(|record| !record.is_undone());
        standing.map(|record| record.header.key.time)
    }

    /// Just after the latest record that stands.
    pub(in crate::cluster) fn frontier(&self) -> Tick {
        self.times(self.history.len()).map(Tick::next).fold(Tick::ZERO, Tick::max)
    }

    /// Adds to `journal` what committing the whole history would.
    pub(crate) fn preview(&self, journal: &mut Journal) {
        journal.events.extend(self.times(self.history.len()));
        for (record, effect) in self.history.effects().filter(|(record, _)| !record.is_undone()) {
            let change = match *effect {
                Effect::Update(update) => Change::Measure(update),
                Effect::Predicate(change) => Change::Predicate(change),
                _ => continue,
            };
            journal.changes.push((record.header.key.time, change));
        }
    }
}
