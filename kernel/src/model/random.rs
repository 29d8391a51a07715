//! Random numbers that need no saving: a stream is a function of the seed, the LP and a count.

use std::convert::Infallible;

use rand_core::{RngCore, impls};

use super::id::LpId;

/// The golden-ratio increment of SplitMix64 (Steele, Lea and Flood, 2014).
const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// A bijection in which every bit of the result depends on every bit of `word`.
#[inline]
pub(crate) fn mix(word: u64) -> u64 {
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

/// Folds `word` into `hash`.
#[inline]
pub(crate) fn absorb(hash: u64, word: u64) -> u64 {
    mix(mix(hash.wrapping_add(GAMMA)) ^ word)
}

/// A SplitMix64 generator, from [`Context::rng`](crate::Context::rng) or
/// [`Context::stream`](crate::Context::stream). It works with `rand` 0.9 and 0.10, and
/// with the `rand_distr` of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Stream(u64);

impl Stream {
    /// The stream of an LP's `count`th handler call.
    #[inline]
    pub(crate) fn of_event(seed: u64, lp: LpId, count: u64) -> Self {
        Self(absorb(absorb(seed, lp.get().into()), count))
    }

    /// The `number`th further stream of a handler call. Bit 33 keeps it apart from all others.
    #[inline]
    pub(crate) fn of_draw(seed: u64, lp: LpId, count: u64, number: u64) -> Self {
        Self(absorb(absorb(absorb(seed, 1 << 33 | u64::from(lp.get())), count), number))
    }

    /// A stream that the model names. Bit 32 keeps it apart from the streams of events.
    pub(crate) fn named(seed: u64, lp: LpId, id: u64) -> Self {
        Self(absorb(absorb(seed, 1 << 32 | u64::from(lp.get())), id))
    }
}

impl RngCore for Stream {
    #[inline]
    fn next_u32(&mut self) -> u32 {
        (self.next_u64() >> 32) as u32
    }

    #[inline]
    fn next_u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GAMMA);
        mix(self.0)
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        impls::fill_bytes_via_next(self, bytes);
    }
}

impl rand_core_10::TryRng for Stream {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.next_u32())
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.next_u64())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.fill_bytes(bytes);
        Ok(())
    }
}
