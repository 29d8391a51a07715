//! Richardson, "Terminating Parallel Discrete Event Simulations".

use warpline::{Condition, Mode, Model, Run, Simulation, StopReason};
use warpline_models::csts::{Csts, Options, TELEPHONES};

use crate::csts::spec;

/// Whether the three ranges overlap at a whole time. Each position is a triangle wave.
fn overlap(time: u64) -> bool {
    let positions = [(0, 2), (10, 3), (20, 4)].map(|(start, pace)| {
        let phase = (start + time / pace) % 40;
        phase.min(40 - phase)
    });
    positions.iter().max().unwrap() - positions.iter().min().unwrap() <= 2
}

fn moves(time: u64) -> u64 {
    time / 2 + time / 3 + time / 4
}

/// The time at which `condition` stops a run, which must be the same in every mode.
fn stop_time(text: &str, condition: &str) -> f64 {
    let modes =
        [(Mode::Sequential, 1), (Mode::Optimistic, 2), (Mode::Conservative, 2), (Mode::Hybrid, 2)];
    let times = modes.map(|(mode, threads)| {
        let model = Csts::new(spec(text, ""), Options::default()).unwrap();
        let until = Condition::parse(condition, &model.measures()).unwrap();
        let mut simulation = Simulation::new(model).mode(mode).threads(threads).pinning(false);
        let report = simulation.run(Run::new().end(2000.0).until(until)).unwrap();
        assert_eq!(report.stop_reason, StopReason::Condition, "{condition}, {mode}");
        report.end_time
    });
    assert_eq!(times, [times[0]; 4], "{condition}");
    times[0]
}

fn first(test: impl Fn(u64) -> bool) -> f64 {
    (0..2000).find(|&time| test(time)).unwrap() as f64
}

#[test]
fn the_telephones_overlap_in_several_separate_intervals_and_a_run_stops_at_each_start() {
    let starts: Vec<_> = (1..1000).filter(|&time| overlap(time) && !overlap(time - 1)).collect();
    assert!(starts.len() >= 3, "{starts:?}");
    assert_eq!(stop_time(TELEPHONES, "overlap == 1"), starts[0] as f64);
    for pair in starts.windows(2) {
        let apart = (pair[0]..pair[1]).find(|&time| !overlap(time)).unwrap();
        assert_eq!(
            stop_time(TELEPHONES, &format!("overlap == 1 and time >= {apart}")),
            pair[1] as f64
        );
    }
}

#[test]
fn with_a_stable_condition_the_conjunction_waits_for_both_and_the_disjunction_for_either() {
    for least in [5, 200, 700] {
        let stop = |word| stop_time(TELEPHONES, &format!("overlap == 1 {word} moves >= {least}"));
        assert_eq!(stop("and"), first(|time| overlap(time) && moves(time) >= least));
        assert_eq!(stop("or"), first(|time| overlap(time) || moves(time) >= least));
    }
}

#[test]
fn the_conjunction_that_section_6_1_calls_stable_is_true_at_t3_and_false_at_t4() {
    let text = "var n: int = 0 time next = 1 coupling step at next do n := n + 1, next := now + 1
        measure a = value 1 <= n and n <= 3 or n > 5
        measure b = value n == 3 or n == 4 or n > 5";
    assert_eq!(stop_time(text, "a == 1 and b == 1"), 3.0);
    assert_eq!(stop_time(text, "a == 1 and b == 1 and time >= 4"), 6.0);
}
