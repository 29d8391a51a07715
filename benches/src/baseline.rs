//! PHOLD with no framework: one thread, one binary heap, and the states in one array.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::workload::Phold;

const MIXERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

/// SplitMix64, on a word that is part of an LP's state.
struct SplitMix<'a>(&'a mut u64);

impl SplitMix<'_> {
    fn bits(&mut self) -> u64 {
        *self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = *self.0;
        bits = (bits ^ bits >> 30).wrapping_mul(MIXERS[0]);
        bits = (bits ^ bits >> 27).wrapping_mul(MIXERS[1]);
        bits ^ bits >> 31
    }

    fn fraction(&mut self) -> f64 {
        (self.bits() >> 11) as f64 * (0.5 * f64::EPSILON)
    }

    /// `least` plus an exponential time, such that the sum has a mean of 1.
    fn delay(&mut self, least: f64) -> f64 {
        least - (1.0 - least) * (1.0 - self.fraction()).ln()
    }
}

/// Work that a processor cannot overlap: each multiplication needs the one before.
pub fn synthetic_work(mut value: u64, rounds: u64) -> u64 {
    for _ in 0..rounds {
        value = (value ^ value >> 29).wrapping_mul(MIXERS[0]);
    }
    value
}

/// Returns the number of events before `end`, and each LP's generator followed by its words.
pub fn run(phold: Phold, end: f64) -> (u64, Vec<u64>) {
    let (lps, words) = (phold.lps as usize, phold.state_bytes / size_of::<u64>());
    let (stride, hot_lps) = (1 + words, (phold.hot * lps as f64) as usize);
    let mut memory = vec![0; lps * stride];
    // The bits of non-negative floats sort as the floats do, and compare faster.
    let mut heap = BinaryHeap::with_capacity(lps * phold.population as usize);
    for lp in 0..lps {
        memory[lp * stride] = SplitMix(&mut (lp as u64)).bits();
        let mut rng = SplitMix(&mut memory[lp * stride]);
        (0..phold.population)
            .for_each(|_| heap.push(Reverse((rng.delay(phold.lookahead).to_bits(), lp))));
    }

    let mut events = 0;
    while let Some(Reverse((time, lp))) = heap.pop()
        && time < end.to_bits()
    {
        let state = &mut memory[lp * stride..(lp + 1) * stride];
        let word = 1 + if words == 1 { 0 } else { state[0] as usize % words };
        let rounds = if lp < hot_lps { phold.work } else { 0 };
        state[word] = state[word].wrapping_add(synthetic_work(state[0], rounds));
        let mut rng = SplitMix(&mut state[0]);
        let leaves = rng.fraction() < phold.remote;
        let next = if leaves { (rng.fraction() * lps as f64) as usize } else { lp };
        let arrival = f64::from_bits(time) + rng.delay(phold.lookahead);
        heap.push(Reverse((arrival.to_bits(), next)));
        events += 1;
    }
    (events, memory)
}
