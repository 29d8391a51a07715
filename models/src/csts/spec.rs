//! A compiled specification: the paper's variables, initial values and couplings.

use std::ops::Range;

use super::eval::{Environment, Fault};
use super::expr::{Expr, Kind, Location, Place, distinct};
use super::limits::MAX_INTEGER;
use crate::text::{InputError, Source};

/// A coupled state transition system, read from a `.csts` file.
#[derive(Debug)]
pub struct Spec {
    pub(super) source: Source,
    pub(super) constants: Vec<(String, Expr)>,
    /// The values of all enumerations.
    pub(super) symbols: Vec<String>,
    /// Sorted by their first location.
    pub(super) variables: Vec<Variable>,
    /// The initial value of each location: an expression that reads no variable.
    pub(super) initial: Vec<Expr>,
    pub(super) couplings: Vec<Coupling>,
    pub(super) measures: Vec<Measure>,
    pub(super) properties: Vec<Property>,
    pub(super) warnings: Vec<String>,
}

#[derive(Debug)]
pub(super) struct Variable {
    pub name: Label,
    pub domain: Domain,
    pub locations: Range<Location>,
    /// The first index, if this is an array.
    pub first: Option<i64>,
}

#[derive(Debug)]
pub(super) enum Domain {
    Bool,
    Int,
    Bounded(f64, f64),
    Real,
    /// The numbers of the allowed symbols, sorted.
    Enumeration(Vec<u32>),
    Time,
}

/// The name of a declaration, or of one instance of it, and where it was declared.
#[derive(Clone, Debug)]
pub(super) struct Label {
    pub text: String,
    pub span: Range<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Coupling {
    pub name: Label,
    /// The time condition is `now >= time`.
    pub time: Option<Expr>,
    pub condition: Expr,
    /// The assignments of the source, followed by a reset to `never` of each time variable in the
    /// time condition.
    pub assignments: Vec<Assignment>,
    /// The measures that a firing updates, by number. With an expression, the firing observes its
    /// value; without one, the firing is counted.
    pub measures: Vec<(usize, Option<Expr>)>,
}

#[derive(Clone, Debug)]
pub(super) struct Assignment {
    pub target: Place,
    pub value: Expr,
    /// Whether this is an automatic reset to `never`. It is skipped if the coupling also assigns
    /// the same element itself.
    pub is_reset: bool,
}

#[derive(Debug)]
pub(super) struct Measure {
    pub name: Label,
    pub kind: MeasureKind,
}

#[derive(Debug)]
pub(super) enum MeasureKind {
    Firings,
    Observations,
    Average(Expr),
    Value(Expr, Kind),
}

#[derive(Debug)]
pub(super) struct Property {
    pub name: Label,
    pub claim: Claim<Expr>,
}

#[derive(Debug)]
pub(super) enum Claim<P> {
    Invariant(P),
    Unless(P, P),
    Ensures(P, P),
    LeadsTo(P, P),
    Until(P, P),
}

impl Spec {
    /// Compiles `source`. Each `(name, value)` of `settings` overrides a constant, the last
    /// setting of a name winning.
    ///
    /// # Errors
    /// If the text is no specification, passes a [limit](super::limits), or has no such constant.
    pub fn parse(source: &Source, settings: &[(String, String)]) -> Result<Self, InputError> {
        super::compile::compile(source, &super::syntax::parse(source)?, settings)
    }

    /// What the user should know about the file, such as a declaration that has no effect.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(super) fn variable_number(&self, location: Location) -> u32 {
        self.variables.partition_point(|variable| variable.locations.end <= location) as u32
    }

    pub(super) fn variable_of(&self, location: Location) -> &Variable {
        &self.variables[self.variable_number(location) as usize]
    }

    pub(super) fn locations(&self) -> Range<Location> {
        0..self.initial.len() as Location
    }

    /// Returns `value` if the type of `variable` can hold it. An unknown value is always accepted.
    pub(super) fn admit(&self, variable: u32, value: f64) -> Result<f64, Fault> {
        let fits = match &self.variables[variable as usize].domain {
            Domain::Bool => true,
            Domain::Int => value.abs() <= MAX_INTEGER,
            Domain::Bounded(least, most) => (*least..=*most).contains(&value),
            Domain::Real => value.is_finite(),
            Domain::Enumeration(symbols) => symbols.binary_search(&(value as u32)).is_ok(),
            Domain::Time => value > f64::NEG_INFINITY,
        };
        // Adding zero turns -0 into 0, so that equal values have equal bits.
        if fits || value.is_nan() { Ok(value + 0.0) } else { Err(Fault::Range { variable, value }) }
    }
}

impl Domain {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Bool => Kind::Bool,
            Self::Int | Self::Bounded(..) => Kind::Int,
            Self::Real | Self::Time => Kind::Real,
            Self::Enumeration(_) => Kind::Symbol,
        }
    }

    pub fn is_time(&self) -> bool {
        matches!(self, Self::Time)
    }
}

impl Label {
    /// The declared name, without an instance's indices.
    pub fn family(&self) -> &str {
        self.text.split('[').next().unwrap_or_default()
    }
}

impl Coupling {
    /// Every location that a firing may assign.
    pub fn writes(&self) -> Vec<Location> {
        distinct(self.assignments.iter().flat_map(|each| each.target.locations()).collect())
    }

    /// The expressions that decide whether the coupling fires and where it writes: its conditions,
    /// and the indices of its targets.
    pub fn controls(&self) -> impl Iterator<Item = &Expr> {
        let indices = self.assignments.iter().flat_map(|each| &each.target.index);
        self.time.iter().chain([&self.condition]).chain(indices.map(|index| &index.value))
    }

    /// Every location that affects whether a firing changes anything.
    pub fn inputs(&self) -> Vec<Location> {
        let mut locations = self.writes();
        let values = self.assignments.iter().map(|each| &each.value);
        self.controls().chain(values).for_each(|expr| expr.reads(&mut locations));
        distinct(locations)
    }

    /// Everything that a firing evaluates, the measures' observations included.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let values = self.assignments.iter().map(|each| &each.value);
        self.controls().chain(values).chain(self.measures.iter().flat_map(|each| &each.1))
    }

    /// Every location that a firing may read or assign.
    pub fn needs(&self) -> Vec<Location> {
        let mut locations = self.writes();
        self.expressions().for_each(|expr| expr.reads(&mut locations));
        distinct(locations)
    }

    /// Appends each location that a firing assigns, with its new value, to `effects`, which must be
    /// empty. Nothing is stored yet, so the assignments are simultaneous. `value_of` evaluates one
    /// assignment.
    pub fn effects<W: Environment>(
        &self,
        env: &mut W,
        effects: &mut Vec<(Location, f64)>,
        mut value_of: impl FnMut(&mut W, &Assignment, Location) -> Result<f64, Fault>,
    ) -> Result<(), Fault> {
        // The compiler has ruled out clashes between fixed targets.
        let mut may_clash = false;
        for assignment in &self.assignments {
            may_clash |= assignment.target.index.is_some();
            let location = assignment.target.resolve(env)?;
            let earlier =
                may_clash.then(|| effects.iter().find(|each| each.0 == location)).flatten();
            if earlier.is_some() && assignment.is_reset {
                continue;
            }
            let value = value_of(env, assignment, location)?;
            match earlier {
                None => effects.push((location, value)),
                Some(earlier) if earlier.1.to_bits() == value.to_bits() => {}
                Some(_) => return Err(Fault::Conflict { variable: assignment.target.variable }),
            }
        }
        Ok(())
    }
}

impl<P> Claim<P> {
    pub fn predicates(&self) -> Vec<&P> {
        match self {
            Self::Invariant(p) => vec![p],
            Self::Unless(p, q) | Self::Ensures(p, q) | Self::LeadsTo(p, q) | Self::Until(p, q) => {
                vec![p, q]
            }
        }
    }
}
