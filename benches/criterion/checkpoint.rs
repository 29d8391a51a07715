//! Saving states, and rebuilding one by coasting forward.

use criterion::{BenchmarkId, Criterion, Throughput};
use warpline::CheckpointInterval::Fixed;
use warpline::limits::MAX_CHECKPOINT_INTERVAL;
use warpline::unstable::Speculation;
use warpline_models::phold::{Boxed, Inline, Options, Phold, Storage};

const HEAP_STATES: [usize; 2] = [1 << 10, 16 << 10];

/// The events between two fossil collections. There are as many LPs.
const EVENTS_PER_COLLECTION: u32 = 256;

fn speculation<S: Storage>(lps: u32, state_bytes: usize, interval: u32) -> Speculation<Phold<S>> {
    let mut options = Options::default();
    (options.lps, options.state_bytes) = (lps, state_bytes);
    Speculation::new(Phold::new(options).expect("the options are valid"), Fixed(interval))
}

/// Times events with their records, checkpoints and fossil collection, and no rollback.
pub fn saving(criterion: &mut Criterion) {
    save::<Inline>(criterion, 8);
    HEAP_STATES.into_iter().for_each(|state_bytes| save::<Boxed>(criterion, state_bytes));
}

fn save<S: Storage>(criterion: &mut Criterion, state_bytes: usize) {
    let mut group = criterion.benchmark_group(format!("checkpoint/{state_bytes}_bytes"));
    group.throughput(Throughput::Elements(EVENTS_PER_COLLECTION.into()));
    for interval in [1, 8, 64] {
        let mut cluster = speculation::<S>(EVENTS_PER_COLLECTION, state_bytes, interval);
        group.bench_function(BenchmarkId::new("every", interval), |bencher| {
            bencher.iter(|| cluster.advance(EVENTS_PER_COLLECTION));
        });
    }
}

/// Times one event and its rollback, which coasts forward from a checkpoint some events earlier.
pub fn coasting(criterion: &mut Criterion) {
    for state_bytes in HEAP_STATES {
        let mut group = criterion.benchmark_group(format!("coast_forward/{state_bytes}_bytes"));
        for events in [1, 8, 64] {
            let mut cluster = speculation::<Boxed>(1, state_bytes, MAX_CHECKPOINT_INTERVAL);
            cluster.advance(events);
            group.bench_function(BenchmarkId::new("over", events), |bencher| {
                bencher.iter(|| cluster.run_and_undo());
            });
            let counters = cluster.counters();
            assert_eq!(counters.coasted_events, counters.rollbacks * u64::from(events));
        }
    }
}
