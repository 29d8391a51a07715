//! A coupling seen as the paper draws it: a set of edges between values of variables.

use std::collections::HashMap;

use super::expr::{Binary, Expr, Fold, Place, Slot, Unary};
use super::spec::Coupling;

/// One edge of a coupling.
pub(super) struct Transition<'a> {
    pub target: &'a Place,
    /// The value that the state condition demands of the target, and the conjunct that does so. A
    /// generic transition has none: it starts from a placeholder.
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

    /// Each slot of which the conditions ask only that it has one value, with that value. A change
    /// to any other value can neither enable the coupling nor move its time.
    pub fn gates(&self) -> HashMap<Slot, f64> {
        let mut reads = Vec::new();
        self.time.iter().chain([&self.condition]).for_each(|expr| expr.reads(&mut reads));
        let mut mentions = HashMap::<Slot, usize>::new();
        reads.into_iter().for_each(|slot| *mentions.entry(slot).or_default() += 1);
        self.conjuncts().iter().filter_map(demand).filter(|gate| mentions[&gate.0] == 1).collect()
    }

    /// The edges, and the conjuncts of the state condition that are not their tails.
    pub fn transitions(&self) -> (Vec<Transition<'_>>, Vec<&Expr>) {
        let mut transitions: Vec<_> = (self.assignments.iter())
            .map(|each| Transition { target: &each.target, tail: None, head: &each.value })
            .collect();
        let by_slot: HashMap<Slot, usize> = (transitions.iter().enumerate())
            .filter_map(|(number, each)| Some((each.target.fixed()?, number)))
            .collect();
        let mut others = Vec::new();
        for conjunct in self.conjuncts() {
            let edge =
                demand(conjunct).and_then(|(slot, value)| Some((*by_slot.get(&slot)?, value)));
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

/// The slot and value, if `conjunct` says that a variable has one constant value.
fn demand(conjunct: &Expr) -> Option<(Slot, f64)> {
    match (conjunct, conjunct.operands()) {
        (Expr::Read(place), _) => Some((place.fixed()?, 1.0)),
        (Expr::Unary(Unary::Not, _), [Expr::Read(place)]) => Some((place.fixed()?, 0.0)),
        (Expr::Binary(Binary::Equal, ..), _) => conjunct.test(),
        _ => None,
    }
}
