//! What the tests share.

pub mod clock;
pub mod dice;
pub mod engine;
pub mod seeds;
