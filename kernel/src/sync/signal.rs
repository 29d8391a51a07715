//! Shared flags and numbers that guard no other data.
//!
//! ORDERING: all are Relaxed. No reader goes on to use other data that the writer wrote, and a
//! stale value only delays or misguides a choice on which no result depends.

use super::shim::{AtomicU64, Ordering::Relaxed, Word};

/// A request from one thread to others.
#[derive(Debug)]
pub(crate) struct Flag(Word);

impl Flag {
    pub(crate) fn new() -> Self {
        Self(Word::new(0))
    }

    pub(crate) fn raise(&self) {
        // A store would do, but loom wrongly lets one slip between the two halves of `take`'s swap.
        self.0.swap(1, Relaxed);
    }

    pub(crate) fn is_raised(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    /// Lowers the flag, and says whether it was raised.
    pub(crate) fn take(&self) -> bool {
        self.0.swap(0, Relaxed) != 0
    }
}

/// A number that one thread changes through a shared reference. It stands in for a `Cell`, which
/// would keep its owner from being `Sync`.
#[derive(Debug)]
pub(crate) struct SyncCell(AtomicU64);

impl SyncCell {
    pub(crate) fn new(value: u64) -> Self {
        Self(AtomicU64::new(value))
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    pub(crate) fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }
}

/// A number that steers speed, such as a worker's load.
#[derive(Debug)]
pub(crate) struct Hint(Word);

impl Hint {
    pub(crate) fn new(value: u64) -> Self {
        Self(Word::new(value))
    }

    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    pub(crate) fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    /// Returns the new value.
    pub(crate) fn add(&self, amount: u64) -> u64 {
        self.0.fetch_add(amount, Relaxed) + amount
    }
}
