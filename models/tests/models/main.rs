//! Tests of the bundled models and their file readers.

mod csts;
mod damage;
mod logic;
mod network;
mod papers;
mod pcs;
mod queueing;
mod text;
mod theory;
