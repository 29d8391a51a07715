//! Studies through the library.

mod estimates;
mod formats;
mod mistakes;
mod page;
mod shares;
mod steady;
mod store;

use rand::Rng;
use warpline::{Context, Model};
use warpline_study::{Observations, Results, RunError, Study, Trial};

/// Draws one number, uniform from 0 to 1.
struct Draw;

impl Model for Draw {
    type Time = u64;
    type State = f64;
    type Event = ();
    type Output = ();

    fn lps(&self) -> u32 {
        1
    }

    fn init(&self, cx: &mut Context<Self>) -> f64 {
        cx.rng().random()
    }

    fn handle(&self, _: &mut f64, (): &(), _: &mut Context<Self>) {}
}

/// `y` is uniform from `offset` to `offset` + 1.
fn noisy(trial: &Trial) -> Result<Observations, RunError> {
    let mut simulation = trial.simulation(Draw);
    simulation.run_until(1)?;
    let draw = simulation.states().sum::<f64>();
    Ok(Observations::new().with("y", trial.get::<f64>("offset")? + draw))
}

/// A study of [`noisy`] whose points take about 128, 32 and 5 replications.
fn adaptive() -> Study {
    Study::new("noisy").sweep("offset", [0.0, 0.5, 9.0]).replications(5).precision("y", 0.1)
}

/// A study of [`noisy`] with 12 runs.
fn fixed() -> Study {
    Study::new("noisy").sweep("offset", [0, 1]).replications(6)
}

fn written(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// Every digit of every result.
fn json(results: &Results) -> String {
    written(|bytes| results.write_json(bytes))
}
