//! Abstract states, and everything that an expression or a coupling may do in one.
//!
//! An abstract state keeps only the [`RelativeTime`] of each time variable. Any other variable
//! keeps its value, or is unknown if that value came from the clock or a continuous variate. Every
//! possible outcome of an unknown is tried. So every real run is a path through the abstract
//! states, but some paths are not real runs.

use super::relative_time::RelativeTime;
use crate::csts::eval::{Environment, Fault, UNKNOWN};
use crate::csts::expr::{Binary, Expr, Location};
use crate::csts::spec::{Coupling, Domain, Spec};
use crate::csts::variate::{Parameters, Variate};

/// A variable whose range has at most this many integers is always tracked, and every result of a
/// draw from such a range is tried.
const SMALL_RANGE: f64 = 256.0;

/// The most outcomes that are tried for one expression or coupling in one state.
pub(super) const MAX_OUTCOMES: usize = 4096;

/// An abstract state: the bits of each location's value.
pub(super) type Bits = [u64];

pub(super) struct Abstraction<'a> {
    pub spec: &'a Spec,
    /// Whether the value of each variable is tracked.
    tracked: Vec<bool>,
    /// Whether each location belongs to a time variable.
    pub is_time: Vec<bool>,
    /// Whether the clock stops only at the values of time variables. A time condition with an
    /// offset also stops it at times that the abstraction does not represent, and then no variable
    /// is known to equal `now`.
    pub knows_now: bool,
}

/// Evaluates expressions in an abstract state, following one sequence of nondeterministic choices.
pub(super) struct Evaluator<'a> {
    pub abstraction: &'a Abstraction<'a>,
    /// Empty while the initial values are worked out.
    state: &'a Bits,
    /// Values that replace those of `state` at some locations.
    overlay: &'a [(Location, u64)],
    /// Each nondeterministic choice so far: the option taken, and the number of options.
    choices: Vec<(u32, u32)>,
    cursor: usize,
    pub assumptions: Assumptions,
    /// Whether the evaluation drew a variate or read the clock.
    pub is_impure: bool,
}

/// What an outcome assumes, beyond the state that it starts from.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Assumptions {
    /// A guess about an unknown value.
    pub guess: bool,
    /// One result of a discrete variate.
    pub draw: bool,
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

/// The result of a firing. `renewed` lists the locations that get a new concrete value which the
/// abstract value may not show, as when one pending time replaces another.
pub(super) struct Effects {
    pub values: Vec<(Location, f64)>,
    pub renewed: Vec<Location>,
}

impl<'a> Abstraction<'a> {
    pub fn new(spec: &'a Spec) -> Self {
        let is_time =
            spec.locations().map(|location| spec.variable_of(location).domain.is_time()).collect();
        let knows_now = !spec.couplings.iter().flat_map(|each| &each.time).any(has_offset);
        Self { spec, tracked: tracked(spec), is_time, knows_now }
    }

    pub fn untracked(&self) -> Vec<String> {
        let variables = self.spec.variables.iter().zip(&self.tracked);
        variables.filter(|each| !each.1).map(|each| each.0.name.text.clone()).collect()
    }

    /// Calls `attempt` once for each sequence of choices that it can make. Returns `false` if there
    /// are more than [`MAX_OUTCOMES`].
    pub fn each_outcome(
        &self,
        state: &Bits,
        overlay: &[(Location, u64)],
        mut attempt: impl FnMut(&mut Evaluator),
    ) -> bool {
        let (choices, assumptions) = (Vec::new(), Assumptions::default());
        let mut evaluator = Evaluator {
            abstraction: self,
            state,
            overlay,
            choices,
            cursor: 0,
            assumptions,
            is_impure: false,
        };
        for _ in 0..MAX_OUTCOMES {
            attempt(&mut evaluator);
            while evaluator.choices.pop_if(|(taken, options)| *taken + 1 == *options).is_some() {}
            let Some((taken, _)) = evaluator.choices.last_mut() else { return true };
            *taken += 1;
            (evaluator.cursor, evaluator.assumptions, evaluator.is_impure) =
                (0, assumptions, false);
        }
        false
    }

    pub fn maybe(
        &self,
        state: &Bits,
        mut test: impl FnMut(&mut Evaluator) -> Result<bool, Fault>,
    ) -> Result<Maybe, Fault> {
        let (mut maybe, mut fault) = (Maybe::default(), None);
        let complete = self.each_outcome(state, &[], |evaluator| match test(evaluator) {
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

/// Decides which variables to track: all except those with a large range on which no condition or
/// property depends. Tracking a statistic such as a count of jobs would make the state space
/// infinite without changing any verdict.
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

impl Evaluator<'_> {
    pub fn is_initial(&self) -> bool {
        self.state.is_empty()
    }

    /// The abstract value of `location`.
    pub fn content(&self, location: Location) -> f64 {
        let overlaid = self.overlay.iter().find(|each| each.0 == location);
        f64::from_bits(overlaid.map_or(self.state[location as usize], |each| each.1))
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
        coupling.time.as_ref().map_or(Ok(true), |time| self.has_reached(time))
    }

    /// What a firing does, if `coupling` is enabled.
    pub fn fire(&mut self, coupling: &Coupling) -> Result<Option<Effects>, Fault> {
        // As in a run, a fault in one condition is ignored when the other condition is false.
        let due = self.is_due(coupling);
        if due == Ok(false) || !coupling.condition.holds(self)? || !due? {
            return Ok(None);
        }
        let (mut values, mut renewed) = (Vec::new(), Vec::new());
        coupling.effects(self, &mut values, |evaluator, assignment, location| {
            let value = evaluator.select(&assignment.value)?;
            if matches!(value, Expr::Read(place) if place.fixed() == Some(location)) {
                return Ok(evaluator.content(location));
            }
            let content = evaluator.stored(assignment.target.variable, value)?;
            let is_time = evaluator.abstraction.is_time[location as usize];
            if content.is_nan() || is_time && !RelativeTime::of(content).is_exact() {
                renewed.push(location);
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
            let relative_time = self.relative_time(value)?;
            return Ok(if relative_time == RelativeTime::Now && !knows_now {
                RelativeTime::Past
            } else {
                relative_time
            }
            .code());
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

impl Environment for Evaluator<'_> {
    fn read(&mut self, location: Location) -> f64 {
        let content = self.content(location);
        if self.abstraction.is_time[location as usize] && content.is_finite() {
            UNKNOWN
        } else {
            content
        }
    }

    fn now(&mut self) -> f64 {
        self.is_impure = true;
        if self.is_initial() { 0.0 } else { UNKNOWN }
    }

    fn draw(&mut self, variate: Variate, [a, b, _]: Parameters) -> f64 {
        self.is_impure = true;
        let (least, most) = match variate {
            Variate::Bernoulli => (a.floor(), a.ceil()),
            Variate::UniformInt if b - a < SMALL_RANGE => (a, b),
            _ => return UNKNOWN,
        };
        self.assumptions.draw |= least < most;
        least + f64::from(self.choose((most - least) as u32 + 1))
    }

    fn has_reached(&mut self, time: &Expr) -> Result<bool, Fault> {
        Ok(matches!(self.relative_time(time)?, RelativeTime::Past | RelativeTime::Now))
    }

    fn guess(&mut self, options: u32) -> u32 {
        self.assumptions.guess = true;
        self.choose(options)
    }
}
