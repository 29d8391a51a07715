//! Runs of about half a million events, from the first LP's creation to the last commit.

use criterion::{Criterion, SamplingMode, Throughput};
use warpline::{Mode, Model, Simulation};
use warpline_models::pcs::{self, Pcs};
use warpline_models::phold::{self, Inline, Phold};

pub fn phold_and_pcs(criterion: &mut Criterion) {
    let mut options = phold::Options::default();
    options.lookahead = 0.1;
    let phold = Phold::<Inline>::new(options).expect("the options are valid");
    in_every_mode(criterion, "phold", &phold, 60.0);
    let pcs = Pcs::new(pcs::Options::default()).expect("the defaults are valid");
    in_every_mode(criterion, "pcs", &pcs, 2500.0);
}

fn in_every_mode<M: Model + Clone>(criterion: &mut Criterion, name: &str, model: &M, end: M::Time) {
    let run = |mode| {
        let report = Simulation::new(model.clone()).mode(mode).run_until(end);
        report.expect("the model does not fail").counters.committed_events
    };
    let events = run(Mode::Sequential);
    let mut group = criterion.benchmark_group(format!("whole_run/{name}"));
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(events));
    for mode in [Mode::Sequential, Mode::Optimistic, Mode::Conservative, Mode::Hybrid, Mode::Auto] {
        group.bench_function(mode.to_string(), |bencher| {
            bencher.iter(|| assert_eq!(run(mode), events));
        });
    }
}
