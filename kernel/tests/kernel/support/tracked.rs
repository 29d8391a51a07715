//! States and events that declare heap data, and whose live copies can be counted.

use std::sync::Arc;

use super::script::Data;

#[derive(Clone, Debug, PartialEq)]
pub struct Tracked {
    pub word: u64,
    /// The heap bytes that it declares for the memory limit.
    pub bytes: usize,
    counter: CopyCounter,
}

impl Data for Tracked {
    fn heap_bytes(&self) -> usize {
        self.bytes
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct CopyCounter(Arc<()>);

impl CopyCounter {
    pub fn track(&self, word: u64, bytes: usize) -> Tracked {
        Tracked { word, bytes, counter: self.clone() }
    }

    /// How many clones of this counter exist, in tracked values or elsewhere.
    pub fn alive(&self) -> usize {
        Arc::strong_count(&self.0)
    }
}

impl Tracked {
    pub fn counter(&self) -> &CopyCounter {
        &self.counter
    }
}
