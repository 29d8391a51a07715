//! Lazy cancellation: a send that is rolled back stands until running its cause again fails to
//! repeat it.
//!
//! A send is confirmed or cancelled as soon as its cause has run again or is gone. So it is never
//! earlier than the cluster's first pending event, and GVT covers it with no further report.

use std::collections::BTreeMap;

use super::TimeWarp;
use crate::cluster::{Environment, Equals, Executor};
use crate::model::Model;
use crate::model::event::{Header, Key, Outgoing, Serial};
use crate::model::id::LpId;

/// Sends that were rolled back and may yet be repeated, by the keys of their cause and of themselves.
pub(super) struct UnconfirmedSends<E>(BTreeMap<(Key, Key, Serial), (Header<LpId>, E)>);

impl<E> UnconfirmedSends<E> {
    pub(super) fn new() -> Self {
        Self(BTreeMap::new())
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn insert(&mut self, cause: Key, sent: Header<LpId>, event: E) {
        self.0.insert((cause, sent.key, sent.serial), (sent, event));
    }

    /// Removes the send that `new` repeats, if there is one.
    fn confirm(
        &mut self,
        cause: Key,
        new: &Outgoing<E>,
        equals: Equals<E>,
    ) -> Option<Header<LpId>> {
        let (&found, (old, event)) = self.0.range((cause, *new.key(), Serial::FIRST)..).next()?;
        let identity = |sent: &Header<LpId>| (sent.key, sent.to, sent.serial.is_timer());
        let repeats = found.0 == cause
            && identity(old) == identity(&new.header())
            && equals(event, new.event());
        repeats.then(|| self.0.remove(&found)).flatten().map(|(old, _)| old)
    }
}

impl<M: Model> TimeWarp<M> {
    /// Records the sends that wait in the context, and removes those that were sent before. If any
    /// send is unconfirmed, they must all be from the last call.
    #[inline(never)]
    pub(super) fn record_sends_lazily(
        &mut self,
        executor: &mut Executor<M>,
        equals: Equals<M::Event>,
    ) {
        let cause = executor.cx.key();
        executor.cx.outgoing.retain(|new| {
            let old = self.unconfirmed.confirm(cause, new, equals);
            self.history.sends.push(old.unwrap_or(new.header()));
            self.history.keep_payload(new.event().clone());
            executor.counters.anti_messages_saved += u64::from(old.is_some());
            old.is_none()
        });
    }

    /// Takes back the sends whose cause has run again without repeating them, or is gone.
    #[inline]
    pub(in crate::cluster) fn cancel_unrepeated_sends(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
    ) {
        while let Some(first) = self.unconfirmed.0.first_entry() {
            if executor.pending.front().is_some_and(|front| front.key <= first.key().0) {
                return;
            }
            let (sent, _) = first.remove();
            self.send_anti_message(executor, env, sent);
            self.annihilate(executor, env);
        }
    }

    /// Takes back every unconfirmed send.
    pub(super) fn cancel_unconfirmed_sends(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
    ) {
        self.annihilate(executor, env);
        while let Some((_, (sent, _))) = self.unconfirmed.0.pop_first() {
            self.send_anti_message(executor, env, sent);
            self.annihilate(executor, env);
        }
    }
}
