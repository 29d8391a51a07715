//! A model written as two closures. Sharing one type keeps the tests quick to compile.

use std::fmt::Debug;
use std::sync::Arc;

use rand::RngCore;
use warpline::{
    Context, Error, Identity, Link, Lookahead, LpId, Measures, Model, Persistent, Promise, Report,
    Run, Simulation,
};

use super::clock::Clock;
use super::engine::Engine;
use super::random::fold;

/// A script's states and events.
pub trait Data: Clone + Debug + PartialEq + Send + 'static {
    fn heap_bytes(&self) -> usize {
        0
    }
}

impl Data for u64 {}

type Init<M, D> = dyn Fn(&mut Context<M>) -> D + Send + Sync;
type Handle<M, D> = dyn Fn(&mut D, &D, &mut Context<M>) + Send + Sync;

#[derive(Clone)]
pub struct Script<T: Clock = u64, D: Data = u64> {
    pub lps: u32,
    pub lookahead: Option<Lookahead<T>>,
    pub measures: Measures,
    pub placement: Option<Vec<u32>>,
    pub non_speculating: Vec<u32>,
    pub identity: Identity,
    pub promise: fn(&D) -> Option<Promise<T>>,
    init: Arc<Init<Self, D>>,
    handle: Arc<Handle<Self, D>>,
}

impl<T: Clock, D: Data> Script<T, D> {
    pub fn new(
        lps: u32,
        init: impl Fn(&mut Context<Self>) -> D + Send + Sync + 'static,
        handle: impl Fn(&mut D, &D, &mut Context<Self>) + Send + Sync + 'static,
    ) -> Self {
        Self {
            lps,
            lookahead: None,
            measures: Measures::new(),
            placement: None,
            non_speculating: Vec::new(),
            identity: Identity::new("script"),
            promise: |_| None,
            init: Arc::new(init),
            handle: Arc::new(handle),
        }
    }

    pub fn uniform(self, least: T) -> Self {
        Self { lookahead: Some(Lookahead::uniform(least)), ..self }
    }

    pub fn links(self, links: impl IntoIterator<Item = (u32, u32, T)>) -> Self {
        let links = links.into_iter().map(|(from, to, least)| Link::new(from, to, least));
        Self { lookahead: Some(Lookahead::links(links)), ..self }
    }

    pub fn measuring(self, measures: Measures) -> Self {
        Self { measures, ..self }
    }

    /// Also calls `extra` after each event, with the new state.
    pub fn then(self, extra: impl Fn(&D, &mut Context<Self>) + Send + Sync + 'static) -> Self {
        let handle = self.handle;
        let both = move |state: &mut D, event: &D, cx: &mut Context<Self>| {
            handle(state, event, cx);
            extra(state, cx);
        };
        Self { handle: Arc::new(both), ..self }
    }

    /// A simulation of this script on `engine`. It prints the engine, so that a failing test's
    /// output shows which one failed.
    pub fn on(&self, engine: Engine) -> Simulation<Self> {
        println!("on {engine:?}");
        engine.apply(Simulation::new(self.clone()).digest(true))
    }

    pub fn engines(&self) -> impl Iterator<Item = Engine> + use<T, D> {
        Engine::all(self.lookahead.is_some())
    }

    /// A simulation in each mode that applies.
    pub fn in_every_mode(&self) -> impl Iterator<Item = Simulation<Self>> {
        self.engines().map(|engine| self.on(engine))
    }

    /// The results of the sequential engine.
    pub fn expected(&self, end: T) -> Results<T, D> {
        results(self.on(Engine::SEQUENTIAL), end).0
    }
}

impl Script {
    /// Each LP starts two events that hop between LPs at random. Each hop updates an
    /// order-sensitive hash in the state of the LP that it reaches.
    pub fn random_hops(lps: u32) -> Self {
        let hop = move |cx: &mut Context<Self>, word: u64| {
            cx.send((word % u64::from(lps)) as u32, 1 + (word >> 32) % 10, word);
        };
        let init = move |cx: &mut Context<Self>| {
            for _ in 0..2 {
                let word = cx.rng().next_u64();
                hop(cx, word);
            }
            0
        };
        let script = Self::new(lps, init, move |hash, &word, cx| {
            *hash = fold(*hash, word);
            cx.emit(*hash);
            hop(cx, *hash);
        });
        script.uniform(1)
    }

    /// One event goes round the LPs from time 0, for `hops` hops. Each LP counts how often it was
    /// reached.
    pub fn ring(lps: u32, delay: u64, hops: u64) -> Self {
        let script = Self::new(lps, start_at_lp_0(0), move |visits, &hop, cx| {
            *visits += 1;
            if hop + 1 < hops {
                cx.send((cx.me().get() + 1) % lps, delay, hop + 1);
            }
        });
        script.uniform(1)
    }
}

/// An `init` that sends LP 0 the event 0 at `time`.
pub fn start_at_lp_0<T: Clock>(time: T) -> impl Fn(&mut Context<Script<T>>) -> u64 {
    move |cx| {
        if cx.me().get() == 0 {
            cx.send(0, time, 0);
        }
        0
    }
}

/// An `init` that sends each LP the event 0 at `time`.
pub fn start_all<T: Clock>(time: T) -> impl Fn(&mut Context<Script<T>>) -> u64 {
    move |cx| {
        cx.send(cx.me(), time, 0);
        0
    }
}

/// All that must be the same in every mode.
#[derive(Debug, PartialEq)]
pub struct Results<T, D> {
    pub states: Vec<D>,
    pub pending: Vec<(T, u32, D)>,
    pub outputs: Vec<(T, u32, u64)>,
    pub measures: Vec<(String, Option<f64>)>,
    pub digest: Option<u64>,
}

pub type Outputs<T> = Vec<(T, u32, u64)>;

pub fn run_with_output<T: Clock, D: Data>(
    simulation: &mut Simulation<Script<T, D>>,
    end: T,
) -> (Result<Report<T>, Error>, Outputs<T>) {
    let mut outputs = Vec::new();
    let run = Run::new().end(end).on_output(|time, lp, word| outputs.push((time, lp.get(), word)));
    (simulation.run(run), outputs)
}

pub fn results<T: Clock, D: Data>(
    mut simulation: Simulation<Script<T, D>>,
    end: T,
) -> (Results<T, D>, Report<T>) {
    let (report, outputs) = run_with_output(&mut simulation, end);
    let report = report.unwrap();
    let pending = simulation.pending().map(|(time, lp, event)| (time, lp.get(), event.clone()));
    let results = Results {
        states: simulation.states().cloned().collect(),
        pending: pending.collect(),
        outputs,
        measures: report.measures.iter().collect(),
        digest: report.digest,
    };
    (results, report)
}

impl<T: Clock, D: Data> Model for Script<T, D> {
    type Time = T;
    type State = D;
    type Event = D;
    type Output = u64;

    fn lps(&self) -> u32 {
        self.lps
    }

    fn init(&self, cx: &mut Context<Self>) -> D {
        (self.init)(cx)
    }

    fn handle(&self, state: &mut D, event: &D, cx: &mut Context<Self>) {
        (self.handle)(state, event, cx);
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    fn lookahead(&self) -> Lookahead<T> {
        self.lookahead.clone().unwrap_or_else(Lookahead::none)
    }

    fn promise(&self, _: LpId, state: &D) -> Option<Promise<T>> {
        (self.promise)(state)
    }

    fn placement(&self) -> Option<Vec<u32>> {
        self.placement.clone()
    }

    fn may_speculate(&self, lp: LpId) -> bool {
        !self.non_speculating.contains(&lp.get())
    }

    fn state_heap_bytes(state: &D) -> usize {
        state.heap_bytes()
    }

    fn event_heap_bytes(event: &D) -> usize {
        event.heap_bytes()
    }
}

impl<T: Clock> Persistent for Script<T> {
    fn identity(&self) -> Identity {
        self.identity.clone()
    }
}
