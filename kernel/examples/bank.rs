//! A bank with three tellers, whose customers leave if they wait too long. Time is in minutes.
use rand::Rng;
use warpline::kit::{Request, Resource, Ticket};
use warpline::{Context, Model, Simulation};

struct Bank;
#[derive(Clone)]
enum Event {
    Arrive,
    Finish,
    GiveUp(Ticket),
}
impl Model for Bank {
    type Time = f64;
    type State = Resource<()>;
    type Event = Event;
    type Output = ();
    fn lps(&self) -> u32 {
        1
    }
    fn init(&self, cx: &mut Context<Self>) -> Resource<()> {
        cx.send(0, 0.0, Event::Arrive);
        Resource::new(3)
    }
    fn handle(&self, tellers: &mut Resource<()>, event: &Event, cx: &mut Context<Self>) {
        let mut exponential = |mean: f64| mean * cx.rng().sample::<f64, _>(rand_distr::Exp1);
        let (gap, service, patience) = (exponential(2.0), exponential(6.0), exponential(6.0));
        match *event {
            Event::Arrive => {
                cx.send(0, gap, Event::Arrive);
                match tellers.request((), cx) {
                    Request::Queued(ticket) => cx.send(0, patience, Event::GiveUp(ticket)),
                    _ => cx.send(0, service, Event::Finish),
                }
            }
            Event::Finish if tellers.release(cx).is_some() => cx.send(0, service, Event::Finish),
            Event::Finish => {}
            Event::GiveUp(ticket) => _ = tellers.withdraw(ticket, cx),
        }
    }
}

fn main() {
    let mut bank = Simulation::new(Bank);
    let report = bank.run_until(500_000.0).unwrap();
    let tellers = bank.state(0).unwrap().statistics(report.end_time);
    println!("{tellers:#.3?}");
    assert!((tellers.utilization - 0.776).abs() < 0.005, "the Erlang A formula gives 0.776");
}
