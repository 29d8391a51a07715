//! Routing, class switches, forks and regions, against theory or a calculation by hand.

use super::build::{
    Jsimg, array, constant, exponential, field, listing, no_arrivals, object, probabilities,
    strategy,
};
use super::{model, run, to_toml};

/// One arrival in each unit of time, routed to stations `x` and `y` with constant service times.
fn two_stations(routing: String, x: f64, y: f64) -> String {
    let model = Jsimg::open(&[constant(1.0)]).router("r").routing(&[routing]);
    let model = model.queue("x", &[constant(x)]).queue("y", &[constant(y)]);
    model.links("in r x out, r y out").text()
}

#[test]
fn round_robin_takes_turns_by_weight() {
    run(&two_stations(strategy("RoundRobinStrategy"), 1.9, 1.9), 2000.0)
        .is("/system/mean_response", 1.9);
    let weights = [("x", field("weight", 30)), ("y", field("weight", 10))];
    run(&two_stations(listing("WeightedRoundRobinStrategy", &weights), 0.9, 3.9), 4000.0)
        .is("/stations/x/throughput", 0.75)
        .is("/stations/y/mean_response", 3.9);
}

#[test]
fn the_shortest_queue_is_the_idle_one() {
    run(&two_stations(strategy("ShortestQueueLengthRoutingStrategy"), 1.5, 1.5), 2000.0)
        .is("/system/mean_response", 1.5);
}

#[test]
fn only_newer_files_prefer_an_idle_station_to_the_fastest() {
    let newer = two_stations(strategy("FastestServiceRoutingStrategy"), 1.2, 1.4);
    run(&newer, 2000.0).is("/stations/y/throughput", 0.5);
    let older = newer.replace("maxEvents='-1'", "");
    run(&older, 2000.0).is("/stations/y/throughput", 0.0);
    assert!(model(&older, &[]).warnings()[0].contains("as in the older JMT"));
}

#[test]
fn the_shortest_response_and_the_least_utilization_are_followed() {
    run(&two_stations(strategy("ShortestResponseTimeRoutingStrategy"), 0.5, 0.2), 2000.0)
        .is("/stations/y/throughput", 1.0);
    // Equal utilizations need twice as many jobs at the station that is twice as fast.
    run(&two_stations(strategy("LeastUtilizationRoutingStrategy"), 0.2, 0.4), 3000.0)
        .is("/stations/x/throughput", 2.0 / 3.0);
}

#[test]
fn probabilities_that_do_not_sum_to_one_are_scaled_with_a_warning() {
    let text = two_stations(probabilities(&[("x", 0.6), ("y", 0.2)]), 0.1, 0.1);
    run(&text, 20_000.0).near("/stations/x/throughput", 0.75);
    assert!(model(&text, &[]).warnings()[0].contains("sum to 0.8"));
}

#[test]
fn a_closed_class_never_chooses_the_sink() {
    for routing in ["RandomStrategy", "RoundRobinStrategy", "ShortestQueueLengthRoutingStrategy"] {
        let model = Jsimg::open(&[exponential(0.1), no_arrivals()])
            .class(1, "type='closed' customers='3' referenceSource='d'")
            .delay("d", &[constant(1.0), constant(1.0)])
            .routing(&[strategy("RandomStrategy"), strategy(routing)]);
        run(&model.links("in d out, d d").text(), 1000.0)
            .is("/stations/d/classes/b/mean_jobs", 3.0);
    }
}

#[test]
fn two_sinks_keep_their_share_of_random_routing() {
    let model =
        Jsimg::open(&[constant(1.0)]).delay("d", &[constant(1.0)]).links("in d out, d d other");
    let sink = "<node name='other'><section className='JobSink'/></node>";
    run(&model.and(sink).text(), 20_000.0).near("/stations/d/throughput", 1.5);
}

#[test]
fn a_class_switch_follows_the_rows_of_its_matrix() {
    // Class `a` has 3/4 of the visits, which take 1, and `b` has 1/4, which take 5.
    for reference in ["d", "s"] {
        let model = Jsimg::closed(&[2, 0], reference).delay("d", &[constant(1.0), constant(5.0)]);
        run(&model.class_switch("s", &[[0.8, 0.2], [0.6, 0.4]]).links("d s d").text(), 100_000.0)
            .near("/stations/d/classes/a/throughput", 0.75)
            .near("/stations/d/classes/b/throughput", 0.25);
    }
}

#[test]
fn class_switch_routing_draws_the_class_for_each_link() {
    let hop = |class| {
        let entry =
            object("Entry", "Entry", &(field("className", class) + &field("probability", 1)));
        field("probability", 0.5) + &object("Entry", "EmpiricalEntryArray", &entry)
    };
    let switching = listing("ClassSwitchRoutingStrategy", &[("x", hop("a")), ("y", hop("b"))]);
    let times = [constant(1.0), constant(3.0)];
    let model = Jsimg::open(&[constant(1.0), no_arrivals()]).router("r");
    let model = model.routing(&[switching, strategy("DisabledRoutingStrategy")]);
    run(&model.delay("x", &times).delay("y", &times).links("in r x out, r y out").text(), 20_000.0)
        .is("/stations/x/mean_response", 1.0)
        .is("/stations/y/mean_response", 3.0)
        .near("/stations/y/throughput", 0.5);
}

/// Adds the branches `x` and `y`, which take 1 and 2 for a task, and the join `j`.
fn branches(model: Jsimg) -> Jsimg {
    model.queue("x", &[constant(1.0)]).queue("y", &[constant(2.0)]).join("j").links("f x j, f y j")
}

#[test]
fn a_fork_takes_its_tasks_from_its_table_only_if_it_is_not_simplified() {
    let path = |name, tasks| {
        let link = field("stationName", name) + &field("probability", 1);
        let count = object("Entry", "Entry", &(field("numbers", tasks) + &field("probability", 1)));
        let fields = object("Entry", "outUnitProbability", &link)
            + &object("Entry", "JobsPerLinkDis", &count);
        object("OutPath", "OutPathEntry", &fields)
    };
    let paths = object("OutPath", "Array", &(path("x", 5) + &path("y", 1)));
    let table = array("ForkStrategy", &[object("ProbabilitiesFork", "Branches", &paths)]);
    let model = Jsimg::open(&[constant(10.0)]).fork("f", 3, -1).with(2, table);
    let simplified = branches(model).links("in f, j out").text();
    run(&simplified, 1000.0).is("/system/mean_response", 6.0);
    run(&simplified.replace(">true<", ">false<"), 1000.0).is("/system/mean_response", 5.0);
}

#[test]
fn a_fork_admits_only_its_limit_of_jobs_and_may_be_a_reference() {
    let model = branches(Jsimg::closed(&[4], "f").fork("f", 1, 1)).links("j f");
    run(&model.text(), 10_000.0)
        .is("/stations/y/mean_response", 2.0)
        .is("/classes/a/throughput", 0.5)
        .is("/classes/a/mean_response", 8.0);
}

/// Two classes that each offer a load of 1 to a delay station in a region with these `limits`.
pub fn region(limits: &str) -> Jsimg {
    let rates = [exponential(1.0), exponential(1.0)];
    Jsimg::open(&rates).delay("d", &rates).links("in d out").and(&format!(
        "<blockingRegion name='pool'><regionNode nodeName='d'/>{limits}</blockingRegion>"
    ))
}

#[test]
fn a_region_drops_or_delays_each_class_at_its_own_limit() {
    let limits = "<globalConstraint maxJobs='-1'/>\
        <classConstraint jobClass='a' maxJobsPerClass='1'/>\
        <classConstraint jobClass='b' maxJobsPerClass='2'/>\
        <dropRules jobClass='a' dropThisClass='true'/>\
        <dropRules jobClass='b' dropThisClass='false'/>";
    // These are M/M/1/1 and M/M/2.
    run(&region(limits).text(), 100_000.0)
        .near("/classes/a/throughput", 0.5)
        .near("/classes/b/mean_response", 4.0 / 3.0);
}

#[test]
fn a_limit_on_memory_counts_each_class_by_its_size() {
    let limits = "<globalMemoryConstraint maxMemory='2'/><classSize jobClass='b' size='2'/>\
        <dropRules jobClass='a' dropThisClass='true'/><dropRules jobClass='b' dropThisClass='true'/>";
    // The states (empty, a, aa, b) have odds 2 : 2 : 1 : 2.
    run(&region(limits).text(), 100_000.0)
        .near("/classes/a/throughput", 4.0 / 7.0)
        .near("/classes/b/throughput", 2.0 / 7.0);
    let both = "<globalConstraint maxJobs='5'/><globalMemoryConstraint maxMemory='7'/>\
        <classSize jobClass='a' size='2'/><classSize jobClass='b' size='2'/>";
    assert!(to_toml(&region(both).text()).contains("\ncapacity = 3\n"));
}
