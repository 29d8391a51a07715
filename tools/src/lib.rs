//! The `warpline` command, and its studies as a library for models of your own.
#![allow(dead_code)]

mod command;
mod console;
mod failure;
mod files;
mod interrupt;
mod numbers;
mod page;
mod units;

#[doc(hidden)]
pub use command::command_line;
