//! Criterion benchmarks of the kernel's parts, and of short whole runs.

mod checkpoint;
mod gvt;
mod inbox;
mod pending_set;
mod whole_run;

use std::time::Duration;

use criterion::Criterion;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    // With Criterion's own times, the whole set would take a quarter of an hour.
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .sample_size(20)
        .configure_from_args();
    pending_set::hold(&mut criterion);
    pending_set::handfuls(&mut criterion);
    pending_set::bursts(&mut criterion);
    inbox::alone(&mut criterion);
    inbox::contended(&mut criterion);
    gvt::round(&mut criterion);
    checkpoint::saving(&mut criterion);
    checkpoint::coasting(&mut criterion);
    whole_run::phold_and_pcs(&mut criterion);
    criterion.final_summary();
}
