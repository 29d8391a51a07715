//! The `warpline` command, and its studies as a library for models of your own.

mod catalog;
mod check;
mod circuit;
mod command;
mod console;
mod failure;
mod files;
mod interrupt;
mod listing;
mod run;
pub mod study;
mod units;

#[doc(hidden)]
pub use command::command_line;
use warpline_report::numbers;
