//! Two machines with a buffer between them. The first stops while the buffer is full, and the
//! second while it is empty. How much output does a larger buffer buy?

use rand::Rng;
use rand_distr::Exp1;
use warpline::kit::Buffer;
use warpline::{Context, Error, Model, Simulation};

struct Factory {
    buffer_places: usize,
}

#[derive(Clone)]
struct Line {
    buffer: Buffer<()>,
    /// The first machine holds a finished part for which the buffer has no room.
    first_is_blocked: bool,
    second_is_idle: bool,
}

#[derive(Clone)]
enum Finished {
    First,
    Second,
}

/// Each machine takes an exponential time with a mean of 1 for a part.
fn start(machine: Finished, cx: &mut Context<Factory>) {
    let duration = cx.rng().sample(Exp1);
    cx.send(cx.me(), duration, machine);
}

impl Line {
    fn unload_first(&mut self, cx: &mut Context<Factory>) {
        if self.first_is_blocked && !self.buffer.is_full() {
            self.buffer.put((), cx).expect("the buffer has room");
            self.first_is_blocked = false;
            start(Finished::First, cx);
        }
    }

    fn load_second(&mut self, cx: &mut Context<Factory>) {
        if self.second_is_idle && self.buffer.take(cx).is_some() {
            self.second_is_idle = false;
            start(Finished::Second, cx);
        }
    }
}

impl Model for Factory {
    type Time = f64;
    type State = Line;
    type Event = Finished;
    type Output = ();

    fn lps(&self) -> u32 {
        1
    }

    fn init(&self, cx: &mut Context<Self>) -> Line {
        start(Finished::First, cx);
        let buffer = Buffer::new(self.buffer_places);
        Line { buffer, first_is_blocked: false, second_is_idle: true }
    }

    fn handle(&self, line: &mut Line, event: &Finished, cx: &mut Context<Self>) {
        match event {
            Finished::First => {
                line.first_is_blocked = true;
                line.unload_first(cx);
                line.load_second(cx);
            }
            Finished::Second => {
                line.second_is_idle = true;
                line.load_second(cx);
                line.unload_first(cx);
            }
        }
    }
}

fn main() -> Result<(), Error> {
    const END: f64 = 200_000.0;
    println!("places  output  theory  mean wait in the buffer");
    for places in [1, 2, 5, 10] {
        let mut simulation = Simulation::new(Factory { buffer_places: places });
        simulation.run_until(END)?;
        let buffer = simulation.state(0).expect("LP 0 exists").buffer.statistics(END);
        let output = buffer.served as f64 / END;

        // From 0 to `places + 2` parts lie between the machines' outputs, and each count is equally
        // likely. The second machine works unless the count is 0.
        let theory = (places + 2) as f64 / (places + 3) as f64;
        println!("{places:>6}  {output:>6.3}  {theory:>6.3}  {:.2}", buffer.mean_wait);
        assert!((output - theory).abs() < 0.01);
    }
    Ok(())
}
