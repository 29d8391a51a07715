//! The `warpline` binary, tested as its users run it.

mod browser;
mod catalog;
mod compare;
mod csts;
mod embedding;
mod endless;
mod jmt;
mod logic;
mod lost_work;
mod network;
mod new;
mod no_effect;
mod pcs;
mod phold;
mod pinning;
mod queueing;
mod report;
mod run;
mod runner;
mod snapshots;
mod steady;
mod stopping;
mod study;
mod support;
mod tracing;
