//! The models bundled with Warpline, and their file readers.

pub mod csts;
pub mod logic;
pub mod network;
pub mod pcs;
pub mod phold;
pub mod queueing;
pub mod text;
