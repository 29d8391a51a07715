//! An epidemic among 300,000 people, each an LP, on every core.
//!
//! The model has no code for threads or rollback. It declares its lookahead, so every engine can
//! run it, and each gives the same result to the bit.

use rand::Rng;
use rand_distr::Exp1;
use warpline::{Context, Error, Lookahead, Mode, Model, Run, Simulation};

const PEOPLE: u32 = 300_000;
const FIRST_CASES: u32 = 100;
/// The people whom each case would infect if nobody were immune.
const CONTACTS: u32 = 2;
/// In days. Nobody passes the infection on sooner, which is the model's lookahead.
const LATENT_PERIOD: f64 = 2.0;
const MEAN_DAYS_TO_CONTACT: f64 = 3.0;

struct Epidemic;

#[derive(Clone)]
struct Exposure;

impl Model for Epidemic {
    type Time = f64;
    /// When this person was infected.
    type State = Option<f64>;
    type Event = Exposure;
    type Output = ();

    fn lps(&self) -> u32 {
        PEOPLE
    }

    fn lookahead(&self) -> Lookahead<f64> {
        Lookahead::uniform(LATENT_PERIOD)
    }

    fn init(&self, cx: &mut Context<Self>) -> Option<f64> {
        if cx.me().get() < FIRST_CASES {
            cx.send(cx.me(), 0.0, Exposure);
        }
        None
    }

    fn handle(&self, infected: &mut Option<f64>, _: &Exposure, cx: &mut Context<Self>) {
        if infected.is_some() {
            return;
        }
        *infected = Some(cx.now());
        for _ in 0..CONTACTS {
            let contact = cx.rng().random_range(0..PEOPLE);
            let delay = LATENT_PERIOD + MEAN_DAYS_TO_CONTACT * cx.rng().sample::<f64, _>(Exp1);
            cx.send(contact, delay, Exposure);
        }
    }
}

fn infection_times(mode: Mode) -> Result<Vec<Option<f64>>, Error> {
    let mut simulation = Simulation::new(Epidemic).mode(mode);
    let report = simulation.run(Run::new())?;
    println!(
        "{mode}: {} events in {:.0?} on {} thread(s), over by day {:.0}",
        report.counters.committed_events, report.wall, report.threads, report.end_time
    );
    Ok(simulation.states().copied().collect())
}

fn main() -> Result<(), Error> {
    let times = infection_times(Mode::Sequential)?;
    for mode in [Mode::Optimistic, Mode::Conservative, Mode::Auto] {
        assert!(infection_times(mode)? == times, "{mode} mode must give the same result");
    }

    // The share z that is ever infected solves z = 1 - exp(-CONTACTS * z).
    let theory = (0..100).fold(1.0, |z: f64, _| 1.0 - (-f64::from(CONTACTS) * z).exp());
    let infected = times.iter().flatten().count() as f64 / f64::from(PEOPLE);
    println!("share infected {infected:.3}, theory {theory:.3}");
    assert!((infected - theory).abs() < 0.005);
    Ok(())
}
