//! A hash table of a small model's links, which checks a send with one lookup and no search.

use std::sync::Arc;

use super::Connectivity;
use crate::model::id::LpId;
use crate::model::random::mix;
use crate::sync::Tick;

/// With more links than this the table would not stay in cache, and the graph is as fast.
const MAX_LINKS: usize = 4096;

/// The table has this many places for each link, so that few links collide.
const PLACES_PER_LINK: usize = 8;

/// Hash functions tried in search of the one with the fewest collisions.
const TRIES: u64 = 32;

/// The pair of LPs in an unused place. No LP sends to itself through the table.
const UNUSED: (u64, Tick) = (0, Tick::NEVER);

/// Holds most links of the graph. Of links that collide it keeps the one with the most traffic, so
/// a link that is not found here must be looked for in the graph.
#[derive(Clone, Debug)]
pub(crate) struct LinkTable {
    /// Each holds a pair of LPs and the lookahead between them.
    places: Arc<[(u64, Tick)]>,
    multiplier: u64,
    shift: u32,
}

impl LinkTable {
    pub(crate) fn new(connectivity: &Connectivity) -> Self {
        let mut links: Vec<_> = match connectivity {
            Connectivity::Links(graph) if graph.link_count() <= MAX_LINKS => {
                graph.links().collect()
            }
            _ => Vec::new(),
        };
        links.sort_by(|a, b| a.1.weight.total_cmp(&b.1.weight));
        let size = (links.len() * PLACES_PER_LINK).next_power_of_two().max(2);
        let shift = u64::BITS - size.ilog2();
        let filled = |multiplier: u64| {
            let mut places = vec![UNUSED; size];
            for (from, edge) in &links {
                let pair = pair(*from, edge.to);
                places[(pair.wrapping_mul(multiplier) >> shift) as usize] = (pair, edge.lookahead);
            }
            Self { places: places.into(), multiplier, shift }
        };
        let kept = |table: &Self| table.places.iter().filter(|&&place| place != UNUSED).count();
        let mut best = filled(mix(1) | 1);
        for attempt in 2..=TRIES {
            if kept(&best) < links.len() {
                best = std::cmp::max_by_key(best, filled(mix(attempt) | 1), kept);
            }
        }
        best
    }

    /// The lookahead of the link, if the table holds it.
    #[inline(always)]
    pub(crate) fn lookahead(&self, from: LpId, to: LpId) -> Option<Tick> {
        let pair = pair(from, to);
        let place = self.places.get((pair.wrapping_mul(self.multiplier) >> self.shift) as usize)?;
        (place.0 == pair).then_some(place.1)
    }
}

#[inline(always)]
fn pair(from: LpId, to: LpId) -> u64 {
    u64::from(from.get()) << 32 | u64::from(to.get())
}
