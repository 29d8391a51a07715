//! The models bundled with Warpline, and their file readers.

pub mod logic;
pub mod network;
pub mod phold;
pub mod text;
