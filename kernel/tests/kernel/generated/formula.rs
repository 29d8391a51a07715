//! Generated stop conditions, with a direct evaluation to compare the kernel's with.

use warpline::{Condition, Measures, Relation};

use super::statistics::{EXACT, Statistics};
use crate::support::clock::Clock;
use crate::support::random::Random;

#[derive(Clone, Debug)]
pub enum Formula {
    Compare(&'static str, Relation, f64),
    And(Box<[Self; 2]>),
    Or(Box<[Self; 2]>),
}

impl Formula {
    /// Draws a formula whose constants are values from `instants`, so that it often becomes true.
    pub fn draw<T: Clock>(random: &mut Random, instants: &[Statistics<T>], depth: u32) -> Self {
        use Relation::{Above, AtLeast, AtMost, Below, Equal, NotEqual};
        if depth > 0 && random.percent(50) {
            let terms = Box::new([(); 2].map(|()| Self::draw(random, instants, depth - 1)));
            return if random.percent(65) { Self::And(terms) } else { Self::Or(terms) };
        }
        let name = random.pick(&EXACT);
        let seen = if instants.is_empty() { None } else { random.pick(instants).get(name) };
        let relation = match random.below(10) {
            0..=4 => random.pick(&[AtLeast, Above]),
            5..=7 => Equal,
            _ => random.pick(&[AtMost, Below, NotEqual]),
        };
        Self::Compare(name, relation, seen.unwrap_or(1.0))
    }

    pub fn holds(&self, get: &impl Fn(&str) -> Option<f64>) -> bool {
        match self {
            Self::And(terms) => terms.iter().all(|term| term.holds(get)),
            Self::Or(terms) => terms.iter().any(|term| term.holds(get)),
            Self::Compare(name, relation, number) => {
                get(name).is_some_and(|value| match relation {
                    Relation::Below => value < *number,
                    Relation::AtMost => value <= *number,
                    Relation::Equal => value == *number,
                    Relation::NotEqual => value != *number,
                    Relation::AtLeast => value >= *number,
                    _ => value > *number,
                })
            }
        }
    }

    pub fn is_stable(&self) -> bool {
        use Relation::{Above, AtLeast, AtMost, Below};
        match self {
            Self::And(terms) | Self::Or(terms) => terms.iter().all(Self::is_stable),
            Self::Compare("load", ..) => false,
            Self::Compare("size.min", relation, _) => matches!(relation, AtMost | Below),
            Self::Compare(_, relation, _) => matches!(relation, AtLeast | Above),
        }
    }

    /// Builds the kernel's condition from text, from a closure or with the builder, chosen at
    /// random.
    pub fn condition(&self, random: &mut Random, measures: &Measures) -> Condition {
        let way = random.below(5);
        let mut term = |term: &Self| term.condition(random, measures);
        match self {
            _ if way == 0 => {
                let formula = self.clone();
                let closure = Condition::from_fn(move |now| formula.holds(&|name| now.get(name)));
                if self.is_stable() { closure.stable() } else { closure }
            }
            _ if way <= 2 => Condition::parse(&self.text(), measures).unwrap(),
            Self::Compare(name, relation, number) => Condition::compare(*name, *relation, *number),
            Self::And(terms) => term(&terms[0]).and(term(&terms[1])),
            Self::Or(terms) => term(&terms[0]).or(term(&terms[1])),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Compare(name, relation, number) => format!("{name} {relation} {number:?}"),
            // `and` binds more tightly, so only its terms need parentheses.
            Self::And(terms) => format!("({}) && ({})", terms[0].text(), terms[1].text()),
            Self::Or(terms) => format!("{} or {}", terms[0].text(), terms[1].text()),
        }
    }
}
