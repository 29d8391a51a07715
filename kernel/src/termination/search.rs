//! A condition tied to a model's measures: its truth, its stability, and the method that suits it.

use std::ops::RangeInclusive;

use super::condition::{Collection, Condition, Detection, Node, Operand, Quantifier, Relation};
use super::parse::unknown_name;
use crate::model::error::Error;
use crate::model::measures::{Change, Measures, Quantity, Readings};

/// What the names in a condition can refer to.
pub(crate) struct Vocabulary<'a> {
    pub(crate) measures: &'a Measures,
    /// The names of the run's predicates.
    pub(crate) predicates: Vec<&'a str>,
    pub(crate) lps: u32,
}

/// The values that `time` and `events` take in some span of time.
pub(super) struct ClockRange {
    pub(super) time: RangeInclusive<f64>,
    pub(super) events: RangeInclusive<f64>,
}

/// A condition that can be evaluated.
#[derive(Clone, Debug)]
pub(crate) struct BoundCondition {
    node: Node<Quantity>,
    /// What it reads. `None` if it has a closure, which may read anything.
    quantities: Option<Vec<Quantity>>,
}

impl BoundCondition {
    fn new(node: Node<Quantity>) -> Self {
        Self { quantities: node.quantities(), node }
    }

    #[inline]
    pub(crate) fn holds(&self, readings: &Readings) -> bool {
        self.node.holds(readings)
    }

    /// How far a stable condition has come, from 0 to 1 where it holds, if that can be told.
    pub(crate) fn progress(&self, readings: &Readings) -> Option<f64> {
        self.node.progress(readings)
    }

    pub(super) fn has_closure(&self) -> bool {
        self.quantities.is_none()
    }

    /// Whether, within `clock`, an event that changes no measure and no predicate can make it true.
    pub(super) fn follows_clock(&self, clock: &ClockRange) -> bool {
        self.node.follows_clock(clock)
    }

    /// It may say yes where looking would cost more than applying the change.
    #[inline]
    pub(super) fn depends_on(&self, change: Change) -> bool {
        const FEW: usize = 8;
        let few = self.quantities.as_ref().filter(|all| all.len() <= FEW);
        few.is_none_or(|all| all.iter().any(|it| it.depends_on(change)))
    }
}

/// How a run looks for its stop time.
#[derive(Debug)]
pub(crate) struct Search {
    pub(crate) condition: BoundCondition,
    /// A stable condition that `condition` implies. While it is false, no timestamp needs evaluating.
    pub(crate) precondition: Option<BoundCondition>,
    /// For detection side by side: the stable terms of the condition's *or*, and the others.
    pub(crate) sides: Option<(BoundCondition, BoundCondition)>,
    pub(crate) detection: Detection,
    pub(crate) collection: Collection,
}

impl Search {
    /// Chooses intervals for a stable condition, intervals and then every timestamp if only a part that
    /// must hold is stable, and otherwise every timestamp. That includes stable *or* nonstable, for
    /// which intervals could miss the first τ.
    pub(crate) fn new(condition: &Condition, vocabulary: &Vocabulary) -> Result<Self, Error> {
        let bound = condition.node.bind(vocabulary)?;
        let (stable, precondition) = (bound.is_stable(), bound.stable_part());
        let detection = condition.detection.unwrap_or(match (stable, &precondition) {
            (true, _) => Detection::Interval,
            (false, Some(_)) => Detection::IntervalThenExhaustive,
            (false, None) => Detection::Exhaustive,
        });
        let needs_stability = match (detection, condition.collection) {
            (Detection::Interval, _) => Some("interval detection"),
            (_, Collection::Prospective) => Some("prospective collection"),
            _ => None,
        };
        if let Some(choice) = needs_stability.filter(|_| !stable) {
            return Err(Error::Setup(format!(
                "{choice} needs a stable condition, and this one may turn false again; \
                 use the default, or declare the condition stable if it cannot"
            )));
        }
        let precondition = precondition.filter(|_| detection != Detection::Exhaustive);
        let sides = (detection == Detection::SideBySide).then(|| {
            let (stable, nonstable) = bound.alternatives().into_iter().partition(Node::is_stable);
            (BoundCondition::new(Node::Any(stable)), BoundCondition::new(Node::Any(nonstable)))
        });
        Ok(Self {
            condition: BoundCondition::new(bound),
            sides,
            precondition: precondition.map(BoundCondition::new),
            detection,
            collection: condition.collection,
        })
    }
}

impl Node<String> {
    fn bind(&self, vocabulary: &Vocabulary) -> Result<Node<Quantity>, Error> {
        let Vocabulary { measures, predicates, lps } = vocabulary;
        let all = |terms: &[Self]| {
            terms.iter().map(|term| term.bind(vocabulary)).collect::<Result<_, _>>()
        };
        let operand = |operand: &Operand<String>| match operand {
            Operand::Number(number) => Ok(Operand::Number(*number)),
            Operand::Quantity(name) => {
                measures.find(name).map(Operand::Quantity).ok_or_else(|| {
                    Error::Setup(format!("in the stop condition: {}", unknown_name(name, measures)))
                })
            }
        };
        Ok(match self {
            Self::Compare(left, relation, right) => {
                Node::Compare(operand(left)?, *relation, operand(right)?)
            }
            Self::Closure(closure) => Node::Closure(closure.clone()),
            Self::OverLps(quantifier, name) => {
                let index = predicates.iter().position(|known| known == name).ok_or_else(|| {
                    Error::Setup(format!(
                        "the stop condition names the predicate `{name}`, which the run lacks; add it with `Run::predicate`"
                    ))
                })?;
                let least = match quantifier {
                    Quantifier::All => f64::from(*lps),
                    Quantifier::Some => 1.0,
                };
                let count = Operand::Quantity(Quantity::PredicateCount(index));
                Node::Compare(count, Relation::AtLeast, Operand::Number(least))
            }
            Self::All(terms) => Node::All(all(terms)?),
            Self::Any(terms) => Node::Any(all(terms)?),
            Self::Stable(inner) => Node::Stable(Box::new(inner.bind(vocabulary)?)),
        })
    }
}

impl Node<Quantity> {
    /// A comparison is evaluated inline, since most conditions are one.
    #[inline(always)]
    fn holds(&self, readings: &Readings) -> bool {
        match self {
            Self::Compare(left, relation, right) => {
                let pair = left.value(readings).zip(right.value(readings));
                pair.is_some_and(|(left, right)| match relation {
                    Relation::Below => left < right,
                    Relation::AtMost => left <= right,
                    Relation::Equal => left == right,
                    Relation::NotEqual => left != right,
                    Relation::AtLeast => left >= right,
                    Relation::Above => left > right,
                })
            }
            _ => self.combination_holds(readings),
        }
    }

    #[inline(never)]
    fn combination_holds(&self, readings: &Readings) -> bool {
        match self {
            Self::Compare(..) | Self::OverLps(..) => unreachable!("this is no combination"),
            Self::Closure(closure) => closure.0(readings),
            Self::All(terms) => terms.iter().all(|term| term.holds(readings)),
            Self::Any(terms) => terms.iter().any(|term| term.holds(readings)),
            Self::Stable(inner) => inner.holds(readings),
        }
    }

    fn progress(&self, readings: &Readings) -> Option<f64> {
        let each = |terms: &[Self]| -> Option<Vec<_>> {
            terms.iter().map(|term| term.progress(readings)).collect()
        };
        match self {
            Self::Compare(high, Relation::AtLeast | Relation::Above, Operand::Number(goal))
            | Self::Compare(Operand::Number(goal), Relation::AtMost | Relation::Below, high) => {
                high.value(readings).map(|value| value / goal)
            }
            Self::All(terms) => each(terms)?.into_iter().reduce(f64::min),
            Self::Any(terms) => each(terms)?.into_iter().reduce(f64::max),
            Self::Stable(inner) => inner.progress(readings),
            _ => None,
        }
    }

    fn is_stable(&self) -> bool {
        match self {
            Self::Compare(high, Relation::AtLeast | Relation::Above, low)
            | Self::Compare(low, Relation::AtMost | Relation::Below, high) => {
                high.moves_only(Quantity::never_falls) && low.moves_only(Quantity::never_rises)
            }
            Self::Compare(..) | Self::Closure(_) | Self::OverLps(..) => false,
            Self::All(terms) | Self::Any(terms) => terms.iter().all(Self::is_stable),
            Self::Stable(_) => true,
        }
    }

    fn follows_clock(&self, clock: &ClockRange) -> bool {
        match self {
            Self::Compare(Operand::Quantity(quantity), _, Operand::Number(number))
            | Self::Compare(Operand::Number(number), _, Operand::Quantity(quantity)) => {
                match quantity {
                    Quantity::Time => clock.time.contains(number),
                    Quantity::Events => clock.events.contains(number),
                    _ => quantity.follows_clock(),
                }
            }
            Self::Compare(left, _, right) => {
                [left, right].into_iter().filter_map(Operand::quantity).any(Quantity::follows_clock)
            }
            Self::All(terms) | Self::Any(terms) => {
                terms.iter().any(|term| term.follows_clock(clock))
            }
            Self::Stable(inner) => inner.follows_clock(clock),
            Self::Closure(_) | Self::OverLps(..) => true,
        }
    }

    /// The terms that *or* joins at the top.
    fn alternatives(&self) -> Vec<Self> {
        match self {
            Self::Any(terms) => terms.iter().flat_map(Self::alternatives).collect(),
            _ => vec![self.clone()],
        }
    }

    /// What it reads, unless it has a closure.
    fn quantities(&self) -> Option<Vec<Quantity>> {
        match self {
            Self::Compare(left, _, right) => {
                Some([left, right].into_iter().filter_map(Operand::quantity).collect())
            }
            Self::All(terms) | Self::Any(terms) => {
                Some(terms.iter().map(Self::quantities).collect::<Option<Vec<_>>>()?.concat())
            }
            Self::Stable(inner) => inner.quantities(),
            Self::Closure(_) | Self::OverLps(..) => None,
        }
    }

    fn stable_part(&self) -> Option<Self> {
        match self {
            _ if self.is_stable() => Some(self.clone()),
            Self::All(terms) => {
                let parts: Vec<_> = terms.iter().filter_map(Self::stable_part).collect();
                (!parts.is_empty()).then_some(Self::All(parts))
            }
            Self::Any(terms) => {
                terms.iter().map(Self::stable_part).collect::<Option<_>>().map(Self::Any)
            }
            _ => None,
        }
    }
}

impl Operand<Quantity> {
    fn quantity(&self) -> Option<Quantity> {
        if let Self::Quantity(quantity) = *self { Some(quantity) } else { None }
    }

    #[inline(always)]
    fn value(&self, readings: &Readings) -> Option<f64> {
        match *self {
            Self::Quantity(quantity) => readings.read(quantity),
            Self::Number(number) => Some(number),
        }
    }

    /// Whether it only ever moves in `direction`, as a constant does.
    fn moves_only(&self, direction: fn(Quantity) -> bool) -> bool {
        !matches!(*self, Self::Quantity(quantity) if !direction(quantity))
    }
}
