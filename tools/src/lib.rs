//! The `warpline` command, and its whole interface for a model of your own: see [`Runner`].
//!
//! The default feature `bundled` adds the bundled models and the `warpline` binary. Without it,
//! the crate builds much faster.

#[cfg(feature = "bundled")]
mod catalog;
#[cfg(feature = "bundled")]
mod check;
#[cfg(feature = "bundled")]
mod circuit;
#[cfg(feature = "bundled")]
mod command;
mod compare;
mod console;
#[cfg(feature = "bundled")]
mod convert;
#[doc(hidden)]
pub mod embed;
mod failure;
mod files;
mod host;
#[cfg(feature = "bundled")]
mod listing;
mod memory;
#[cfg(feature = "bundled")]
mod new;
mod program;
mod run;
mod runner;
mod signals;
pub mod study;
mod units;

#[cfg(feature = "bundled")]
#[doc(hidden)]
pub use command::command_line;
pub use runner::{AnyScenario, LoadError, Loader, OutputFile, Runner, Scenario, Sink};
pub use warpline_report as report;
use warpline_report::numbers;
