//! The models that the suite runs, and for how long.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// A model and a length by name.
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
}

/// A model with its parameters.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Subject {
    Phold(Phold),
    Logic { circuit: Option<PathBuf> },
    Pcs { cells: u32 },
    Queueing { stations: u32 },
    Network { routers: u32 },
    Tandem { queues: u32 },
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
    pub model: Subject,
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

    /// What `fat`, `coarse` and `hotspot` vary.
    pub const SMALL: Self = Self { lps: 1024, ..Self::STANDARD };

    pub fn until(self, end: f64) -> Problem {
        Subject::Phold(self).until(end)
    }
}

impl Subject {
    pub fn until(self, end: f64) -> Problem {
        Problem { model: self, end, until_events: None }
    }

    /// Whether conservative mode can run it.
    pub fn has_lookahead(&self) -> bool {
        !matches!(self, Self::Phold(phold) if phold.lookahead == 0.0)
    }
}

impl Problem {
    pub fn scaled(&self, factor: f64) -> Self {
        Self { end: self.end * factor, ..self.clone() }
    }

    pub fn phold(&self) -> Option<Phold> {
        if let Subject::Phold(phold) = self.model { Some(phold) } else { None }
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
            Self::Logic => Subject::Logic { circuit: circuit.map(Path::to_owned) }.until(500.0),
            Self::Pcs => Subject::Pcs { cells: 10_000 }.until(4000.0),
            Self::Queueing => Subject::Queueing { stations: 10_000 }.until(200.0),
            Self::Network => Subject::Network { routers: 256 }.until(0.3),
        }
    }
}
