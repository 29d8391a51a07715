//! The generated inputs of the workloads that read files.

use std::path::Path;

use anyhow::Result;
use warpline_models::logic::{Circuit, Logic, Netlist, Vectors};
use warpline_models::network::{Map, Network, Options};
use warpline_models::queueing::Queueing;
use warpline_models::text::{self, Source};

/// About as many events in a clock cycle as the largest ISCAS circuits have.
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
    Ok(Queueing::parse(&Source::new("torus", toml), &[], |trace| text::read(trace))?)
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
