//! The SplitMix64 generator. The tests have their own copy, so that the interpreter also detects
//! any change to the kernel's random streams.

const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

pub struct Random(pub u64);

/// An order-sensitive hash.
pub fn fold(hash: u64, word: u64) -> u64 {
    Random((Random(hash).word() ^ word).wrapping_sub(GAMMA)).word()
}

impl Random {
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GAMMA);
        let word = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ word >> 31
    }

    pub fn below(&mut self, bound: u32) -> u32 {
        (self.word() % u64::from(bound)) as u32
    }

    pub fn percent(&mut self, chance: u32) -> bool {
        self.below(100) < chance
    }

    /// From 0 up to 1.
    pub fn fraction(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize].clone()
    }
}
