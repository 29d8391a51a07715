//! Stop conditions: stating them, detecting the first time at which one holds, and collecting the
//! results at that time (Richardson, 1991).

mod condition;
mod detector;
mod parse;
mod search;

pub use condition::{Collection, Condition, Detection, Relation};
pub(crate) use detector::{StopDetector, Verdict};
pub use parse::ConditionError;
