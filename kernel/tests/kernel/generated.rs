//! Randomly generated models, and a simple interpreter that gives their expected results.

pub mod behaviour;
pub mod comparison;
pub mod formula;
pub mod interpreter;
pub mod model;
pub mod statistics;

/// Calls a function that is generic over the types of time and payload, with one of two pairs of
/// types chosen at random. Each pair compiles the kernel once more. Two of the four pairs are
/// enough, because no code of the kernel depends on both types.
macro_rules! with_any_types {
    ($function:ident($random:ident $(, $argument:expr)*)) => {
        match $random.percent(50) {
            true => $function::<f64, u64>($random $(, $argument)*),
            false => $function::<u64, Vec<u64>>($random $(, $argument)*),
        }
    };
}
pub(crate) use with_any_types;
