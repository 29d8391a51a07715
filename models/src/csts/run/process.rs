//! One LP at work: it wakes the couplings whose inputs changed, and fires them on its turns.

use warpline::{Context, Model, Stream};

use super::Csts;
use super::program::{Cell, Meter, Program, Task};
use super::state::{Event, Firing, Message, State, Status};
use crate::csts::eval::{Fault, Still, World};
use crate::csts::expr::{Expr, Slot};
use crate::csts::spec::{Coupling, Label, Spec};
use crate::csts::variate::{Parameters, Variate};

/// An LP gives way after this many firings, so that a neighbour can end a loop in it, as UNITY's
/// fairness demands. Nearly every turn needs fewer.
const FIRINGS_PER_TURN: u32 = 64;

/// An instant may last this many rounds for each firing that an LP may make, and for each LP.
/// That catches a loop through many LPs before the kernel's depth limit, which names no coupling.
const ROUNDS_PER_FIRING: u64 = 8;

/// The most couplings that an error names.
const MAX_SUSPECTS: usize = 8;

/// Within a round, the news comes before the turn.
const NEWS_PRIORITY: i16 = -1;

/// Couplings number their random streams from 0, and initial values from here.
const INITIAL_STREAMS: u64 = 1 << 32;

struct Live<'a> {
    values: &'a [f64],
    now: f64,
    stream: Stream,
    /// Whether it drew or read the clock, so that the same firing may give something else later.
    is_restless: bool,
}

impl World for Live<'_> {
    fn read(&mut self, slot: Slot) -> f64 {
        self.values[slot as usize]
    }

    fn now(&mut self) -> f64 {
        self.is_restless = true;
        self.now
    }

    fn draw(&mut self, variate: Variate, parameters: Parameters) -> f64 {
        self.is_restless = true;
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
        for cell in &self.program.cells {
            let initial = &self.spec.initial[cell.slot as usize];
            let value = match initial.constant() {
                Some(value) => value,
                None if cell.is_owned => {
                    let value = self.draw_initial(cell.slot, initial);
                    self.publish(cell, 0.0, value, 0);
                    value
                }
                // The owner's draw arrives before the first turn.
                None => 0.0,
            };
            self.state.values.push(value);
        }
        for (task, work) in (0..).zip(&self.program.tasks) {
            let stream = self.cx.stream(task);
            let level = if matches!(work, Task::Term { .. }) { 0.0 } else { f64::INFINITY };
            self.state.tasks.push(Status { is_woken: false, level, alarm: None, stream });
            self.wake(task as u32);
        }
        self.ask_for_turn(0);
    }

    fn draw_initial(&mut self, slot: Slot, initial: &Expr) -> f64 {
        let stream = self.cx.stream(INITIAL_STREAMS + u64::from(slot));
        let mut world = Live { values: &[], now: 0.0, stream, is_restless: false };
        let variable = self.spec.variable_number(slot);
        let value = initial.eval(&mut world).and_then(|value| self.spec.admit(variable, value));
        value.unwrap_or_else(|fault| {
            self.fail("the initial value of", &self.spec.variable_of(slot).name, fault);
            0.0
        })
    }

    pub fn handle(&mut self, Event(message): Event) {
        if self.state.instant != self.cx.now() {
            self.state.instant = self.cx.now();
            self.state.firings = 0;
            self.state.suspects.clear();
        }
        match message {
            Message::Alarm { task } => {
                let status = &mut self.state.tasks[task as usize];
                (status.alarm, status.level) = (None, f64::INFINITY);
                self.wake(task);
                self.take_turn();
            }
            Message::Turn { round } => {
                self.round = round;
                self.state.has_asked_for_turn = false;
                self.take_turn();
            }
            Message::Update { cell, value, round } => {
                self.round = round;
                self.receive(cell, value);
            }
            Message::Suspect { coupling } => self.suspect(coupling),
        }
        if !self.state.woken.is_empty() {
            self.ask_for_turn(self.round + 1);
        }
    }

    fn ask_for_turn(&mut self, round: u32) {
        if !std::mem::replace(&mut self.state.has_asked_for_turn, true) {
            self.cx.send(self.cx.me(), 0.0, Event(Message::Turn { round }));
        }
    }

    fn wake(&mut self, task: u32) {
        if !std::mem::replace(&mut self.state.tasks[task as usize].is_woken, true) {
            self.state.woken.push_back(task);
        }
    }

    /// Takes in another LP's change. Most enable nothing, and those cost no turn.
    fn receive(&mut self, cell: Slot, value: f64) {
        self.state.values[cell as usize] = value;
        for task in self.program.cells[cell as usize].watchers.of(value) {
            if let Task::Coupling { coupling, has_own_time: true, .. } =
                &self.program.tasks[task as usize]
            {
                let moment = self.state.tasks[task as usize].level;
                // A fault is left for the turn: the rest of this round's news may yet mend it.
                if coupling.time.is_some() && moment > self.cx.now()
                    || coupling.condition.holds(&mut Still(&self.state.values)) == Ok(false)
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
                        self.watch_for_livelock(*number);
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
            || !coupling.condition.holds(&mut Still(&self.state.values))?
        {
            return Ok(false);
        }
        let mut effects = std::mem::take(&mut self.state.effects);
        let (values, stream) = (&self.state.values, self.state.tasks[task as usize].stream);
        let mut world = Live { values, now: self.cx.now(), stream, is_restless: false };
        coupling.effects(&mut world, &mut effects, |world, assignment, _| {
            self.spec.admit(assignment.target.variable, assignment.value.eval(world)?)
        })?;
        let fires = world.is_restless
            || effects.iter().any(|&(cell, value)| values[cell as usize] != value);
        if fires {
            for (measure, observed) in &coupling.measures {
                match (self.model.mapping.meters[*measure], observed) {
                    (Meter::Counter(counter), _) => self.cx.count(counter, 1),
                    (Meter::Tally(tally), Some(observed)) => {
                        self.cx.observe(tally, finite(observed.eval(&mut world)?)?);
                    }
                    _ => {}
                }
            }
            self.state.tasks[task as usize].stream = world.stream;
            if self.model.options.trace {
                self.trace(coupling, &effects);
            }
            effects.iter().for_each(|&(cell, value)| self.store(cell, value));
            self.wake(task);
        }
        effects.clear();
        self.state.effects = effects;
        Ok(fires)
    }

    /// Whether the time condition holds. Keeps the coupling's alarm set to its moment.
    fn is_due(&mut self, task: u32, coupling: &Coupling) -> Result<bool, Fault> {
        let Some(time) = &coupling.time else { return Ok(true) };
        let moment = match time.eval(&mut Still(&self.state.values)) {
            Ok(time) => self.model.options.time_flow.moment(time),
            // The state condition may guard an index in the time condition.
            Err(_) if !coupling.condition.holds(&mut Still(&self.state.values))? => f64::INFINITY,
            Err(fault) => return Err(fault),
        };
        let (status, now) = (&mut self.state.tasks[task as usize], self.cx.now());
        if status.level != moment {
            status.level = moment;
            if let Some(alarm) = status.alarm.take() {
                self.cx.cancel(alarm);
            }
            if moment > now && moment.is_finite() {
                // Rounding must not make the alarm late. One that rings early is set again, and
                // then the subtraction is exact.
                let delay = moment - now;
                let delay = if now + delay > moment { delay.next_down() } else { delay };
                status.alarm = Some(self.cx.set_timer(delay, Event(Message::Alarm { task })));
            }
        }
        Ok(moment <= now)
    }

    fn store(&mut self, cell: Slot, value: f64) {
        let old = std::mem::replace(&mut self.state.values[cell as usize], value);
        if old != value {
            self.program.cells[cell as usize].watchers.of(value).for_each(|task| self.wake(task));
            self.state.changes.push((cell, old));
        }
    }

    /// No reader fires during this LP's turn, so only the values that it ends with need to travel.
    fn publish_changes(&mut self) {
        let mut changes = std::mem::take(&mut self.state.changes);
        changes.sort_by_key(|change| change.0);
        changes.dedup_by_key(|change| change.0);
        for (cell, old) in changes.drain(..) {
            let value = self.state.values[cell as usize];
            self.publish(&self.program.cells[cell as usize], old, value, self.round + 1);
        }
        self.state.changes = changes;
    }

    fn publish(&mut self, Cell { copies, .. }: &Cell, old: f64, value: f64, round: u32) {
        if old == value {
            return;
        }
        for (lp, cell) in copies.of_either(old, value) {
            let update = Event(Message::Update { cell, value, round });
            self.cx.send_with_priority(lp, 0.0, NEWS_PRIORITY, update);
        }
    }

    fn measure(
        &mut self,
        task: u32,
        measure: usize,
        factor: f64,
        value: &Expr,
    ) -> Result<(), Fault> {
        let share = finite(factor * value.eval(&mut Still(&self.state.values))?)?;
        let old = std::mem::replace(&mut self.state.tasks[task as usize].level, share);
        if let Meter::Gauge(gauge) = self.model.mapping.meters[measure]
            && old != share
        {
            // Two steps, since their difference would be rounded.
            for step in [-old, share].into_iter().filter(|&step| step != 0.0) {
                self.cx.adjust(gauge, step);
            }
        }
        Ok(())
    }

    fn trace(&mut self, coupling: &Coupling, effects: &[(Slot, f64)]) {
        let show = |&(cell, value): &(Slot, f64)| {
            let slot = self.program.cells[cell as usize].slot;
            (self.spec.show_slot(slot), self.spec.show_content(slot, value))
        };
        let assignments = effects.iter().map(show).collect();
        self.cx.emit(Firing { coupling: coupling.name.text.clone(), assignments });
    }

    fn watch_for_livelock(&mut self, coupling: u32) {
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

    /// Notes a suspect and tells the readers, so that an error can name a loop across LPs.
    fn suspect(&mut self, coupling: u32) {
        if self.state.suspects.len() < MAX_SUSPECTS && !self.state.suspects.contains(&coupling) {
            self.state.suspects.push(coupling);
            for &reader in &self.program.readers {
                let news = Event(Message::Suspect { coupling });
                self.cx.send_with_priority(reader, 0.0, NEWS_PRIORITY, news);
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
