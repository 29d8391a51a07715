//! Events as the engines carry them, and the one order in which they commit.

use std::cmp::Ordering;
use std::num::NonZeroU32;

use super::id::{LpId, Slot};
use super::random::absorb;
use crate::sync::{Moment, Tick};

/// The bits of a key that hold the sender's send count. One LP would take a year of real time to use
/// them up.
const COUNT_BITS: u32 = 48;
const COUNT_MASK: u64 = (1 << COUNT_BITS) - 1;

/// An event's place in the order: time, depth, priority, sender, and the sender's send count.
///
/// The last four are packed into two words, so that an event's header takes 32 bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
            low: sender << COUNT_BITS | count,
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

    pub(crate) fn priority(&self) -> i16 {
        ((self.high >> 16) as u16 ^ 0x8000).cast_signed()
    }

    /// Replaces the sender and the send count by pseudorandom ones, which shuffles the events of one
    /// time, depth and priority. It is a Feistel network, so distinct keys stay distinct and a
    /// second call with the same seed gives the first key back.
    pub(crate) fn shuffled(&self, seed: u64) -> Self {
        let noise = |half: u64| absorb(absorb(seed, self.time.0), half);
        let sender = self.sender().get() ^ noise(self.send_count()) as u32;
        let count = self.send_count() ^ noise(sender.into()) & COUNT_MASK;
        let sender = sender ^ noise(count) as u32;
        Self::new(self.moment(), self.priority(), LpId::new(sender), count)
    }

    #[inline]
    pub(crate) fn send_count(&self) -> u64 {
        self.low & COUNT_MASK
    }

    /// All that orders the events of one time.
    #[inline]
    pub(crate) fn tie(&self) -> u128 {
        u128::from(self.high) << 64 | u128::from(self.low)
    }
}

/// Packs the ties of some keys into 32 bits that never contradict their order. It leaves out the
/// leading bits of each field in which the keys all agree.
#[derive(Clone, Copy)]
pub(crate) struct TieRanks {
    /// For depth and priority, for the sender and for the count: the mask of its varying bits, and how
    /// far to rotate them so that they follow those of the field before.
    fields: [(u64, u32); 3],
}

impl TieRanks {
    #[inline]
    pub(crate) fn of<'a>(mut keys: impl Iterator<Item = &'a Key>) -> Self {
        let first = keys.next().copied().unwrap_or_default();
        let differing = |sum: Key, key: &Key| Key {
            high: sum.high | key.high ^ first.high,
            low: sum.low | key.low ^ first.low,
            ..sum
        };
        let mut free = u32::BITS;
        let field = |differing: u64| {
            let width = u64::BITS - differing.leading_zeros();
            let kept = width.min(free);
            free -= kept;
            (((1 << kept) - 1) << (width - kept), (u64::BITS + free + kept - width) % u64::BITS)
        };
        Self { fields: Self::fields(&keys.fold(Key::default(), differing)).map(field) }
    }

    #[inline(always)]
    fn fields(key: &Key) -> [u64; 3] {
        [key.high >> 16, key.sender().get().into(), key.send_count()]
    }

    #[inline(always)]
    pub(crate) fn rank(&self, key: &Key) -> u32 {
        let fields = Self::fields(key).into_iter().zip(self.fields);
        fields.fold(0, |rank, (field, (mask, turn))| rank | (field & mask).rotate_left(turn)) as u32
    }
}

/// Tells apart the sends that share a key: one made before a rollback, and its replacement. Its
/// lowest bit marks an event that may be a timer, so that no other is checked for cancellation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Serial(NonZeroU32);

impl Serial {
    pub(crate) const FIRST: Self = Self(NonZeroU32::new(2).unwrap());

    pub(crate) fn next(self) -> Self {
        self.0.checked_add(2).map_or(Self::FIRST, Self)
    }

    #[inline(always)]
    pub(crate) fn of_timer(self) -> Self {
        Self(self.0 | 1)
    }

    #[inline(always)]
    pub(crate) fn is_timer(self) -> bool {
        self.0.get() & 1 != 0
    }
}

/// Which event this is, and for which LP. Sent alone, it is an anti-message.
///
/// A handler names the receiver by its [`LpId`]. Dispatching turns that into a [`Slot`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C)]
pub(crate) struct Header<To = Slot> {
    pub(crate) key: Key,
    pub(crate) serial: Serial,
    pub(crate) to: To,
}

#[cfg(feature = "serde")]
impl Header {
    /// The form in which it travels to another rank, where its slot is its LP's number.
    #[inline]
    pub(crate) fn to_bytes(self) -> [[u8; 8]; 4] {
        let last = u64::from(self.serial.0.get()) << 32 | u64::from(self.to.0);
        [self.key.time.0, self.key.high, self.key.low, last].map(u64::to_le_bytes)
    }
}

impl Header<LpId> {
    #[cfg(feature = "serde")]
    #[inline]
    pub(crate) fn from_bytes(bytes: [[u8; 8]; 4]) -> Option<Self> {
        let [time, high, low, last] = bytes.map(u64::from_le_bytes);
        let serial = Serial(NonZeroU32::new((last >> 32) as u32)?);
        Some(Self { key: Key { time: Tick(time), high, low }, serial, to: LpId::new(last as u32) })
    }
    #[inline(always)]
    pub(crate) fn at(self, slot: Slot) -> Header {
        Header { key: self.key, serial: self.serial, to: slot }
    }
}

/// An event with its header. Entries order as their headers do.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Entry<E> {
    pub(crate) header: Header,
    pub(crate) event: E,
}

/// An event that a handler has sent, and that has yet to be dispatched to its receiver's cluster.
///
/// It is an entry whose slot is its LP's number, as in a cluster that holds every LP. The compiler can
/// then move it in one piece, where a change of type would take it apart and copy it twice.
pub(crate) struct Outgoing<E>(Entry<E>);

impl<E> Outgoing<E> {
    #[inline(always)]
    pub(crate) fn new(header: Header<LpId>, event: E) -> Self {
        Self(Entry { header: header.at(Slot(header.to.get())), event })
    }

    #[inline(always)]
    pub(crate) fn header(&self) -> Header<LpId> {
        let Header { key, serial, to } = self.0.header;
        Header { key, serial, to: LpId::new(to.0) }
    }

    #[inline(always)]
    pub(crate) fn key(&self) -> &Key {
        &self.0.header.key
    }

    #[inline(always)]
    pub(crate) fn event(&self) -> &E {
        &self.0.event
    }

    pub(crate) fn shuffle(&mut self, seed: u64) {
        self.0.header.key = self.key().shuffled(seed);
    }

    /// The entry for a cluster that holds every LP.
    #[inline(always)]
    pub(crate) fn into_entry(self) -> Entry<E> {
        self.0
    }

    #[inline(always)]
    pub(crate) fn at(mut self, slot: Slot) -> Entry<E> {
        self.0.header.to = slot;
        self.0
    }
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

/// A committed send, addressed by LP so that it suits any placement. Snapshots store it.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Message<E> {
    pub(crate) key: Key,
    pub(crate) to: LpId,
    pub(crate) event: E,
}

impl<E> Message<E> {
    pub(crate) fn by_ref(&self) -> Message<&E> {
        Message { key: self.key, to: self.to, event: &self.event }
    }
}
