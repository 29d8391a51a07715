//! Counterexamples, and where the abstraction may have made them up.

use serde::Serialize;

use super::Verdict;
use super::moment::Moment;
use super::space::{Action, Edge, EdgeId, Space, StateId};
use crate::csts::expr::Slot;

/// The work of writing out one value, in the units of `Space::spend`.
const WORK_PER_VALUE: usize = 100;

/// A run that refutes a claim.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trace {
    /// The state that it starts in. A time is `due`, `pending` or `never`; `?` is unknown.
    pub initial: Vec<String>,
    /// What happens, in order.
    pub steps: Vec<Step>,
    /// For a run that goes on for ever, how many steps come before its loop. If that is all of
    /// them, the run comes to rest.
    pub loop_start: Option<usize>,
    /// The error that ends the run, if one does.
    pub error: Option<String>,
    /// Each reason why no real run may follow these steps. With none, a real run can.
    pub caveats: Vec<String>,
}

/// One step of a [`Trace`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// The coupling that fires; none if time advances.
    pub coupling: Option<String>,
    /// The variables that change, such as `state[1] = down`.
    pub changes: Vec<String>,
}

/// A [`Trace`] before it is put in words.
pub(super) struct Path {
    pub start: StateId,
    pub edges: Vec<EdgeId>,
    pub loop_start: Option<usize>,
    /// Whether judging the claim along it took a guess.
    pub is_guessed: bool,
}

impl Space<'_> {
    /// A shortest path to `state`.
    pub fn path_to(&self, mut state: StateId) -> Path {
        let mut edges = Vec::new();
        while let Some(edge) = self.arrivals[state].0 {
            edges.push(edge);
            state = self.edges[edge].from;
        }
        edges.reverse();
        Path { start: state, edges, loop_start: None, is_guessed: false }
    }

    /// A shortest path that ends with `edge`.
    pub fn path_over(&self, edge: EdgeId) -> Path {
        let mut path = self.path_to(self.edges[edge].from);
        path.edges.push(edge);
        path
    }

    pub fn states_on(&self, path: &Path) -> impl Iterator<Item = StateId> {
        std::iter::once(path.start).chain(path.edges.iter().map(|&edge| self.edges[edge].to))
    }

    /// The verdict after a search that `found` a counterexample or none, or ran out of work.
    pub fn verdict(&self, found: Option<Option<Path>>) -> Verdict {
        let reason = match (found, &self.bound) {
            (Some(Some(path)), _) if let Some(trace) = self.trace(&path) => {
                return Verdict::Fails { trace };
            }
            (Some(None), None) => return Verdict::Holds,
            (Some(None), Some(bound)) => format!("no counterexample within the bound of {bound}"),
            _ => "the work allowed for this many states was used up".to_owned(),
        };
        Verdict::Undecided { reason }
    }

    /// The same for a claim of progress, which an error may keep from being made.
    pub fn progress_verdict(&self, found: Option<Option<Path>>) -> Verdict {
        match self.verdict(found) {
            Verdict::Holds if self.mishap.is_some() => {
                Verdict::Undecided { reason: "an error may stop the run first".to_owned() }
            }
            verdict => verdict,
        }
    }

    /// Whether any step of `path`, or the fairness of its loop, rests on a guess.
    pub fn rests_on_guess(&self, path: &Path) -> bool {
        let mut looping = self.states_on(path).skip(path.loop_start.unwrap_or(usize::MAX));
        path.is_guessed
            || self.is_start_guessed
            || path.edges.iter().any(|&edge| self.edges[edge].doubts.guess)
            || looping.any(|state| self.expansions[state].is_guessed)
    }

    fn trace(&self, path: &Path) -> Option<Trace> {
        let slots = self.abstraction.spec.slots();
        self.spend(slots.len() * (WORK_PER_VALUE + path.edges.len()))?;
        Some(Trace {
            initial: slots.map(|slot| self.show(path.start, slot)).collect(),
            steps: path.edges.iter().map(|&edge| self.step(&self.edges[edge])).collect(),
            loop_start: path.loop_start,
            error: None,
            caveats: self.caveats(path),
        })
    }

    fn show(&self, state: StateId, slot: Slot) -> String {
        let (spec, value) =
            (self.abstraction.spec, f64::from_bits(self.state(state)[slot as usize]));
        let content = match self.abstraction.is_time[slot as usize] {
            true => Moment::of(value).word().to_owned(),
            false => spec.show_content(slot, value),
        };
        format!("{} = {content}", spec.show_slot(slot))
    }

    fn step(&self, edge: &Edge) -> Step {
        let spec = self.abstraction.spec;
        let (coupling, slots) = match edge.action {
            Action::Fire(number) => (
                Some(spec.couplings[number as usize].name.text.clone()),
                spec.slots().filter(|&slot| self.alters(edge, slot)).collect(),
            ),
            Action::Tick => (None, self.fallen_due(edge)),
        };
        Step { coupling, changes: slots.into_iter().map(|slot| self.show(edge.to, slot)).collect() }
    }

    fn fallen_due(&self, tick: &Edge) -> Vec<Slot> {
        let mut slots = self.slots_at(tick.from, Moment::Pending);
        slots.retain(|&slot| !self.is_at(tick.to, slot, Moment::Pending));
        slots
    }

    fn caveats(&self, path: &Path) -> Vec<String> {
        let mut caveats = Vec::new();
        let mut note = |test: &dyn Fn(usize, &Edge) -> bool, caveat: &str| {
            let steps = path.edges.iter().enumerate().filter(|&(n, &id)| test(n, &self.edges[id]));
            let steps: Vec<_> = steps.map(|(number, _)| (number + 1).to_string()).collect();
            if !steps.is_empty() {
                let plural = if steps.len() == 1 { "" } else { "s" };
                caveats.push(format!("step{plural} {}: {caveat}", steps.join(", ")));
            }
        };
        let ticks = |edge: &Edge| edge.action == Action::Tick;
        let pending = |state| self.slots_at(state, Moment::Pending).len();
        note(
            &|_, edge| ticks(edge) && pending(edge.to) > 0,
            "one time variable falls due before another, an order that the real delays may rule out",
        );
        note(
            &|_, edge| ticks(edge) && pending(edge.from) > pending(edge.to) + 1,
            "time variables fall due at the same moment; with continuous random delays that takes \
             fixed-increment time flow",
        );
        note(
            &|step, edge| edge.doubts.chance && path.loop_start.is_some_and(|start| step >= start),
            "a variate gives the same result every time round, which has probability 0",
        );
        note(&|_, edge| edge.doubts.guess, "a value or a time that is not tracked was guessed");
        if self.rests_on_guess(path) && !path.edges.iter().any(|&id| self.edges[id].doubts.guess) {
            caveats.push("a condition on a value that is not tracked was guessed".to_owned());
        }
        caveats
    }
}
