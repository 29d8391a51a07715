//! The one way in which every model refuses an option.

use std::fmt::Debug;
use std::ops::RangeInclusive;

/// An option of a model that is out of range, or does not fit the model's input.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("invalid `{option}`: {problem}")]
pub struct InvalidOption {
    option: &'static str,
    problem: String,
}

impl InvalidOption {
    pub(crate) fn new(option: &'static str, problem: impl Into<String>) -> Self {
        Self { option, problem: problem.into() }
    }

    /// The option's name, as the command line spells it, without the leading dashes.
    pub fn option(&self) -> &str {
        self.option
    }

    /// What is wrong with it.
    pub fn problem(&self) -> &str {
        &self.problem
    }
}

/// Refuses `option` unless its `value` lies in `range`. NaN lies in none.
pub(crate) fn within<T: PartialOrd + Debug>(
    option: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), InvalidOption> {
    if range.contains(&value) {
        return Ok(());
    }
    let (least, most) = range.into_inner();
    Err(InvalidOption::new(option, format!("it must be from {least:?} to {most:?}, not {value:?}")))
}
