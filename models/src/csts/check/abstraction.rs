//! Abstract states, and everything that an expression or a coupling may do in one.
//!
//! A time variable keeps only its [`Moment`]. Any other variable keeps its value, or is unknown
//! if that came from the clock or a continuous variate. What is left open is tried every way, so
//! every real run is a path through the abstract states, but not the other way round.

use super::moment::Moment;
use crate::csts::eval::{Fault, UNKNOWN, World};
use crate::csts::expr::{Binary, Expr, Slot};
use crate::csts::spec::{Coupling, Domain, Spec};
use crate::csts::variate::{Parameters, Variate};

/// A range of up to this many integers is always tracked, and a draw from one is tried every way.
const SMALL_RANGE: f64 = 256.0;

/// The most ways in which one expression or coupling is tried in one state.
pub(super) const MAX_OUTCOMES: usize = 4096;

/// The bits of each slot's value.
pub(super) type Bits = [u64];

pub(super) struct Abstraction<'a> {
    pub spec: &'a Spec,
    /// For each variable.
    tracked: Vec<bool>,
    /// For each slot.
    pub is_time: Vec<bool>,
    /// Whether time stops only at the values of time variables. A time condition with an offset
    /// makes it stop elsewhere too, unseen, and then no variable is known to equal `now`.
    pub knows_now: bool,
}

/// One way of evaluating something in a state.
pub(super) struct Probe<'a> {
    pub abstraction: &'a Abstraction<'a>,
    /// Empty while the initial values are worked out.
    state: &'a Bits,
    /// Slots to be read as these bits instead.
    overlay: &'a [(Slot, u64)],
    /// Each open choice so far: the option taken, and how many there are.
    choices: Vec<(u32, u32)>,
    cursor: usize,
    pub doubts: Doubts,
    /// Whether it drew or read the clock.
    pub is_restless: bool,
}

/// What an outcome rests on.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Doubts {
    /// A guess about an unknown value.
    pub guess: bool,
    /// One result of a discrete variate.
    pub chance: bool,
}

/// Whether something may be true, and whether it may be false.
#[derive(Clone, Copy, Default)]
pub(super) struct Maybe {
    pub yes: bool,
    pub no: bool,
}

impl Maybe {
    pub fn is_open(self) -> bool {
        self.yes && self.no
    }
}

/// What a firing does: new bits, and the slots whose true values change behind those bits.
pub(super) struct Effects {
    pub values: Vec<(Slot, f64)>,
    pub renewed: Vec<Slot>,
}

impl<'a> Abstraction<'a> {
    pub fn new(spec: &'a Spec) -> Self {
        let is_time = spec.slots().map(|slot| spec.variable_of(slot).domain.is_time()).collect();
        let knows_now = !spec.couplings.iter().flat_map(|each| &each.time).any(has_offset);
        Self { spec, tracked: tracked(spec), is_time, knows_now }
    }

    pub fn untracked(&self) -> Vec<String> {
        let variables = self.spec.variables.iter().zip(&self.tracked);
        variables.filter(|each| !each.1).map(|each| each.0.name.text.clone()).collect()
    }

    /// Calls `attempt` once for each way through the choices that it meets, and says whether
    /// [`MAX_OUTCOMES`] calls were enough.
    pub fn each_way(
        &self,
        state: &Bits,
        overlay: &[(Slot, u64)],
        mut attempt: impl FnMut(&mut Probe),
    ) -> bool {
        let (choices, doubts) = (Vec::new(), Doubts::default());
        let mut probe = Probe {
            abstraction: self,
            state,
            overlay,
            choices,
            cursor: 0,
            doubts,
            is_restless: false,
        };
        for _ in 0..MAX_OUTCOMES {
            attempt(&mut probe);
            while probe.choices.pop_if(|(taken, options)| *taken + 1 == *options).is_some() {}
            let Some((taken, _)) = probe.choices.last_mut() else { return true };
            *taken += 1;
            (probe.cursor, probe.doubts, probe.is_restless) = (0, doubts, false);
        }
        false
    }

    pub fn maybe(
        &self,
        state: &Bits,
        mut test: impl FnMut(&mut Probe) -> Result<bool, Fault>,
    ) -> Result<Maybe, Fault> {
        let (mut maybe, mut fault) = (Maybe::default(), None);
        let complete = self.each_way(state, &[], |probe| match test(probe) {
            Ok(true) => maybe.yes = true,
            Ok(false) => maybe.no = true,
            Err(found) => fault = Some(found),
        });
        fault.map_or(Ok(if complete { maybe } else { Maybe { yes: true, no: true } }), Err)
    }
}

fn has_offset(time: &Expr) -> bool {
    match time {
        Expr::Read(_) => false,
        Expr::Const(..) | Expr::Binary(Binary::Add | Binary::Subtract, ..) => true,
        _ => time.operands().iter().any(has_offset),
    }
}

/// Which variables to track: all but the large ones that nothing checked depends on. Tracking a
/// statistic such as a count of jobs would make the states endless, to no purpose.
fn tracked(spec: &Spec) -> Vec<bool> {
    fn mentions(expr: &Expr, variables: &mut Vec<u32>) {
        if let Expr::Read(place) = expr {
            variables.push(place.variable);
        }
        expr.operands().iter().for_each(|operand| mentions(operand, variables));
    }
    let mut sources = vec![Vec::new(); spec.variables.len()];
    for assignment in spec.couplings.iter().flat_map(|each| &each.assignments) {
        sources[assignment.target.variable as usize].push(&assignment.value);
    }
    let mut needed = Vec::new();
    for (number, variable) in (0..).zip(&spec.variables) {
        let is_large = match variable.domain {
            Domain::Bounded(least, most) => most - least >= SMALL_RANGE,
            Domain::Int | Domain::Real => true,
            _ => false,
        };
        if !is_large || sources[number as usize].is_empty() {
            needed.push(number);
        }
    }
    let predicates = spec.properties.iter().flat_map(|each| each.claim.predicates());
    for expr in spec.couplings.iter().flat_map(Coupling::controls).chain(predicates) {
        mentions(expr, &mut needed);
    }
    let mut tracked = vec![false; spec.variables.len()];
    while let Some(variable) = needed.pop() {
        if !std::mem::replace(&mut tracked[variable as usize], true) {
            sources[variable as usize].iter().for_each(|value| mentions(value, &mut needed));
        }
    }
    tracked
}

impl Probe<'_> {
    pub fn is_initial(&self) -> bool {
        self.state.is_empty()
    }

    /// The abstract value of `slot`.
    pub fn content(&self, slot: Slot) -> f64 {
        let overlaid = self.overlay.iter().find(|each| each.0 == slot);
        f64::from_bits(overlaid.map_or(self.state[slot as usize], |each| each.1))
    }

    fn choose(&mut self, options: u32) -> u32 {
        if self.cursor == self.choices.len() {
            self.choices.push((0, options));
        }
        self.cursor += 1;
        self.choices[self.cursor - 1].0
    }

    /// The branch of `expr` that its conditions select.
    pub fn select<'e>(&mut self, mut expr: &'e Expr) -> Result<&'e Expr, Fault> {
        while let Expr::If(parts) = expr {
            expr = &parts[if parts[0].holds(self)? { 1 } else { 2 }];
        }
        Ok(expr)
    }

    pub fn is_due(&mut self, coupling: &Coupling) -> Result<bool, Fault> {
        let Some(time) = &coupling.time else { return Ok(true) };
        Ok(matches!(self.settled_moment(time)?, Moment::Past | Moment::Now))
    }

    /// What a firing does, if `coupling` is enabled.
    pub fn fire(&mut self, coupling: &Coupling) -> Result<Option<Effects>, Fault> {
        // As in a run, a fault in either condition counts only if the other lets it be reached.
        let due = self.is_due(coupling);
        if due == Ok(false) || !coupling.condition.holds(self)? || !due? {
            return Ok(None);
        }
        let (mut values, mut renewed) = (Vec::new(), Vec::new());
        coupling.effects(self, &mut values, |probe, assignment, slot| {
            let value = probe.select(&assignment.value)?;
            if matches!(value, Expr::Read(place) if place.fixed() == Some(slot)) {
                return Ok(probe.content(slot));
            }
            let content = probe.stored(assignment.target.variable, value)?;
            let is_time = probe.abstraction.is_time[slot as usize];
            if content.is_nan() || is_time && !Moment::of(content).is_exact() {
                renewed.push(slot);
            }
            Ok(content)
        })?;
        Ok(Some(Effects { values, renewed }))
    }

    /// The abstract value that `variable` takes from `value`.
    pub fn stored(&mut self, variable: u32, value: &Expr) -> Result<f64, Fault> {
        let Abstraction { spec, tracked, knows_now, .. } = self.abstraction;
        let domain = &spec.variables[variable as usize].domain;
        if domain.is_time() {
            let moment = self.settled_moment(value)?;
            return Ok(
                if moment == Moment::Now && !knows_now { Moment::Past } else { moment }.code()
            );
        }
        let value = spec.admit(variable, value.eval(self)?)?;
        Ok(match *domain {
            Domain::Bounded(least, most) if value.is_nan() && most - least < SMALL_RANGE => {
                least + f64::from(self.guess((most - least) as u32 + 1))
            }
            _ if value.is_nan() || !tracked[variable as usize] => UNKNOWN,
            _ => value,
        })
    }
}

impl World for Probe<'_> {
    fn read(&mut self, slot: Slot) -> f64 {
        let content = self.content(slot);
        if self.abstraction.is_time[slot as usize] && content.is_finite() {
            UNKNOWN
        } else {
            content
        }
    }

    fn now(&mut self) -> f64 {
        self.is_restless = true;
        if self.is_initial() { 0.0 } else { UNKNOWN }
    }

    fn draw(&mut self, variate: Variate, [a, b, _]: Parameters) -> f64 {
        self.is_restless = true;
        let (least, most) = match variate {
            Variate::Bernoulli => (a.floor(), a.ceil()),
            Variate::UniformInt if b - a < SMALL_RANGE => (a, b),
            _ => return UNKNOWN,
        };
        self.doubts.chance |= least < most;
        least + f64::from(self.choose((most - least) as u32 + 1))
    }

    fn guess(&mut self, options: u32) -> u32 {
        self.doubts.guess = true;
        self.choose(options)
    }
}
