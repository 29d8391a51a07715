//! Counterexample traces, with a caveat for each step that the abstraction allows but a real run
//! may not.

use serde::Serialize;

use super::Verdict;
use super::relative_time::RelativeTime;
use super::space::{Action, Edge, EdgeId, Space, StateId};
use crate::csts::expr::Location;

/// The work of writing out one value, in the units of `Space::spend`.
const WORK_PER_VALUE: usize = 100;

/// A run that refutes a claim.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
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
    /// How the last state refutes an `ensures`, if the steps alone do not show it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explanation: Option<String>,
    /// Further runs that the refutation needs. An `ensures` fails if different states need different
    /// couplings, and showing that takes a run to each of those states.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<Trace>,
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

/// A [`Trace`] as states and edges, before it is formatted.
pub(super) struct Path {
    pub start: StateId,
    pub edges: Vec<EdgeId>,
    pub loop_start: Option<usize>,
    /// Whether evaluating the claim along this path needed a guess.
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

    /// The verdict of a search. `found` is `None` if the allowed work was used up, and `Some(None)`
    /// if there is no counterexample.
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

    /// The verdict of a search against a progress claim. Such a claim is not proved if an error can
    /// end the run first.
    pub fn progress_verdict(&self, found: Option<Option<Path>>) -> Verdict {
        match self.verdict(found) {
            Verdict::Holds if self.first_fault.is_some() => {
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
            || path.edges.iter().any(|&edge| self.edges[edge].assumptions.guess)
            || looping.any(|state| self.expansions[state].is_guessed)
    }

    /// Formats `path`. Returns `None` if the allowed work is used up.
    pub fn trace(&self, path: &Path) -> Option<Trace> {
        let locations = self.abstraction.spec.locations();
        self.spend(locations.len() * (WORK_PER_VALUE + path.edges.len()))?;
        Some(Trace {
            initial: locations.map(|location| self.show(path.start, location)).collect(),
            steps: path.edges.iter().map(|&edge| self.step(&self.edges[edge])).collect(),
            loop_start: path.loop_start,
            caveats: self.caveats(path),
            ..Trace::default()
        })
    }

    fn show(&self, state: StateId, location: Location) -> String {
        let (spec, value) =
            (self.abstraction.spec, f64::from_bits(self.state(state)[location as usize]));
        let content = match self.abstraction.is_time[location as usize] {
            true => RelativeTime::of(value).word().to_owned(),
            false => spec.show_content(location, value),
        };
        format!("{} = {content}", spec.show_location(location))
    }

    fn step(&self, edge: &Edge) -> Step {
        let spec = self.abstraction.spec;
        let (coupling, locations) = match edge.action {
            Action::Fire(number) => (
                Some(spec.couplings[number as usize].name.text.clone()),
                spec.locations().filter(|&location| self.alters(edge, location)).collect(),
            ),
            Action::AdvanceTime => (None, self.fallen_due(edge)),
        };
        Step {
            coupling,
            changes: locations.into_iter().map(|location| self.show(edge.to, location)).collect(),
        }
    }

    fn fallen_due(&self, advance: &Edge) -> Vec<Location> {
        let mut locations = self.locations_at(advance.from, RelativeTime::Pending);
        locations.retain(|&location| !self.is_at(advance.to, location, RelativeTime::Pending));
        locations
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
        let advances = |edge: &Edge| edge.action == Action::AdvanceTime;
        let pending = |state| self.locations_at(state, RelativeTime::Pending).len();
        note(
            &|_, edge| advances(edge) && pending(edge.to) > 0,
            "one time variable falls due before another, an order that the real delays may rule out",
        );
        note(
            &|_, edge| advances(edge) && pending(edge.from) > pending(edge.to) + 1,
            "time variables fall due at the same moment; with continuous random delays that takes \
             fixed-increment time flow",
        );
        note(
            &|step, edge| {
                edge.assumptions.draw && path.loop_start.is_some_and(|start| step >= start)
            },
            "a variate gives the same result every time round, which has probability 0",
        );
        note(
            &|_, edge| edge.assumptions.guess,
            "a value or a time that is not tracked was guessed",
        );
        if self.rests_on_guess(path)
            && !path.edges.iter().any(|&id| self.edges[id].assumptions.guess)
        {
            caveats.push("a condition on a value that is not tracked was guessed".to_owned());
        }
        caveats
    }
}
