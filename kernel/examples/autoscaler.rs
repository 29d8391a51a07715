//! A host program drives a simulation step by step: it runs one minute, reads the state, and
//! injects its decision. Here the host is an autoscaler, and the model a service whose load rises
//! fourfold and falls again. Time is in seconds.

use rand::Rng;
use rand_distr::Exp1;
use warpline::{Context, Error, Model, Simulation};

const STEP: f64 = 60.0;
const SERVICE_TIME: f64 = 0.5;
/// The autoscaler adds or removes servers to keep them busy for this share of the time.
const TARGET_UTILIZATION: f64 = 0.7;

struct Service;

#[derive(Clone, Default)]
struct Pool {
    requests_per_second: f64,
    servers: u32,
    busy: u32,
    waiting: u32,
    received: u32,
}

#[derive(Clone)]
enum Event {
    Request,
    Response,
    SetLoad(f64),
    SetServers(u32),
}

impl Model for Service {
    type Time = f64;
    type State = Pool;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        1
    }

    fn init(&self, cx: &mut Context<Self>) -> Pool {
        cx.send(cx.me(), 0.0, Event::Request);
        Pool { requests_per_second: 20.0, servers: 1, ..Pool::default() }
    }

    fn handle(&self, pool: &mut Pool, event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::Request => {
                pool.received += 1;
                pool.waiting += 1;
                let gap = cx.rng().sample::<f64, _>(Exp1) / pool.requests_per_second;
                cx.send(cx.me(), gap, Event::Request);
            }
            Event::Response => pool.busy -= 1,
            Event::SetLoad(rate) => pool.requests_per_second = rate,
            Event::SetServers(servers) => pool.servers = servers,
        }
        while pool.waiting > 0 && pool.busy < pool.servers {
            pool.waiting -= 1;
            pool.busy += 1;
            cx.send(cx.me(), SERVICE_TIME, Event::Response);
        }
    }
}

fn main() -> Result<(), Error> {
    let mut simulation = Simulation::new(Service);
    let mut received_before = 0;
    println!("minute  load  servers  waiting");
    for (phase, load) in [20.0, 80.0, 20.0].into_iter().enumerate() {
        simulation.inject(0, simulation.now(), Event::SetLoad(load))?;
        for minute in 1..=4 {
            let now = STEP * (4 * phase + minute) as f64;
            simulation.run_until(now)?;
            let Pool { servers, waiting, received, .. } =
                *simulation.state(0).expect("LP 0 exists");
            println!("{:>6}  {load:>4}  {servers:>7}  {waiting:>7}", now / STEP);

            // Plan for as many requests as in the last minute, and for the backlog.
            let work = f64::from(received - received_before + waiting) * SERVICE_TIME;
            let needed = (work / STEP / TARGET_UTILIZATION).ceil() as u32;
            simulation.inject(0, now, Event::SetServers(needed))?;
            received_before = received;

            if minute == 4 {
                let ideal = load * SERVICE_TIME / TARGET_UTILIZATION;
                assert!((f64::from(servers) / ideal - 1.0).abs() < 0.15 && waiting < 20);
            }
        }
    }
    Ok(())
}
