//! What committed events did, as far as a stop condition can depend on it.
//!
//! These are the thesis's attributes, stored apart from the states (Richardson, section 5.1).

use crate::model::measures::Change;
use crate::sync::Tick;

/// An allocator soon hands out a freed piece of this size again, while a buffer that doubles keeps
/// touching new memory, which is slow.
const PIECE_BYTES: usize = 16 << 10;

/// Neither list is in order.
#[derive(Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Journal {
    /// The time of each event.
    pub(crate) events: Pieces<Tick>,
    pub(crate) changes: Pieces<(Tick, Change)>,
}

impl Journal {
    pub(crate) fn merge(&mut self, other: Self) {
        self.events.append(other.events);
        self.changes.append(other.changes);
    }

    /// Its size in changes, each of which takes more memory than two events.
    #[inline]
    pub(super) fn weight(&self) -> usize {
        self.events.len / 2 + self.changes.len
    }
}

/// A list that grows, and is joined to another, without moving its items.
#[derive(Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Pieces<T> {
    pieces: Vec<Vec<T>>,
    len: usize,
}

impl<T> Default for Pieces<T> {
    fn default() -> Self {
        Self { pieces: Vec::new(), len: 0 }
    }
}

impl<T: Copy> Pieces<T> {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        self.len += 1;
        match self.pieces.last_mut().filter(|last| last.len() < last.capacity()) {
            Some(last) => last.push(item),
            None => self.push_to_new_piece(item),
        }
    }

    #[cold]
    fn push_to_new_piece(&mut self, item: T) {
        let mut piece = Vec::with_capacity(PIECE_BYTES / size_of::<T>());
        piece.push(item);
        self.pieces.push(piece);
    }

    #[inline]
    pub(crate) fn extend(&mut self, items: impl Iterator<Item = T>) {
        items.for_each(|item| self.push(item));
    }

    fn append(&mut self, other: Self) {
        self.pieces.extend(other.pieces);
        self.len += other.len;
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = T> {
        self.pieces.iter().flatten().copied()
    }
}
