//! A side channel through which a test sees what handlers did, speculative calls included.

use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
pub struct Witness<V>(Arc<Mutex<V>>);

impl<V: Clone + Default> Witness<V> {
    /// One for the model to own, and one for the test.
    pub fn pair() -> (Self, Self) {
        let witness = Self::default();
        (witness.clone(), witness)
    }

    pub fn note<R>(&self, change: impl FnOnce(&mut V) -> R) -> R {
        change(&mut self.0.lock().unwrap())
    }

    /// Leaves the default in its place.
    pub fn take(&self) -> V {
        self.note(std::mem::take)
    }
}

impl Witness<u64> {
    /// Returns the count so far.
    pub fn tick(&self) -> u64 {
        self.note(|count| {
            *count += 1;
            *count
        })
    }
}
