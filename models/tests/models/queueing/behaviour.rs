//! Runs that can be followed by hand, and the model's dealings with the kernel.

use serde_json::Value;
use warpline::{Error, Mode, Model, Simulation};
use warpline_models::queueing::EXAMPLE;

use super::{QUEUE, assert_figures, model, results, run};

/// Ten jobs of one unit each, and no arrival in time to matter.
const BACKLOG: [&str; 3] = [
    "q.jobs=10",
    "q.service={dist='constant', value=1}",
    "in.interarrival={dist='constant', value=1000}",
];

#[test]
fn statistics_start_from_the_queue_that_the_warm_up_leaves() {
    // From 4.5 to 8.5 the queue holds 6, 5, 4, 3 and 2 jobs, for half, 1, 1, 1 and half a unit.
    for discipline in ["q.discipline=fcfs", "q.discipline=lcfs", "q.discipline=priority"] {
        let found = run(QUEUE, &[&BACKLOG[..], &[discipline]].concat(), 4.5, 8.5);
        let expected = [
            ("/stations/q/mean_jobs", 4.0),
            ("/system/mean_jobs", 4.0),
            ("/stations/q/utilization", 1.0),
            ("/stations/q/throughput", 1.0),
            ("/stations/q/mean_response", 6.5),
            ("/system/completed", 4.0),
        ];
        assert_figures(&found, &expected);
    }
}

#[test]
fn a_queue_that_no_event_touches_after_the_warm_up_still_counts() {
    for discipline in ["q.discipline=fcfs", "q.discipline=lcfs", "q.discipline=ps"] {
        let found = run(QUEUE, &[&BACKLOG[..], &[discipline]].concat(), 0.25, 0.75);
        assert_figures(
            &found,
            &[("/stations/q/mean_jobs", 10.0), ("/stations/q/utilization", 1.0)],
        );
        assert_eq!(found["stations"]["q"]["mean_response"], Value::Null);
    }
}

#[test]
fn a_run_that_ends_in_the_warm_up_has_no_figures() {
    let mut simulation = Simulation::new(model(QUEUE, &[])).warmup(50.0);
    let report = simulation.run_until(50.0).unwrap();
    let found = results(&simulation, &report);
    assert_eq!(found["stations"]["q"]["mean_jobs"], Value::Null);
    assert_eq!(found["system"]["completed"], 0);
}

#[test]
fn each_discipline_serves_traced_jobs_in_its_own_order() {
    // Jobs of 4, 3 and 1 units come at times 1, 2 and 3.
    for (discipline, responses) in [
        ("q.discipline=fcfs", 4.0 + 6.0 + 6.0),
        ("q.discipline=lcfs", 4.0 + 7.0 + 3.0),
        ("q.discipline=ps", 8.0 + 7.0 + 3.0),
        ("q.discipline=delay", 4.0 + 3.0 + 1.0),
        ("q.servers=2", 4.0 + 3.0 + 3.0),
    ] {
        let arrivals = r#"in.interarrival={dist="trace", file="1\n1\n1\n100"}"#;
        let service = r#"q.service={dist="trace", file="4\n3\n1"}"#;
        let found = run(QUEUE, &[arrivals, service, discipline], 0.0, 20.0);
        assert_figures(&found, &[("/stations/q/mean_response", responses / 3.0)]);
    }
}

#[test]
fn a_job_that_comes_as_another_leaves_takes_its_place() {
    let clockwork = ["in.interarrival={dist='constant', value=1}", BACKLOG[1], "q.capacity=1"];
    let found = run(QUEUE, &clockwork, 0.0, 10.5);
    assert_figures(&found, &[("/system/dropped", 0.0), ("/system/completed", 9.0)]);
}

#[test]
fn nested_forks_join_the_pieces_of_each_job_even_when_they_overtake() {
    let text = r#"
        source = [{ name = "in", interarrival = { dist = "constant", value = 1 }, to = "outer" }]
        fork = [
            { name = "outer", to = ["inner", "inner"] },
            { name = "inner", to = ["q", "q", "b"] },
        ]
        join = [{ name = "b", to = "a" }, { name = "a", to = "sink" }]
        [[station]]
        name = "q"
        discipline = "delay"
        service = { dist = "trace", file = "1\n2\n9\n3\n3\n1\n1\n2" }
        to = "b"
    "#;
    // Odd jobs take 9 and even ones 3, so ten of each end between times 20 and 40.
    let found = run(text, &[], 20.0, 40.0);
    let expected =
        [("/system/mean_response", 6.0), ("/system/completed", 20.0), ("/joins/b/completed", 40.0)];
    assert_figures(&found, &expected);
}

#[test]
fn services_still_under_way_add_up_alike_in_every_mode() {
    let busy = run(QUEUE, &["q.discipline=delay", "q.service.mean=1000"], 0.0, 500.0);
    let busy = &busy["stations"]["q"];
    assert_figures(busy, &[("/utilization", busy["mean_jobs"].as_f64().unwrap())]);
}

#[test]
fn measures_take_the_names_of_the_classes_if_a_condition_can_spell_them() {
    let has = |text: &str, name: &str| model(text, &[]).measures().names().contains(&name.into());
    assert!(has(EXAMPLE, "response_visitor.p99"));
    assert!(has(&EXAMPLE.replace("buyer", "big-buyer"), "in_system_2"));
}

#[test]
fn runs_that_differ_in_service_see_the_same_arrivals() {
    let arrivals = |settings: &[&str]| {
        let mut simulation = Simulation::new(model(QUEUE, settings));
        let measures = simulation.run_until(5000.0).unwrap().measures;
        ["completed", "dropped", "in_system"].map(|name| measures.get(name).unwrap()).iter().sum()
    };
    let (plain, changed): (f64, f64) =
        (arrivals(&[]), arrivals(&["q.service.mean=3", "q.capacity=2"]));
    assert_eq!(plain, changed);
}

#[test]
fn the_nth_job_brings_the_same_work_under_every_discipline() {
    // Work-conserving servers given the same work are busy at the same times.
    let utilization =
        |setting| run(QUEUE, &[setting], 0.0, 2000.0)["stations"]["q"]["utilization"].clone();
    let fcfs = utilization("q.discipline=fcfs").as_f64().unwrap();
    for other in ["q.discipline=lcfs", "q.discipline=ps"] {
        assert_figures(&utilization(other), &[("", fcfs)]);
    }
}

#[test]
fn the_example_passes_an_audit_and_resumes_from_a_snapshot() {
    let settings = ["web.discipline=ps"];
    let unbroken = run(EXAMPLE, &settings, 10.0, 200.0);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shop.snapshot");
    let mut first = Simulation::new(model(EXAMPLE, &settings)).warmup(10.0).audit(true);
    first.run_until(77.0).unwrap();
    first.save(&path).unwrap();

    assert!(Simulation::resume(model(EXAMPLE, &[]), &path).is_err());
    let mut second = Simulation::resume(model(EXAMPLE, &settings), &path).unwrap();
    let report = second.run_until(200.0).unwrap();
    assert_eq!(results(&second, &report), unbroken);
}

#[test]
fn a_ring_of_ten_thousand_stations_keeps_its_jobs_in_every_mode() {
    const STATIONS: usize = 10_000;
    let station = |n: usize| {
        let (next, far) = ((n + 1) % STATIONS, (n + 100) % STATIONS);
        format!(
            "[[station]]\nname = 's{n}'\njobs = 2\nservice = {{ dist = 'exponential', mean = 1 }}\n\
             to = {{ s{next} = 0.5, s{far} = 0.5 }}\n"
        )
    };
    let found = run(&(0..STATIONS).map(station).collect::<String>(), &[], 1.0, 3.0);
    let stations = found["stations"].as_object().unwrap().values();
    let jobs: f64 = stations.map(|station| station["mean_jobs"].as_f64().unwrap()).sum();
    assert!((jobs - 2.0 * STATIONS as f64).abs() < 1e-6, "{jobs}");
}

#[test]
fn conservative_mode_refuses_a_cycle_of_stations_that_can_take_no_time() {
    let instant = r#"service = { dist = "trace", file = "0\n0" }"#;
    let text = format!("{QUEUE}[[station]]\nname = 'r'\n{instant}\nto = {{ q = 0.5, sink = 0.5 }}");
    let model = model(&text, &["q.to=r", "q.service.mean=0"]);
    let simulation = |mode| Simulation::new(model.clone()).mode(mode).threads(2).pinning(false);
    assert!(matches!(simulation(Mode::Conservative).run_until(10.0), Err(Error::Setup(_))));
    assert!(simulation(Mode::Optimistic).run_until(10.0).is_ok());
}
