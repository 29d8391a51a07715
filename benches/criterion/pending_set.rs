//! The pending set beside a binary heap, in the hold model: take the first event, and put it back
//! a random delay later.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use criterion::{Bencher, BenchmarkId, Criterion, Throughput};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use warpline::unstable::{FewEvents, PendingSet};

const SIZES: &[usize] = &[64, 8192, 1 << 20];

type Draw = fn(&mut SmallRng) -> f64;

const EXPONENTIAL: Draw = |rng| rng.sample(Exp1);

/// Each shape of load has a name, a distribution of delays, and the numbers of pending events.
const SHAPES: [(&str, Draw, &[usize]); 7] = [
    ("exponential", EXPONENTIAL, SIZES),
    ("uniform", |rng| rng.random_range(0.0..2.0), SIZES),
    ("bimodal", |rng| rng.random::<f64>() + if rng.random_bool(0.1) { 1000.0 } else { 0.0 }, SIZES),
    ("pareto", |rng| (1.0 - rng.random::<f64>()).powf(-1.0 / 1.1), SIZES),
    ("ties", |rng| rng.random_range(1..=4).into(), SIZES),
    ("six_orders", |rng| 10_f64.powf(rng.random_range(0.0..6.0)), SIZES),
    ("one_tick", |_| 1.0, &[4096, 65_536]),
];

const HANDFULS: [usize; 5] = [1, 2, 4, 8, 16];

/// A burst falls within this share of the mean delay, among this many other pending events.
const BURST_SPAN: f64 = 1e-4;
const BURST_BACKGROUND: usize = 1024;
const BURST_SIZES: [usize; 2] = [256, 16_384];

/// How many delays are drawn beforehand, so that only the queue is timed. It is a prime, so the
/// cycle of delays never lines up with the number of pending events.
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

impl Queue for FewEvents<f64> {
    fn put(&mut self, time: f64, number: u64) {
        self.push(time, number);
    }

    fn take(&mut self) -> Option<f64> {
        self.pop().map(|(time, _)| time)
    }
}

/// Its entries hold only a time and a number, so they are smaller than the pending set's.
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
    /// Fills the queue, and runs it until the spread of its times is steady.
    fn new(size: usize, draw: Draw) -> Self {
        let mut rng = SmallRng::seed_from_u64(0);
        let delays = (0..DELAYS).map(|_| draw(&mut rng)).collect();
        let mut hold = Self { queue: Q::default(), delays, sent: 0 };
        (0..size).for_each(|_| hold.put(draw(&mut rng)));
        (0..4 * size).for_each(|_| hold.step());
        hold
    }

    /// The numbers are scrambled, because ties from many senders do not arrive in sorted order.
    /// An odd multiplier keeps them distinct.
    fn put(&mut self, time: f64) {
        let number = (self.sent as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) % (1 << 48);
        self.queue.put(time, number);
        self.sent += 1;
    }

    fn take(&mut self) -> f64 {
        self.queue.take().expect("the queue keeps its size")
    }

    fn next_delay(&self) -> f64 {
        self.delays[self.sent % DELAYS]
    }

    fn step(&mut self) {
        let now = self.take();
        self.put(now + self.next_delay());
    }

    /// One event sends `size` events into the near future. They run, and as many ordinary steps
    /// follow.
    fn burst(&mut self, size: usize) {
        let now = self.take();
        self.put(now + self.next_delay());
        (0..size).for_each(|_| self.put(now + BURST_SPAN * self.next_delay()));
        (0..size).for_each(|_| _ = self.take());
        (1..size).for_each(|_| self.step());
    }
}

/// The queue is filled on first use, so a benchmark that is filtered out costs nothing.
fn routine<Q: Queue>(
    size: usize,
    draw: Draw,
    iteration: impl Fn(&mut Hold<Q>),
) -> impl FnMut(&mut Bencher) {
    let mut hold = None;
    move |bencher| {
        let hold = hold.get_or_insert_with(|| Hold::new(size, draw));
        bencher.iter(|| iteration(hold));
    }
}

pub fn hold(criterion: &mut Criterion) {
    for (name, draw, sizes) in SHAPES {
        let mut group = criterion.benchmark_group(format!("hold/{name}"));
        for &size in sizes {
            let id = |queue| BenchmarkId::new(queue, size);
            let pending_set = routine::<PendingSet<f64>>(size, draw, Hold::step);
            group.bench_function(id("pending_set"), pending_set);
            group.bench_function(id("binary_heap"), routine::<Heap>(size, draw, Hold::step));
        }
    }
}

/// A sequential run keeps so few events in a short list. A cluster of a parallel run does not.
pub fn handfuls(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("hold/handful");
    for size in HANDFULS {
        let id = |queue| BenchmarkId::new(queue, size);
        group.bench_function(
            id("short_list"),
            routine::<FewEvents<f64>>(size, EXPONENTIAL, Hold::step),
        );
        group.bench_function(
            id("pending_set"),
            routine::<PendingSet<f64>>(size, EXPONENTIAL, Hold::step),
        );
        group.bench_function(id("binary_heap"), routine::<Heap>(size, EXPONENTIAL, Hold::step));
    }
}

pub fn bursts(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("hold/bursts");
    for size in BURST_SIZES {
        let id = |queue| BenchmarkId::new(queue, size);
        let pending_set =
            routine::<PendingSet<f64>>(BURST_BACKGROUND, EXPONENTIAL, |hold| hold.burst(size));
        let heap = routine::<Heap>(BURST_BACKGROUND, EXPONENTIAL, |hold| hold.burst(size));
        group.throughput(Throughput::Elements(2 * size as u64));
        group.bench_function(id("pending_set"), pending_set);
        group.bench_function(id("binary_heap"), heap);
    }
}
