//! The names of enum values, for labels and file names.

use clap::ValueEnum;

/// A value as the command line spells it.
pub fn spelling(value: &impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}
