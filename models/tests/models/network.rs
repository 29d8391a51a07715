//! Tests of the packet network.

mod reading;
mod routing;
mod simulating;

use warpline::{Mode, Simulation};
use warpline_models::network::{EXAMPLE, Map, Network, Options, Rate, Results};
use warpline_models::text::Source;

fn map(gml: &str) -> Map {
    Map::parse(&Source::new("test.gml", gml)).unwrap_or_else(|error| panic!("{error}"))
}

fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

fn between(from: &str, to: &str) -> Options {
    options(|options| (options.from, options.to) = (Some(from.into()), Some(to.into())))
}

fn simulation(gml: &str, options: Options) -> Simulation<Network> {
    Simulation::new(Network::new(map(gml), options).unwrap()).mode(Mode::Sequential)
}

/// Runs to `end`, and checks that every packet is accounted for. Also returns the digest.
fn run(simulation: &mut Simulation<Network>, end: f64) -> (Results, Option<u64>) {
    let report = simulation.run_until(end).unwrap();
    let results = Network::results(simulation, &report);
    assert_eq!(results.sent, results.delivered + results.dropped + results.in_flight);
    (results, report.digest)
}

fn warnings(gml: &str, options: Options) -> Vec<String> {
    Network::new(map(gml), options).unwrap().warnings().to_vec()
}

/// The delay of a single packet in an otherwise empty network.
fn lone_delay(gml: &str, from: &str, to: &str) -> f64 {
    let mut options = between(from, to);
    options.packets = Some(1);
    let (results, _) = run(&mut simulation(gml, options), 1e3);
    assert_eq!((results.sent, results.delivered), (1, 1));
    results.delay.unwrap().mean
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected, "found {found}, expected {expected}");
}
