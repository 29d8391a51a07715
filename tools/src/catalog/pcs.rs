//! `warpline run pcs`.

use clap::Args;
use warpline_models::pcs::{self, Pcs};

use crate::{LoadError, Loader, Runner, Scenario};

/// In seconds: some two million events on the default options.
const DEFAULT_END: f64 = 10_000.0;

/// A cellular network: calls are blocked, handed off and dropped
#[derive(Args)]
struct Options {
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

pub(super) fn runner() -> Runner {
    Runner::new("pcs", Options::load)
}

impl Options {
    fn load(self, loader: &mut Loader) -> Result<Scenario<Pcs>, LoadError> {
        if self.dwell == f64::INFINITY {
            loader.warn_if_given("min-dwell", "nobody moves with --dwell inf");
        }
        let mut options = pcs::Options::default();
        options.cells = self.cells;
        options.channels = self.channels;
        options.reserved = self.reserved;
        options.interarrival = self.interarrival;
        options.call_duration = self.call_duration;
        options.dwell = self.dwell;
        options.min_dwell = self.min_dwell;
        Ok(Scenario::new(Pcs::new(options)?)
            .end(DEFAULT_END)
            .results(Pcs::results)
            .snapshots()
            .distributed()
            .without_gathering()
            .comparable())
    }
}
