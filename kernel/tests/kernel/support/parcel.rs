//! States and events that own heap data, and whose live copies can be counted.

use std::sync::Arc;

use super::script::Data;

#[derive(Clone, Debug, PartialEq)]
pub struct Parcel {
    pub word: u64,
    /// What it declares to the memory limit.
    pub bytes: usize,
    census: Census,
}

impl Data for Parcel {
    fn heap_bytes(&self) -> usize {
        self.bytes
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Census(Arc<()>);

impl Census {
    pub fn parcel(&self, word: u64, bytes: usize) -> Parcel {
        Parcel { word, bytes, census: self.clone() }
    }

    /// The copies of this census, in parcels or elsewhere.
    pub fn alive(&self) -> usize {
        Arc::strong_count(&self.0)
    }
}

impl Parcel {
    pub fn census(&self) -> &Census {
        &self.census
    }
}
