//! Generated models, and the plain interpreter that says what they must do.

pub mod behaviour;
pub mod formula;
pub mod interpreter;
pub mod model;
pub mod statistics;
pub mod trial;

/// Calls a function that is generic over time and cargo, with a pair that the dice choose.
/// Each pair compiles the kernel once more, and no code there depends on both types.
macro_rules! with_any_types {
    ($function:ident($dice:ident $(, $argument:expr)*)) => {
        match $dice.percent(50) {
            true => $function::<f64, u64>($dice $(, $argument)*),
            false => $function::<u64, Vec<u64>>($dice $(, $argument)*),
        }
    };
}
pub(crate) use with_any_types;
