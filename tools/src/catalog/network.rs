//! `warpline run network`.

use std::path::PathBuf;

use clap::Args;
use warpline_models::network::{self, EXAMPLE, Map, Network, Rate};
use warpline_models::text::Source;

use super::Example;
use crate::{LoadError, Loader, Runner, Scenario};

/// Packets over a GML map of routers and links, with finite queues
#[derive(Args)]
struct Options {
    /// The map, in GML as the Internet Topology Zoo writes it [default: the example]
    #[arg(value_name = "FILE.gml")]
    file: Option<PathBuf>,

    /// Send at the rate that offers the busiest link this share of its speed [default: 0.8]
    #[arg(long, value_name = "SHARE", conflicts_with = "rate")]
    load: Option<f64>,

    /// Send this many packets per second from each source instead
    #[arg(long, value_name = "PACKETS")]
    rate: Option<f64>,

    /// The size of every packet
    #[arg(long, value_name = "N", default_value_t = network::Options::default().packet_bytes)]
    packet_bytes: u32,

    /// Packets that may wait for a link, besides the one being sent
    #[arg(long, value_name = "N", default_value_t = network::Options::default().queue)]
    queue: u32,

    /// Bits per second of a link that has no speed
    #[arg(long, value_name = "BITS", default_value_t = network::Options::default().default_speed)]
    default_speed: f64,

    /// Propagation delay of a link to a node that has no coordinates
    #[arg(long, value_name = "SECONDS")]
    #[arg(default_value_t = network::Options::default().default_delay)]
    default_delay: f64,

    /// The id or label of the only node that sends [default: all do]
    #[arg(long, value_name = "NODE")]
    from: Option<String>,

    /// The id or label of the only destination [default: any that can be reached]
    #[arg(long, value_name = "NODE")]
    to: Option<String>,

    /// Stop each source after this many packets, and run until the network is empty
    #[arg(long, value_name = "N")]
    packets: Option<u64>,
}

pub(super) const EXAMPLES: &[Example] =
    &[Example { name: "network", file: "backbone.gml", text: || EXAMPLE.to_owned() }];

pub(super) fn runner() -> Runner {
    Runner::new("network", Options::load)
}

impl Options {
    fn load(self, loader: &mut Loader) -> Result<Scenario<Network>, LoadError> {
        let source = match &self.file {
            Some(path) => loader.read(path)?,
            None => Source::new("example map", EXAMPLE),
        };
        let mut options = network::Options::default();
        let rate = self.rate.map(Rate::PerSecond).or(self.load.map(Rate::Load));
        options.rate = rate.unwrap_or(options.rate);
        options.packet_bytes = self.packet_bytes;
        options.queue = self.queue;
        options.default_speed = self.default_speed;
        options.default_delay = self.default_delay;
        options.from = self.from;
        options.to = self.to;
        options.packets = self.packets;
        let model = Network::new(Map::parse(&source)?, options)?;
        model.warnings().iter().for_each(|warning| loader.warn(warning));
        let end = model.default_end();
        Ok(Scenario::new(model).end(end).results(Network::results).snapshots().comparable())
    }
}
