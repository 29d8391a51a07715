//! Blocking after service, deadlock and finite capacity regions.

use warpline::{Mode, Simulation};
use warpline_models::queueing::EXAMPLE;

use super::{
    QUEUE, arriving_at, assert_figures, assert_refused, constant, exponential, model, poisson,
    replicate, run, source, station, visits,
};

const END: f64 = 20_000.0;

const BLOCKS: &str = "capacity = 1; when_full = 'block'";

fn region(nodes: &str, keys: &str) -> String {
    format!("[[region]]\nname = 'pool'\nnodes = {nodes}\n{}\n", keys.replace("; ", "\n"))
}

#[test]
fn two_stations_with_no_buffer_between_them_pass_two_thirds_of_their_rate() {
    // Hunt's line: the second station is starved, both work, or the first is blocked, a third each.
    let text = "router = [{ name = 'r', to = 'b' }]\n".to_owned()
        + &station("a", &exponential(1.0), "'b'", "jobs = 3")
        + &station("b", &exponential(1.0), "'a'", BLOCKS);
    for route in ["a.to=b", "a.to=r"] {
        replicate(&text, &[route], END / 2.0)
            .cover("/stations/b/throughput", 2.0 / 3.0)
            .cover("/stations/a/utilization", 2.0 / 3.0)
            .cover("/stations/a/mean_blocked", 1.0 / 3.0)
            .cover("/stations/a/mean_jobs", 3.0 - 2.0 / 3.0)
            .cover("/stations/a/mean_queue", 3.0 - 2.0 / 3.0 - 1.0);
    }
}

#[test]
fn blocking_passes_up_a_line_and_the_longest_blocked_job_moves_first() {
    let text = station("a", &constant(1.0), "'b'", "jobs = 2")
        + &station("b", &constant(1.0), "'c'", BLOCKS)
        + &station("x", &constant(1.5), "'c'", "jobs = 1")
        + &station("c", &constant(4.0), "'sink'", &format!("{BLOCKS}; jobs = 1"));
    let expected = [
        "a a1: 0-1",
        "c c1: 0-4",
        "x x1: 0-4",
        "c x1: 4-8",
        "b a1: 1-8",
        "a a2: 0-8",
        "c a1: 8-12",
        "b a2: 8-12",
        "c a2: 12-16",
    ];
    assert_eq!(visits(&text, &[], 20.0), expected);
}

#[test]
fn a_job_from_a_source_is_dropped_and_one_that_returns_keeps_its_place() {
    let text = source("in", "'q'", &arriving_at(&[1.5]))
        + &station("q", &constant(1.0), "'q'", &format!("{BLOCKS}; jobs = 1"));
    assert_eq!(visits(&text, &[], 2.5), ["q q1: 0-1", "q in1: 1.5-1.5 dropped", "q q1: 1-2"]);
}

#[test]
fn a_deadlock_names_its_stations_and_its_time_in_every_mode() {
    let text = station("feeder", &constant(0.5), "'a'", "jobs = 1")
        + &station("a", &constant(1.0), "'b'", &format!("{BLOCKS}; jobs = 1"))
        + &station("b", &constant(2.0), "'c'", &format!("{BLOCKS}; jobs = 1"))
        + &station("c", &constant(3.0), "'a'", &format!("{BLOCKS}; jobs = 1"));
    for mode in [Mode::Sequential, Mode::Optimistic, Mode::Conservative] {
        let mut simulation = Simulation::new(model(&text, &[])).mode(mode).pinning(false);
        assert!(simulation.run_until(3.0).is_ok());
        let error = simulation.run_until(3.5).unwrap_err().to_string();
        assert!(error.contains("deadlock: the stations `a`, `b`, `c` are full"), "{error}");
    }
}

#[test]
fn a_cycle_of_blocked_jobs_is_no_deadlock_while_a_job_can_still_leave_it() {
    // At time 1 the stations block each other, until the second job at `b` gives up at time 5.
    let impatient =
        format!("capacity = 2; when_full = 'block'; jobs = 2; patience = {}", constant(5.0));
    let text = station("a", &constant(1.0), "'b'", &format!("{BLOCKS}; jobs = 1"))
        + &station("b", &constant(1.0), "'a'", &impatient);
    assert_eq!(visits(&text, &[], 5.5), ["b b2: 0-5 abandoned", "a a1: 0-5", "b b1: 0-5"]);
}

#[test]
fn a_region_that_makes_jobs_wait_for_a_delay_station_is_a_queue_with_two_servers() {
    // In M/M/2 at a load of 0.5, a third of a job waits on average.
    let text = QUEUE.to_owned() + &region("['q']", "capacity = 2");
    replicate(&text, &["q.discipline=delay", "q.service.mean=2"], 2.0 * END)
        .cover("/regions/pool/mean_jobs", 1.0)
        .cover("/regions/pool/mean_response", 2.0)
        .cover("/regions/pool/mean_queue", 1.0 / 3.0)
        .cover("/regions/pool/mean_waiting", 2.0 / 3.0)
        .cover("/system/mean_response", 2.0 + 2.0 / 3.0);
}

#[test]
fn a_region_that_drops_jobs_of_two_weights_has_product_form() {
    // Both classes offer a load of 1. With room for 3, the states (small, big) and their weights are
    // (0,0) 1, (1,0) 1, (2,0) 1/2, (3,0) 1/6, (0,1) 1 and (1,1) 1, which make 14/3.
    let text = "class = [{ name = 'small' }, { name = 'big' }]\n".to_owned()
        + &source("s", "'a'", &format!("class = 'small'; {}", poisson(1.0)))
        + &source("b", "'a'", &format!("class = 'big'; {}", poisson(1.0)))
        + &station("a", &constant(0.25), "'z'", "discipline = 'delay'")
        + &station("z", &exponential(0.75), "'sink'", "discipline = 'delay'")
        + &region("['a', 'z']", "capacity = 3; weight.big = 2; when_full = 'drop'");
    replicate(&text, &[], END / 4.0)
        .cover("/regions/pool/classes/small/drop_probability", (7.0 / 6.0) / (14.0 / 3.0))
        .cover("/regions/pool/classes/big/drop_probability", (8.0 / 3.0) / (14.0 / 3.0))
        .cover("/classes/big/throughput", 2.0 / (14.0 / 3.0));
    // With at most one small job, the four states that are left are equally likely.
    replicate(&text, &["pool.class_capacity.small=1"], END / 4.0)
        .cover("/regions/pool/classes/small/drop_probability", 0.5);
}

#[test]
fn waiting_jobs_enter_in_order_but_one_that_does_not_fit_is_passed_over() {
    let text = "class = [{ name = 'small' }, { name = 'big' }]\n".to_owned()
        + &source("s", "'q'", &format!("class = 'small'; {}", arriving_at(&[1.0, 2.0, 3.5])))
        + &source("b", "'q'", &format!("class = 'big'; {}", arriving_at(&[3.0])))
        + &station("q", &constant(4.0), "'sink'", "discipline = 'delay'")
        + &region("['q']", "capacity = 2; weight.big = 2");
    assert_eq!(visits(&text, &[], 20.0), ["q s1: 1-5", "q s2: 2-6", "q s3: 5-9", "q b1: 9-13"]);
    let equal = visits(&text, &["pool.weight.big=1"], 20.0);
    assert_eq!(equal, ["q s1: 1-5", "q s2: 2-6", "q b1: 5-9", "q s3: 6-10"]);
    let dropping = run(&text, &["pool.when_full.big=drop"], 0.0, 20.0);
    assert_figures(&dropping, &[("/classes/big/dropped", 1.0), ("/system/dropped", 1.0)]);
}

#[test]
fn a_region_of_one_job_round_a_fork_is_a_split_merge_queue() {
    // The longer of two exponential times with mean 1 has mean 1.5 and second moment 3.5.
    let text = "fork = [{ name = 'f', to = ['a', 'b'] }]\njoin = [{ name = 'j', to = 'sink' }]\n"
        .to_owned()
        + &source("in", "'f'", &poisson(1.0 / 3.0))
        + &station("a", &exponential(1.0), "'j'", "")
        + &station("b", &exponential(1.0), "'j'", "")
        + &region("['f', 'a', 'b', 'j']", "capacity = 1");
    replicate(&text, &[], END).cover("/system/mean_response", 1.5 + 3.5 / 3.0);
}

#[test]
fn a_region_that_could_not_count_its_jobs_is_refused() {
    for (nodes, keys, words) in [
        ("['checkout']", "capacity = 1", "is not in the same region as its fork"),
        ("['confirm']", "capacity = 1", "is not in the same region as its fork"),
        ("['payment']", "capacity = 1; when_full = 'drop'", "cannot be in a region that drops"),
        ("['web', 'web']", "capacity = 1", "is in a region already"),
        ("['orders']", "capacity = 1", "is a source"),
        ("['sink']", "capacity = 1", "the sink cannot be in a region"),
        ("['web']", "capacity = 1; weight.buyer = 2", "must fit the region's `capacity`"),
        ("['web']", "when_full = 'block'", "choose from `wait`, `drop`"),
    ] {
        assert_refused(&(EXAMPLE.to_owned() + &region(nodes, keys)), &[], words);
    }
}
