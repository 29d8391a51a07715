//! A generated behaviour as a model for the kernel.

use std::marker::PhantomData;

use rand::RngCore;
use warpline::{
    Context, Counter, Gauge, Identity, Link, Lookahead, Measures, Model, Persistent, Tally, Timer,
};

use super::behaviour::{Behaviour, Declaration, Event, Host, Payload, State};
use crate::support::clock::Clock;

pub struct Generated<T, C> {
    behaviour: Behaviour<T>,
    measures: Measures,
    handles: (Counter, Gauge, Tally),
    payload: PhantomData<fn() -> C>,
}

impl<T: Clock, C> Generated<T, C> {
    pub fn new(behaviour: &Behaviour<T>) -> Self {
        let mut measures = Measures::new();
        let handles = (measures.counter("done"), measures.gauge("load"), measures.tally("size"));
        Self { behaviour: behaviour.clone(), measures, handles, payload: PhantomData }
    }
}

impl<T: Clock, C: Payload> Model for Generated<T, C> {
    type Time = T;
    type State = State<C, Timer>;
    type Event = Event<C>;
    type Output = u64;

    fn lps(&self) -> u32 {
        self.behaviour.lps
    }

    fn init(&self, cx: &mut Context<Self>) -> Self::State {
        self.behaviour.init(&mut Kernel(cx, self))
    }

    fn handle(&self, state: &mut Self::State, event: &Event<C>, cx: &mut Context<Self>) {
        self.behaviour.handle(state, event, &mut Kernel(cx, self));
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    fn lookahead(&self) -> Lookahead<T> {
        match &self.behaviour.declaration {
            Declaration::Undeclared => Lookahead::none(),
            Declaration::Uniform(least) => Lookahead::uniform(*least),
            Declaration::Links(links) => {
                Lookahead::links((0_u32..).zip(links).flat_map(|(from, all)| {
                    all.iter()
                        .map(move |&(to, least)| Link::new(from, to, least).weight((to % 4).into()))
                }))
            }
        }
    }

    fn placement(&self) -> Option<Vec<u32>> {
        self.behaviour.placement.clone()
    }

    fn state_heap_bytes(state: &Self::State) -> usize {
        state.payload.heap_bytes()
    }

    fn event_heap_bytes(event: &Event<C>) -> usize {
        event.heap_bytes()
    }
}

impl<T: Clock, C: Payload> Persistent for Generated<T, C> {
    fn identity(&self) -> Identity {
        Identity::new("generated")
    }
}

struct Kernel<'a, M: Model>(&'a mut Context<M>, &'a M);

impl<T: Clock, C: Payload> Host<T, C> for Kernel<'_, Generated<T, C>> {
    type Timer = Timer;

    fn me(&self) -> u32 {
        self.0.me().get()
    }

    fn now(&self) -> T {
        self.0.now()
    }

    fn random(&mut self) -> u64 {
        self.0.rng().next_u64()
    }

    fn send(&mut self, to: u32, delay: T, priority: i16, event: Event<C>) {
        match self.now().plus(delay).filter(|_| priority == 0 && to.is_multiple_of(3)) {
            Some(time) => self.0.send_at(to, time, event),
            None => self.0.send_with_priority(to, delay, priority, event),
        }
    }

    fn set_timer(&mut self, delay: T, event: Event<C>) -> Timer {
        self.0.set_timer(delay, event)
    }

    fn cancel(&mut self, timer: Timer) {
        self.0.cancel(timer);
    }

    fn emit(&mut self, output: u64) {
        self.0.emit(output);
    }

    fn measure(&mut self, amount: u64, delta: f64, value: f64) {
        let (counter, gauge, tally) = self.1.handles;
        self.0.count(counter, amount);
        self.0.adjust(gauge, delta);
        self.0.observe(tally, value);
    }

    fn fail(&mut self, message: String) {
        self.0.fail(message);
    }
}
