//! `warpline run pcs`.

use clap::Args;
use serde::Serialize;
use warpline::{Report, Simulation};
use warpline_models::pcs::{self, Pcs};

use super::{Loader, ModelOptions, Runnable, Scenario};
use crate::failure::Failure;

/// In seconds: some two million events on the default options.
const DEFAULT_END: f64 = 10_000.0;

#[derive(Args)]
pub(super) struct Options {
    /// Cells, laid out on the squarest torus of exactly that size
    #[arg(long, value_name = "N", default_value_t = pcs::Options::default().cells)]
    cells: u32,

    /// Channels in each cell
    #[arg(long, value_name = "N", default_value_t = pcs::Options::default().channels)]
    channels: u32,

    /// How many of a cell's last free channels are kept for hand-offs
    #[arg(long, value_name = "N", default_value_t = pcs::Options::default().reserved)]
    reserved: u32,

    /// Mean time between new calls in one cell
    #[arg(long, value_name = "SECONDS", default_value_t = pcs::Options::default().interarrival)]
    interarrival: f64,

    /// Mean length of a call
    #[arg(long, value_name = "SECONDS", default_value_t = pcs::Options::default().call_duration)]
    call_duration: f64,

    /// Mean stay of a caller in a cell; with inf nobody moves
    #[arg(long, value_name = "SECONDS", default_value_t = pcs::Options::default().dwell)]
    dwell: f64,

    /// Shortest stay in a cell, which is the lookahead [default: a tenth of --dwell]
    #[arg(long, value_name = "SECONDS")]
    min_dwell: Option<f64>,
}

impl ModelOptions for Options {
    const NAME: &str = "pcs";
    const ABOUT: &str = "A cellular network: calls are blocked, handed off and dropped";

    fn load(self, _: &mut Loader) -> Result<Box<dyn Runnable>, Failure> {
        let mut options = pcs::Options::default();
        options.cells = self.cells;
        options.channels = self.channels;
        options.reserved = self.reserved;
        options.interarrival = self.interarrival;
        options.call_duration = self.call_duration;
        options.dwell = self.dwell;
        options.min_dwell = self.min_dwell;
        Ok(Box::new(Pcs::new(options)?))
    }
}

impl Scenario for Pcs {
    type Model = Self;

    fn model(&self) -> Self {
        self.clone()
    }

    fn default_end(&self) -> Option<f64> {
        Some(DEFAULT_END)
    }

    fn results(&self, sim: &Simulation<Self>, report: &Report<f64>) -> impl Serialize {
        Pcs::results(sim, report)
    }
}
