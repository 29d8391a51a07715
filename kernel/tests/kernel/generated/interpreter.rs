//! A reference implementation of the semantics: all events are in one ordered map, and run one at a
//! time.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};

use warpline::{Cause, StopReason};

use super::behaviour::{Behaviour, Declaration, Event, Host, Payload, State};
use super::statistics::Statistics;
use crate::support::clock::Clock;
use crate::support::random::{Random, fold};

/// The order of events.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    time: u64,
    depth: u32,
    priority: i16,
    sender: u32,
    send_count: u64,
}

/// The settings that affect the result.
#[derive(Clone, Copy, Debug)]
pub struct Experiment<T> {
    pub seed: u64,
    pub warmup: T,
    pub step: Option<T>,
}

/// A failed handler. Where the kernel writes the text of the cause, the text is empty here.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub lp: u32,
    pub time: f64,
    pub cause: Cause,
}

pub struct Interpreter<'a, T, C> {
    pub states: Vec<State<C, Key>>,
    pub failure: Option<Failure>,
    pub samples: Vec<Statistics<T>>,
    pub environment: Environment<'a, T, C>,
    calls: Vec<u64>,
    injected: u64,
}

/// Everything that a handler can read or change, apart from its LP's state.
pub struct Environment<'a, T, C> {
    behaviour: &'a Behaviour<T>,
    experiment: Experiment<T>,
    pub pending: BTreeMap<Key, (T, u32, Event<C>)>,
    pub outputs: Vec<(T, u32, u64)>,
    /// The measures after the last event.
    pub statistics: Statistics<T>,
    sends: Vec<u64>,
    me: u32,
    child_depth: u32,
    rng: Random,
    mistake: Option<Cause>,
}

impl<'a, T: Clock, C: Payload> Interpreter<'a, T, C> {
    pub fn new(behaviour: &'a Behaviour<T>, experiment: Experiment<T>) -> Self {
        let lps = behaviour.lps as usize;
        let environment = Environment {
            behaviour,
            experiment,
            pending: BTreeMap::new(),
            outputs: Vec::new(),
            statistics: Statistics::new(experiment.warmup),
            sends: vec![0; lps],
            me: 0,
            child_depth: 0,
            rng: Random(0),
            mistake: None,
        };
        let (states, samples, calls) = (Vec::new(), Vec::new(), vec![0; lps]);
        let mut this = Self { states, failure: None, samples, environment, calls, injected: 0 };
        for lp in 0..behaviour.lps {
            if this.failure.is_none() {
                this.call(lp, 0, |states, environment| states.push(behaviour.init(environment)));
            }
        }
        this
    }

    pub fn inject(&mut self, to: u32, time: T, event: Event<C>) {
        let (sender, send_count) = (u32::MAX, self.injected);
        let key = Key { time: time.rank(), depth: 0, priority: 0, sender, send_count };
        self.environment.pending.insert(key, (time, to, event));
        self.injected += 1;
    }

    /// Runs the events before `end`, and tests `condition` after the last event of each time.
    pub fn run(
        &mut self,
        end: T,
        mut condition: impl FnMut(&Statistics<T>) -> bool,
    ) -> Result<(StopReason, T), Failure> {
        loop {
            self.failure.clone().map_or(Ok(()), Err)?;
            let Some(time) = self.next_time() else {
                return Ok((StopReason::Drained, self.environment.statistics.time));
            };
            if time >= end {
                self.sample_through(end);
                return Ok((StopReason::End, end));
            }
            self.sample_through(time);
            while self.next_time() == Some(time) && self.failure.is_none() {
                self.step();
            }
            if self.failure.is_none() && condition(&self.environment.statistics) {
                return Ok((StopReason::Condition, time));
            }
        }
    }

    pub fn next_time(&self) -> Option<T> {
        self.environment.pending.values().next().map(|&(time, ..)| time)
    }

    /// Runs the first event, and returns its LP.
    pub fn step(&mut self) -> usize {
        let (key, (time, lp, event)) = self.environment.pending.pop_first().unwrap();
        self.environment.statistics = self.environment.statistics.at(time);
        self.environment.statistics.events += 1;
        let behaviour = self.environment.behaviour;
        self.call(lp, key.depth + 1, |states, environment| {
            behaviour.handle(&mut states[lp as usize], &event, environment);
        });
        lp as usize
    }

    fn call(
        &mut self,
        lp: u32,
        child_depth: u32,
        handler: impl FnOnce(&mut Vec<State<C, Key>>, &mut Environment<T, C>),
    ) {
        let (environment, calls) = (&mut self.environment, &mut self.calls[lp as usize]);
        (environment.me, environment.child_depth) = (lp, child_depth);
        environment.rng = Random(fold(fold(environment.experiment.seed, lp.into()), *calls));
        *calls += 1;
        let outputs = environment.outputs.len();
        let ended =
            panic::catch_unwind(AssertUnwindSafe(|| handler(&mut self.states, environment)));
        let panic = ended.err().map(|payload| Cause::Panic(*payload.downcast().unwrap()));
        if let Some(cause) = environment.mistake.take().or(panic) {
            environment.outputs.truncate(outputs);
            self.failure = Some(Failure { lp, time: environment.now().as_f64(), cause });
        }
    }

    fn sample_through(&mut self, time: T) {
        let Some(step) = self.environment.experiment.step else { return };
        let due = (self.samples.len() as u64..).map(|count| step.times(count));
        self.samples
            .extend(due.take_while(|&at| at <= time).map(|at| self.environment.statistics.at(at)));
    }
}

impl<T: Clock, C: Payload> Environment<'_, T, C> {
    fn schedule(
        &mut self,
        to: u32,
        delay: T,
        priority: i16,
        event: Event<C>,
    ) -> Result<Key, Cause> {
        let time = self.now().plus(delay).ok_or(Cause::BadTime(String::new()))?;
        let depth = if time == self.now() { self.child_depth } else { 0 };
        if to >= self.behaviour.lps {
            return Err(Cause::NoSuchLp(String::new()));
        } else if depth > self.behaviour.depth_limit {
            return Err(Cause::Limit(String::new()));
        } else if to != self.me && !self.keeps_lookahead(to, time) {
            return Err(Cause::Lookahead(String::new()));
        }
        let sends = &mut self.sends[self.me as usize];
        let key = Key { time: time.rank(), depth, priority, sender: self.me, send_count: *sends };
        *sends += 1;
        self.pending.insert(key, (time, to, event));
        Ok(key)
    }

    fn keeps_lookahead(&self, to: u32, time: T) -> bool {
        let clears = |least| self.now().plus(least).unwrap() <= time;
        match &self.behaviour.declaration {
            Declaration::Undeclared => true,
            Declaration::Uniform(least) => clears(*least),
            Declaration::Links(links) => {
                links[self.me as usize].iter().any(|&(target, least)| target == to && clears(least))
            }
        }
    }

    fn note<V>(&mut self, result: Result<V, Cause>) -> Option<V> {
        result.map_err(|cause| self.mistake.get_or_insert(cause)).ok()
    }
}

impl<T: Clock, C: Payload> Host<T, C> for Environment<'_, T, C> {
    type Timer = Key;

    fn me(&self) -> u32 {
        self.me
    }

    fn now(&self) -> T {
        self.statistics.time
    }

    fn random(&mut self) -> u64 {
        self.rng.word()
    }

    fn send(&mut self, to: u32, delay: T, priority: i16, event: Event<C>) {
        let scheduled = self.schedule(to, delay, priority, event);
        self.note(scheduled);
    }

    fn set_timer(&mut self, delay: T, event: Event<C>) -> Key {
        let scheduled = self.schedule(self.me, delay, 0, event);
        let refused = Key { time: 0, depth: 0, priority: 0, sender: 0, send_count: u64::MAX };
        self.note(scheduled).unwrap_or(refused)
    }

    fn cancel(&mut self, timer: Key) {
        self.pending.remove(&timer);
    }

    fn emit(&mut self, output: u64) {
        self.outputs.push((self.now(), self.me, output));
    }

    fn measure(&mut self, amount: u64, delta: f64, value: f64) {
        self.statistics.measure(amount, delta, value);
    }

    fn fail(&mut self, message: String) {
        self.mistake.get_or_insert(Cause::Failed(message));
    }
}
