//! The reachable abstract states, explored breadth first so that paths to them are shortest.

use std::cell::Cell;
use std::ops::Range;

use indexmap::IndexSet;

use super::abstraction::{Abstraction, Assumptions, Bits, MAX_OUTCOMES};
use super::relative_time::RelativeTime;
use crate::csts::eval::Fault;
use crate::csts::expr::{Expr, Location, distinct};
use crate::csts::spec::Coupling;

/// The most values stored over all states, whatever the bound on states: 1 GiB.
const MAX_STORED_VALUES: usize = 1 << 27;

/// The most edges stored, whatever the bound on states: about 1 GiB.
const MAX_EDGES: usize = 1 << 25;

/// The work allowed for each state of the bound, once for exploring and once more for checking
/// claims. A unit is about one operator evaluated or one value copied. Each state of a large
/// specification takes more work, so this limit ends its search in about the same time as that of a
/// small one.
const WORK_PER_STATE: usize = 2_000;

/// The least work allowed, because checking a claim takes some work even with few states.
const MIN_WORK: usize = 1 << 24;

/// With more pending time variables than this, there are too many subsets that could fall due
/// together to try them all.
const MAX_TIED: usize = 10;

pub(super) type StateId = usize;
pub(super) type EdgeId = usize;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Action {
    Fire(u32),
    /// Time advances, and some pending time variables fall due.
    AdvanceTime,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub from: StateId,
    pub action: Action,
    pub to: StateId,
    /// The index in `Space::renewals` of the locations that this edge renews.
    renewal: u32,
    pub assumptions: Assumptions,
}

/// What is known of a state whose successors have been worked out.
pub(super) struct Expansion {
    edges: Range<EdgeId>,
    /// The actions that are certain to change this state when they are selected, sorted.
    pub forced: Box<[Action]>,
    /// Whether a guess decides if some coupling fires.
    pub is_guessed: bool,
}

/// A fault in a step from `state`, or in an initial value if `state` is `None`.
pub(super) struct ReachedFault {
    pub state: Option<StateId>,
    pub message: String,
    pub assumptions: Assumptions,
}

pub(super) struct Space<'a> {
    pub abstraction: &'a Abstraction<'a>,
    states: IndexSet<Box<Bits>>,
    /// For each state, the last edge of a shortest path to it, and that path's length.
    pub arrivals: Vec<(Option<EdgeId>, usize)>,
    pub edges: Vec<Edge>,
    /// Indexed by state. States beyond its length have not been expanded.
    pub expansions: Vec<Expansion>,
    renewals: IndexSet<Vec<Location>>,
    pub first_fault: Option<ReachedFault>,
    /// Why some states or edges are missing, if any are.
    pub bound: Option<String>,
    /// Whether a guess went into the initial states.
    pub is_start_guessed: bool,
    max_states: usize,
    work_left: Cell<usize>,
}

/// How many operators and operands `expr` has.
pub(super) fn size(expr: &Expr) -> usize {
    1 + expr.operands().iter().map(size).sum::<usize>()
}

pub(super) fn cost(coupling: &Coupling) -> usize {
    coupling.controls().chain(coupling.assignments.iter().map(|each| &each.value)).map(size).sum()
}

impl<'a> Space<'a> {
    pub fn explore(abstraction: &'a Abstraction<'a>, max_states: u32) -> Self {
        let width = abstraction.is_time.len().max(1);
        let work = (max_states as usize).saturating_mul(WORK_PER_STATE).max(MIN_WORK);
        let mut space = Self {
            abstraction,
            states: IndexSet::new(),
            arrivals: Vec::new(),
            edges: Vec::new(),
            expansions: Vec::new(),
            renewals: IndexSet::from([Vec::new()]),
            first_fault: None,
            bound: None,
            is_start_guessed: false,
            max_states: (max_states as usize).min(MAX_STORED_VALUES / width),
            work_left: Cell::new(work),
        };
        space.start();
        let costs: Vec<_> = abstraction.spec.couplings.iter().map(cost).collect();
        while space.expansions.len() < space.len() {
            if space.edges.len() > MAX_EDGES || space.expand(&costs).is_none() {
                space.bound = Some(format!("the work allowed for {max_states} states"));
                break;
            }
        }
        space.work_left.set(work);
        space
    }

    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn state(&self, id: StateId) -> &Bits {
        &self.states[id]
    }

    pub fn edges_from(&self, id: StateId) -> Range<EdgeId> {
        self.expansions.get(id).map_or(0..0, |expansion| expansion.edges.clone())
    }

    /// Takes `work` from what is allowed; `None` if that is used up.
    pub fn spend(&self, work: usize) -> Option<()> {
        self.work_left.set(self.work_left.get().checked_sub(work)?);
        Some(())
    }

    /// Whether the concrete value of `location` may change along `edge`.
    pub fn alters(&self, edge: &Edge, location: Location) -> bool {
        let bits = |state| self.state(state)[location as usize];
        edge.action != Action::AdvanceTime
            && (bits(edge.from) != bits(edge.to) || self.renewed(edge).contains(&location))
    }

    pub fn renewed(&self, edge: &Edge) -> &[Location] {
        &self.renewals[edge.renewal as usize]
    }

    pub fn is_at(&self, id: StateId, location: Location, relative_time: RelativeTime) -> bool {
        self.abstraction.is_time[location as usize]
            && self.state(id)[location as usize] == relative_time.code().to_bits()
    }

    pub fn locations_at(&self, id: StateId, relative_time: RelativeTime) -> Vec<Location> {
        self.abstraction
            .spec
            .locations()
            .filter(|&location| self.is_at(id, location, relative_time))
            .collect()
    }

    fn cut_short(&mut self, bound: impl FnOnce() -> String) {
        self.bound.get_or_insert_with(bound);
    }

    fn intern(&mut self, state: &Bits, arrival: (Option<EdgeId>, usize)) -> Option<StateId> {
        if let Some(id) = self.states.get_index_of(state) {
            return Some(id);
        }
        let most = self.max_states;
        if self.len() == most {
            self.cut_short(|| format!("{most} states"));
            return None;
        }
        self.arrivals.push(arrival);
        Some(self.states.insert_full(state.into()).0)
    }

    /// Adds the initial states: every combination of the possible initial values.
    fn start(&mut self) {
        let (abstraction, spec) = (self.abstraction, self.abstraction.spec);
        let mut options = Vec::new();
        for (location, initial) in spec.locations().zip(&spec.initial) {
            let mut values = Vec::new();
            let complete = abstraction.each_outcome(&[], &[], |evaluator| {
                match evaluator.stored(spec.variable_number(location), initial) {
                    Ok(value) => values.push(value.to_bits()),
                    Err(fault) => {
                        let what =
                            format!("the initial value of `{}`", spec.show_location(location));
                        self.note(None, &what, fault, evaluator.assumptions);
                    }
                }
                self.is_start_guessed |= evaluator.assumptions.guess;
            });
            if self.spend(values.len() * size(initial)).is_none() {
                return self.cut_short(|| "the work allowed for the initial values".to_owned());
            }
            self.note_outcomes(complete);
            options.push(distinct(values));
        }
        if options.iter().any(Vec::is_empty) {
            return;
        }
        let mut digits = vec![0; options.len()];
        loop {
            let state: Vec<_> = digits.iter().zip(&options).map(|(&d, values)| values[d]).collect();
            let next = (0..digits.len()).find(|&place| digits[place] + 1 < options[place].len());
            let (Some(_), Some(place)) = (self.intern(&state, (None, 0)), next) else { return };
            digits[place] += 1;
            digits[..place].fill(0);
        }
    }

    fn note(&mut self, state: Option<StateId>, what: &str, fault: Fault, assumptions: Assumptions) {
        if self
            .first_fault
            .as_ref()
            .is_none_or(|earlier| earlier.assumptions.guess && !assumptions.guess)
        {
            let message = format!("{what}: {}", self.abstraction.spec.explain(fault));
            self.first_fault = Some(ReachedFault { state, message, assumptions });
        }
    }

    fn note_outcomes(&mut self, complete: bool) {
        if !complete {
            self.cut_short(|| format!("{MAX_OUTCOMES} outcomes of one step"));
        }
    }

    fn link(
        &mut self,
        from: StateId,
        action: Action,
        to: &Bits,
        renewed: Vec<Location>,
        assumptions: Assumptions,
    ) {
        let arrival = (Some(self.edges.len()), self.arrivals[from].1 + 1);
        if let Some(to) = self.intern(to, arrival) {
            let renewal = self.renewals.insert_full(renewed).0 as u32;
            let edge = Edge { from, action, to, renewal, assumptions };
            if self.edges.last() != Some(&edge) {
                self.edges.push(edge);
            }
        }
    }

    /// Works out the successors of the next state; `None` if the work runs out.
    fn expand(&mut self, costs: &[usize]) -> Option<()> {
        let (id, first_edge) = (self.expansions.len(), self.edges.len());
        let (abstraction, state) = (self.abstraction, self.state(id).to_vec());
        let (mut forced, mut is_guessed) = (Vec::new(), false);
        for ((number, coupling), &cost) in (0..).zip(&abstraction.spec.couplings).zip(costs) {
            let (mut may_rest, mut may_move, mut has_work) = (false, false, true);
            let complete = abstraction.each_outcome(&state, &[], |evaluator| {
                has_work &= self.spend(cost).is_some();
                match has_work.then(|| evaluator.fire(coupling)) {
                    None | Some(Ok(None)) => may_rest = true,
                    Some(Ok(Some(effects))) => {
                        has_work &= self.spend(state.len()).is_some();
                        let mut next = state.clone();
                        effects.values.iter().for_each(|&(s, v)| next[s as usize] = v.to_bits());
                        // When only a renewal happens, the concrete value may or may not change.
                        let moves = next != state || evaluator.is_impure;
                        may_rest |= !moves;
                        if moves || !effects.renewed.is_empty() {
                            may_move = true;
                            let assumptions = Assumptions {
                                guess: evaluator.assumptions.guess || !moves,
                                ..evaluator.assumptions
                            };
                            self.link(
                                id,
                                Action::Fire(number),
                                &next,
                                effects.renewed,
                                assumptions,
                            );
                        }
                    }
                    Some(Err(fault)) => {
                        let what = format!("coupling `{}`", coupling.name.text);
                        self.note(Some(id), &what, fault, evaluator.assumptions);
                    }
                }
            });
            has_work.then_some(())?;
            self.note_outcomes(complete);
            is_guessed |= may_rest && may_move;
            forced.extend((!may_rest).then_some(Action::Fire(number)));
        }
        if forced.is_empty() && self.advance(id, state, is_guessed)? {
            forced.push(Action::AdvanceTime);
        }
        let edges = first_edge..self.edges.len();
        self.expansions.push(Expansion { edges, forced: forced.into(), is_guessed });
        Some(())
    }

    /// Adds an edge from a fixed point for each set of pending time variables that may fall due
    /// next, the smallest sets first. Returns whether any variable is pending.
    fn advance(&mut self, id: StateId, mut state: Vec<u64>, guess: bool) -> Option<bool> {
        let pending = self.locations_at(id, RelativeTime::Pending);
        for location in self.locations_at(id, RelativeTime::Now) {
            state[location as usize] = RelativeTime::Past.code().to_bits();
        }
        let mut sets: Vec<Vec<Location>> = pending.iter().map(|&location| vec![location]).collect();
        if pending.len() > MAX_TIED {
            self.cut_short(|| format!("ties among {MAX_TIED} pending time variables"));
        } else {
            let members =
                |mask: u32| (0..).zip(&pending).filter(move |each| mask >> each.0 & 1 == 1);
            let ties = (0..1u32 << pending.len()).filter(|mask| mask.count_ones() > 1);
            sets.extend(ties.map(|mask| members(mask).map(|each| *each.1).collect()));
        }
        let due = if self.abstraction.knows_now { RelativeTime::Now } else { RelativeTime::Past };
        for set in sets {
            self.spend(state.len())?;
            let mut next = state.clone();
            set.iter().for_each(|&location| next[location as usize] = due.code().to_bits());
            self.link(
                id,
                Action::AdvanceTime,
                &next,
                Vec::new(),
                Assumptions { guess, draw: false },
            );
        }
        Some(!pending.is_empty())
    }
}
