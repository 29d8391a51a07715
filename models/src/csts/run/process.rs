//! The event handler of one LP: it wakes the couplings whose inputs changed, and fires them on its
//! turns.

use warpline::{Context, Model, Stream};

use super::Csts;
use super::program::{LocalVariable, MeasureHandle, Program, Task};
use super::state::{Event, EventKind, Firing, State, Status};
use crate::csts::eval::{Environment, Fault, PureEnvironment};
use crate::csts::expr::{Expr, Location};
use crate::csts::spec::{Coupling, Label, Spec};
use crate::csts::variate::{Parameters, Variate};

/// An LP ends its turn after this many firings. A coupling of a neighbour then gets the chance to
/// end a loop in this LP, as UNITY's fairness requires. Nearly every turn needs fewer.
const FIRINGS_PER_TURN: u32 = 64;

/// The limit on rounds in one instant is this factor times the sum of the limit on firings and the
/// number of LPs. It catches a loop through many LPs before the kernel's depth limit does, whose
/// error could not name the couplings.
const ROUNDS_PER_FIRING: u64 = 8;

/// The most couplings that an error names.
const MAX_SUSPECTS: usize = 8;

/// Within a round, updates from other LPs run before the turn.
const UPDATE_PRIORITY: i16 = -1;

/// Couplings number their random streams from 0, and initial values from here.
const INITIAL_STREAMS: u64 = 1 << 32;

struct RunEnvironment<'a> {
    values: &'a [f64],
    now: f64,
    stream: Stream,
    /// Whether the firing drew a variate or read the clock, so that repeating it may give another
    /// result.
    is_impure: bool,
}

impl Environment for RunEnvironment<'_> {
    fn read(&mut self, location: Location) -> f64 {
        self.values[location as usize]
    }

    fn now(&mut self) -> f64 {
        self.is_impure = true;
        self.now
    }

    fn draw(&mut self, variate: Variate, parameters: Parameters) -> f64 {
        self.is_impure = true;
        variate.sample(parameters, &mut self.stream)
    }
}

pub(super) struct Process<'a> {
    model: &'a Csts,
    spec: &'a Spec,
    program: &'a Program,
    state: &'a mut State,
    cx: &'a mut Context<Csts>,
    round: u32,
}

impl<'a> Process<'a> {
    pub fn new(model: &'a Csts, state: &'a mut State, cx: &'a mut Context<Csts>) -> Self {
        let (spec, program) = (&model.mapping.spec, &model.mapping.programs[cx.me().index()]);
        Self { model, spec, program, state, cx, round: 0 }
    }

    pub fn start(&mut self) {
        for local in &self.program.locals {
            let initial = &self.spec.initial[local.location as usize];
            let value = match initial.constant() {
                Some(value) => value,
                None if local.is_owned => {
                    let value = self.draw_initial(local.location, initial);
                    self.publish(local, 0.0, value, 0);
                    value
                }
                // The owner's draw arrives before the first turn.
                None => 0.0,
            };
            self.state.values.push(value);
        }
        for (task, work) in (0..).zip(&self.program.tasks) {
            let stream = self.cx.stream(task);
            let last_value = if matches!(work, Task::Term { .. }) { 0.0 } else { f64::INFINITY };
            self.state.tasks.push(Status { is_woken: false, last_value, timer: None, stream });
            self.wake(task as u32);
        }
        self.ask_for_turn(0);
    }

    fn draw_initial(&mut self, location: Location, initial: &Expr) -> f64 {
        let stream = self.cx.stream(INITIAL_STREAMS + u64::from(location));
        let mut env = RunEnvironment { values: &[], now: 0.0, stream, is_impure: false };
        let variable = self.spec.variable_number(location);
        let value = initial.eval(&mut env).and_then(|value| self.spec.admit(variable, value));
        value.unwrap_or_else(|fault| {
            self.fail("the initial value of", &self.spec.variable_of(location).name, fault);
            0.0
        })
    }

    pub fn handle(&mut self, Event(kind): Event) {
        if self.state.instant != self.cx.now() {
            self.state.instant = self.cx.now();
            self.state.firings = 0;
            self.state.suspects.clear();
        }
        match kind {
            EventKind::Timeout { task } => {
                let status = &mut self.state.tasks[task as usize];
                (status.timer, status.last_value) = (None, f64::INFINITY);
                self.wake(task);
                self.take_turn();
            }
            EventKind::Turn { round } => {
                self.round = round;
                self.state.has_asked_for_turn = false;
                self.take_turn();
            }
            EventKind::Update { local, value, round } => {
                self.round = round;
                self.receive(local, value);
            }
            EventKind::Suspect { coupling } => self.suspect(coupling),
        }
        if !self.state.woken.is_empty() {
            self.ask_for_turn(self.round + 1);
        }
    }

    fn ask_for_turn(&mut self, round: u32) {
        if !std::mem::replace(&mut self.state.has_asked_for_turn, true) {
            self.cx.send(self.cx.me(), 0.0, Event(EventKind::Turn { round }));
        }
    }

    fn wake(&mut self, task: u32) {
        if !std::mem::replace(&mut self.state.tasks[task as usize].is_woken, true) {
            self.state.woken.push_back(task);
        }
    }

    /// Stores a value that another LP changed. Most changes enable no coupling, and then no turn is
    /// requested.
    fn receive(&mut self, local: Location, value: f64) {
        self.state.values[local as usize] = value;
        for task in self.program.locals[local as usize].dependents.of(value) {
            if let Task::Coupling { coupling, has_own_time: true, .. } =
                &self.program.tasks[task as usize]
            {
                let due_time = self.state.tasks[task as usize].last_value;
                // A fault is not reported before the turn, because a later update of this round may
                // remove its cause.
                if coupling.time.is_some() && due_time > self.cx.now()
                    || coupling.condition.holds(&mut PureEnvironment(&self.state.values))
                        == Ok(false)
                {
                    continue;
                }
            }
            self.wake(task);
        }
    }

    fn take_turn(&mut self) {
        if self.round % self.program.turns.period != self.program.turns.phase {
            return;
        }
        let mut firings = 0;
        while firings < FIRINGS_PER_TURN
            && let Some(task) = self.state.woken.pop_front()
        {
            self.state.tasks[task as usize].is_woken = false;
            match &self.program.tasks[task as usize] {
                Task::Coupling { number, coupling, .. } => match self.attempt(task, coupling) {
                    Ok(false) => {}
                    Ok(true) => {
                        firings += 1;
                        self.check_for_livelock(*number);
                    }
                    Err(fault) => self.fail("coupling", &coupling.name, fault),
                },
                Task::Term { measure, factor, value } => {
                    if let Err(fault) = self.measure(task, *measure, *factor, value) {
                        self.fail("measure", &self.spec.measures[*measure].name, fault);
                    }
                }
            }
        }
        self.publish_changes();
    }

    /// Fires `coupling` if it is enabled and would change something.
    fn attempt(&mut self, task: u32, coupling: &Coupling) -> Result<bool, Fault> {
        if !self.is_due(task, coupling)?
            || !coupling.condition.holds(&mut PureEnvironment(&self.state.values))?
        {
            return Ok(false);
        }
        let mut effects = std::mem::take(&mut self.state.effects);
        let (values, stream) = (&self.state.values, self.state.tasks[task as usize].stream);
        let mut env = RunEnvironment { values, now: self.cx.now(), stream, is_impure: false };
        coupling.effects(&mut env, &mut effects, |env, assignment, _| {
            self.spec.admit(assignment.target.variable, assignment.value.eval(env)?)
        })?;
        let fires =
            env.is_impure || effects.iter().any(|&(local, value)| values[local as usize] != value);
        if fires {
            for (measure, observed) in &coupling.measures {
                match (self.model.mapping.handles[*measure], observed) {
                    (MeasureHandle::Counter(counter), _) => self.cx.count(counter, 1),
                    (MeasureHandle::Tally(tally), Some(observed)) => {
                        self.cx.observe(tally, finite(observed.eval(&mut env)?)?);
                    }
                    _ => {}
                }
            }
            self.state.tasks[task as usize].stream = env.stream;
            if self.model.options.trace {
                self.trace(coupling, &effects);
            }
            effects.iter().for_each(|&(local, value)| self.store(local, value));
            self.wake(task);
        }
        effects.clear();
        self.state.effects = effects;
        Ok(fires)
    }

    /// Whether the time condition holds. Also sets the coupling's timer to the time at which it
    /// will.
    fn is_due(&mut self, task: u32, coupling: &Coupling) -> Result<bool, Fault> {
        let Some(time) = &coupling.time else { return Ok(true) };
        let due_time = match time.eval(&mut PureEnvironment(&self.state.values)) {
            Ok(time) => self.model.options.time_flow.round_up(time),
            // The state condition may guard an index in the time condition.
            Err(_) if !coupling.condition.holds(&mut PureEnvironment(&self.state.values))? => {
                f64::INFINITY
            }
            Err(fault) => return Err(fault),
        };
        let (status, now) = (&mut self.state.tasks[task as usize], self.cx.now());
        if status.last_value != due_time {
            status.last_value = due_time;
            if let Some(timer) = status.timer.take() {
                self.cx.cancel(timer);
            }
            if due_time > now && due_time.is_finite() {
                // Rounding must not make the timer late. A timer that expires early is set again,
                // and the second subtraction is exact.
                let delay = due_time - now;
                let delay = if now + delay > due_time { delay.next_down() } else { delay };
                status.timer = Some(self.cx.set_timer(delay, Event(EventKind::Timeout { task })));
            }
        }
        Ok(due_time <= now)
    }

    fn store(&mut self, local: Location, value: f64) {
        let old = std::mem::replace(&mut self.state.values[local as usize], value);
        if old != value {
            self.program.locals[local as usize]
                .dependents
                .of(value)
                .for_each(|task| self.wake(task));
            self.state.changes.push((local, old));
        }
    }

    /// Sends the changed values to their readers. No reader fires during this LP's turn, so only
    /// the last value of each variable is sent.
    fn publish_changes(&mut self) {
        let mut changes = std::mem::take(&mut self.state.changes);
        changes.sort_by_key(|change| change.0);
        changes.dedup_by_key(|change| change.0);
        for (local, old) in changes.drain(..) {
            let value = self.state.values[local as usize];
            self.publish(&self.program.locals[local as usize], old, value, self.round + 1);
        }
        self.state.changes = changes;
    }

    fn publish(
        &mut self,
        LocalVariable { copies, .. }: &LocalVariable,
        old: f64,
        value: f64,
        round: u32,
    ) {
        if old == value {
            return;
        }
        for (lp, local) in copies.of_either(old, value) {
            let update = Event(EventKind::Update { local, value, round });
            self.cx.send_with_priority(lp, 0.0, UPDATE_PRIORITY, update);
        }
    }

    fn measure(
        &mut self,
        task: u32,
        measure: usize,
        factor: f64,
        value: &Expr,
    ) -> Result<(), Fault> {
        let share = finite(factor * value.eval(&mut PureEnvironment(&self.state.values))?)?;
        let old = std::mem::replace(&mut self.state.tasks[task as usize].last_value, share);
        if let MeasureHandle::Gauge(gauge) = self.model.mapping.handles[measure]
            && old != share
        {
            // The old share is removed and the new one added separately, because their difference
            // would be rounded.
            for step in [-old, share].into_iter().filter(|&step| step != 0.0) {
                self.cx.adjust(gauge, step);
            }
        }
        Ok(())
    }

    fn trace(&mut self, coupling: &Coupling, effects: &[(Location, f64)]) {
        let show = |&(local, value): &(Location, f64)| {
            let location = self.program.locals[local as usize].location;
            (self.spec.show_location(location), self.spec.show_content(location, value))
        };
        let assignments = effects.iter().map(show).collect();
        self.cx.emit(Firing { coupling: coupling.name.text.clone(), assignments });
    }

    fn check_for_livelock(&mut self, coupling: u32) {
        self.state.firings += 1;
        let allowed = u64::from(self.model.options.max_firings);
        let most_firings = allowed + self.program.tasks.len() as u64;
        let most_rounds = ROUNDS_PER_FIRING * (allowed + u64::from(self.model.lps()));
        let (firings, rounds) = (self.state.firings, u64::from(self.round));
        if 2 * firings > most_firings || 2 * rounds > most_rounds {
            self.suspect(coupling);
        }
        if firings > most_firings || rounds > most_rounds {
            let mut suspects = self.state.suspects.clone();
            suspects.sort_unstable();
            let cite = |&number: &u32| self.spec.cite(&self.spec.couplings[number as usize].name);
            let names: Vec<_> = suspects.iter().map(cite).collect();
            let more = if names.len() == MAX_SUSPECTS { ", and perhaps others" } else { "" };
            self.stop(format!(
                "the couplings reach no fixed point, so time cannot advance; still firing: {}{more}. \
                 A coupling must disable itself or stop changing anything (a draw or a use of `now` \
                 is always a change), unless the limit of {allowed} firings at one instant is too low",
                names.join(", ")
            ));
        }
    }

    /// Notes a coupling that may be part of a livelock, and tells the readers, so that the error
    /// can name every coupling of a loop across LPs.
    fn suspect(&mut self, coupling: u32) {
        if self.state.suspects.len() < MAX_SUSPECTS && !self.state.suspects.contains(&coupling) {
            self.state.suspects.push(coupling);
            for &reader in &self.program.readers {
                let event = Event(EventKind::Suspect { coupling });
                self.cx.send_with_priority(reader, 0.0, UPDATE_PRIORITY, event);
            }
        }
    }

    fn fail(&mut self, sort: &str, label: &Label, fault: Fault) {
        self.stop(format!("{sort} {}: {}", self.spec.cite(label), self.spec.explain(fault)));
    }

    fn stop(&mut self, message: String) {
        self.state.woken.clear();
        self.cx.fail(message);
    }
}

fn finite(value: f64) -> Result<f64, Fault> {
    if value.is_finite() { Ok(value) } else { Err(Fault::Undefined) }
}
