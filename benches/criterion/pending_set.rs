//! The hold model: take the first event, and put it back a random delay later.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use criterion::{Bencher, BenchmarkId, Criterion};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use warpline::unstable::PendingSet;

const SIZES: [usize; 3] = [64, 8192, 1 << 20];

type Draw = fn(&mut SmallRng) -> f64;

const DISTRIBUTIONS: [(&str, Draw); 5] = [
    ("exponential", |rng| rng.sample(Exp1)),
    ("uniform", |rng| rng.random_range(0.0..2.0)),
    ("bimodal", |rng| rng.random::<f64>() + if rng.random_bool(0.1) { 1000.0 } else { 0.0 }),
    ("pareto", |rng| (1.0 - rng.random::<f64>()).powf(-1.0 / 1.1)),
    ("ties", |rng| rng.random_range(1..=4).into()),
];

/// Drawn beforehand, so that only the queue is timed. A prime keeps the cycle from matching a size.
const DELAYS: usize = 16_381;

trait Queue: Default {
    fn put(&mut self, time: f64, number: u64);
    fn take(&mut self) -> Option<f64>;
}

impl Queue for PendingSet<f64> {
    fn put(&mut self, time: f64, number: u64) {
        self.push(time, number);
    }

    fn take(&mut self) -> Option<f64> {
        self.pop_before(None).map(|(time, _)| time)
    }
}

/// Its entries have 16 bytes, where those of the pending set have 32.
type Heap = BinaryHeap<Reverse<(u64, u64)>>;

impl Queue for Heap {
    fn put(&mut self, time: f64, number: u64) {
        self.push(Reverse((time.to_bits(), number)));
    }

    fn take(&mut self) -> Option<f64> {
        self.pop().map(|Reverse((bits, _))| f64::from_bits(bits))
    }
}

struct Hold<Q> {
    queue: Q,
    delays: Vec<f64>,
    sent: usize,
}

impl<Q: Queue> Hold<Q> {
    /// Fills the queue, and turns it over until its times have their lasting spread.
    fn new(size: usize, draw: Draw) -> Self {
        let mut rng = SmallRng::seed_from_u64(0);
        let delays = (0..DELAYS).map(|_| draw(&mut rng)).collect();
        let mut hold = Self { queue: Q::default(), delays, sent: size };
        (0..size).for_each(|number| hold.queue.put(draw(&mut rng), number as u64));
        (0..4 * size).for_each(|_| hold.step());
        hold
    }

    fn step(&mut self) {
        let now = self.queue.take().expect("the queue keeps its size");
        self.queue.put(now + self.delays[self.sent % DELAYS], self.sent as u64);
        self.sent += 1;
    }
}

/// The queue is filled on first use, so one that is filtered out costs nothing.
fn routine<Q: Queue>(size: usize, draw: Draw) -> impl FnMut(&mut Bencher) {
    let mut hold = None;
    move |bencher| {
        let hold = hold.get_or_insert_with(|| Hold::<Q>::new(size, draw));
        bencher.iter(|| hold.step());
    }
}

pub fn hold(criterion: &mut Criterion) {
    for (name, draw) in DISTRIBUTIONS {
        let mut group = criterion.benchmark_group(format!("hold/{name}"));
        for size in SIZES {
            let id = |queue| BenchmarkId::new(queue, size);
            group.bench_function(id("pending_set"), routine::<PendingSet<f64>>(size, draw));
            group.bench_function(id("binary_heap"), routine::<Heap>(size, draw));
        }
    }
}
