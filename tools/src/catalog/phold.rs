//! `warpline run phold`.

use clap::Args;
use serde::Serialize;
use warpline::{Report, Simulation};
use warpline_models::phold::{self, Boxed, Inline, Phold, Storage};

use super::{Loader, ModelOptions, Runnable, Scenario};
use crate::failure::Failure;

/// The end time of the standard workload.
const DEFAULT_END: f64 = 1000.0;

#[derive(Args)]
pub(super) struct Options {
    /// Logical processes
    #[arg(long, value_name = "N", default_value_t = phold::Options::default().lps)]
    lps: u32,

    /// Events that each LP starts with
    #[arg(long, value_name = "N", default_value_t = phold::Options::default().population)]
    population: u32,

    /// Share of events sent to a random LP, from 0 to 1; the rest stay where they are
    #[arg(long, value_name = "SHARE", default_value_t = phold::Options::default().remote)]
    remote: f64,

    /// The least delay, from 0 to 1; the mean delay is always 1
    #[arg(long, value_name = "T", default_value_t = phold::Options::default().lookahead)]
    lookahead: f64,

    /// Size of each LP's state, beside its generator
    #[arg(long, value_name = "N", default_value_t = phold::Options::default().state_bytes)]
    state_bytes: usize,

    /// Dependent multiplications for each event on a hot LP
    #[arg(long, value_name = "N", default_value_t = phold::Options::default().work)]
    work: u64,

    /// Share of LPs that do the work, from 0 to 1
    #[arg(long, value_name = "SHARE", default_value_t = phold::Options::default().hot)]
    hot: f64,
}

impl ModelOptions for Options {
    const NAME: &str = "phold";
    const ABOUT: &str = "The standard synthetic benchmark: events hop between LPs at random";

    fn load(self, _: &mut Loader) -> Result<Box<dyn Runnable>, Failure> {
        let mut options = phold::Options::default();
        options.lps = self.lps;
        options.population = self.population;
        options.remote = self.remote;
        options.lookahead = self.lookahead;
        options.state_bytes = self.state_bytes;
        options.work = self.work;
        options.hot = self.hot;
        Ok(if options.fits_inline() {
            Box::new(Phold::<Inline>::new(options)?)
        } else {
            Box::new(Phold::<Boxed>::new(options)?)
        })
    }
}

impl<S: Storage> Scenario for Phold<S> {
    type Model = Self;

    fn model(&self) -> Self {
        self.clone()
    }

    fn default_end(&self) -> Option<f64> {
        Some(DEFAULT_END)
    }

    fn results(&self, sim: &Simulation<Self>, report: &Report<f64>) -> impl Serialize {
        Phold::results(sim, report)
    }
}
