use std::process::ExitCode;

use rand_distr::{Distribution, Exp1};
use serde::{Deserialize, Serialize};
use warpline::{Context, Counter, Gauge, Identity, Link, Lookahead, Measures, Model, Persistent};
use warpline_cli::{LoadError, Runner, Scenario};

fn main() -> ExitCode {
    Runner::new("ring", |parameters, _| {
        Ok(Scenario::new(Ring::new(parameters)?).end(1000.0).snapshots().distributed().comparable())
    })
    .main()
}

/// A ring of queues, round which jobs travel for ever
#[derive(clap::Args, Clone, Debug)]
struct Parameters {
    /// Stations in the ring, each with one server
    #[arg(long, default_value_t = 100)]
    stations: u32,

    /// Jobs that each station starts with
    #[arg(long, default_value_t = 1)]
    population: u32,

    /// Time from one station to the next; the mean service time is 1
    #[arg(long, default_value_t = 0.1)]
    travel: f64,
}

/// The model holds what never changes. Each station is a logical process (LP).
#[derive(Clone)]
struct Ring {
    parameters: Parameters,
    measures: Measures,
    served: Counter,
    busy: Gauge,
}

impl Ring {
    fn new(parameters: Parameters) -> Result<Self, LoadError> {
        if !(parameters.travel >= 0.0 && parameters.travel.is_finite()) {
            return Err("--travel must be a time of 0 or more".into());
        }
        let mut measures = Measures::new();
        let (served, busy) = (measures.counter("served"), measures.gauge("busy"));
        Ok(Self { parameters, measures, served, busy })
    }

    fn next(&self, station: u32) -> u32 {
        (station + 1) % self.parameters.stations
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Event {
    Arrival,
    Departure,
}

impl Model for Ring {
    type Time = f64;
    type State = u32; // The jobs at one station.
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        self.parameters.stations
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    /// Optional: the least delay between LPs, which lets more of them run at once.
    fn lookahead(&self) -> Lookahead<f64> {
        let link = |from| Link::new(from, self.next(from), self.parameters.travel);
        Lookahead::links((0..self.lps()).map(link))
    }

    fn init(&self, cx: &mut Context<Self>) -> u32 {
        for _ in 0..self.parameters.population {
            cx.send(cx.me(), 0.0, Event::Arrival);
        }
        0
    }

    fn handle(&self, jobs: &mut u32, event: &Event, cx: &mut Context<Self>) {
        let starts_service = match event {
            Event::Arrival => {
                *jobs += 1;
                *jobs == 1
            }
            Event::Departure => {
                *jobs -= 1;
                cx.count(self.served, 1);
                cx.adjust(self.busy, -1.0);
                cx.send(self.next(cx.me().get()), self.parameters.travel, Event::Arrival);
                *jobs > 0
            }
        };
        if starts_service {
            cx.adjust(self.busy, 1.0);
            let service = Exp1.sample(cx.rng());
            cx.send(cx.me(), service, Event::Departure);
        }
    }
}

/// A snapshot resumes only in a model with the same name and parameters.
impl Persistent for Ring {
    fn identity(&self) -> Identity {
        Identity::new("ring").parameter("parameters", format!("{:?}", self.parameters))
    }
}
