//! A user's own model, whose snapshot holds timers, streams, LP ids, measures and samples.
//!
//! `own_model save FILE` writes the snapshot. `own_model resume FILE` goes on from it, and prints
//! the results.

use std::error::Error;

use rand_core::RngCore;
use serde::{Deserialize, Serialize};
use warpline::{Context, Counter, Gauge, Identity, LpId, Measures, Model, Persistent};
use warpline::{Simulation, Stream, Tally, Timer};

const LPS: u32 = 8;

/// Each LP pings others. A ping restarts the receiver's watchdog timer, so the snapshot has both
/// live and cancelled timers.
struct Watchdogs {
    measures: Measures,
    timeouts: Counter,
    in_flight: Gauge,
    delay: Tally,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct State {
    delays: Stream,
    watchdog: Timer,
    last_sender: Option<LpId>,
}

#[derive(Clone, Serialize, Deserialize)]
enum Event {
    Ping { from: LpId },
    Timeout,
}

impl Watchdogs {
    fn new() -> Self {
        let mut measures = Measures::new();
        let timeouts = measures.counter("timeouts");
        let in_flight = measures.gauge("in_flight");
        let delay = measures.tally("delay");
        Self { measures, timeouts, in_flight, delay }
    }

    fn ping(&self, delays: &mut Stream, cx: &mut Context<Self>) {
        let (to, delay) = (cx.rng().next_u32() % LPS, delays.next_u64() % 20);
        cx.observe(self.delay, delay as f64 / 3.0);
        cx.send_with_priority(to, delay, (delay % 3) as i16 - 1, Event::Ping { from: cx.me() });
    }
}

impl Model for Watchdogs {
    type Time = u64;
    type State = State;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        LPS
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        let mut delays = cx.stream(1);
        self.ping(&mut delays, cx);
        cx.adjust(self.in_flight, 0.1);
        State { delays, watchdog: cx.set_timer(25, Event::Timeout), last_sender: None }
    }

    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::Ping { from } => state.last_sender = Some(from),
            Event::Timeout => {
                cx.count(self.timeouts, 1);
                cx.adjust(self.in_flight, 0.1);
            }
        }
        self.ping(&mut state.delays, cx);
        cx.cancel(state.watchdog);
        state.watchdog = cx.set_timer(25, Event::Timeout);
    }
}

impl Persistent for Watchdogs {
    fn identity(&self) -> Identity {
        Identity::new("watchdogs").parameter("lps", LPS).content("input", b"any bytes")
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [action, file] = arguments.as_slice() else {
        return Err("usage: own_model save|resume FILE".into());
    };
    if action == "save" {
        let mut simulation =
            Simulation::new(Watchdogs::new()).seed(4).warmup(20).digest(true).sample_every(50);
        simulation.run_until(120)?;
        simulation.inject(3, 130, Event::Timeout)?;
        return Ok(simulation.save(file)?);
    }
    let mut simulation = Simulation::resume(Watchdogs::new(), file)?;
    let report = simulation.run_until(400)?;
    println!("{} events, digest {:?}", report.counters.committed_events, report.digest);
    let names = ["timeouts", "in_flight", "in_flight.mean", "delay.mean", "delay.p99"];
    println!("{:?}", names.map(|name| report.measures.get(name)));
    let column = simulation.series().names().iter().position(|name| name == "timeouts");
    let column = column.ok_or("the series lacks `timeouts`")?;
    for (time, values) in simulation.series().rows() {
        println!("{time}: {:?}", values[column]);
    }
    for state in simulation.states() {
        println!("{:?} {}", state.last_sender.map(LpId::get), state.delays.clone().next_u64());
    }
    Ok(())
}
