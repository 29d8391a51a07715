//! Independent replications and parameter sweeps of any model, with confidence intervals.
//!
//! This is the crate [`warpline_study`], which is lighter to depend on and opens with an example.

pub(crate) mod command;

pub use warpline_study::*;
