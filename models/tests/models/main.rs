//! Tests of the bundled models and their file readers.

mod csts;
mod logic;
mod network;
mod pcs;
mod queueing;
mod text;
mod theory;
