//! The settings of a packet network.

use std::ops::RangeInclusive;

use super::map::SPEEDS;

/// Loads accepted. At the top, all but a thousandth of the traffic is dropped.
const LOADS: RangeInclusive<f64> = 1e-9..=1e3;

/// Packet rates accepted. Above the top, the gaps would vanish in the rounding of time.
const RATES: RangeInclusive<f64> = 1e-9..=1e12;

/// Default delays accepted, in seconds: up to a day, which reaches the edge of the solar system.
const DELAYS: RangeInclusive<f64> = 0.0..=86_400.0;

/// Packet sizes accepted, in bytes. Routing costs stay exact integers far beyond this.
const PACKET_BYTES: RangeInclusive<f64> = 1.0..=1e9;

/// How fast each source sends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Rate {
    /// At the rate that offers the busiest link this share of its speed.
    Load(f64),
    /// At this many packets per second.
    PerSecond(f64),
}

/// The traffic, and what the map leaves unsaid.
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
    /// The propagation delay in seconds of a link with an end that has no coordinates. The default
    /// is 1 ms.
    pub default_delay: f64,
    /// The id or label of the only node that sends. By default all do.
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

/// An option that is out of range, or does not fit the map.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("invalid {option}: {problem}")]
pub struct InvalidOption {
    option: &'static str,
    problem: String,
}

impl InvalidOption {
    pub(super) fn new(option: &'static str, problem: impl Into<String>) -> Self {
        Self { option, problem: problem.into() }
    }

    /// The option's name, as the command line spells it, without the leading dashes.
    pub fn option(&self) -> &str {
        self.option
    }

    /// What is wrong with it.
    pub fn problem(&self) -> &str {
        &self.problem
    }
}

impl Options {
    pub(super) fn check(&self) -> Result<(), InvalidOption> {
        let rate = match self.rate {
            Rate::Load(load) => ("load", load, LOADS),
            Rate::PerSecond(rate) => ("rate", rate, RATES),
        };
        let ranges = [
            rate,
            ("packet-bytes", f64::from(self.packet_bytes), PACKET_BYTES),
            ("default-speed", self.default_speed, SPEEDS),
            ("default-delay", self.default_delay, DELAYS),
        ];
        for (option, value, range) in ranges {
            if !range.contains(&value) {
                let (least, most) = range.into_inner();
                let problem = format!("it must be from {least:?} to {most:?}, not {value:?}");
                return Err(InvalidOption::new(option, problem));
            }
        }
        match self.packets {
            Some(0) => Err(InvalidOption::new("packets", "it must be at least 1")),
            _ => Ok(()),
        }
    }
}
