//! The suite's command line.

use std::num::NonZero;
use std::path::PathBuf;

use clap::Parser;
use clap::builder::RangedU64ValueParser;
use warpline::limits::MAX_THREADS;

use crate::engine::Mode;
use crate::experiment::Experiment;
use crate::peer::Peer;
use crate::workload::Workload;

/// Times Warpline against a plain binary heap, against itself, and against other simulators.
#[derive(Parser)]
#[command(name = "cargo suite", bin_name = "cargo suite")]
pub struct Options {
    /// The experiments to run
    #[arg(value_name = "EXPERIMENT", default_value = "workloads")]
    pub experiments: Vec<Experiment>,

    /// Run these workloads in place of the experiment's own
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',')]
    pub workloads: Vec<Workload>,

    /// Run these modes in place of the experiment's own
    #[arg(short, long, value_name = "MODE,...", value_delimiter = ',')]
    pub modes: Vec<Mode>,

    /// The thread counts of the parallel modes [default: the number of CPUs, or the experiment's own]
    #[arg(short, long, value_name = "N,...", value_delimiter = ',')]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_THREADS as u64))]
    pub threads: Vec<usize>,

    /// The number of rounds; in each, every run of a case goes once
    #[arg(short, long, value_name = "N", default_value = "7")]
    pub pairs: NonZero<usize>,

    /// Multiply the length of every run
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = positive)]
    pub scale: f64,

    /// The netlist of `logic` [default: a generated multiplier]
    #[arg(long, value_name = "FILE.bench")]
    pub circuit: Option<PathBuf>,

    /// Time another simulator's executable on the PHOLD workloads; may be repeated
    #[arg(long = "peer", value_name = "NAME=PATH")]
    pub peers: Vec<Peer>,

    /// The folder for each experiment's table, JSON and plot
    #[arg(long, value_name = "FOLDER", default_value = "target/suite")]
    pub out: PathBuf,

    /// Run one job in this process, and print its sample
    #[arg(long, value_name = "JSON", hide = true)]
    pub job: Option<String>,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0);
    number.ok_or("it must be a number above 0")
}

/// What the user chose, or else the experiment's default.
pub fn chosen<T: Copy>(choice: &[T], default: &[T]) -> Vec<T> {
    if choice.is_empty() { default } else { choice }.to_vec()
}
