//! Lazy cancellation: a rolled-back send stands until running again fails to repeat it.
//!
//! A doubt never outlives its cause's turn, so it is never earlier than the cluster's first
//! pending event. GVT therefore covers it with no further report.

use std::collections::BTreeMap;

use super::history::Sent;
use super::{Cluster, Scene};
use crate::event::{Key, Letter, Serial};
use crate::model::Model;

/// Sends that may yet be repeated, by the keys of their cause and of themselves.
pub(super) struct Doubts<E>(BTreeMap<(Key, Key, Serial), (Sent, E)>);

impl<E> Doubts<E> {
    pub(super) fn new() -> Self {
        Self(BTreeMap::new())
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn insert(&mut self, cause: Key, sent: Sent, event: E) {
        self.0.insert((cause, sent.key, sent.serial), (sent, event));
    }

    /// Removes the send that `letter` repeats, if there is one.
    fn confirm(&mut self, cause: Key, letter: &Letter<E>, same: super::Same<E>) -> Option<Sent> {
        let (&found, (sent, event)) = self.0.range((cause, letter.key, Serial::FIRST)..).next()?;
        let repeated = (found.0, sent.key, sent.to) == (cause, letter.key, letter.to)
            && same(event, &letter.event);
        repeated.then(|| self.0.remove(&found)).flatten().map(|doubt| doubt.0)
    }
}

impl<M: Model> Cluster<M> {
    /// Records the letters that wait in the context, and sends those that are not out there
    /// already. If there are doubts, the letters must all be the last call's.
    #[inline(never)]
    pub(super) fn dispatch_lazily(&mut self, scene: &Scene<M>) {
        let cause = self.cx.key();
        self.cx.letters.retain(|letter| {
            let same = scene.lazy.filter(|_| !self.doubts.is_empty());
            let standing = same.and_then(|same| self.doubts.confirm(cause, letter, same));
            let fresh = Sent { key: letter.key, serial: self.serial, to: letter.to };
            self.history.sends.push(standing.unwrap_or(fresh));
            self.history.keep_payload(letter.event.clone());
            self.counters.anti_messages_saved += u64::from(standing.is_some());
            standing.is_none()
        });
        self.dispatch(scene);
    }

    /// Takes back the sends whose cause has run again without repeating them, or is gone.
    #[inline(never)]
    pub(crate) fn resolve_doubts(&mut self, scene: &Scene<M>) {
        while let Some(first) = self.doubts.0.first_entry() {
            if self.pending.front().is_some_and(|front| front.key <= first.key().0) {
                return;
            }
            let (sent, _) = first.remove();
            self.send_anti_message(scene, sent);
            self.annihilate(scene);
        }
    }

    /// Takes back every send in doubt.
    pub(super) fn give_up_doubts(&mut self, scene: &Scene<M>) {
        self.annihilate(scene);
        while let Some((_, (sent, _))) = self.doubts.0.pop_first() {
            self.send_anti_message(scene, sent);
            self.annihilate(scene);
        }
    }
}
