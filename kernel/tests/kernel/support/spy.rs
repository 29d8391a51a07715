//! A side channel through which a test sees what handlers did, speculative calls included.

use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
pub struct Spy<V>(Arc<Mutex<V>>);

impl<V: Clone + Default> Spy<V> {
    /// Two handles on one value: one for the model, and one for the test.
    pub fn pair() -> (Self, Self) {
        let spy = Self::default();
        (spy.clone(), spy)
    }

    pub fn note<R>(&self, change: impl FnOnce(&mut V) -> R) -> R {
        change(&mut self.0.lock().unwrap())
    }

    /// Takes the value, and leaves the default in its place.
    pub fn take(&self) -> V {
        self.note(std::mem::take)
    }
}

impl Spy<u64> {
    /// Adds 1, and returns the new count.
    pub fn increment(&self) -> u64 {
        self.note(|count| {
            *count += 1;
            *count
        })
    }
}
