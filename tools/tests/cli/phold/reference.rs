//! PHOLD from its definition, with none of the kernel's or the bundled model's code.

use std::collections::BTreeMap;

const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;
const MIXERS: [u64; 2] = [0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];

#[derive(Clone, Copy, Debug)]
pub struct Workload {
    pub lps: u64,
    pub population: u32,
    pub remote: f64,
    pub lookahead: f64,
    pub state_bytes: u64,
    pub work: u32,
    pub hot: f64,
    pub seed: u64,
}

/// The documented defaults.
pub const STANDARD: Workload = Workload {
    lps: 8192,
    population: 1,
    remote: 0.25,
    lookahead: 0.0,
    state_bytes: 8,
    work: 0,
    hot: 1.0,
    seed: 0,
};

/// Where a run stopped.
pub struct Stop {
    pub events: u64,
    pub last_time: f64,
    pub checksum: String,
}

struct SplitMix(u64);

impl SplitMix {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_GAMMA);
        let mut mixed = self.0;
        for (shift, factor) in [30, 27].into_iter().zip(MIXERS) {
            mixed ^= mixed >> shift;
            mixed = mixed.wrapping_mul(factor);
        }
        mixed ^ mixed >> 31
    }

    fn fraction(&mut self) -> f64 {
        (self.bits() >> 11) as f64 * (f64::EPSILON / 2.0)
    }
}

/// The number of events due at each time and LP. They carry nothing, so their order is no matter.
#[derive(Default)]
struct Agenda(BTreeMap<(u64, u64), u32>);

impl Agenda {
    fn add(&mut self, time: f64, lp: u64) {
        *self.0.entry((time.to_bits(), lp)).or_default() += 1;
    }

    fn take(&mut self) -> Option<(f64, u64)> {
        let mut first = self.0.first_entry()?;
        let (time, lp) = *first.key();
        *first.get_mut() -= 1;
        if *first.get() == 0 {
            first.remove();
        }
        Some((f64::from_bits(time), lp))
    }
}

impl Workload {
    pub fn flags(self) -> String {
        let Self { lps, population, remote, lookahead, state_bytes, work, hot, seed } = self;
        format!(
            "--lps {lps} --population {population} --remote {remote} --lookahead {lookahead} \
             --state-bytes {state_bytes} --work {work} --hot {hot} --seed {seed}"
        )
    }

    /// Runs events for as long as `go_on` accepts the next one's time and the count so far.
    pub fn run_while(self, go_on: impl Fn(f64, u64) -> bool) -> Stop {
        let mut streams: Vec<_> =
            (0..self.lps).map(|lp| SplitMix(SplitMix(self.seed << 32 | lp).bits())).collect();
        let mut agenda = Agenda::default();
        for (lp, stream) in (0..).zip(&mut streams) {
            (0..self.population).for_each(|_| agenda.add(self.delay(stream), lp));
        }
        // The checksum adds up all words of all states, so it is no matter which word a sum is in.
        let (mut sum, mut events, mut last_time) = (0u64, 0, 0.0);
        while let Some((time, lp)) = agenda.take().filter(|&(time, _)| go_on(time, events)) {
            let stream = &mut streams[lp as usize];
            sum = sum.wrapping_add(self.worked(lp, stream.0));
            let leaves = stream.fraction() < self.remote;
            let target = if leaves { (stream.fraction() * self.lps as f64) as u64 } else { lp };
            agenda.add(time + self.delay(stream), target);
            (events, last_time) = (events + 1, time);
        }
        let sum = streams.iter().map(|stream| stream.0).fold(sum, u64::wrapping_add);
        Stop { events, last_time, checksum: format!("{sum:016x}") }
    }

    fn delay(self, stream: &mut SplitMix) -> f64 {
        let exponential = -(1.0 - stream.fraction()).ln();
        self.lookahead + (1.0 - self.lookahead) * exponential
    }

    fn worked(self, lp: u64, mut value: u64) -> u64 {
        if lp < (self.hot * self.lps as f64) as u64 {
            for _ in 0..self.work {
                value = (value ^ value >> 29).wrapping_mul(MIXERS[0]);
            }
        }
        value
    }
}
