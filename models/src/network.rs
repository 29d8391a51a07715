//! Packets over a map of routers and links, with one LP per router.
//!
//! Time is in seconds. Each direction of a link is a drop-tail queue, a transmitter and a
//! propagation delay; traffic is Poisson, and takes the quickest path of the empty network.
//!
//! ```
//! use warpline::Simulation;
//! use warpline_models::network::{EXAMPLE, Map, Network, Options};
//! use warpline_models::text::Source;
//!
//! let map = Map::parse(&Source::new("example.gml", EXAMPLE))?;
//! let mut simulation = Simulation::new(Network::new(map, Options::default())?);
//! let report = simulation.run_until(0.05)?;
//! let results = Network::results(&simulation, &report);
//! assert_eq!(results.sent, results.delivered + results.dropped + results.in_flight);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod gml;
mod map;
mod model;
mod options;
mod results;
mod routes;
mod traffic;
mod units;

pub use map::{MAX_LINKS, MAX_NODES, Map};
pub use model::{Event, Network, State};
pub use options::{Options, Rate};
pub use results::{Delay, LinkResults, Results};

/// A small map in GML: an invented backbone between ten European cities.
pub const EXAMPLE: &str = include_str!("network/example.gml");
