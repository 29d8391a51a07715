//! Times, disciplines, capacities and impatience, against theory or a calculation by hand.

use super::build::{
    Jsimg, array, constant, distribution, exponential, field, load_dependent, no_arrivals, object,
    parameter, strategy, time,
};
use super::{run, single_queue, to_toml};

#[test]
fn each_distribution_has_the_mean_and_median_that_its_parameters_mean_in_jmt() {
    let vector = |entries: [f64; 2]| {
        object("Object", "vector", &entries.map(|entry| field("entry", entry)).concat())
    };
    let matrices = object("Object", "alpha", &vector([1.0, 0.0]))
        + &object("Object", "T", &(vector([-2.0, 2.0]) + &vector([0.0, -2.0])));
    let phases = strategy("PhaseTypeDistr") + &object("PhaseTypePar", "distrPar", &matrices);
    for (service, mean, median) in [
        (time("Uniform", &[("min", 1.0), ("max", 4.0)]), 2.5, 2.5),
        (time("Erlang", &[("alpha", 4.0), ("r", 2.0)]), 0.5, 0.4196),
        (time("GammaDistr", &[("alpha", 2.0), ("beta", 3.0)]), 6.0, 5.035),
        (time("HyperExp", &[("p", 0.25), ("lambda1", 1.0), ("lambda2", 2.0)]), 0.625, 0.4055),
        (time("CoxianDistr", &[("lambda0", 1.0), ("lambda1", 1.0), ("phi0", 0.75)]), 1.25, 0.895),
        (time("Pareto", &[("alpha", 4.0), ("k", 3.0)]), 4.0, 3.568),
        (time("Lognormal", &[("mu", -1.0), ("sigma", 0.5)]), 0.4169, 0.3679),
        (time("Weibull", &[("alpha", 3.0), ("r", 2.0)]), 2.659, 2.498),
        (time("Normal", &[("mean", 1.0), ("standardDeviation", 1.0)]), 1.288, 1.2),
        (object("ServiceTimeStrategy", "ServiceTimeStrategy", &phases), 1.0, 0.8392),
    ] {
        let model = Jsimg::open(&[constant(1.0)]).delay("d", &[service]).links("in d out");
        run(&model.text(), 30_000.0).near("/stations/d/mean_response", mean).within(
            0.06,
            "/stations/d/p50_response",
            median,
        );
    }
}

#[test]
fn a_trace_from_windows_is_looked_for_beside_the_model() {
    let file = field("fileName", r"C:\Users\me\times.txt");
    let replayer = strategy("Replayer") + &object("ReplayerPar", "distrPar", &file);
    let service = object("ServiceTimeStrategy", "ServiceTimeStrategy", &replayer);
    let model = Jsimg::open(&[constant(1.0)]).queue("q", &[service]).links("in q out");
    let expected = if cfg!(windows) { r"me\times.txt" } else { "file = \"times.txt\"" };
    assert!(to_toml(&model.text()).contains(expected));
}

/// Two classes with rates 1/4 and service times of mean 1. Class `b` has the higher priority.
fn two_priorities(server: &'static str, order: &str) -> String {
    Jsimg::open(&[exponential(0.25), exponential(0.25)])
        .class(1, "type='open' priority='7' referenceSource='in'")
        .station("q", server, 1, &[exponential(1.0), exponential(1.0)])
        .order(order)
        .links("in q out")
        .text()
}

#[test]
fn the_highest_priority_is_served_first() {
    run(&two_priorities("Server", "TailStrategyPriority"), 500_000.0)
        .near("/classes/a/mean_response", 7.0 / 3.0)
        .near("/classes/b/mean_response", 5.0 / 3.0);
    run(&two_priorities("PreemptiveServer", "FCFSPRStrategyPriority"), 500_000.0)
        .near("/classes/a/mean_response", 8.0 / 3.0)
        .near("/classes/b/mean_response", 4.0 / 3.0);
}

#[test]
fn sharing_and_preemptive_lcfs_are_insensitive_to_the_distribution() {
    for (server, order, response) in [
        ("Server", "HeadStrategy", 1.5),
        ("Server", "RandStrategy", 1.5),
        ("PSServer", "TailStrategy", 2.0),
        ("PreemptiveServer", "LCFSPRStrategy", 2.0),
    ] {
        let model = Jsimg::open(&[exponential(0.5)]).station("q", server, 1, &[constant(1.0)]);
        run(&model.order(order).links("in q out").text(), 200_000.0)
            .near("/system/mean_response", response);
    }
}

#[test]
fn each_order_of_a_queue_keeps_its_meaning() {
    for (order, word) in [
        ("HeadStrategy", "lcfs"),
        ("HeadStrategyPriority", "lcfs"),
        ("RandStrategy", "random"),
        ("SJFStrategy", "sjf"),
        ("LJFStrategy", "ljf"),
    ] {
        let toml = to_toml(&single_queue().order(order).text());
        assert!(toml.contains(&format!("discipline = \"{word}\"")), "{toml}");
    }
}

#[test]
fn a_size_counts_the_job_in_service() {
    run(&single_queue().capacity(1, "drop").text(), 100_000.0)
        .near("/system/throughput", 1.0 / 3.0)
        .near("/stations/q/drop_probability", 1.0 / 3.0);
}

#[test]
fn a_waiting_queue_loses_no_job() {
    // A processor shared by at most one job is M/D/1.
    for server in ["Server", "PSServer"] {
        let model = Jsimg::open(&[exponential(0.5)]).station("q", server, 1, &[constant(1.0)]);
        run(&model.capacity(1, "waiting queue").links("in q out").text(), 200_000.0)
            .near("/system/throughput", 0.5)
            .near("/system/mean_response", 1.5);
    }
}

#[test]
fn a_full_station_blocks_a_server_but_a_router_frees_it() {
    let line = |paths| {
        let model = Jsimg::closed(&[9], "first").queue("first", &[exponential(1.0)]);
        let model = model.queue("second", &[exponential(1.0)]).capacity(1, "BAS blocking");
        model.router("r").links(paths).text()
    };
    // The second station is empty, busy, or busy and blocking, each for a third of the time.
    run(&line("first second r first"), 50_000.0).near("/stations/second/throughput", 2.0 / 3.0);
    // The router's queue has no limit, so nine jobs circle between two equal stations.
    run(&line("first r second first"), 50_000.0).near("/stations/second/throughput", 0.9);
}

#[test]
fn a_blocked_source_holds_two_jobs_and_then_pauses() {
    // This is M/M/1/3 at a load of 1.
    let model = Jsimg::open(&[exponential(1.0)]).queue("q", &[exponential(1.0)]);
    run(&model.capacity(1, "BAS blocking").links("in q out").text(), 50_000.0)
        .near("/stations/q/throughput", 0.75);
}

fn impatient(rule: String) -> String {
    let model = Jsimg::open(&[exponential(1.0)]).queue("q", &[exponential(1.0)]);
    model.with(0, array("Impatience", &[rule])).links("in q out").text()
}

#[test]
fn a_job_reneges_only_while_it_waits() {
    let rule = object("Reneging", "Reneging", &distribution("Exponential", &[("lambda", 1.0)]));
    run(&impatient(rule), 50_000.0)
        .near("/stations/q/mean_jobs", 1.0)
        .near("/stations/q/abandon_probability", (-1.0_f64).exp());
}

#[test]
fn baulking_counts_only_the_jobs_that_wait() {
    // Nobody joins two waiting jobs, so this is M/M/1/3 at a load of 1.
    let fields = load_dependent(&[(1, "0.0"), (2, "1.0")]) + &field("priorityActivated", false);
    run(&impatient(object("Balking", "Balking", &fields)), 50_000.0)
        .near("/stations/q/mean_jobs", 1.5)
        .near("/stations/q/throughput", 0.75);
}

#[test]
fn a_load_dependent_time_is_chosen_when_its_service_starts() {
    for (ranges, mean) in
        [(&[(1, "9"), (3, "0.5"), (4, "9")][..], 0.5), (&[(1, "9"), (2, "1/n")], 1.0 / 3.0)]
    {
        let model = Jsimg::closed(&[3], "q").queue("q", &[load_dependent(ranges)]);
        let text = model.links("q q").text();
        assert!(
            to_toml(&text).contains(&format!("jobs = 3, dist = \"exponential\", mean = {mean}"))
        );
    }
    // One job is always alone, and takes the first range.
    let model = Jsimg::closed(&[1], "q").queue("q", &[load_dependent(&[(1, "2n"), (2, "9")])]);
    run(&model.delay("d", &[constant(2.0)]).links("q d q").text(), 100_000.0)
        .near("/stations/q/mean_response", 2.0);
}

#[test]
fn closed_jobs_start_where_the_preload_says_or_else_at_their_reference() {
    let model = Jsimg::closed(&[5], "x").delay("x", &[constant(9.0)]).delay("y", &[constant(9.0)]);
    let preload = "<preload><stationPopulations stationName='y'>\
        <classPopulation refClass='a' population='2'/></stationPopulations></preload>";
    run(&model.links("x y x").and(preload).text(), 5.0)
        .is("/stations/x/mean_jobs", 3.0)
        .is("/stations/y/mean_jobs", 2.0);
}

#[test]
fn parameters_that_say_nothing_change_nothing_wherever_they_stand() {
    let null = object("Impatience", "Impatience", "<value>null</value>");
    let newer = single_queue()
        .with(0, array("Impatience", &[null]))
        .with(0, array("retrialDistributions", &[no_arrivals()]))
        .with(1, array("classParallelism", &[field("serverParallelism", 1)]))
        .with(1, array("serverNames", &[field("serverTypesNames", "only")]))
        .with(1, array("SwitchoverStrategy", &[strategy("ZeroServiceTimeStrategy")]))
        .with(1, parameter("schedulingPolicy", "ALIS (Assign Longest Idle Server)"));
    assert_eq!(to_toml(&newer.text()), to_toml(&single_queue().text()));
}
