//! Mistakes in a study's own code, and warnings from its runs.

use std::sync::Mutex;

use serde_json::{Value, json};
use tempfile::tempdir;
use warpline::Simulation;
use warpline_study::{Observations, Results, RunError, Study, Trial};

use super::{Draw, fixed, noisy};

fn drawn(mut simulation: Simulation<Draw>) -> Result<Observations, RunError> {
    simulation.run_until(1)?;
    Ok(Observations::new().with("y", simulation.states().sum::<f64>()))
}

#[track_caller]
fn assert_warns(results: &Results, expected: &str) {
    let [warning] = results.warnings() else { panic!("{:?}", results.warnings()) };
    assert!(warning.contains(expected), "{warning}");
    let document: Value = serde_json::from_str(&super::json(results)).unwrap();
    assert_eq!(document["warnings"], json!([warning]));
}

#[test]
fn a_sound_study_has_no_warning() {
    assert_eq!(fixed().run(noisy).unwrap().warnings(), [""; 0]);
}

#[test]
fn runs_that_ignore_their_seed_give_no_interval_and_meet_no_precision() {
    let folder = tempdir().unwrap();
    let study = Study::new("m").precision("y", 0.01).store(folder.path());
    let results = study.run(|_| drawn(Simulation::new(Draw))).unwrap();
    for results in [results, Study::open(folder.path()).unwrap().merge(&[]).unwrap()] {
        assert_warns(&results, "make the simulation with `trial.simulation(model)`");
        let point = &results.points()[0];
        assert_eq!(point.precision_met(), Some(false));
        assert_eq!(point.estimate("y").unwrap().interval(), None);
    }
}

#[test]
fn a_seed_that_the_closure_overrides_is_noticed() {
    let results = Study::new("m").run(|trial| drawn(trial.simulation(Draw).seed(42))).unwrap();
    assert_warns(&results, "does not fix its own seed");
}

#[test]
fn runs_that_take_their_randomness_from_elsewhere_cannot_be_repeated() {
    let next = Mutex::new(0..);
    let seed = || next.lock().unwrap().next().unwrap();
    let results = Study::new("m").run(|_| drawn(Simulation::new(Draw).seed(seed()))).unwrap();
    assert_warns(&results, "cannot be repeated");
}

#[test]
fn a_seed_made_from_the_replications_number_is_no_mistake() {
    let seeded = |trial: &Trial| drawn(Simulation::new(Draw).seed(trial.replication() as u64));
    assert_eq!(Study::new("m").run(seeded).unwrap().warnings(), [""; 0]);
}

#[test]
fn a_swept_parameter_that_no_run_reads_is_named() {
    for common in [true, false] {
        let study = fixed().sweep("rate", [1, 2]).common_random_numbers(common);
        assert_warns(&study.run(noisy).unwrap(), "`rate` is swept, but no run reads it");
    }
}

#[test]
fn a_swept_parameter_that_is_read_but_not_used_is_named() {
    let study = Study::new("m").sweep("rate", 1..=3).sweep("offset", [0, 1]);
    let results = study.run(|trial| trial.get::<u32>("rate").and_then(|_| noisy(trial)));
    assert_warns(&results.unwrap(), "`rate` is swept, but each of its values gives exactly");
}

#[test]
fn a_parameter_that_matters_at_only_some_points_is_no_mistake() {
    let results = fixed().sweep("bonus", [0, 5]).run(|trial| {
        let bonus = if trial.get::<u32>("offset")? == 1 { trial.get("bonus")? } else { 0.0 };
        Ok(noisy(trial)?.with("bonus", bonus))
    });
    assert_eq!(results.unwrap().warnings(), [""; 0]);
}

#[test]
fn the_warnings_of_runs_are_stored_counted_and_placed() {
    let folder = tempdir().unwrap();
    let made = fixed().store(folder.path()).run(|trial| {
        let observations = noisy(trial)?;
        Ok(match (trial.get("offset")?, trial.replication()) {
            (1, jobs @ 2..) => observations.with_warning(format!("<desk> grew to {jobs} jobs")),
            _ => observations,
        })
    });
    for results in [made.unwrap(), Study::open(folder.path()).unwrap().merge(&[]).unwrap()] {
        assert_warns(&results, "<desk> grew to 2 jobs (at offset=1, in 4 of 6 runs)");
        let document: Value = serde_json::from_str(&super::json(&results)).unwrap();
        assert_eq!(document["points"][0]["warnings"], json!([]));
        assert_eq!(document["points"][1]["warnings"], json!(["<desk> grew to 2 jobs"]));
        let page = results.html();
        assert!(page.find("&lt;desk&gt; grew").unwrap() < page.find("Findings").unwrap());
    }
}
