//! The inbox, through which other workers send events to a cluster.

use std::hint::black_box;
use std::thread;
use std::time::Instant;

use criterion::{BenchmarkId, Criterion, Throughput};
use warpline::unstable::SharedInbox;

pub fn alone(criterion: &mut Criterion) {
    let inbox = SharedInbox::default();
    let port = inbox.port();
    let mut group = criterion.benchmark_group("inbox");
    for batches in [1, 8, 64] {
        group.throughput(Throughput::Elements(batches));
        group.bench_function(BenchmarkId::new("push_and_take", batches), |bencher| {
            bencher.iter(|| {
                (0..batches).for_each(|time| port.push(time, time));
                port.take_all(|batch| _ = black_box(batch));
            });
        });
    }
    port.push(0, 0);
    group.throughput(Throughput::Elements(1));
    group.bench_function("least", |bencher| bencher.iter(|| port.least()));
}

/// Times one batch from each sender, while the receiver takes them as fast as it can.
pub fn contended(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("inbox/senders");
    for senders in [1, 3] {
        group.throughput(Throughput::Elements(senders));
        group.bench_function(BenchmarkId::from_parameter(senders), |bencher| {
            bencher.iter_custom(|batches| {
                let (inbox, start) = (SharedInbox::default(), Instant::now());
                thread::scope(|scope| {
                    for _ in 0..senders {
                        scope.spawn(|| {
                            let port = inbox.port();
                            (0..batches).for_each(|time| port.push((), time));
                        });
                    }
                    let (port, mut taken) = (inbox.port(), 0);
                    while taken < senders * batches {
                        port.take_all(|()| taken += 1);
                    }
                });
                start.elapsed()
            });
        });
    }
}
