//! `warpline run network`.

use std::path::PathBuf;

use clap::Args;
use warpline_models::network::{self, EXAMPLE, Map, Network, Rate};
use warpline_models::text::Source;

use super::Example;
use crate::{LoadError, Loader, Runner, Scenario};

/// Packets over a GML map of routers and links, with finite queues
const BASIC_SNAPSHOT: &str = "the snapshot was made with every edge carrying both ways, and without \
    stated latencies or speeds in labels, so the run goes on as with --basic-map";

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

    /// Propagation delay of a link that has no latency and an end without coordinates
    #[arg(long, value_name = "SECONDS")]
    #[arg(default_value_t = network::Options::default().default_delay)]
    default_delay: f64,

    /// The only node that sends: an id or a label, or id:ID or label:LABEL [default: all do]
    #[arg(long, value_name = "NODE")]
    from: Option<String>,

    /// The only destination, named in the same way [default: any that can be reached]
    #[arg(long, value_name = "NODE")]
    to: Option<String>,

    /// Let every edge carry both ways, and ignore stated latencies and speeds in labels
    #[arg(long)]
    basic_map: bool,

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
        let map = Map::parse(&source)?;
        let map = if self.basic_map { map.basic() } else { map };
        if !map.needs_default_speed() {
            loader.warn_if_given("default-speed", "every link has a speed");
        }
        if !map.needs_default_delay() {
            loader.warn_if_given("default-delay", "every link has a latency or coordinates");
        }
        let model = Network::new(map.clone(), options.clone())?;
        model.warnings().iter().for_each(|warning| loader.warn(warning));
        let end = model.default_end();
        let scenario = Scenario::new(model).end(end).results(Network::results);
        let basic = move || Network::new(map.clone().basic(), options.clone()).ok();
        Ok(scenario.snapshots().distributed().or_resume_with(basic, BASIC_SNAPSHOT).comparable())
    }
}
