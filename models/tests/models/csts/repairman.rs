//! The patrolling repairman against the closed form for its uptime.

use warpline::{Condition, Mode, Model, Run, Simulation, StopReason};
use warpline_models::csts::{Csts, Options, REPAIRMAN, Reading, TimeFlow};

use super::{HYBRID, OPTIMISTIC, SEQUENTIAL, assert_near, options, run, spec};

/// The share of time that a machine is up, with constant repairs.
fn exact(machines: u32, rate: f64, walk: f64, repair: f64) -> f64 {
    let size = f64::from(machines);
    let (mut weight, mut total, mut repairs) = (1.0, 1.0, 0.0);
    for n in (1..=machines).map(f64::from) {
        weight *= (size - n + 1.0) / n * (rate * (size * walk + (n - 1.0) * repair)).exp_m1();
        total += weight;
        repairs += n * weight;
    }
    repairs /= total;
    repairs / (rate * size * (size * walk + repair * repairs))
}

#[test]
fn uptime_matches_the_closed_form_in_every_mode_that_needs_no_lookahead() {
    for (machines, rate, walk, repair, published, end) in
        [(4, 0.05, 0.5, 2.0, 0.843977, 150_000.0), (6, 0.02, 1.0, 5.0, 0.808836, 400_000.0)]
    {
        assert!((exact(machines, rate, walk, repair) - published).abs() < 1e-6);
        let settings = format!("N={machines} failure_rate={rate} walk={walk} repair={repair}");
        let [one, optimistic, hybrid] = [SEQUENTIAL, OPTIMISTIC, HYBRID].map(|engine| {
            run(spec(REPAIRMAN, &settings), Options::default(), engine, end).unwrap()
        });
        assert_near(&one.results["uptime"], published, 0.005);
        assert_eq!(one, optimistic);
        assert_eq!(one, hybrid);
    }
}

#[test]
fn fixed_increment_converges_as_the_step_shrinks() {
    // No step divides the walk or the repair, so each rounds both up.
    let errors = [1.5, 0.45, 0.15, 0.003].map(|step| {
        let mut options = Options::default();
        options.time_flow = TimeFlow::FixedIncrement(step);
        let ran = run(spec(REPAIRMAN, ""), options, SEQUENTIAL, 100_000.0).unwrap();
        (ran.results["uptime"].as_f64().unwrap() / exact(4, 0.05, 0.5, 2.0) - 1.0).abs()
    });
    assert!(errors.is_sorted_by(|a, b| a > b) && errors[3] < 0.005, "{errors:?}");
}

#[test]
fn one_machine_with_exponential_repairs_is_a_renewal_process() {
    // A cycle is a whole number of walks, up to the first that ends after the failure, and a repair.
    let cycle = 2.0 / -(-0.25f64 * 2.0).exp_m1() + 3.0;
    let spec = spec(REPAIRMAN, "N=1 failure_rate=0.25 walk=2 repair=3 exponential_repair=true");
    let results = run(spec, Options::default(), SEQUENTIAL, 400_000.0).unwrap().results;
    assert_near(&results["uptime"], 4.0 / cycle, 0.015);
    assert_near(&results["repairs"], 400_000.0 / cycle, 0.015);
}

#[test]
fn a_condition_on_repairs_stops_at_the_repair_that_meets_it() {
    let firings = run(spec(REPAIRMAN, ""), options(None), SEQUENTIAL, 7000.0).unwrap().firings;
    let mut repairs = firings.iter().filter(|each| each.1.coupling.starts_with("end_repair"));
    let moment = repairs.nth(999).unwrap().0;
    for (mode, threads) in [SEQUENTIAL, OPTIMISTIC, HYBRID, (Mode::Auto, 2)] {
        let model = Csts::new(spec(REPAIRMAN, ""), Options::default()).unwrap();
        let until = Condition::parse("repairs >= 1000", &model.measures()).unwrap();
        let mut simulation = Simulation::new(model).mode(mode).threads(threads).pinning(false);
        let report = simulation.run(Run::new().until(until)).unwrap();
        assert_eq!((report.stop_reason, report.end_time), (StopReason::Condition, moment));
        assert_eq!(Csts::results(&simulation, &report).measures["repairs"], Reading::Integer(1000));
    }
}

#[test]
fn a_step_of_the_technician_wakes_no_machine_that_it_does_not_concern() {
    let ran = run(spec(REPAIRMAN, "N=100 failure_rate=1e-9"), options(None), SEQUENTIAL, 5000.0);
    let (steps, events) = (10_000, ran.unwrap().events);
    assert!((steps..3 * steps).contains(&events), "{events}");
}
