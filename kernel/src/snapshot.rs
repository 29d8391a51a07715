//! What a snapshot stores, and its format.
//!
//! The payload is postcard, which keeps no field names. Fields may be renamed, but reordering or
//! retyping one needs a new format version.

#[cfg(feature = "serde")]
mod file;
#[cfg(feature = "serde")]
mod identity;
#[cfg(feature = "serde")]
mod payload;
mod results;

#[cfg(feature = "serde")]
pub use identity::{Identity, Persistent};
#[cfg(feature = "serde")]
pub(crate) use payload::{Body, Reader, Refusal, describe, put, write, write_contents};
pub(crate) use results::{Experiment, Results};
