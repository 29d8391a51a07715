//! Fossil collection: committing and dropping the records that GVT has passed.

use super::history::{Fate, Record};
use super::{Cluster, Journal, Scene};
use crate::context::Effect;
use crate::model::Model;
use crate::time::{Encoded, Moment, Tick};

impl<M: Model> Cluster<M> {
    /// Collects from the tail, up to the first record that could still be undone. With `frugal`,
    /// an LP that has no record left gives up its checkpoints too.
    #[inline(never)]
    pub(crate) fn collect_fossils(&mut self, scene: &Scene<M>, gvt: Moment, frugal: bool) {
        let (mut fossils, mut frontier) = (0, self.ledger.frontier);
        for Record { header, fate, .. } in &*self.history.records {
            match fate {
                Fate::Ran if header.key.is_before(gvt) => {
                    frontier = frontier.max(Tick(header.key.time.0 + 1));
                }
                Fate::Undone => {}
                Fate::Skipped if header.key.is_before(gvt) => {
                    self.cancelled.remove(&header.key);
                }
                _ => break,
            }
            fossils += 1;
        }
        self.ledger.frontier = frontier;
        if let Some(journal) = &mut self.ledger.journal {
            let ran = self.history.records[..fossils].iter().filter(|old| old.fate == Fate::Ran);
            journal.extend(ran.map(|record| (record.header.key.time, None)));
        }
        let end = self.history.position(fossils);
        while let Some((position, effect)) =
            self.history.effects.pop_front_if(|effect| effect.0 < end)
        {
            let record = self.history.index(position).map(|index| &self.history.records[index]);
            if let Some(Record { header, fate: Fate::Ran, .. }) = record {
                let lp = self.members.lp(header.slot);
                self.ledger.commit_effect(effect, header.key, lp, M::Time::SCALE, scene.warmup);
            }
        }
        if frugal {
            let slots = self.history.records[..fossils].iter().map(|record| record.header.slot);
            slots
                .filter(|slot| self.history.lasts[slot.index()] < end)
                .for_each(|slot| self.checkpoints.discard(slot));
        }
        self.history.forget(fossils);
    }

    fn standing(&self) -> impl Iterator<Item = (usize, Tick)> {
        let records = self.history.records.iter().enumerate();
        records
            .filter(|(_, record)| record.fate == Fate::Ran)
            .map(|(index, record)| (index, record.header.key.time))
    }

    /// Just after the latest event that has run and has not been undone.
    pub(crate) fn frontier(&self) -> Tick {
        self.standing().map(|(_, time)| time.next()).fold(self.ledger.frontier, Tick::max)
    }

    /// What committing the whole history would add to a journal.
    pub(crate) fn preview(&self, journal: &mut Journal) {
        journal.extend(self.standing().map(|(_, time)| (time, None)));
        for (position, effect) in &self.history.effects {
            let record = self.history.index(*position).map(|index| &self.history.records[index]);
            if let (Some(Record { header, fate: Fate::Ran, .. }), Effect::Update(update)) =
                (record, effect)
            {
                journal.push((header.key.time, Some(*update)));
            }
        }
    }
}
