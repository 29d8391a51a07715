//! Time flow, fixed points, measures and the mapping to LPs.

use serde_json::json;
use warpline::Mode;
use warpline_models::csts::{Csts, LINES, Options, PHILOSOPHERS, REPAIRMAN};

use super::{
    CONSERVATIVE, HYBRID, OPTIMISTIC, Ran, SEQUENTIAL, assert_near, options, run, run_plainly, spec,
};

fn schedule(ran: &Ran) -> Vec<(f64, &str)> {
    ran.firings.iter().map(|(time, firing)| (*time, firing.coupling.as_str())).collect()
}

fn untraced() -> Options {
    Options::default()
}

/// The error of a run, which must be the same in both engines.
fn failure(text: &str) -> String {
    let [one, other] = [SEQUENTIAL, OPTIMISTIC]
        .map(|engine| run(spec(text, ""), options(None), engine, 10.0).unwrap_err());
    assert_eq!(one, other);
    one.to_string()
}

#[test]
fn assignments_are_simultaneous_and_a_spent_time_is_reset() {
    let text = "var x: int = 1 var y: int = 2 time t = 3 coupling swap at t do x := y, y := x";
    let ran = run_plainly(text, 10.0);
    assert_eq!(ran.results["variables"], json!({"x": 2, "y": 1, "t": null}));
    assert_eq!(schedule(&ran), [(3.0, "swap")]);
}

#[test]
fn the_couplings_reach_a_fixed_point_before_time_advances() {
    let text = "var a[6]: int = [5, 3, 6, 1, 4, 2]  var sorted: bool = false  time look = 1e-300
        coupling swap for i in 0..4 when a[i] > a[i + 1] do a[i] := a[i + 1], a[i + 1] := a[i]
        coupling see at look do sorted := all(i in 0..5: a[i] == i + 1)";
    assert_eq!(run_plainly(text, 1.0).results["variables"]["sorted"], true);
}

#[test]
fn a_due_coupling_waits_for_its_state_condition_and_a_moved_time_rings_once() {
    let text = "var open: bool = false  var n: int = 0
        time door = 4  time early = 1  time moved = 6
        coupling unlock at door do open := true
        coupling enter at early when open do n := n + 1, moved := now + 5
        coupling leave at moved + 0.5 do n := n - 1";
    assert_eq!(
        schedule(&run_plainly(text, 20.0)),
        [(4.0, "unlock"), (4.0, "enter"), (9.5, "leave")]
    );
}

#[test]
fn fixed_increment_fires_at_the_first_tick_that_is_not_early() {
    let text = "time t = 0.6 coupling ring at t do t := now + 1.1";
    let ran = run(spec(text, ""), options(Some(0.5)), SEQUENTIAL, 5.0).unwrap();
    assert_eq!(schedule(&ran), [(1.0, "ring"), (2.5, "ring"), (4.0, "ring")]);
}

#[test]
fn rounding_costs_fixed_increment_no_step() {
    let text = "time t = 0.3 coupling ring at t do t := now + 0.3";
    let ran = run(spec(text, ""), options(Some(0.1)), SEQUENTIAL, 3000.1).unwrap();
    assert_eq!(ran.firings.len(), 10_000);
}

#[test]
fn a_time_far_below_the_step_still_waits_for_the_first_tick() {
    let text = "time t = 1e-12 coupling ring at t do t := never";
    let ran = run(spec(text, ""), options(Some(1.0)), SEQUENTIAL, 5.0).unwrap();
    assert_eq!(schedule(&ran), [(1.0, "ring")]);
}

#[test]
fn a_step_must_be_a_positive_number() {
    for step in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(Csts::new(spec(REPAIRMAN, ""), options(Some(step))).is_err());
    }
}

#[test]
fn couplings_with_no_fixed_point_are_named() {
    let within = "var x: bool = true var y: bool = true time t = 2
        coupling once when y do y := false
        coupling flip at t do x := not x, t := now";
    let across = "var x: bool = true var y: bool = true var z: bool = true
        coupling copy when y != x do y := x
        coupling relay when z != y do z := y
        coupling defy when x == z do x := not z";
    let message = failure(within);
    assert!(message.contains("time 2") && message.contains("`flip` (test.csts:3)"), "{message}");
    assert!(!message.contains("once"), "{message}");
    let message = failure(across);
    assert!(["`copy`", "`relay`", "`defy`"].iter().all(|name| message.contains(name)), "{message}");
}

#[test]
fn a_loop_lets_the_coupling_that_ends_it_fire() {
    let spin =
        "var x: bool = true var go: bool = false var stop: bool = false time t = 1 time u = 1
        coupling begin at t do go := true, x := false
        coupling spin when go and not stop do x := not x\n";
    for end in ["coupling end when go do stop := true", "coupling end at u do stop := true, x := x"]
    {
        assert_eq!(run_plainly(&format!("{spin}{end}"), 2.0).results["variables"]["stop"], true);
    }
}

#[test]
fn a_fault_names_its_coupling() {
    for (assignment, words) in [
        ("x := x + 1", "`x` cannot hold 3"),
        ("a[x] := true", "no element 2"),
        ("t := 1 / (x - 2)", "division by zero"),
        ("t := exponential(x - 2)", "mean > 0"),
        ("a[x - 1] := true, a[1] := false", "two values"),
    ] {
        let text = "var x: 0..2 = 2 var a[2]: bool = false time t = 1\ncoupling bad at t do";
        let message = failure(&format!("{text} {assignment}"));
        assert!(message.contains("`bad` (test.csts:2)") && message.contains(words), "{message}");
    }
}

#[test]
fn each_kind_of_measure_has_its_exact_value() {
    // `n` is 0, 1, 2 and 3 for one unit of time each, and `m` follows it from another LP.
    let text = "var n: int = 0 var m: int = 0 time t = 1
        coupling up at t do n := n + 1, t := now + 1
        coupling follow when m != n do m := n
        measure rises = firings up, follow
        measure last = value 2 * n - m
        measure square = average n * m
        measure before = observe n on up";
    let results = run_plainly(text, 4.0).results;
    assert_eq!([&results["rises"], &results["last"]], [6, 3]);
    assert_eq!(results["square"], 3.5);
    assert_eq!(
        results["before"],
        json!({"count": 3, "mean": 1.0, "min": 0.0, "p50": 1.0, "p95": 2.0, "max": 2.0})
    );
}

#[test]
fn each_variate_has_its_first_two_moments() {
    for (variate, mean, variance) in [
        ("exponential(2)", 2.0, 4.0),
        ("uniform(1, 4)", 2.5, 0.75),
        ("triangular(0, 1, 5)", 2.0, 21.0 / 18.0),
        ("erlang(4, 2)", 2.0, 1.0),
        ("normal(3, 2)", 3.0, 4.0),
        ("lognormal(0, 0.5)", 0.125f64.exp(), (0.25f64.exp() - 1.0) * 0.25f64.exp()),
        ("if bernoulli(0.7) then 1 else 0", 0.7, 0.21),
        ("uniform_int(1, 6)", 3.5, 35.0 / 12.0),
    ] {
        let text = format!(
            "var x: real = 0 time t = 0 coupling draw at t do x := {variate}, t := now + 1
            measure mean = average x measure variance = average pow(x - {mean}, 2)"
        );
        let results = run(spec(&text, ""), untraced(), SEQUENTIAL, 40_000.0).unwrap().results;
        assert_near(&results["mean"], mean, 0.02);
        assert_near(&results["variance"], variance, 0.06);
    }
}

#[test]
fn a_random_initial_value_is_the_same_for_all_its_readers() {
    let text = "var drawn: real = uniform(1, 2) var seen[2]: real = 0
        coupling see for i in 0..1 do seen[i] := drawn";
    let ran = run_plainly(text, 1.0);
    let drawn = &ran.results["variables"]["drawn"];
    assert!((1.0..2.0).contains(&drawn.as_f64().unwrap()));
    assert_eq!(ran.results["variables"]["seen"], json!([drawn, drawn]));
    assert_eq!(ran.firings.len(), 2);
}

#[test]
fn independent_parts_land_in_different_lps() {
    for (text, lps) in [(LINES, 7 + 1), (REPAIRMAN, 7 + 1), (PHILOSOPHERS, 7)] {
        let ran = run(spec(text, "N=7"), untraced(), SEQUENTIAL, 1.0).unwrap();
        assert_eq!(ran.results["lps"], lps);
    }
}

#[test]
fn of_couplings_that_exclude_each_other_across_lps_only_one_fires() {
    let text = "var won[5]: bool = false time start[5] = 1
        coupling grab for i in 0..4 at start[i] when not any(j in 0..4: won[j]) do won[i] := true";
    for engine in [SEQUENTIAL, OPTIMISTIC] {
        let ran = run(spec(text, ""), options(None), engine, 2.0).unwrap();
        assert_eq!((&ran.results["lps"], ran.firings.len()), (&json!(5), 1));
    }
}

#[test]
fn the_examples_give_the_same_run_in_every_mode() {
    let engines = [OPTIMISTIC, (Mode::Optimistic, 3), HYBRID, (Mode::Auto, 2)];
    for (text, settings) in [(LINES, "N=8 supply=20"), (REPAIRMAN, ""), (PHILOSOPHERS, "")] {
        for step in [None, Some(0.25)] {
            let expected = run(spec(text, settings), options(step), SEQUENTIAL, 200.0).unwrap();
            for engine in engines.into_iter().chain((text == LINES).then_some(CONSERVATIVE)) {
                let ran = run(spec(text, settings), options(step), engine, 200.0).unwrap();
                assert_eq!(ran, expected);
            }
        }
    }
}

#[test]
fn conservative_mode_refuses_lps_that_read_each_other() {
    let refusal = run(spec(REPAIRMAN, ""), untraced(), CONSERVATIVE, 1.0).unwrap_err();
    assert!(refusal.to_string().contains("cycle has zero lookahead"), "{refusal}");
}

#[test]
fn a_line_with_no_outages_is_a_finite_markovian_queue() {
    let weights: Vec<f64> = (0..=5).map(|jobs| 0.8f64.powi(jobs)).collect();
    let total: f64 = weights.iter().sum();
    let jobs: f64 = (0..).zip(&weights).map(|(jobs, weight)| f64::from(jobs) * weight).sum();
    let ran = run(spec(LINES, "N=16 outages=false"), untraced(), SEQUENTIAL, 10_000.0).unwrap();
    assert_near(&ran.results["jobs"], jobs / total, 0.02);
    assert_near(&ran.results["utilization"], 1.0 - 1.0 / total, 0.01);
    assert_near(&ran.results["lost"], 16.0 * 10_000.0 * 0.8 * weights[5] / total, 0.05);
}
