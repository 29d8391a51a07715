//! The models that the suite runs, and for how long.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// A named problem: a model with its parameters, and a length of run.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Workload {
    Standard,
    Lookahead,
    Large,
    Tight,
    Fat,
    Coarse,
    Hotspot,
    Logic,
    Pcs,
    Queueing,
    Network,
    Mm1,
    Jackson,
    Store,
    CowStore,
    Datacenter,
    Gossip,
    Market,
}

/// A model with its parameters.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ModelOptions {
    Phold(Phold),
    Logic { circuit: Option<PathBuf> },
    Pcs { cells: u32 },
    Queueing { stations: u32 },
    Network { routers: u32 },
    Tandem { queues: u32 },
    Mm1,
    Jackson,
    Store,
    CowStore,
    Datacenter,
    Gossip,
    Market,
}

/// The options of `warpline run phold`.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Phold {
    pub lps: u32,
    pub population: u32,
    pub remote: f64,
    pub lookahead: f64,
    pub state_bytes: usize,
    pub work: u64,
    pub hot: f64,
}

/// All that decides a result. Runs of equal problems must agree.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Problem {
    pub model: ModelOptions,
    /// The end time, which for a circuit is in clock cycles.
    pub end: f64,
    /// Stops the run in place of the end time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub until_events: Option<u64>,
}

impl Phold {
    pub const STANDARD: Self = Self {
        lps: 8192,
        population: 1,
        remote: 0.25,
        lookahead: 0.0,
        state_bytes: 8,
        work: 0,
        hot: 1.0,
    };

    /// The base of `fat`, `coarse` and `hotspot`.
    pub const SMALL: Self = Self { lps: 1024, ..Self::STANDARD };

    pub fn until(self, end: f64) -> Problem {
        ModelOptions::Phold(self).until(end)
    }
}

impl ModelOptions {
    pub fn until(self, end: f64) -> Problem {
        Problem { model: self, end, until_events: None }
    }

    /// Whether conservative mode accepts it, and finishes in reasonable time.
    pub fn has_useful_lookahead(&self) -> bool {
        match self {
            Self::Phold(phold) => phold.lookahead > 0.0,
            Self::Mm1 | Self::Jackson | Self::CowStore | Self::Gossip => false,
            _ => true,
        }
    }
}

impl Problem {
    pub fn scaled(&self, factor: f64) -> Self {
        Self { end: self.end * factor, ..self.clone() }
    }

    pub fn phold(&self) -> Option<Phold> {
        if let ModelOptions::Phold(phold) = self.model { Some(phold) } else { None }
    }
}

impl Workload {
    pub fn problem(self, circuit: Option<&Path>) -> Problem {
        let (standard, small) = (Phold::STANDARD, Phold::SMALL);
        match self {
            Self::Standard => standard.until(1000.0),
            Self::Lookahead => {
                Phold { lps: 4096, population: 16, remote: 0.1, lookahead: 0.1, ..standard }
                    .until(100.0)
            }
            Self::Large => Phold { lps: 1 << 20, ..standard }.until(5.0),
            Self::Tight => Phold { lps: 64, remote: 1.0, ..standard }.until(150_000.0),
            Self::Fat => Phold { state_bytes: 16 << 10, ..small }.until(5000.0),
            Self::Coarse => Phold { work: 1000, ..small }.until(600.0),
            Self::Hotspot => Phold { work: 4000, hot: 0.25, ..small }.until(600.0),
            Self::Logic => {
                ModelOptions::Logic { circuit: circuit.map(Path::to_owned) }.until(500.0)
            }
            Self::Pcs => ModelOptions::Pcs { cells: 10_000 }.until(4000.0),
            Self::Queueing => ModelOptions::Queueing { stations: 10_000 }.until(200.0),
            Self::Network => ModelOptions::Network { routers: 256 }.until(0.3),
            Self::Mm1 => ModelOptions::Mm1.until(3_000_000.0),
            Self::Jackson => ModelOptions::Jackson.until(300_000.0),
            Self::Store => ModelOptions::Store.until(5000.0),
            Self::CowStore => ModelOptions::CowStore.until(5000.0),
            Self::Datacenter => ModelOptions::Datacenter.until(12_000_000.0),
            Self::Gossip => ModelOptions::Gossip.until(4.0),
            Self::Market => ModelOptions::Market.until(700.0),
        }
    }
}
