//! One GVT epoch, from its first report to its estimate.

use criterion::{BenchmarkId, Criterion};
use warpline::unstable::GvtRounds;

/// A time that GVT never comes near.
const FAR: u64 = 1 << 60;

pub fn round(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("gvt_round");
    for clusters in [2, 16, 128, 512] {
        for (name, awake) in [("all_awake", clusters as usize), ("one_awake", 1)] {
            let (mut rounds, mut now) = (GvtRounds::new(clusters), 0);
            group.bench_function(BenchmarkId::new(name, clusters), |bencher| {
                bencher.iter(|| {
                    now += 1;
                    let gvt = rounds.round(|cluster| if cluster < awake { now } else { FAR });
                    assert_eq!(gvt, Some(now));
                });
            });
        }
    }
}
