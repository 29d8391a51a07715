//! Event-driven simulation of gate-level circuits, with one LP per gate and unit delays.
//!
//! ```
//! use warpline::Simulation;
//! use warpline_models::logic::{Logic, Netlist, Vectors};
//! use warpline_models::text::Source;
//!
//! let text = "INPUT(a)\nINPUT(b)\nOUTPUT(sum)\nOUTPUT(carry)\nsum = XOR(a, b)\ncarry = AND(a, b)";
//! let netlist = Netlist::parse(&Source::new("half-adder.bench", text))?;
//! let vectors = Vectors::parse(&Source::new("half-adder.vectors", "10\n11"), &netlist)?;
//! let model = Logic::new(netlist, vectors)?;
//! let end = model.end();
//! let mut simulation = Simulation::new(model);
//! let report = simulation.run_until(end)?;
//! assert_eq!(Logic::results(&simulation, &report).outputs, "01");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod activity;
mod bench;
mod gate;
mod generate;
mod model;
mod netlist;
mod recorder;
mod results;
mod vectors;

pub use generate::{Circuit, MAX_BITS};
pub use model::{Event, Logic, State, Watch};
pub use netlist::{MAX_FAN_IN, MAX_NETS, Netlist};
pub use recorder::Recorder;
pub use results::Results;
pub use vectors::{MAX_CYCLES, Vectors};

/// Hashes `word` with one step of SplitMix64, so that similar words give unrelated results.
fn hash(word: u64) -> u64 {
    let mut word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}
