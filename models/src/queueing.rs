//! Open and closed queueing networks, read from TOML or from JMT's `.jsimg` and `.jmva` files.
//!
//! Every source, station, router, fork and join is an LP, and no LP is central: a job that leaves
//! is counted where it leaves. Only nodes that act on each other's state at one instant, such as a
//! router and the queues that it compares, are run by one LP. [`EXAMPLE`] shows the file format.
//!
//! ```
//! use warpline::Simulation;
//! use warpline_models::queueing::{EXAMPLE, Queueing};
//! use warpline_models::text::{self, Source};
//!
//! let faster = "web.service.mean=0.05".parse()?;
//! let source = Source::new("shop.toml", EXAMPLE);
//! let model = Queueing::parse(&source, &[faster], |trace| text::read(trace))?;
//! let mut simulation = Simulation::new(model).warmup(10.0);
//! let report = simulation.run_until(100.0)?;
//! let results = Queueing::results(&simulation, &report);
//! assert!(results.stations["web"].all.utilization < Some(0.5));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod class_state;
mod clock;
mod distribution;
mod event;
mod histogram;
mod input;
mod measures;
mod model;
mod network;
mod outline;
mod results;
mod schedule;
mod sharing;
mod state;
mod station;
mod stored;
mod subnet;
mod visits;

pub use event::Event;
pub use input::{Conversion, InvalidSetting, Setting, convert};
pub use model::Queueing;
pub use outline::{NodeKind, NodeOutline, RouteOutline};
pub use results::{
    ClassResults, Figures, Percentiles, RegionFigures, RegionResults, Results, StationResults,
};
pub use state::State;
pub use visits::{Visit, VisitRecord, WithVisits};

/// A starter file, with comments.
pub const EXAMPLE: &str = include_str!("queueing/example.toml");

/// The tandem of queues in Chandy and Misra's paper, with comments.
pub const TANDEM: &str = include_str!("queueing/tandem.toml");
