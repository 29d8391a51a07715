//! The sizes beyond which a specification is refused.

/// The longest specification, in bytes. Large models come from quantifiers, not from long files.
pub const MAX_SOURCE_BYTES: usize = 4 << 20;

/// The deepest expression, with definitions written out. Each operator of a chain is one level.
///
/// Expressions are walked recursively, and this many levels fit any thread's stack.
pub const MAX_NESTING: usize = 100;

/// The most variables, counting each element of an array.
pub const MAX_VARIABLES: usize = 1_000_000;

/// The most operators and operands, with quantifiers and definitions written out.
///
/// An array under a varying index counts once for each element. This many take about 500 MiB.
pub const MAX_EXPANSION: usize = 5_000_000;

/// The most measures. Every worker keeps its own copy of each.
pub const MAX_MEASURES: usize = 200;

/// The largest integer, 2^53 - 1: all values are kept as `f64`, which is exact up to here.
pub const MAX_INTEGER: f64 = 9_007_199_254_740_991.0;
