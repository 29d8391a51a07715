//! The settings of a packet network.

use std::ops::RangeInclusive;

use super::map::{DELAYS, SPEEDS};
use crate::option::{InvalidOption, within};

/// The loads accepted. At the highest, the busiest link drops all but a thousandth of its traffic.
const LOADS: RangeInclusive<f64> = 1e-9..=1e3;

/// The packet rates accepted. At a higher rate, the gaps between packets would be lost to rounding.
const RATES: RangeInclusive<f64> = 1e-9..=1e12;

/// Packet sizes accepted, in bytes. Routing costs stay exact integers far beyond this.
const PACKET_BYTES: RangeInclusive<u32> = 1..=1_000_000_000;

/// How fast each source sends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Rate {
    /// At the rate that offers the busiest link this share of its speed.
    Load(f64),
    /// At this many packets per second.
    PerSecond(f64),
}

/// The traffic, and the defaults for what the map does not give.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// How fast each source sends. The default is a load of 0.8.
    pub rate: Rate,
    /// The size of every packet. The default is 1500.
    pub packet_bytes: u32,
    /// The packets that may wait for a link, besides the one being sent. The default is 100.
    pub queue: u32,
    /// The bits per second of a link that has no speed. The default is 1 Gbit/s.
    pub default_speed: f64,
    /// The propagation delay in seconds of a link that has no latency and an end without
    /// coordinates. The default is 1 ms.
    pub default_delay: f64,
    /// The id or label of the only node that sends. By default all do. The prefix `id:` or `label:`
    /// chooses between the two readings of a name.
    pub from: Option<String>,
    /// The id or label of the only destination. By default each packet draws a reachable node.
    pub to: Option<String>,
    /// The packets after which a source stops. By default it never does.
    pub packets: Option<u64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            rate: Rate::Load(0.8),
            packet_bytes: 1500,
            queue: 100,
            default_speed: 1e9,
            default_delay: 1e-3,
            from: None,
            to: None,
            packets: None,
        }
    }
}

impl Options {
    pub(super) fn check(&self) -> Result<(), InvalidOption> {
        match self.rate {
            Rate::Load(load) => within("load", load, LOADS)?,
            Rate::PerSecond(rate) => within("rate", rate, RATES)?,
        }
        within("packet-bytes", self.packet_bytes, PACKET_BYTES)?;
        within("default-speed", self.default_speed, SPEEDS)?;
        within("default-delay", self.default_delay, DELAYS)?;
        match self.packets {
            Some(0) => Err(InvalidOption::new("packets", "it must be at least 1")),
            _ => Ok(()),
        }
    }
}
