//! The models bundled with Warpline, and their file readers.
//!
//! Each model has a module, and all are used alike. The model's `new` or `parse` checks its input,
//! and fails with an [`InvalidOption`] or a [`text::InputError`]. A [`warpline::Simulation`] runs
//! it, and the model's `results` turns the finished run into the module's `Results`.

pub mod csts;
pub mod logic;
pub mod network;
mod option;
pub mod pcs;
pub mod phold;
pub mod queueing;
pub mod text;
mod warning;

pub use option::InvalidOption;
