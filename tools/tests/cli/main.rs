//! The `warpline` binary, tested as its users run it.

mod catalog;
mod csts;
mod endless;
mod logic;
mod network;
mod pcs;
mod phold;
mod pinning;
mod queueing;
mod report;
mod run;
mod snapshots;
mod stopping;
mod study;
mod support;
