//! Stragglers, anti-messages, and the rollbacks that they cause.

use super::checkpoint::Saving;
use super::history::Fate;
use super::ledger::fingerprint;
use super::{Cluster, Scene};
use crate::context::Effect;
use crate::event::{Entry, Header, Key};
use crate::model::Model;

impl<M: Model> Cluster<M> {
    /// Where the latest record of this event's LP is, if it is this event or a later one.
    #[inline]
    fn record_from(&self, header: &Header) -> Option<usize> {
        let last = self.history.index(*self.history.lasts.get(header.slot.index())?);
        last.filter(|&index| self.history.records[index].header >= *header)
    }

    #[inline]
    pub(super) fn is_straggler(&self, header: &Header) -> bool {
        self.record_from(header).is_some()
    }

    /// Acts on the anti-messages at hand, and on those that their rollbacks cause here.
    #[inline(never)]
    pub(crate) fn annihilate(&mut self, scene: &Scene<M>) {
        while let Some(anti_message) = self.annihilations.pop() {
            if self.is_straggler(&anti_message) {
                self.roll_back(scene, anti_message);
            }
            self.pending.annihilate(anti_message);
        }
    }

    /// Undoes all that an LP has run from `header` on, which must be something. The events are
    /// pending again. `annihilate` must be called next.
    #[inline(never)]
    pub(super) fn roll_back(&mut self, scene: &Scene<M>, header: Header) {
        self.counters.rollbacks += 1;
        self.serial = self.serial.next();
        let mut oldest = 0;
        while let Some(index) = self.record_from(&header) {
            self.undo(scene, index);
            oldest = index;
        }
        if Saving::of(scene).sparse {
            self.coast_forward(scene, header.slot);
            scene.audit.inspect(|audit| self.check_coasted(audit, header, oldest));
        } else {
            self.lps[header.slot.index()].state.clone_from(&self.history.states[oldest]);
        }
    }

    /// Undoes an LP's latest record, all but its change of state.
    fn undo(&mut self, scene: &Scene<M>, index: usize) {
        let record = &mut self.history.records[index];
        let (header, fate) = (record.header, std::mem::replace(&mut record.fate, Fate::Undone));
        let entry = Entry { header, event: self.history.events[index].clone() };
        let (Header { key, slot, .. }, sends) = (header, self.history.sends_of(index));
        let lp = &mut self.lps[slot.index()];
        self.history.lasts[slot.index()] = self.history.previous(index);
        self.growth += Self::EVENT_BYTES + M::event_heap_bytes(&entry.event) as isize;
        self.pending.push(entry);
        if fate == Fate::Skipped {
            return;
        }
        lp.counts.calls -= 1;
        lp.counts.sends -= sends.len() as u64;
        self.counters.rolled_back_events += 1;
        if scene.digest {
            let share = fingerprint(self.members.lp(slot), lp.counts.calls, &key);
            self.ledger.digest = self.ledger.digest.wrapping_sub(share);
        }
        if !self.cancelled.is_empty() {
            for effect in self.history.effects_of(index) {
                if let Effect::Cancel(timer) = effect {
                    self.cancelled.remove(timer);
                }
            }
        }
        for send in sends {
            let sent = self.history.sends[send];
            match self.history.payloads.get(send) {
                Some(event) => self.doubts.insert(key, sent, event.clone()),
                None => self.send_anti_message(scene, sent),
            }
        }
    }

    /// Undoes every record from `from` on, and takes back all their sends.
    pub(crate) fn rewind(&mut self, scene: &Scene<M>, from: Key) {
        self.failure.take_if(|failure| failure.retracted && failure.key >= from);
        for index in 0..self.history.len() {
            let record = &self.history.records[index];
            if record.fate != Fate::Undone && record.header.key >= from {
                self.roll_back(scene, record.header);
            }
        }
        self.give_up_doubts(scene);
    }

    /// Cancelback: undoes the oldest record if this cluster has earlier work. Such a record was run
    /// far too soon, and keeps all the newer ones from being collected.
    pub(crate) fn release_tail(&mut self, scene: &Scene<M>) {
        let Some(oldest) =
            self.history.records.first().filter(|record| record.fate != Fate::Undone)
        else {
            return;
        };
        let oldest = oldest.header;
        if self.pending.front().is_some_and(|front| front < oldest) {
            self.roll_back(scene, oldest);
            self.annihilate(scene);
        }
    }
}
