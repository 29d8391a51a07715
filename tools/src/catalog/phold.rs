//! `warpline run phold`.

use clap::Args;
use warpline_models::phold::{self, Boxed, Inline, Phold, Storage};

use crate::{AnyScenario, LoadError, Loader, Runner, Scenario};

/// The end time of the standard workload.
const DEFAULT_END: f64 = 1000.0;

/// The standard synthetic benchmark: events hop between LPs at random
#[derive(Args)]
struct Options {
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

pub(super) fn runner() -> Runner {
    Runner::new("phold", Options::load)
}

impl Options {
    fn load(self, loader: &mut Loader) -> Result<AnyScenario, LoadError> {
        loader.warn_if_given("warmup", "PHOLD's checksum covers the whole run");
        if self.work == 0 {
            loader.warn_if_given("hot", "--work is 0");
        }
        if self.hot == 0.0 {
            loader.warn_if_given("work", "--hot is 0");
        }
        if self.state_bytes > 8 && !self.state_bytes.is_multiple_of(8) {
            let used = self.state_bytes / 8 * 8;
            loader
                .warn(format!("--state-bytes is rounded down to {used}, a whole number of words"));
        }
        let mut options = phold::Options::default();
        options.lps = self.lps;
        options.population = self.population;
        options.remote = self.remote;
        options.lookahead = self.lookahead;
        options.state_bytes = self.state_bytes;
        options.work = self.work;
        options.hot = self.hot;
        if options.fits_inline() { scenario::<Inline>(options) } else { scenario::<Boxed>(options) }
    }
}

fn scenario<S: Storage>(options: phold::Options) -> Result<AnyScenario, LoadError> {
    let scenario = Scenario::new(Phold::<S>::new(options)?).end(DEFAULT_END);
    Ok(scenario
        .results(Phold::results)
        .snapshots()
        .distributed()
        .without_gathering()
        .comparable()
        .into())
}
