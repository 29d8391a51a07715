//! The generated inputs of the workloads that read files.

use std::path::Path;

use anyhow::Result;
use warpline_models::logic::{Circuit, Logic, Netlist, Vectors};
use warpline_models::network::{Map, Network, Options};
use warpline_models::queueing::Queueing;
use warpline_models::text::{self, Source};

/// This width gives about as many events in a clock cycle as the largest ISCAS circuits have.
const MULTIPLIER_BITS: u32 = 16;

pub fn netlist(file: Option<&Path>) -> Result<Netlist> {
    let source = match file {
        Some(path) => text::read(path)?,
        None => Source::new("multiplier", Circuit::Multiplier.bench(MULTIPLIER_BITS)?),
    };
    Ok(Netlist::parse(&source)?)
}

/// A circuit under random vectors.
pub fn logic(file: Option<&Path>, cycles: u64) -> Result<Logic> {
    Ok(Logic::new(netlist(file)?, Vectors::random(cycles)?)?)
}

/// A closed network on a twisted torus, with two jobs a station and a least service time.
pub fn queueing(stations: u32) -> Result<Queueing> {
    let row = stations.isqrt();
    let mut toml = String::new();
    for station in 0..stations {
        let steps = [1, row, stations - row, stations - 1];
        let routes = steps.map(|step| format!("s{} = 0.25", (station + step) % stations));
        toml += &format!(
            "[[station]]\nname = 's{station}'\njobs = 2\nto = {{ {} }}\n\
             service = {{ dist = 'uniform', min = 0.5, max = 1.5 }}\n",
            routes.join(", ")
        );
    }
    parse_queueing("torus", toml)
}

/// One queue at a load of 0.9.
pub fn mm1() -> Result<Queueing> {
    let source = poisson_source(0.9, "s0 = 1");
    parse_queueing("mm1", source + &exponential_station(0, 1.0, "sink = 1"))
}

/// An open network of ten stations, each at a load of 0.8. A job has ten services on average.
pub fn jackson() -> Result<Queueing> {
    let entries: Vec<_> = (0..10).map(|station| format!("s{station} = 0.1")).collect();
    let mut toml = poisson_source(1.0, &entries.join(", "));
    for station in 0..10 {
        let (near, far) = ((station + 1) % 10, (station + 3) % 10);
        let routes = format!("s{near} = 0.45, s{far} = 0.45, sink = 0.1");
        toml += &exponential_station(station, 0.8, &routes);
    }
    parse_queueing("jackson", toml)
}

fn poisson_source(rate: f64, routes: &str) -> String {
    format!(
        "[[source]]\nname = 'arrivals'\nto = {{ {routes} }}\n\
         interarrival = {{ dist = 'exponential', rate = {rate} }}\n"
    )
}

fn exponential_station(number: u32, mean: f64, routes: &str) -> String {
    format!(
        "[[station]]\nname = 's{number}'\nto = {{ {routes} }}\n\
         service = {{ dist = 'exponential', mean = {mean} }}\n"
    )
}

fn parse_queueing(name: &str, toml: String) -> Result<Queueing> {
    Ok(Queueing::parse(&Source::new(name, toml), &[], |trace| text::read(trace))?)
}

/// A square mesh of routers, a degree apart, with the default links and traffic.
pub fn network(routers: u32) -> Result<Network> {
    let side = routers.isqrt();
    let mut gml = String::new();
    for id in 0..routers {
        let (north, east) = (id / side, id % side);
        gml += &format!("node [ id {id} Latitude {north} Longitude {east} ]\n");
        for (_, step) in [(east, 1), (north, side)].into_iter().filter(|&(place, _)| place > 0) {
            gml += &format!("edge [ source {} target {id} ]\n", id - step);
        }
    }
    let map = Map::parse(&Source::new("mesh", format!("graph [\n{gml}]\n")))?;
    Ok(Network::new(map, Options::default())?)
}
