//! Generated models, and the plain interpreter that says what they must do.

pub mod behaviour;
pub mod interpreter;
pub mod model;
pub mod statistics;
pub mod trial;

/// Calls a function that is generic over time and cargo, with a pair that the dice choose.
macro_rules! with_any_types {
    ($function:ident($dice:ident $(, $argument:expr)*)) => {
        match $dice.below(4) {
            0 => $function::<f64, u64>($dice $(, $argument)*),
            1 => $function::<u64, u64>($dice $(, $argument)*),
            2 => $function::<f64, Vec<u64>>($dice $(, $argument)*),
            _ => $function::<u64, Vec<u64>>($dice $(, $argument)*),
        }
    };
}
pub(crate) use with_any_types;
