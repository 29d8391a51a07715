//! How many lines does a call centre need? A study sweeps their number, and replicates each point
//! until the share of lost calls is known to within 5%. The Erlang B formula checks the answers.

use rand::Rng;
use rand_distr::Exp1;
use warpline::kit::{Request, Resource};
use warpline::{Context, Model};
use warpline_study::{Error, Observations, Study};

const CALLS_PER_MINUTE: f64 = 2.0;
const MEAN_CALL_MINUTES: f64 = 4.0;
const END: f64 = 2000.0;

/// A call that finds every line busy is lost.
struct CallCentre {
    lines: usize,
}

#[derive(Clone)]
enum Event {
    Call,
    HangUp,
}

fn schedule(event: Event, mean_delay: f64, cx: &mut Context<CallCentre>) {
    let delay = mean_delay * cx.rng().sample::<f64, _>(Exp1);
    cx.send(cx.me(), delay, event);
}

impl Model for CallCentre {
    type Time = f64;
    type State = Resource<()>;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        1
    }

    fn init(&self, cx: &mut Context<Self>) -> Resource<()> {
        schedule(Event::Call, 1.0 / CALLS_PER_MINUTE, cx);
        Resource::new(self.lines).queue_limit(0)
    }

    fn handle(&self, lines: &mut Resource<()>, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::Call => {
                schedule(Event::Call, 1.0 / CALLS_PER_MINUTE, cx);
                if lines.request((), cx) == Request::Granted(()) {
                    schedule(Event::HangUp, MEAN_CALL_MINUTES, cx);
                }
            }
            Event::HangUp => assert!(lines.release(cx).is_none(), "no call waits"),
        }
    }
}

fn erlang_b(lines: usize) -> f64 {
    let load = CALLS_PER_MINUTE * MEAN_CALL_MINUTES;
    (1..=lines).fold(1.0, |lost, n| load * lost / (n as f64 + load * lost))
}

fn main() -> Result<(), Error> {
    let line_counts = [6, 8, 10, 12];
    let study = Study::new("call-centre").sweep("lines", line_counts).precision("lost", 0.05);
    let results = study.run(|trial| {
        // `trial.simulation` gives each replication its own seed.
        let model = CallCentre { lines: trial.get("lines")? };
        let mut simulation = trial.simulation(model).warmup(50.0);
        simulation.run_until(END)?;
        let calls = simulation.state(0).expect("LP 0 exists").statistics(END);
        Ok(Observations::new().with("lost", calls.rejected as f64 / calls.arrivals as f64))
    })?;

    println!("lines  replications  share lost (95%)  Erlang B");
    for (lines, point) in line_counts.into_iter().zip(results.points()) {
        let lost = point.estimate("lost").expect("every run observes it");
        let (mean, half_width) = lost.mean().zip(lost.half_width()).expect("it was replicated");
        let (runs, theory) = (lost.count(), erlang_b(lines));
        println!("{lines:>5}  {runs:>12}  {mean:>7.4} ± {half_width:.4}  {theory:>8.4}");
        assert!((mean - theory).abs() < 2.0 * half_width);
    }
    Ok(())
}
