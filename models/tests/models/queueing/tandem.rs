//! The tandem of queues in section V of Chandy and Misra's paper.

use warpline::{Mode, Simulation};
use warpline_models::queueing::TANDEM;

use super::{exponential, model, poisson, replicate, source, station};

const QUEUES: [&str; 4] = ["first", "second", "third", "fourth"];

/// When the last of the 1,000 jobs leaves the first `queues` queues.
fn turnaround(text: &str, queues: usize) -> f64 {
    let model = model(text, &[&format!("{}.to=sink", QUEUES[queues - 1])]);
    let mut simulation = Simulation::new(model).mode(Mode::Conservative).threads(2).pinning(false);
    let measures = simulation.run_until(1e4).unwrap().measures;
    assert_eq!(measures.get("completed"), Some(1000.0));
    measures.get("response.max").unwrap()
}

#[test]
fn n_processors_take_the_printed_nth_of_the_time_of_one_but_for_filling_the_line() {
    // One processor works on one job at a time.
    let one = format!("{TANDEM}[[region]]\nname = 'processor'\nnodes = {QUEUES:?}\ncapacity = 1");
    for queues in [2, 3, 4] {
        let (n, parallel, serial) =
            (queues as f64, turnaround(TANDEM, queues), turnaround(&one, queues));
        assert_eq!((parallel, serial), (1000.0 + n - 1.0, 1000.0 * n));
        assert!((parallel / serial * n - 1.0).abs() < 0.004);
    }
}

#[test]
fn exponential_queues_in_a_row_are_each_mm1_in_every_mode() {
    let targets = QUEUES.iter().skip(1).chain(&["sink"]);
    let queue = |(name, to)| station(name, &exponential(1.0), &format!("'{to}'"), "");
    let queues: String = QUEUES.into_iter().zip(targets).map(queue).collect();
    replicate(&(source("in", "'first'", &poisson(0.5)) + &queues), &[], 10_000.0)
        .cover("/stations/fourth/mean_response", 2.0)
        .cover("/system/mean_response", 8.0);
}
