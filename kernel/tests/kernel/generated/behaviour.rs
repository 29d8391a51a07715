//! What a generated model does, on the kernel and on the interpreter alike.
//!
//! Tokens wander among the LPs, and throw off sparks that die out. Each event stirs its LP's hash,
//! which steers what follows, so one event out of order changes the whole run.

use std::collections::HashSet;
use std::fmt::Debug;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::support::clock::Clock;
use crate::support::dice::{Dice, fold};

/// The data in states and events: plain, or on the heap.
pub trait Cargo: Clone + Debug + Default + PartialEq + Send + Serialize + DeserializeOwned {
    fn stir(&mut self, word: u64);
    fn hash(&self) -> u64;
    fn heap_bytes(&self) -> usize;
}

impl Cargo for u64 {
    fn stir(&mut self, word: u64) {
        *self = fold(*self, word);
    }

    fn hash(&self) -> u64 {
        *self
    }

    fn heap_bytes(&self) -> usize {
        0
    }
}

impl Cargo for Vec<u64> {
    fn stir(&mut self, word: u64) {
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
    pub cargo: C,
    timers: [Option<Timer>; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event<C> {
    cargo: C,
    /// A token has none. A spark has this many generations after it.
    fuel: Option<u8>,
}

impl<C: Cargo> Event<C> {
    pub fn new(word: u64, fuel: Option<u8>) -> Self {
        let mut cargo = C::default();
        cargo.stir(word);
        Self { cargo, fuel }
    }

    pub fn heap_bytes(&self) -> usize {
        self.cargo.heap_bytes()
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
pub enum Wiring<T> {
    Undeclared,
    Uniform(T),
    /// Each LP's targets, with their lookaheads.
    Links(Vec<Vec<(u32, T)>>),
}

#[derive(Clone, Copy, Debug)]
enum Delays {
    /// Whole numbers below this, so that ties abound.
    Grid(u32),
    Smooth,
    /// From too small to change a float to far beyond all other events.
    Skewed,
}

/// The chances are percentages.
#[derive(Clone, Debug)]
pub struct Behaviour<T> {
    pub lps: u32,
    pub wiring: Wiring<T>,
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
    sparks: u32,
    timers: u32,
    effects: u32,
    deaths: u32,
    /// Sends depend on the event alone, so that running again repeats them.
    oblivious: bool,
    /// One call in this many makes a mistake.
    mistakes: Option<u32>,
    /// If set, any other state makes the handler panic.
    pub reachable: Option<HashSet<u64>>,
}

impl<T: Clock> Behaviour<T> {
    pub fn draw(dice: &mut Dice) -> Self {
        let most = dice.pick(&[3, 8, 8, 24, 24, 150]);
        let lps = 1 + dice.below(most);
        let active = if dice.percent(25) { 1 + dice.below(lps) } else { lps };
        let (wiring, conservative) = Self::draw_wiring(dice, lps, active);
        let groups = 1 + dice.below(lps);
        // Past 2^53 a float loses a delay of 1, and ticks no longer convert exactly.
        let start = if dice.percent(12) { 2_f64.powi(53) - 16.0 } else { 0.0 };
        let delays = [Delays::Grid(3), Delays::Grid(12), Delays::Smooth, Delays::Skewed];
        Self {
            lps,
            wiring,
            conservative,
            placement: dice.percent(35).then(|| (0..lps).map(|_| dice.below(groups) * 7).collect()),
            depth_limit: if dice.percent(5) { 6 } else { 10_000 },
            active,
            tokens: dice.pick(&[1, 2, 2, 5]),
            start: T::of(start),
            delays: dice.pick(&delays),
            zero_delay: dice.pick(&[0, 10, 50]),
            remote: dice.pick(&[5, 50, 90, 100]),
            priorities: dice.pick(&[0, 50]),
            sparks: dice.pick(&[0, 10, 30]),
            timers: dice.pick(&[0, 15, 60]),
            effects: dice.pick(&[0, 30, 30, 100]),
            deaths: dice.pick(&[0, 0, 0, 3]),
            oblivious: dice.percent(30),
            mistakes: dice.percent(15).then(|| dice.pick(&[40, 500, 2000])),
            reachable: None,
        }
    }

    fn draw_wiring(dice: &mut Dice, lps: u32, active: u32) -> (Wiring<T>, bool) {
        let (kind, lookaheads) = (dice.below(10), [1.0, 1.0, 2.3, 40.0].map(T::of));
        if kind < 3 {
            return (Wiring::Undeclared, lps == 1);
        } else if kind < 6 {
            return (Wiring::Uniform(dice.pick(&lookaheads)), true);
        }
        // Zero-lookahead links that all lead to higher ranks form no cycle.
        let (acyclic, salt) = (kind < 9, dice.roll());
        let rank = |lp: u32| fold(salt, lp.into());
        let links_of = |from| {
            let count = dice.below(4);
            let link = |_| {
                let to = dice.below(active);
                let zero = dice.percent(40) && (!acyclic || rank(from) < rank(to));
                (to, if zero { T::ZERO } else { dice.pick(&lookaheads) })
            };
            (0..count).map(link).collect()
        };
        (Wiring::Links((0..lps).map(links_of).collect()), acyclic)
    }

    pub fn init<C: Cargo, H: Host<T, C>>(&self, host: &mut H) -> State<C, H::Timer> {
        let mut state = State { cargo: C::default(), timers: [None; 2] };
        let dice = &mut Dice(host.random());
        state.cargo.stir(dice.roll());
        if host.me() < self.active {
            for _ in 0..dice.below(self.tokens + 1).max((host.me() == 0).into()) {
                self.pass_on(dice, host, None, self.start);
            }
            self.fidget(dice, &mut state, host);
        }
        state
    }

    pub fn handle<C: Cargo, H: Host<T, C>>(
        &self,
        state: &mut State<C, H::Timer>,
        event: &Event<C>,
        host: &mut H,
    ) {
        let hash = state.cargo.hash();
        if self.reachable.as_ref().is_some_and(|reachable| !reachable.contains(&hash)) {
            quiet_panic("only speculation reaches this state");
        }
        state.cargo.stir(fold(fold(event.cargo.hash(), host.now().rank()), host.random()));
        let dice = &mut Dice(if self.oblivious { event.cargo.hash() } else { state.cargo.hash() });
        if event.fuel.is_none() && !dice.percent(self.deaths) {
            self.pass_on(dice, host, None, T::ZERO);
        }
        let fuel = event.fuel.unwrap_or(2).checked_sub(1).filter(|_| dice.percent(self.sparks));
        if fuel.is_some() {
            (0..=dice.below(5)).for_each(|_| self.pass_on(dice, host, fuel, T::ZERO));
        }
        self.fidget(dice, state, host);
    }

    fn pass_on<C: Cargo>(
        &self,
        dice: &mut Dice,
        host: &mut impl Host<T, C>,
        fuel: Option<u8>,
        extra: T,
    ) {
        let stay = (host.me(), T::ZERO);
        let (to, least) = match &self.wiring {
            _ if !dice.percent(self.remote) => stay,
            Wiring::Undeclared => (dice.below(self.active), T::ZERO),
            Wiring::Uniform(least) => (dice.below(self.active), *least),
            Wiring::Links(links) if links[host.me() as usize].is_empty() => stay,
            Wiring::Links(links) => dice.pick(&links[host.me() as usize]),
        };
        let delay = least.plus(self.delay(dice)).and_then(|delay| delay.plus(extra)).unwrap();
        let priority = dice.pick(&[i16::MIN, -1, 1, i16::MAX]);
        let priority = if dice.percent(self.priorities) { priority } else { 0 };
        host.send(to, delay, priority, Event::new(dice.roll(), fuel));
    }

    fn delay(&self, dice: &mut Dice) -> T {
        T::of(match self.delays {
            _ if dice.percent(self.zero_delay) => 0.0,
            Delays::Grid(bound) => dice.below(bound).into(),
            Delays::Smooth => -50.0 * (1.0 - dice.fraction()).ln(),
            Delays::Skewed => dice.fraction() * dice.pick(&[1e-20, 1e-3, 3.0, 3.0, 3.0, 1e3, 1e9]),
        })
    }

    /// Timers, output, measures and mistakes.
    fn fidget<C: Cargo, H: Host<T, C>>(
        &self,
        dice: &mut Dice,
        state: &mut State<C, H::Timer>,
        host: &mut H,
    ) {
        if dice.percent(self.timers) {
            // The old timer may be pending, or have run, or have been cancelled already.
            let timer = &mut state.timers[dice.below(2) as usize];
            timer.iter().for_each(|&old| host.cancel(old));
            if dice.percent(70) {
                *timer = Some(host.set_timer(self.delay(dice), Event::new(dice.roll(), Some(0))));
            }
        }
        if dice.percent(self.effects) {
            (0..dice.below(3)).for_each(|nth| host.emit(fold(state.cargo.hash(), nth.into())));
            let delta = dice.pick(&[-1.0, -0.5, 0.5, 1.0]);
            host.measure(dice.below(3).into(), delta, dice.fraction() * 300.0 - 30.0);
        }
        if self.mistakes.is_some_and(|odds| dice.below(odds) == 0) {
            let (message, event) = (format!("at {}", state.cargo.hash()), Event::new(0, Some(0)));
            match dice.below(5) {
                0 => quiet_panic(&message),
                1 => host.fail(message),
                2 => host.send(self.lps, T::of(100.0), 0, event),
                3 => host.send(host.me(), dice.pick(T::BAD_DELAYS), 0, event),
                _ => host.send(dice.below(self.lps), T::ZERO, 0, event),
            }
        }
    }
}

/// Skips the panic hook, which would print the interpreter's panics.
fn quiet_panic(message: &str) -> ! {
    std::panic::resume_unwind(Box::new(message.to_owned()))
}
