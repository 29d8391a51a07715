//! Coupled state transition systems, after Page and Abrams: write a specification, check it, and
//! run it in parallel.
//!
//! ```
//! use warpline::Simulation;
//! use warpline_models::csts::{Csts, DEFAULT_MAX_STATES, Options, Reading, Spec};
//! use warpline_models::text::Source;
//!
//! let text = "
//!     var lit: bool = false
//!     time flip = 1
//!     coupling blink at flip do lit := not lit, flip := now + 1
//!     measure share = average lit
//!     property lights: not lit leads-to lit";
//! let spec = Spec::parse(&Source::new("lamp.csts", text), &[])?;
//! assert!(spec.check(DEFAULT_MAX_STATES).passed());
//!
//! let mut simulation = Simulation::new(Csts::new(spec, Options::default())?);
//! let report = simulation.run_until(10.0)?;
//! assert_eq!(Csts::results(&simulation, &report).measures["share"], Reading::Real(Some(0.5)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod allocation;
mod check;
mod compile;
mod dot;
mod eval;
mod expr;
pub mod limits;
mod run;
mod show;
mod spec;
mod syntax;
mod time_flow;
mod transition;
mod unity;
mod variate;

pub use check::{Checked, DEFAULT_MAX_STATES, Finding, Step, Trace, Verdict};
pub use run::{Csts, Event, Firing, Options, Reading, Results, State};
pub use spec::Spec;
pub use time_flow::TimeFlow;

/// The paper's patrolling repairman. Its constants are `N`, `failure_rate`, `walk`, `repair` and
/// `exponential_repair`, and its measures `uptime` and `repairs`.
pub const REPAIRMAN: &str = include_str!("csts/examples/repairman.csts");

/// Production lines on one power supply: many loosely coupled parts.
pub const LINES: &str = include_str!("csts/examples/lines.csts");

/// Dining philosophers: couplings in different LPs that exclude each other.
pub const PHILOSOPHERS: &str = include_str!("csts/examples/philosophers.csts");

/// A customer who is served or gives up, with a switch that breaks each of the rules 4 to 6.
pub const DESK: &str = include_str!("csts/examples/desk.csts");

/// Figure 11 of Page and Abrams: `r` couplings that are bound by one shared tail.
pub const CHOICE: &str = include_str!("csts/examples/choice.csts");

/// Figure 12 of Page and Abrams: three couplings that are bound in a chain.
pub const CHAIN: &str = include_str!("csts/examples/chain.csts");

/// Figure 2 of Chandy and Misra: two LPs whose messages never reach time 1.
pub const ZENO: &str = include_str!("csts/examples/zeno.csts");

/// Figure 4 of Chandy and Misra: the turnaround time of a fork, two queues and a merge.
pub const FORK_MERGE: &str = include_str!("csts/examples/fork-merge.csts");

/// Richardson's three mobile telephones, whose overlap is a stop condition that is not stable.
pub const TELEPHONES: &str = include_str!("csts/examples/telephones.csts");
