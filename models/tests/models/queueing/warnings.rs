//! Warnings about what has no effect, and about queues that grow.

use warpline::Simulation;
use warpline_models::queueing::EXAMPLE;

use super::{QUEUE, constant, exponential, model, poisson, source, station};

fn warnings(text: &str, settings: &[&str]) -> String {
    model(text, settings).warnings().join("\n")
}

#[track_caller]
fn assert_warns(text: &str, settings: &[&str], words: &str) {
    let found = warnings(text, settings);
    assert!(found.contains(words), "no `{words}` in: {found}");
}

#[test]
fn a_key_that_has_no_effect_gets_a_warning() {
    let patience = "web.patience={dist='constant', value=1}";
    for (settings, words) in [
        (
            &["database.discipline=fcfs"][..],
            "the classes have priorities, but no station uses them",
        ),
        (&["visitor.priority=1"], "`discipline` of `database` has no effect: all the jobs"),
        (&["web.capacity=2", "web.discipline=lcfs"], "`discipline` of `web` has no effect: no job"),
        (&["web.discipline=ps", patience], "`patience` of `web` has no effect"),
        (&["buyer.reference_visits=2"], "`reference_visits` of `buyer` has no effect"),
        (&["visitor.reference=payment"], "`reference` of `visitor` has no effect"),
        (&["database.when_full=block"], "it has no `capacity`"),
        (&["web.when_full=block"], "its jobs come straight from a source"),
        (&["payment.routing=round-robin"], "`routing` of `payment` has no effect"),
        (&["payment.idle_first=true"], "`idle_first` of `payment` has no effect"),
        (&["web.to.visitor=sink"], "`service.visitor` of `database` has no effect"),
        (&["web.to.visitor=sink"], "`to.visitor` of `database` has no effect"),
        (&["orders.to={buyer='web', visitor='web'}"], "`to.visitor` of `orders` has no effect"),
        (&["visits.class=buyer"], "no job ever has the class `visitor`"),
        (&["web.capacity=2", "web.speed=[1, 1, 2]"], "more jobs than its `capacity`"),
    ] {
        assert_warns(EXAMPLE, settings, words);
    }
    let region = format!("{EXAMPLE}[[region]]\nname = 'r'\nnodes = ['web']\nweight = 2\n");
    assert_warns(&region, &[], "limits nothing");
    assert_warns(&region, &["r.class_capacity=3"], "`weight` of `r` has no effect");
    assert_eq!(warnings(&region, &["r.capacity=8", patience]), "");
}

#[test]
fn a_load_of_exactly_one_is_an_overload_only_if_chance_plays_a_part() {
    let [arrivals, service] =
        ["in.interarrival", "q.service"].map(|key| format!("{key}={}", constant(2.0)));
    assert_eq!(warnings(QUEUE, &[&arrivals, &service]), "");
    assert_warns(QUEUE, &[&arrivals, &service, "q.service.value=2.001"], "is overloaded");
    assert_warns(QUEUE, &[&service], "its load is 1.000");
    assert_warns(QUEUE, &[&arrivals, "q.service.mean=2"], "its load is 1.000");
    let halved = [&arrivals, &service, "q.service.value=4", "in.to=['q', 'sink']"];
    assert_warns(QUEUE, &halved, "its load is 1.000");
    assert_eq!(warnings(QUEUE, &[&halved[..], &["in.routing=round-robin"]].concat()), "");
}

#[test]
fn the_load_takes_in_batches_schedules_speeds_and_jobs_that_give_up() {
    for (setting, load) in [
        ("in.batch=3", "1.500"),
        ("in.schedule={times=[0, 1], factors=[9, 1], period=4}", "1.500"),
        ("q.schedule={times=[0, 1], servers=[1, 0], period=4}", "2.000"),
        ("q.speed=[9, 0.25]", "2.000"),
    ] {
        assert_warns(QUEUE, &[setting], &format!("its load is {load}"));
    }
    let slow = |setting| warnings(QUEUE, &["q.service.mean=6", setting]);
    assert_eq!(slow("q.patience={dist='exponential', mean=9}"), "");
    assert_eq!(slow("q.baulk=[{jobs=5, probability=0.7}]"), "");
    assert!(slow("q.baulk=[{jobs=5, probability=0.5}]").contains("its load is 1.500"));
}

#[test]
fn stations_behind_an_adaptive_route_are_overloaded_only_together() {
    let text = source("in", "['fast', 'slow']", &poisson(4.0))
        + &station("fast", &exponential(0.25), "'sink'", "")
        + &station("slow", &exponential(1.0), "'sink'", "");
    assert_warns(&text, &[], "`slow` is overloaded: its load is 2.000");
    assert_eq!(warnings(&text, &["in.routing=shortest-queue"]), "");
    let busier = ["in.routing=shortest-queue", "in.interarrival.rate=6"];
    assert_warns(&text, &busier, "`fast` is overloaded: its load is 1.200");
}

#[test]
fn a_queue_that_blocking_makes_unstable_is_reported_after_the_run() {
    // Each station could serve 1 job in a unit of time, but together they pass only 2/3.
    let text = source("in", "'a'", &poisson(0.9))
        + &station("a", &exponential(1.0), "'b'", "")
        + &station("b", &exponential(1.0), "'sink'", "capacity = 1; when_full = 'block'");
    let after = |settings: &[&str]| {
        let mut simulation = Simulation::new(model(&text, settings));
        assert_eq!(simulation.model().warnings(), [""; 0]);
        let report = simulation.run_until(5000.0).unwrap();
        simulation.model().warnings_after(&simulation, &report).join("\n")
    };
    assert!(after(&[]).contains("jobs at `a`; such a queue is probably unstable"));
    assert_eq!(after(&["in.interarrival.rate=0.6"]), "");
}
