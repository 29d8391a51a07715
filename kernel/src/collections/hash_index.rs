//! The hash table that finds an entry's position in a [`CowMap`](super::CowMap).
//!
//! It uses linear probing. The table's length is zero or a power of two, and at least a quarter
//! of its slots are empty, so every probe ends.

use super::CowVec;

const LEAST_SLOTS: usize = 8;

/// An entry's hash and position. With the hash kept here, the table grows without reading a key.
#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    position: u32,
}

impl Slot {
    const EMPTY: Self = Self { hash: 0, position: u32::MAX };

    #[inline]
    fn is_empty(self) -> bool {
        self.position == Self::EMPTY.position
    }
}

/// Maps hashes to the positions `0..n` of a map's entries.
#[derive(Clone)]
pub(super) struct HashIndex {
    slots: CowVec<Slot>,
}

impl HashIndex {
    pub(super) const fn new() -> Self {
        Self { slots: CowVec::new() }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.slots.heap_bytes()
    }

    /// Offers each position that has this hash to `accept`, and returns its first answer.
    #[inline]
    pub(super) fn find<R>(
        &self,
        hash: u32,
        mut accept: impl FnMut(usize) -> Option<R>,
    ) -> Option<R> {
        let mut at = hash as usize & self.mask();
        loop {
            let run = self.slots.rest_of_page(at)?;
            for slot in run {
                if slot.is_empty() {
                    return None;
                }
                if slot.hash == hash
                    && let Some(found) = accept(slot.position as usize)
                {
                    return Some(found);
                }
            }
            at = (at + run.len()) & self.mask();
        }
    }

    /// Adds the entry at `position`, which is the number of entries before it.
    pub(super) fn push(&mut self, hash: u32, position: usize) {
        assert!(position < 1 << 31, "a CowMap holds at most 2^31 entries");
        if position >= self.slots.len() / 4 * 3 {
            self.grow();
        }
        let at = self.locate(hash, Slot::EMPTY.position as usize);
        self.slots[at] = Slot { hash, position: position as u32 };
    }

    /// Notes that an entry has moved.
    pub(super) fn relocate(&mut self, hash: u32, from: usize, to: usize) {
        let at = self.locate(hash, from);
        self.slots[at].position = to as u32;
    }

    /// Removes the entry at `position`. Later slots of its run move back to close the gap, so no
    /// tombstones build up.
    pub(super) fn remove(&mut self, hash: u32, position: usize) {
        let mask = self.mask();
        let mut gap = self.locate(hash, position);
        let mut at = gap;
        loop {
            at = (at + 1) & mask;
            let slot = self.slots[at];
            if slot.is_empty() {
                break;
            }
            // A slot may move back only as far as the place where its probe starts.
            if at.wrapping_sub(slot.hash as usize) & mask >= at.wrapping_sub(gap) & mask {
                self.slots[gap] = slot;
                gap = at;
            }
        }
        self.slots[gap] = Slot::EMPTY;
    }

    #[inline]
    fn mask(&self) -> usize {
        self.slots.len().wrapping_sub(1)
    }

    /// The first slot of this hash's probe that holds `position`.
    fn locate(&self, hash: u32, position: usize) -> usize {
        let mut at = hash as usize & self.mask();
        while self.slots[at].position as usize != position {
            assert!(!self.slots[at].is_empty(), "a key's hash changed while it was in a CowMap");
            at = (at + 1) & self.mask();
        }
        at
    }

    fn grow(&mut self) {
        let mut slots = vec![Slot::EMPTY; (2 * self.slots.len()).max(LEAST_SLOTS)];
        let mask = slots.len() - 1;
        for &slot in self.slots.iter().filter(|slot| !slot.is_empty()) {
            let mut at = slot.hash as usize & mask;
            while !slots[at].is_empty() {
                at = (at + 1) & mask;
            }
            slots[at] = slot;
        }
        self.slots = slots.into();
    }
}
