//! A pending set that swings between a handful of events and hundreds, against a plain heap.

use warpline::unstable::run_on_heap;
use warpline::{Context, Lookahead, Model, Simulation, Timer};

use crate::support::engine::Engine;
use crate::support::random::fold;
use crate::support::tracked::{CopyCounter, Tracked};

const LPS: u32 = 4;
const END: u64 = 60_000;

/// Each LP ticks, and keeps one timer that a tick cancels. Now and then a tick sends up to 400 events.
struct Swings(CopyCounter);

#[derive(Clone, PartialEq)]
enum Event {
    Tick,
    Note(Tracked),
}

#[derive(Clone, Debug, Default, PartialEq)]
struct State {
    history: u64,
    timer: Option<Timer>,
}

impl Model for Swings {
    type Time = u64;
    type State = Box<State>;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        LPS
    }

    fn lookahead(&self) -> Lookahead<u64> {
        Lookahead::uniform(1)
    }

    fn init(&self, cx: &mut Context<Self>) -> Box<State> {
        cx.send(cx.me(), 1, Event::Tick);
        Box::new(State { history: cx.me().get().into(), timer: None })
    }

    fn handle(&self, state: &mut Box<State>, event: &Event, cx: &mut Context<Self>) {
        state.history = fold(state.history, cx.now());
        if let Event::Note(note) = event {
            state.history = fold(state.history, note.word);
            return;
        }
        let (word, note) = (state.history, |word| Event::Note(self.0.track(word, 0)));
        let timer = cx.set_timer(word % 20, note(word));
        // Sometimes the timer that is cancelled is the one just set.
        let cancelled = if word % 7 == 0 { Some(timer) } else { state.timer.replace(timer) };
        cancelled.into_iter().for_each(|timer| cx.cancel(timer));
        let notes = if word % 499 == 0 { fold(word, 0) % 400 } else { word % 2 };
        for word in (0..notes).map(|number| fold(word, number)) {
            cx.send(word as u32 % LPS, 1 + (word >> 32) % 30, note(word));
        }
        cx.send(cx.me(), word % 23, Event::Tick);
    }
}

#[test]
fn every_engine_runs_the_events_that_a_heap_does_and_drops_each() {
    let counter = CopyCounter::default();
    let expected = run_on_heap(&Swings(counter.clone()), END).unwrap();
    for engine in Engine::all(true) {
        let mut simulation = engine.apply(Simulation::new(Swings(counter.clone())));
        for end in (1..=6).map(|step| step * END / 6) {
            simulation.run_until(end).unwrap();
        }
        assert!(simulation.states().eq(&expected.states), "{engine:?}");
        drop(simulation);
        assert_eq!(counter.alive(), 1, "{engine:?}");
    }
}
