//! Models of the kinds that users write, so that no change is judged on PHOLD alone.
//!
//! They use only the public API, and none implements `Model::prefetch`.

pub mod datacenter;
pub mod gossip;
pub mod market;
pub mod store;
pub mod tandem;

use rand::Rng;
use rand_distr::Exp1;
use warpline::{Context, Model};

/// An exponential time with this mean, from the running LP's stream.
fn exponential<M: Model>(mean: f64, cx: &mut Context<M>) -> f64 {
    mean * cx.rng().sample::<f64, _>(Exp1)
}

/// Adds `word` to a hash that depends on the order of its words. Each state keeps such a hash of
/// what it has seen, so a run that commits a wrong order gets a different checksum.
fn hash_in(hash: &mut u64, word: u64) {
    *hash = (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
}
