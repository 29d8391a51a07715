//! The `warpline` binary, tested as its users run it.

mod catalog;
mod support;
