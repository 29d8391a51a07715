//! Events as the engines carry them, and the one order in which they commit.

use std::cmp::Ordering;
use std::num::NonZeroU32;

use crate::id::{LpId, Slot};
use crate::time::{Moment, Tick};

/// The bits of a key that hold the sender's send count: months of sends by a single LP.
const COUNT_BITS: u32 = 48;
const COUNT_MASK: u64 = (1 << COUNT_BITS) - 1;

/// An event's place in the order: time, depth, priority, sender, and the sender's send count.
///
/// The last four are packed into two words, so that an event's header takes 32 bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Key {
    pub(crate) time: Tick,
    high: u64,
    low: u64,
}

impl Key {
    #[inline]
    pub(crate) fn new(moment: Moment, priority: i16, sender: LpId, count: u64) -> Self {
        let rank = u64::from(priority.cast_unsigned() ^ 0x8000);
        let sender = u64::from(sender.get());
        Self {
            time: moment.time,
            high: u64::from(moment.depth) << 32 | rank << 16 | sender >> 16,
            low: sender << COUNT_BITS | count & COUNT_MASK,
        }
    }

    /// No event of `moment` comes before this key.
    pub(crate) fn first_of(moment: Moment) -> Self {
        Self::new(moment, i16::MIN, LpId::new(0), 0)
    }

    #[inline]
    pub(crate) fn moment(&self) -> Moment {
        Moment { time: self.time, depth: (self.high >> 32) as u32 }
    }

    #[inline]
    pub(crate) fn is_before(&self, limit: Moment) -> bool {
        self.time < limit.time || self.time == limit.time && self.moment().depth < limit.depth
    }

    #[inline]
    pub(crate) fn sender(&self) -> LpId {
        LpId::new((self.high << 16 | self.low >> COUNT_BITS) as u32)
    }

    #[inline]
    #[cfg(feature = "unstable")]
    pub(crate) fn send_count(&self) -> u64 {
        self.low & COUNT_MASK
    }

    /// All that orders the events of one time.
    #[inline]
    pub(crate) fn tie(&self) -> u128 {
        u128::from(self.high) << 64 | u128::from(self.low)
    }
}

/// Tells apart the sends that share a key: one made before a rollback, and its replacement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Serial(NonZeroU32);

impl Serial {
    pub(crate) const FIRST: Self = Self(NonZeroU32::MIN);

    pub(crate) fn next(self) -> Self {
        self.0.checked_add(1).map_or(Self::FIRST, Self)
    }
}

/// Which event this is, and for which LP of a cluster. Sent alone, it is an anti-message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Header {
    pub(crate) key: Key,
    pub(crate) serial: Serial,
    pub(crate) slot: Slot,
}

/// An event in its receiver's cluster, or on its way there. Entries order as their headers do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<E> {
    pub(crate) header: Header,
    pub(crate) event: E,
}

impl<E> Entry<E> {
    #[inline]
    pub(crate) fn time(&self) -> Tick {
        self.header.key.time
    }
}

impl<E> PartialEq for Entry<E> {
    fn eq(&self, other: &Self) -> bool {
        self.header == other.header
    }
}

impl<E> Eq for Entry<E> {}

impl<E> PartialOrd for Entry<E> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<E> Ord for Entry<E> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.header.cmp(&other.header)
    }
}

/// An event addressed by LP, whatever the placement.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Letter<E> {
    pub(crate) key: Key,
    pub(crate) to: LpId,
    pub(crate) event: E,
}

impl<E> Letter<E> {
    pub(crate) fn by_ref(&self) -> Letter<&E> {
        Letter { key: self.key, to: self.to, event: &self.event }
    }
}
