//! The second half of UNITY's `P ensures Q`. The first half is `P unless Q`.
//!
//! There must be one statement that makes `Q` true from every state with `P and not Q`. The
//! statements are the instances of the couplings, and the advance of time.

use super::property::Truths;
use super::space::{Action, Space, StateId};
use super::{Trace, Verdict};
use crate::warning;

/// A state with `P and not Q`, and the statements that are certain to make `Q` true from it.
struct Witness {
    state: StateId,
    helpful: Vec<Action>,
}

impl Space<'_> {
    pub fn one_statement(&self, truths: Truths) -> Verdict {
        let witnesses = self.witnesses(truths);
        let traces = witnesses.iter().map(|witness| self.witness_trace(witness, truths));
        let Some(traces) = traces.collect::<Option<Vec<_>>>() else { return self.verdict(None) };
        let mut traces = traces.into_iter();
        match traces.next() {
            Some(first) => Verdict::Fails { trace: Trace { others: traces.collect(), ..first } },
            None => self.progress_verdict(Some(None)),
        }
    }

    /// States that have no helpful statement in common, or none if one statement always helps.
    ///
    /// A state in which nothing helps is a refutation by itself, so the nearest such state is
    /// preferred. Otherwise each witness rules out some statement that the ones before it allow.
    fn witnesses(&self, truths: Truths) -> Vec<Witness> {
        let (mut witnesses, mut common) = (Vec::new(), None::<Vec<Action>>);
        for state in (0..self.expansions.len()).filter(|&state| truths.awaits_q(state)) {
            let witness = Witness { state, helpful: self.helpful(state, truths) };
            if witness.helpful.is_empty() {
                return vec![witness];
            }
            let before = common.as_ref().map(Vec::len);
            let common = common.get_or_insert_with(|| witness.helpful.clone());
            common.retain(|action| witness.helpful.binary_search(action).is_ok());
            if before != Some(common.len()) {
                witnesses.push(witness);
            }
        }
        if common.is_some_and(|common| common.is_empty()) { witnesses } else { Vec::new() }
    }

    /// The actions that are certain to be enabled in `state`, and lead only to states with `Q`.
    fn helpful(&self, state: StateId, truths: Truths) -> Vec<Action> {
        let edges = self.edges_from(state).map(|id| &self.edges[id]);
        // The edges of a state are sorted by action.
        let failing: Vec<_> =
            edges.filter(|edge| truths.q[edge.to].no).map(|edge| edge.action).collect();
        // With an offset in a time condition, the clock may first stop where no variable falls due.
        let is_exact =
            |action: &Action| *action != Action::AdvanceTime || self.abstraction.knows_now;
        let forced = self.expansions[state].forced.iter().copied();
        forced.filter(|action| is_exact(action) && failing.binary_search(action).is_err()).collect()
    }

    fn witness_trace(
        &self,
        &Witness { state, ref helpful }: &Witness,
        truths: Truths,
    ) -> Option<Trace> {
        let mut path = self.path_to(state);
        let mut edges = self.edges_from(state).map(|id| &self.edges[id]);
        path.is_guessed = self.expansions[state].is_guessed
            || edges.any(|edge| edge.assumptions.guess || truths.q[edge.to].is_open());
        let name = |action: &Action| match *action {
            Action::Fire(number) => {
                warning::quoted(&self.abstraction.spec.couplings[number as usize].name.text)
            }
            Action::AdvanceTime => "the advance of time".to_owned(),
        };
        let explanation = match helpful.len() {
            0 => "the left side holds here, but no single step is certain to make the right side true"
                .to_owned(),
            _ => format!(
                "here the right side is certain to be made true only by {}",
                warning::listed(helpful.iter().map(name))
            ),
        };
        let trace = self.trace(&self.marked(path, truths))?;
        Some(Trace { explanation: Some(explanation), ..trace })
    }
}
