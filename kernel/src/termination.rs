//! Stop conditions: stating them, detecting the first time at which one holds, and collecting the
//! results at that time (Richardson, 1991).

mod condition;
mod detector;
mod parse;
mod scan;
mod search;

pub use condition::{Collection, Condition, Detection, Relation};
pub(crate) use detector::{StopDetector, Verdict};
pub use parse::ConditionError;
pub(crate) use scan::readings_through;
pub(crate) use search::Vocabulary;
