use std::f64::consts::PI;
use std::path::PathBuf;

use super::*;

/// The seconds that a signal takes over a degree of a great circle.
const DEGREE: f64 = 6371.0 * PI / 180.0 / 200_000.0;

/// Two nodes at one place. A packet of 1500 bytes takes a millisecond between them.
const PAIR: &str =
    "graph [ node [ id 0 Latitude 5 Longitude 5 ] node [ id 1 Latitude 5 Longitude 5 ]
                    edge [ source 0 target 1 LinkSpeedRaw 12e6 ] ]";

fn one_way(rate: f64, queue: u32) -> Options {
    let mut options = between("0", "1");
    (options.rate, options.queue) = (Rate::PerSecond(rate), queue);
    options
}

fn assert_modes_agree(gml: &str, options: &Options, end: f64) -> Results {
    let in_mode = |mode, threads| {
        let simulation = simulation(gml, options.clone());
        run(&mut simulation.mode(mode).threads(threads).warmup(end / 8.0).digest(true), end)
    };
    let reference = in_mode(Mode::Sequential, 1);
    for mode in [Mode::Optimistic, Mode::Conservative, Mode::Hybrid, Mode::Auto] {
        assert_eq!(in_mode(mode, 2), reference, "{mode}");
    }
    reference.0
}

#[test]
fn a_lone_packet_takes_the_propagation_and_transmission_times_of_the_quickest_path() {
    // Along the equator and up a meridian. The direct link is shorter, but slow.
    let gml = "graph [
        node [ id 0 Latitude 0 Longitude 175 ] node [ id 1 Latitude 0 Longitude -175 ]
        node [ id 2 Latitude 30 Longitude -175 ] node [ id 3 ]
        edge [ source 0 target 1 LinkSpeedRaw 1e7 ] edge [ source 2 target 1 LinkSpeedRaw 1e8 ]
        edge [ source 0 target 2 LinkSpeedRaw 1e5 ] edge [ source 2 target 3 ] ]";
    let known = 40.0 * DEGREE + 12_000.0 / 1e7 + 12_000.0 / 1e8;
    assert_near(lone_delay(gml, "0", "2"), known, 1e-12);
    assert_near(lone_delay(gml, "3", "0"), known + 1e-3 + 12_000.0 / 1e9, 1e-12);
}

#[test]
fn one_link_is_an_md1_queue() {
    let (results, _) = run(&mut simulation(PAIR, one_way(600.0, u32::MAX)), 300.0);
    // Pollaczek and Khinchine: the wait is ρ / 2(1 − ρ) transmissions.
    assert_near(results.delay.unwrap().mean, 1e-3 * (1.0 + 0.6 / 0.8), 0.03);
    assert_near(results.max_utilization, 0.6, 0.01);
    assert_near(results.sent as f64, 180_000.0, 0.01);
    assert_eq!((results.dropped, results.mean_hops), (0, Some(1.0)));
}

#[test]
fn a_link_without_a_queue_drops_as_erlangs_formula_says() {
    let (results, _) = run(&mut simulation(PAIR, one_way(1500.0, 0)), 60.0);
    assert_near(results.dropped as f64 / results.sent as f64, 1.5 / 2.5, 0.02);
    assert_eq!(results.links[0].dropped, results.dropped);
}

#[test]
fn parallel_links_share_the_traffic_as_two_servers() {
    let twice = PAIR.replace("edge", "edge [ source 1 target 0 LinkSpeedRaw 12e6 ] edge");
    let (results, _) = run(&mut simulation(&twice, one_way(2000.0, 0)), 50.0);
    // Erlang B for two servers and two erlangs.
    assert_near(results.dropped as f64 / results.sent as f64, 2.0 / 5.0, 0.02);
    assert_near(results.links[1].utilization, 0.6, 0.02);
}

#[test]
fn a_burst_fills_the_queue_and_the_rest_is_dropped() {
    let mut options = one_way(1e12, 5);
    options.packets = Some(20);
    let (results, _) = run(&mut simulation(PAIR, options), 1.0);
    assert_eq!((results.delivered, results.dropped), (6, 14));
    assert_near(results.delay.unwrap().max, 6e-3, 1e-6);
}

#[test]
fn packets_sent_back_to_back_fit_an_equally_fast_link() {
    let chain =
        PAIR.replace("edge", "node [ id 2 ] edge [ source 1 target 2 LinkSpeedRaw 12e6 ] edge");
    let mut options = one_way(5000.0, 1);
    options.to = Some("2".into());
    let (results, _) = run(&mut simulation(&chain, options), 2.0);
    let dropped_at =
        |node| results.links.iter().filter(|l| l.from == node).map(|l| l.dropped).sum();
    assert_eq!((dropped_at("0"), dropped_at("1")), (results.dropped, 0u64));
    assert!(results.dropped > 0);
}

#[test]
fn utilization_leaves_out_the_warm_up_and_the_backlog() {
    // Overloaded from the start, the link is always busy, and ends with seconds of work queued.
    let (results, _) = run(&mut simulation(PAIR, one_way(3000.0, u32::MAX)).warmup(1.0), 2.0);
    assert_near(results.max_utilization, 1.0, 1e-9);
    assert_eq!(results.in_flight, results.sent);
    // A second of work arrives at once, so the link is busy for a quarter of the two after 0.5.
    let mut burst = one_way(1e12, u32::MAX);
    burst.packets = Some(1000);
    let slow = PAIR.replace("Latitude 5 Longitude 5", "");
    burst.default_delay = 10.0;
    let (results, _) = run(&mut simulation(&slow, burst).warmup(0.5), 2.5);
    assert_near(results.max_utilization, 0.25, 1e-6);
}

#[test]
fn the_load_is_that_of_the_busiest_link() {
    let half = options(|options| options.rate = Rate::Load(0.5));
    let (results, _) = run(&mut simulation(EXAMPLE, half).warmup(0.05), 0.45);
    assert_near(results.max_utilization, 0.5, 0.03);
}

#[test]
fn every_mode_agrees_on_an_overloaded_map() {
    let overload = options(|options| (options.rate, options.queue) = (Rate::Load(1.5), 10));
    let results = assert_modes_agree(EXAMPLE, &overload, 0.03);
    assert!(results.delivered > 0 && results.dropped > 0 && results.in_flight > 0);
}

#[test]
fn a_ring_at_one_place_and_an_island_run_in_every_mode() {
    let nodes: String = (0..6).map(|n| format!("node [ id {n} Latitude 1 Longitude 2 ]")).collect();
    let ring: String =
        (0..5).map(|n| format!("edge [ source {n} target {} ]", (n + 1) % 5)).collect();
    let results =
        assert_modes_agree(&format!("graph [ {nodes} {ring} ]"), &Options::default(), 4e-3);
    // In a ring of five, half of the other nodes are one hop away and half are two.
    assert_near(results.mean_hops.unwrap(), 1.5, 0.05);
}

#[test]
fn a_resumed_run_equals_an_unbroken_one() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.snapshot");
    let mut unbroken = simulation(EXAMPLE, Options::default());
    run(&mut unbroken, 0.01);
    unbroken.save(&file).unwrap();
    let mut resumed = Simulation::resume(unbroken.model().clone(), &file).unwrap();
    assert_eq!(run(&mut resumed, 0.03), run(&mut unbroken, 0.03));
    let moved = Network::new(map(&EXAMPLE.replace("38.72", "38.7")), Options::default()).unwrap();
    assert!(Simulation::resume(moved, &file).is_err());
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_maps_run_alike_in_every_mode() {
    let folder = PathBuf::from(std::env::var_os("WARPLINE_SHARED").expect("WARPLINE_SHARED"));
    for (name, links) in [
        ("Abilene", 14),
        ("Geant2012", 61),
        ("Cogentco", 245),
        ("Ntt", 216),
        ("DialtelecomCz", 151),
        ("Nsfcnet", 10),
    ] {
        let gml =
            std::fs::read_to_string(folder.join(format!("data/topologies/{name}.gml"))).unwrap();
        let end = simulation(&gml, Options::default()).model().default_end().unwrap() / 50.0;
        let results = assert_modes_agree(&gml, &Options::default(), end);
        assert_eq!(results.links.len(), 2 * links, "{name}");
        assert!(results.delivered > 0, "{name}");
    }
}
