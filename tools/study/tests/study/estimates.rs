//! Intervals, seeds, the stopping rule and the use of cores.

use std::collections::HashSet;
use std::sync::{Barrier, Mutex, mpsc};

use warpline_study::{Error, Observations, Study, Trial};

use super::{Draw, adaptive, fixed, json, noisy};

fn y(value: impl Into<Option<f64>>) -> Observations {
    Observations::new().with("y", value)
}

/// 10 and 12 in turn. For an even n the half-width is t ÷ √(n − 1), which first falls under 5% of
/// the mean (0.55) at n = 17: it is 0.5503 at n = 16 and 0.5290 at n = 17, by the t table.
fn alternating(trial: &Trial) -> Observations {
    y([10.0, 12.0][trial.replication() % 2])
}

#[test]
fn an_interval_is_students_t_times_the_standard_error() {
    let study = Study::new("m").replications(5);
    let results = study.run(|trial| Ok(y(trial.replication() as f64 + 1.0))).unwrap();
    let estimate = results.points()[0].estimate("y").unwrap();
    assert_eq!((estimate.count(), estimate.mean()), (5, Some(3.0)));
    let (low, high) = estimate.interval().unwrap();
    let expected = 2.7764 * (2.5f64 / 5.0).sqrt();
    assert!((3.0 - low - expected).abs() < 1e-4 && (high - 3.0 - expected).abs() < 1e-4);
}

#[test]
fn runs_without_a_value_are_left_out_of_its_estimate() {
    let values = [Some(2.0), None, Some(f64::NAN), Some(f64::INFINITY)];
    let results = Study::new("m").replications(4).run(|t| Ok(y(values[t.replication()]))).unwrap();
    let estimate = results.points()[0].estimate("y").unwrap();
    assert_eq!((estimate.count(), estimate.mean(), estimate.half_width()), (1, Some(2.0), None));
}

#[test]
fn common_random_numbers_take_the_noise_out_of_a_difference() {
    let half_width = |common| {
        let results = fixed().common_random_numbers(common).run(noisy).unwrap();
        let difference = results.points()[1].difference("y").unwrap();
        assert!((difference.mean().unwrap() - 1.0).abs() < 0.7);
        difference.half_width().unwrap()
    };
    assert!(half_width(true) < 1e-12);
    assert!(half_width(false) > 0.05);
}

#[test]
fn independent_runs_and_studies_with_neighbouring_seeds_share_no_seed() {
    let mut seeds = HashSet::new();
    for seed in [0, 1, 2, u64::MAX] {
        let results = fixed().seed(seed).common_random_numbers(false).run(noisy).unwrap();
        seeds.extend(results.points().iter().flat_map(|point| point.seeds().to_vec()));
    }
    assert_eq!(seeds.len(), 4 * 12);
    assert!(seeds.iter().all(|&seed| seed < 10u64.pow(15)), "a spreadsheet would round them");
}

#[test]
fn a_point_stops_at_the_first_count_that_is_precise_enough() {
    let results = Study::new("m").precision("y", 0.05).run(|t| Ok(alternating(t))).unwrap();
    let point = &results.points()[0];
    assert_eq!((point.seeds().len(), point.precision_met()), (17, Some(true)));
}

#[test]
fn the_stop_does_not_depend_on_the_order_in_which_runs_end() {
    // Replication 0 ends only after replication 30 has started, far beyond the stop.
    let (started, wait) = mpsc::channel();
    let wait = Mutex::new(wait);
    let study = || Study::new("m").precision("y", 0.05);
    let overtaken = study().cores(2).run(|trial| {
        match trial.replication() {
            0 => wait.lock().unwrap().recv()?,
            30 => started.send(())?,
            _ => {}
        }
        Ok(alternating(trial))
    });
    let in_order = study().cores(1).run(|trial| Ok(alternating(trial)));
    assert_eq!(json(&overtaken.unwrap()), json(&in_order.unwrap()));
}

#[test]
fn results_are_the_same_for_any_number_of_cores_and_jobs() {
    let expected = json(&adaptive().cores(1).run(noisy).unwrap());
    for (cores, jobs) in [(2, 2), (7, 7), (3, 2), (2, 1)] {
        assert_eq!(json(&adaptive().cores(cores).jobs(jobs).run(noisy).unwrap()), expected);
    }
}

#[test]
fn a_failure_counts_only_if_the_study_needs_that_run() {
    let failing_at = |bad| {
        Study::new("m").precision("y", 0.05).cores(32).run(|trial| match trial.replication() {
            replication if replication == bad => Err("out of luck".into()),
            _ => Ok(alternating(trial)),
        })
    };
    assert_eq!(failing_at(17).unwrap().points()[0].seeds().len(), 17);
    let message = failing_at(16).unwrap_err().to_string();
    assert_eq!(message, "replication 16 (seed 16) failed: out of luck");
}

#[test]
#[should_panic = "in the model"]
fn a_panic_in_a_run_reaches_the_caller() {
    let _ = fixed().run(|_| panic!("in the model"));
}

#[test]
fn a_target_out_of_reach_ends_at_the_most_replications_with_a_warning() {
    let study = Study::new("m").precision("y", 0.001).max_replications(12);
    for (value, cause) in [(None, "only within 6.03%"), (Some(0.0), "a mean of 0")] {
        let results = study.run(|trial| Ok(value.map_or_else(|| alternating(trial), y))).unwrap();
        let point = &results.points()[0];
        assert_eq!((point.seeds().len(), point.precision_met()), (12, Some(false)));
        let warnings = results.warnings();
        assert!(warnings.iter().any(|warning| warning.contains(cause)), "{warnings:?}");
    }
}

#[test]
fn cores_go_to_replications_first_and_to_threads_when_runs_are_few() {
    for (replications, jobs, at_once, threads_each) in [(8, 4, 4, 1), (2, 4, 2, 2), (3, 1, 1, 4)] {
        let together = Barrier::new(at_once);
        let study = Study::new("m").replications(replications).cores(4).jobs(jobs);
        let results = study.run(|trial| {
            together.wait();
            Ok(y(trial.threads() as f64))
        });
        let expected = vec![Some(f64::from(threads_each)); replications];
        assert_eq!(results.unwrap().points()[0].values("y").unwrap(), expected);
    }
}

#[test]
fn spare_cores_are_a_ceiling_and_given_threads_are_obeyed() {
    let threads_used = |study: Study| {
        let results = study
            .replications(1)
            .cores(4)
            .run(|trial| Ok(y(trial.simulation(Draw).run_until(1)?.threads as f64)));
        results.unwrap().points()[0].estimate("y").unwrap().mean()
    };
    assert_eq!(threads_used(Study::new("m")), Some(1.0), "one LP has no use for four threads");
    assert_eq!(threads_used(Study::new("m").threads(2)), Some(2.0));
}

#[test]
fn patterns_choose_among_the_fields_of_a_result() {
    let fields = serde_json::json!({"a": {"x": 1, "y": [2, true], "z": "text"}, "b": {"x": null}});
    let study = Study::new("m").measure("*.x").measure("r.*y*1");
    let results = study.run(|_| Observations::new().with_fields("r", &fields)).unwrap();
    let means: Vec<_> = results.points()[0].estimates().map(|(name, e)| (name, e.mean())).collect();
    assert_eq!(means, [("r.a.x", Some(1.0)), ("r.a.y.1", Some(1.0)), ("r.b.x", None)]);
}

#[test]
fn an_ill_defined_study_is_refused_with_the_cause() {
    let study = || Study::new("m");
    for (study, cause) in [
        (study().replications(0), "at least 1 replication"),
        (study().replications(1).precision("y", 0.1), "at least 2 replications"),
        (study().replications(usize::MAX), "limit of 1000000 runs"),
        (study().precision("y", f64::NAN), "between 0 and 1"),
        (study().precision("y", 0.1).precision("y", 0.2), "two precision targets"),
        (study().precision("y", 0.1).max_replications(3), "fewer than the least"),
        (study().precision("z", 0.1), "no measure `z`; the measures are y"),
        (study().measure("Y"), "did you mean `y`?"),
        (study().confidence(95.0), "from 0.5 to 0.9999"),
        (study().cores(0), "number of cores"),
        (study().sweep("a", 0..), "more than 10000 points"),
        (study().sweep("a", 0..0), "has no values"),
        (study().sweep("a", [1, 1]), "repeats 1"),
        (study().sweep("a", [1]).sweep("a", [2]), "swept twice"),
        (study().sweep("a", [1]).setting("a", 2), "both swept and set"),
    ] {
        let error = study.run(|_| Ok(y(1.0))).unwrap_err();
        assert!(matches!(&error, Error::Invalid(text) if text.contains(cause)), "{error}");
    }
}
