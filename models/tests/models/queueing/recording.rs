//! Single servers that record a visit on arrival, against ones that record it on departure.

use serde_json::Value;
use warpline::{Condition, Relation, Run, Simulation};

use super::{exponential, model, poisson, results, source, station};

/// Three stations with feedback. A capacity, even one that is never reached, makes them wait for each
/// departure.
fn network(keys: &str) -> String {
    let uniform = "{ dist = 'uniform', min = 0.1, max = 1.1 }";
    source("in", "'a'", &poisson(0.8))
        + &station("a", &exponential(0.8), "{ b = 0.5, c = 0.5 }", keys)
        + &station("b", uniform, "{ a = 0.3, c = 0.7 }", keys)
        + &station("c", &exponential(1.1), "'sink'", keys)
}

const NEVER_FULL: &str = "capacity = 1000000";

#[track_caller]
fn assert_equal_but_for_rounding(found: &Value, expected: &Value, place: &str) {
    match (found, expected) {
        (Value::Object(found), Value::Object(expected)) => {
            assert!(found.keys().eq(expected.keys()), "{place}");
            for (key, value) in found {
                assert_equal_but_for_rounding(value, &expected[key], &format!("{place}/{key}"));
            }
        }
        (Value::Number(a), Value::Number(b)) => {
            assert!((a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < 1e-9, "{place}: {a}, {b}");
        }
        _ => assert_eq!(found, expected, "{place}"),
    }
}

#[test]
fn the_figures_agree_wherever_the_run_stops() {
    for (seed, warmup) in [(1, 0.0), (2, 0.0), (3, 30.0)] {
        let mut pair = ["", NEVER_FULL]
            .map(|keys| Simulation::new(model(&network(keys), &[])).seed(seed).warmup(warmup));
        for step in 1..200 {
            let [found, expected] = pair.each_mut().map(|simulation| {
                let report = simulation.run_until(warmup + 3.1 * f64::from(step)).unwrap();
                results(simulation, &report)
            });
            assert_equal_but_for_rounding(&found, &expected, &format!("seed {seed}, step {step}"));
        }
    }
}

#[test]
fn a_condition_stops_at_the_same_departure_after_fewer_events() {
    let [(found, fewer), (expected, more)] = ["", NEVER_FULL].map(|keys| {
        let mut simulation = Simulation::new(model(&network(keys), &[]));
        let condition = Condition::compare("completed", Relation::AtLeast, 5000.0);
        let report = simulation.run(Run::new().until(condition)).unwrap();
        (results(&simulation, &report), report.counters.committed_events)
    });
    assert_equal_but_for_rounding(&found, &expected, "");
    // A job makes 2.76 visits, and so needs 3.76 events in place of 5.53.
    assert!((0.66..0.72).contains(&(fewer as f64 / more as f64)), "{fewer} against {more}");
}
