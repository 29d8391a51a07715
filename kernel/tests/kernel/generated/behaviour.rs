//! The handlers of a generated model. The kernel and the interpreter run this same code.
//!
//! A token is an event that schedules its own successor, so it moves among the LPs for the whole
//! run. Any event may also send extra events, which end after at most two generations. Each event
//! is absorbed into a hash in its LP's state, and that hash decides what follows. So one event out
//! of order changes the whole run.

use std::collections::HashSet;
use std::fmt::Debug;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::support::clock::Clock;
use crate::support::random::{Random, fold};

/// The data in states and events: plain, or on the heap.
pub trait Payload:
    Clone + Debug + Default + PartialEq + Send + Serialize + DeserializeOwned
{
    fn absorb(&mut self, word: u64);
    fn hash(&self) -> u64;
    fn heap_bytes(&self) -> usize;
}

impl Payload for u64 {
    fn absorb(&mut self, word: u64) {
        *self = fold(*self, word);
    }

    fn hash(&self) -> u64 {
        *self
    }

    fn heap_bytes(&self) -> usize {
        0
    }
}

impl Payload for Vec<u64> {
    fn absorb(&mut self, word: u64) {
        let next = fold(self.hash(), word);
        self.truncate(next as usize % 8);
        self.push(next);
    }

    fn hash(&self) -> u64 {
        self.iter().copied().fold(0, fold)
    }

    fn heap_bytes(&self) -> usize {
        size_of_val(self.as_slice())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State<C, Timer> {
    pub payload: C,
    timers: [Option<Timer>; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event<C> {
    payload: C,
    /// `None` for a token. For an extra event, the number of generations that may still follow it.
    generations: Option<u8>,
}

impl<C: Payload> Event<C> {
    pub fn new(word: u64, generations: Option<u8>) -> Self {
        let mut payload = C::default();
        payload.absorb(word);
        Self { payload, generations }
    }

    pub fn heap_bytes(&self) -> usize {
        self.payload.heap_bytes()
    }
}

/// The part of `Context` that generated models use.
pub trait Host<T, C> {
    type Timer: Copy;

    fn me(&self) -> u32;
    fn now(&self) -> T;
    fn random(&mut self) -> u64;
    fn send(&mut self, to: u32, delay: T, priority: i16, event: Event<C>);
    fn set_timer(&mut self, delay: T, event: Event<C>) -> Self::Timer;
    fn cancel(&mut self, timer: Self::Timer);
    fn emit(&mut self, output: u64);
    /// Counts `amount`, moves the gauge by `delta` and observes `value`.
    fn measure(&mut self, amount: u64, delta: f64, value: f64);
    fn fail(&mut self, message: String);
}

#[derive(Clone, Debug)]
pub enum Declaration<T> {
    Undeclared,
    Uniform(T),
    /// Each LP's targets, with their lookaheads.
    Links(Vec<Vec<(u32, T)>>),
}

#[derive(Clone, Copy, Debug)]
enum Delays {
    /// Whole numbers below this bound, which give many ties.
    Grid(u32),
    Smooth,
    /// From delays that are lost to rounding, to delays far beyond all other events.
    Skewed,
}

/// The parameters of a generated model. Those from `zero_delay` to `token_losses` are probabilities
/// in percent.
#[derive(Clone, Debug)]
pub struct Behaviour<T> {
    pub lps: u32,
    pub declaration: Declaration<T>,
    /// Whether every cycle has lookahead.
    pub conservative: bool,
    pub placement: Option<Vec<u32>>,
    pub depth_limit: u32,
    /// The LPs from this one on are idle.
    active: u32,
    tokens: u32,
    start: T,
    delays: Delays,
    zero_delay: u32,
    remote: u32,
    priorities: u32,
    extra_events: u32,
    timers: u32,
    effects: u32,
    token_losses: u32,
    /// Whether sends depend on the event alone and not on the state, so that a rollback repeats
    /// them.
    ignores_state: bool,
    /// If set, one call in this many panics, fails or makes an invalid send.
    mistakes: Option<u32>,
    /// If set, the hashes of the states that a committed run reaches. The handler panics on any
    /// other.
    pub reachable: Option<HashSet<u64>>,
}

impl<T: Clock> Behaviour<T> {
    pub fn draw(random: &mut Random) -> Self {
        let most = random.pick(&[3, 8, 8, 24, 24, 150]);
        let lps = 1 + random.below(most);
        let active = if random.percent(25) { 1 + random.below(lps) } else { lps };
        let (declaration, conservative) = Self::draw_declaration(random, lps, active);
        let groups = 1 + random.below(lps);
        // Past 2^53 a float loses a delay of 1, and ticks no longer convert exactly.
        let start = if random.percent(12) { 2_f64.powi(53) - 16.0 } else { 0.0 };
        let delays = [Delays::Grid(3), Delays::Grid(12), Delays::Smooth, Delays::Skewed];
        Self {
            lps,
            declaration,
            conservative,
            placement: random
                .percent(35)
                .then(|| (0..lps).map(|_| random.below(groups) * 7).collect()),
            depth_limit: if random.percent(5) { 6 } else { 10_000 },
            active,
            tokens: random.pick(&[1, 2, 2, 5]),
            start: T::of(start),
            delays: random.pick(&delays),
            zero_delay: random.pick(&[0, 10, 50]),
            remote: random.pick(&[5, 50, 90, 100]),
            priorities: random.pick(&[0, 50]),
            extra_events: random.pick(&[0, 10, 30]),
            timers: random.pick(&[0, 15, 60]),
            effects: random.pick(&[0, 30, 30, 100]),
            token_losses: random.pick(&[0, 0, 0, 3]),
            ignores_state: random.percent(30),
            mistakes: random.percent(15).then(|| random.pick(&[40, 500, 2000])),
            reachable: None,
        }
    }

    fn draw_declaration(random: &mut Random, lps: u32, active: u32) -> (Declaration<T>, bool) {
        let (kind, lookaheads) = (random.below(10), [1.0, 1.0, 2.3, 40.0].map(T::of));
        if kind < 3 {
            return (Declaration::Undeclared, lps == 1);
        } else if kind < 6 {
            return (Declaration::Uniform(random.pick(&lookaheads)), true);
        }
        // Zero-lookahead links that all lead to higher ranks form no cycle.
        let (acyclic, salt) = (kind < 9, random.word());
        let rank = |lp: u32| fold(salt, lp.into());
        let links_of = |from| {
            let count = random.below(4);
            let link = |_| {
                let to = random.below(active);
                let zero = random.percent(40) && (!acyclic || rank(from) < rank(to));
                (to, if zero { T::ZERO } else { random.pick(&lookaheads) })
            };
            (0..count).map(link).collect()
        };
        (Declaration::Links((0..lps).map(links_of).collect()), acyclic)
    }

    pub fn init<C: Payload, H: Host<T, C>>(&self, host: &mut H) -> State<C, H::Timer> {
        let mut state = State { payload: C::default(), timers: [None; 2] };
        let random = &mut Random(host.random());
        state.payload.absorb(random.word());
        if host.me() < self.active {
            for _ in 0..random.below(self.tokens + 1).max((host.me() == 0).into()) {
                self.send_random(random, host, None, self.start);
            }
            self.side_effects(random, &mut state, host);
        }
        state
    }

    pub fn handle<C: Payload, H: Host<T, C>>(
        &self,
        state: &mut State<C, H::Timer>,
        event: &Event<C>,
        host: &mut H,
    ) {
        let hash = state.payload.hash();
        if self.reachable.as_ref().is_some_and(|reachable| !reachable.contains(&hash)) {
            quiet_panic("only speculation reaches this state");
        }
        state.payload.absorb(fold(fold(event.payload.hash(), host.now().rank()), host.random()));
        let random = &mut Random(if self.ignores_state {
            event.payload.hash()
        } else {
            state.payload.hash()
        });
        if event.generations.is_none() && !random.percent(self.token_losses) {
            self.send_random(random, host, None, T::ZERO);
        }
        let generations = event
            .generations
            .unwrap_or(2)
            .checked_sub(1)
            .filter(|_| random.percent(self.extra_events));
        if generations.is_some() {
            (0..=random.below(5))
                .for_each(|_| self.send_random(random, host, generations, T::ZERO));
        }
        self.side_effects(random, state, host);
    }

    fn send_random<C: Payload>(
        &self,
        random: &mut Random,
        host: &mut impl Host<T, C>,
        generations: Option<u8>,
        extra: T,
    ) {
        let stay = (host.me(), T::ZERO);
        let (to, least) = match &self.declaration {
            _ if !random.percent(self.remote) => stay,
            Declaration::Undeclared => (random.below(self.active), T::ZERO),
            Declaration::Uniform(least) => (random.below(self.active), *least),
            Declaration::Links(links) if links[host.me() as usize].is_empty() => stay,
            Declaration::Links(links) => random.pick(&links[host.me() as usize]),
        };
        let delay = least.plus(self.delay(random)).and_then(|delay| delay.plus(extra)).unwrap();
        let priority = random.pick(&[i16::MIN, -1, 1, i16::MAX]);
        let priority = if random.percent(self.priorities) { priority } else { 0 };
        host.send(to, delay, priority, Event::new(random.word(), generations));
    }

    fn delay(&self, random: &mut Random) -> T {
        T::of(match self.delays {
            _ if random.percent(self.zero_delay) => 0.0,
            Delays::Grid(bound) => random.below(bound).into(),
            Delays::Smooth => -50.0 * (1.0 - random.fraction()).ln(),
            Delays::Skewed => {
                random.fraction() * random.pick(&[1e-20, 1e-3, 3.0, 3.0, 3.0, 1e3, 1e9])
            }
        })
    }

    /// Sets and cancels timers, emits output, updates the measures and makes mistakes, each at
    /// random.
    fn side_effects<C: Payload, H: Host<T, C>>(
        &self,
        random: &mut Random,
        state: &mut State<C, H::Timer>,
        host: &mut H,
    ) {
        if random.percent(self.timers) {
            // The old timer may be pending, or have run, or have been cancelled already.
            let timer = &mut state.timers[random.below(2) as usize];
            timer.iter().for_each(|&old| host.cancel(old));
            if random.percent(70) {
                *timer =
                    Some(host.set_timer(self.delay(random), Event::new(random.word(), Some(0))));
            }
        }
        if random.percent(self.effects) {
            (0..random.below(3)).for_each(|nth| host.emit(fold(state.payload.hash(), nth.into())));
            let delta = random.pick(&[-1.0, -0.5, 0.5, 1.0]);
            host.measure(random.below(3).into(), delta, random.fraction() * 300.0 - 30.0);
        }
        if self.mistakes.is_some_and(|odds| random.below(odds) == 0) {
            let (message, event) = (format!("at {}", state.payload.hash()), Event::new(0, Some(0)));
            match random.below(5) {
                0 => quiet_panic(&message),
                1 => host.fail(message),
                2 => host.send(self.lps, T::of(100.0), 0, event),
                3 => host.send(host.me(), random.pick(T::BAD_DELAYS), 0, event),
                _ => host.send(random.below(self.lps), T::ZERO, 0, event),
            }
        }
    }
}

/// Panics without calling the panic hook, which would print the interpreter's expected panics.
fn quiet_panic(message: &str) -> ! {
    std::panic::resume_unwind(Box::new(message.to_owned()))
}
