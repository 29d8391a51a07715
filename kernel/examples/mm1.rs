//! One server with Poisson arrivals and exponential service (M/M/1), checked against theory.
//!
//! It shows the parts of every model: a state, events, random delays and measures.

use std::collections::VecDeque;

use rand::Rng;
use rand_distr::Exp1;
use warpline::{Context, Error, Gauge, Measures, Model, Simulation, Tally};

const ARRIVAL_RATE: f64 = 0.75;
const SERVICE_RATE: f64 = 1.0;

/// The model holds what never changes during a run.
struct Queue {
    measures: Measures,
    jobs: Gauge,
    response: Tally,
}

#[derive(Clone)]
enum Event {
    Arrival,
    Departure,
}

/// Schedules `event` after an exponential delay.
fn schedule(event: Event, rate: f64, cx: &mut Context<Queue>) {
    let delay = cx.rng().sample::<f64, _>(Exp1) / rate;
    cx.send(cx.me(), delay, event);
}

impl Model for Queue {
    type Time = f64;
    /// When each job arrived. The first one is in service.
    type State = VecDeque<f64>;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        1
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    fn init(&self, cx: &mut Context<Self>) -> VecDeque<f64> {
        schedule(Event::Arrival, ARRIVAL_RATE, cx);
        VecDeque::new()
    }

    fn handle(&self, arrivals: &mut VecDeque<f64>, event: &Event, cx: &mut Context<Self>) {
        let starts_service = match event {
            Event::Arrival => {
                schedule(Event::Arrival, ARRIVAL_RATE, cx);
                cx.adjust(self.jobs, 1.0);
                arrivals.push_back(cx.now());
                arrivals.len() == 1
            }
            Event::Departure => {
                let arrived = arrivals.pop_front().expect("a job is in service");
                cx.adjust(self.jobs, -1.0);
                cx.observe(self.response, cx.now() - arrived);
                !arrivals.is_empty()
            }
        };
        if starts_service {
            schedule(Event::Departure, SERVICE_RATE, cx);
        }
    }
}

fn main() -> Result<(), Error> {
    let mut measures = Measures::new();
    let (jobs, response) = (measures.gauge("jobs"), measures.tally("response"));
    let mut simulation = Simulation::new(Queue { measures, jobs, response }).warmup(1000.0);
    let report = simulation.run_until(1_000_000.0)?;

    // The response time of M/M/1 is exponential with this mean.
    let mean_response = 1.0 / (SERVICE_RATE - ARRIVAL_RATE);
    let theory = [
        ("jobs.mean", ARRIVAL_RATE * mean_response),
        ("response.mean", mean_response),
        ("response.p90", mean_response * 10_f64.ln()),
    ];
    for (name, expected) in theory {
        let simulated = report.measures.get(name).expect("the run has completed jobs");
        println!("{name:<14} simulated {simulated:.2}, theory {expected:.2}");
        assert!((simulated / expected - 1.0).abs() < 0.05);
    }
    Ok(())
}
