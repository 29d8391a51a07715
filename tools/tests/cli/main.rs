//! The `warpline` binary, tested as its users run it.

mod catalog;
mod phold;
mod report;
mod run;
mod snapshots;
mod stopping;
mod support;
