//! A stop condition as the user states it.

use std::fmt;
use std::sync::Arc;

use super::parse::{self, ConditionError};
use crate::model::measures::{Measures, Readings};
use crate::model::options::spelled;

/// When to stop, in terms of the measures of the whole simulation.
///
/// A run stops at the first time τ at which the condition holds. It is evaluated at each time that
/// has events, after all of them, and on committed values alone.
///
/// A condition is *stable* if it stays true once it is true, which makes it cheap to detect.
/// That is inferred for lower bounds on `time`, `events`, counters, and a tally's count or maximum.
///
/// ```
/// use warpline::{Condition, Measures, Relation};
///
/// let mut measures = Measures::new();
/// measures.counter("completed");
/// let in_system = measures.gauge("in_system");
///
/// let text = Condition::parse("completed >= 10000 && in_system == 0", &measures)?;
/// let same = Condition::compare("completed", Relation::AtLeast, 10_000.0)
///     .and(Condition::from_fn(move |readings| readings.level(in_system) == 0.0));
/// # Ok::<(), warpline::ConditionError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Condition {
    pub(super) node: Node<String>,
    pub(super) detection: Option<Detection>,
    pub(super) collection: Collection,
}

/// A condition's tree, with quantities named by `Q`.
#[derive(Clone, Debug)]
pub(super) enum Node<Q> {
    Compare(Operand<Q>, Relation, Operand<Q>),
    Closure(Closure),
    /// A predicate of the run holds for all LPs, or for some. Binding makes it a comparison.
    OverLps(Quantifier, String),
    All(Vec<Self>),
    Any(Vec<Self>),
    Stable(Box<Self>),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Quantifier {
    All,
    Some,
}

#[derive(Clone, Debug)]
pub(super) enum Operand<Q> {
    Quantity(Q),
    Number(f64),
}

#[derive(Clone)]
pub(super) struct Closure(pub(super) Arc<dyn Fn(&Readings) -> bool + Send + Sync>);

impl fmt::Debug for Closure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Closure")
    }
}

impl Condition {
    /// Reads comparisons (`<`, `<=`, `==`, `!=`, `>=`, `>`) of [`Measures::names`] and numbers,
    /// joined by `&&` or `and`, by `||` or `or`, and grouped by parentheses.
    ///
    /// Within `all(…)` or `some(…)`, a `*` in a name stands for the same text in every name. With
    /// measures from [`Measures::each`], `some(waiting[*] > 9 and busy[*] == 0)` ranges over LPs.
    ///
    /// # Errors
    /// If the text is malformed or names an unknown measure. The error points at the spot.
    pub fn parse(text: &str, measures: &Measures) -> Result<Self, ConditionError> {
        parse::parse(text, measures).map(Self::of)
    }

    /// Compares one of [`Measures::names`] with a number. It is false while the name has no value.
    pub fn compare(name: impl Into<String>, relation: Relation, value: f64) -> Self {
        Self::of(Node::Compare(Operand::Quantity(name.into()), relation, Operand::Number(value)))
    }

    /// Holds when `test` says so. `test` must depend on the readings alone.
    pub fn from_fn(test: impl Fn(&Readings) -> bool + Send + Sync + 'static) -> Self {
        Self::of(Node::Closure(Closure(Arc::new(test))))
    }

    /// Holds when the [`Run::predicate`](crate::Run::predicate) of this name holds for every LP.
    pub fn for_all_lps(predicate: impl Into<String>) -> Self {
        Self::of(Node::OverLps(Quantifier::All, predicate.into()))
    }

    /// Holds when the [`Run::predicate`](crate::Run::predicate) of this name holds for at least one LP.
    pub fn for_some_lp(predicate: impl Into<String>) -> Self {
        Self::of(Node::OverLps(Quantifier::Some, predicate.into()))
    }

    /// Holds when both do. It keeps the detection and collection set on `self`.
    pub fn and(self, other: Self) -> Self {
        let mut terms = if let Node::All(terms) = self.node { terms } else { vec![self.node] };
        terms.push(other.node);
        Self { node: Node::All(terms), ..self }
    }

    /// Holds when either does. It keeps the detection and collection set on `self`.
    pub fn or(self, other: Self) -> Self {
        let mut terms = if let Node::Any(terms) = self.node { terms } else { vec![self.node] };
        terms.push(other.node);
        Self { node: Node::Any(terms), ..self }
    }

    /// Promises that the condition stays true once it is true. If it does not, the run may stop
    /// late, at a time that differs from run to run.
    pub fn stable(self) -> Self {
        Self { node: Node::Stable(Box::new(self.node)), ..self }
    }

    /// Overrides the method that stability would choose.
    pub fn detection(self, detection: Detection) -> Self {
        Self { detection: Some(detection), ..self }
    }

    /// Sets how the results at the stop time are obtained.
    pub fn collection(self, collection: Collection) -> Self {
        Self { collection, ..self }
    }

    fn of(node: Node<String>) -> Self {
        Self { node, detection: None, collection: Collection::default() }
    }
}

/// How two numbers compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// `<`
    Below,
    /// `<=`
    AtMost,
    /// `==`
    Equal,
    /// `!=`
    NotEqual,
    /// `>=`
    AtLeast,
    /// `>`
    Above,
}

spelled!(Relation {
    Below => "<",
    AtMost => "<=",
    Equal => "==",
    NotEqual => "!=",
    AtLeast => ">=",
    Above => ">",
});

/// How often a stop condition is evaluated. All methods find the same τ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detection {
    /// Now and then; once it holds, the last interval is searched for τ. The default for a stable
    /// condition, and refused for any other.
    Interval,
    /// After every timestamp. The default when no part that must hold is stable.
    Exhaustive,
    /// By intervals until the stable parts hold, then exhaustively from the last time that they did
    /// not. The default when stable and nonstable parts are joined by *and*.
    IntervalThenExhaustive,
    /// For stable and nonstable parts that are joined by *or*: the stable ones by intervals, and side
    /// by side with that, the others exhaustively.
    SideBySide,
}

spelled!(Detection {
    Interval => "interval",
    Exhaustive => "exhaustive",
    IntervalThenExhaustive => "interval-then-exhaustive",
 SideBySide => "side-by-side",
});

/// How a run that has gone past τ obtains its results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Collection {
    /// Keeps the history of every LP until the condition has been evaluated, and undoes it back to τ.
    Dissociative,
    /// Keeps a copy of the simulation from when the condition was last false, and runs that to τ.
    #[default]
    Retrospective,
    /// Keeps nothing, and stops at some later time, which differs from run to run. It is refused
    /// for a condition that is not stable.
    Prospective,
    /// Stores each change of a measure apart from the states, and undoes nothing. The report and the
    /// output are those at τ, but the states have gone past it and are dropped. The simulation can
    /// then be neither continued nor saved, and it may not have a digest.
    MeasuresOnly,
}

spelled!(Collection {
    Dissociative => "dissociative",
    Retrospective => "retrospective",
    Prospective => "prospective",
 MeasuresOnly => "measures-only",
});
