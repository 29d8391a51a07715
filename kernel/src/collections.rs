//! A vector and a map that are cheap to clone, for LPs with large states.
//!
//! The optimistic engine saves a state by cloning it. A clone of a [`CowVec`] or a [`CowMap`]
//! shares its pages with the original, and a write copies only the page that it changes
//! (copy-on-write). So a state of megabytes pays for what its events change, and not for its size.
//!
//! Both iterate in an order that depends only on the operations applied to them, so a handler may
//! depend on that order. It is the same in every run and after a snapshot, unlike a `HashMap`'s.
//!
//! ```
//! use warpline::collections::CowMap;
//! use warpline::{Context, Model, Simulation};
//!
//! /// A server that counts the requests for each of 100,000 keys.
//! struct Server;
//!
//! impl Model for Server {
//!     type Time = u64;
//!     type State = CowMap<u32, u64>;
//!     type Event = u32;
//!     type Output = ();
//!
//!     fn lps(&self) -> u32 {
//!         1
//!     }
//!
//!     fn init(&self, cx: &mut Context<Self>) -> Self::State {
//!         cx.send(cx.me(), 1, 7);
//!         (0..100_000).map(|key| (key, 0)).collect()
//!     }
//!
//!     fn handle(&self, requests: &mut Self::State, &key: &u32, _: &mut Context<Self>) {
//!         *requests.entry(key).or_default() += 1;
//!     }
//!
//!     fn state_heap_bytes(requests: &Self::State) -> usize {
//!         requests.heap_bytes()
//!     }
//! }
//!
//! let mut simulation = Simulation::new(Server);
//! simulation.run_until(10)?;
//! assert_eq!(simulation.state(0).unwrap()[&7], 1);
//! # Ok::<(), warpline::Error>(())
//! ```
//!
//! Reading costs a little more than in a `Vec`, so keep plain collections for states of a few
//! kilobytes. Elements must be `Sync`, since the copies that share them may be on other threads,
//! and must not be changed through a shared reference, since every copy would see the change.

mod hash_index;
mod map;
#[cfg(feature = "serde")]
mod serialization;
mod vec;

pub use map::{CowMap, Entry, MapIter};
pub use vec::{CowVec, VecIter};
