//! A coupling seen as the paper draws it: a set of edges between values of variables.

use std::collections::HashMap;

use super::expr::{Binary, Expr, Fold, Location, Place, Unary};
use super::spec::Coupling;

/// One edge of a coupling.
pub(super) struct Transition<'a> {
    pub target: &'a Place,
    /// The value that the state condition requires of the target, and the conjunct that requires
    /// it. `None` for what the paper calls a generic transition, which starts from any value.
    pub tail: Option<(f64, &'a Expr)>,
    pub head: &'a Expr,
}

impl Coupling {
    fn conjuncts(&self) -> &[Expr] {
        match &self.condition {
            Expr::Fold(Fold::All, _, conjuncts) => conjuncts,
            whole => std::slice::from_ref(whole),
        }
    }

    /// The locations that the conditions mention only to require one value, each with that value. A
    /// change to any other value cannot enable the coupling or change its time, so it need not wake
    /// the coupling.
    pub fn required_values(&self) -> HashMap<Location, f64> {
        let mut reads = Vec::new();
        self.time.iter().chain([&self.condition]).for_each(|expr| expr.reads(&mut reads));
        let mut mentions = HashMap::<Location, usize>::new();
        reads.into_iter().for_each(|location| *mentions.entry(location).or_default() += 1);
        self.conjuncts()
            .iter()
            .filter_map(required_value)
            .filter(|pair| mentions[&pair.0] == 1)
            .collect()
    }

    /// The edges, and the conjuncts of the state condition that are not their tails.
    pub fn transitions(&self) -> (Vec<Transition<'_>>, Vec<&Expr>) {
        let mut transitions: Vec<_> = (self.assignments.iter())
            .map(|each| Transition { target: &each.target, tail: None, head: &each.value })
            .collect();
        let by_location: HashMap<Location, usize> = (transitions.iter().enumerate())
            .filter_map(|(number, each)| Some((each.target.fixed()?, number)))
            .collect();
        let mut others = Vec::new();
        for conjunct in self.conjuncts() {
            let edge = required_value(conjunct)
                .and_then(|(location, value)| Some((*by_location.get(&location)?, value)));
            match edge {
                Some((number, value)) if transitions[number].tail.is_none() => {
                    transitions[number].tail = Some((value, conjunct));
                }
                _ => others.push(conjunct),
            }
        }
        (transitions, others)
    }
}

/// The location and the value, if `conjunct` requires a variable to have one constant value.
fn required_value(conjunct: &Expr) -> Option<(Location, f64)> {
    match (conjunct, conjunct.operands()) {
        (Expr::Read(place), _) => Some((place.fixed()?, 1.0)),
        (Expr::Unary(Unary::Not, _), [Expr::Read(place)]) => Some((place.fixed()?, 0.0)),
        (Expr::Binary(Binary::Equal, ..), _) => conjunct.test(),
        _ => None,
    }
}
