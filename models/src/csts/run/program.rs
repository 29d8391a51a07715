//! What one LP runs: its couplings and terms, renumbered to its own copy of the variables.

use std::collections::{BTreeMap, HashMap};

use warpline::{Counter, Gauge, LpId, Measures, Tally};

use crate::csts::allocation::{Allocation, Part, Turns};
use crate::csts::expr::{Expr, Slot, distinct};
use crate::csts::spec::{Coupling, Measure, MeasureKind, Spec};

pub(super) struct Program {
    pub cells: Vec<Cell>,
    /// The couplings in the order of their declaration, then the terms.
    pub tasks: Vec<Task>,
    pub turns: Turns,
    /// The LPs that read any of its variables.
    pub readers: Vec<LpId>,
}

/// One slot, as an LP sees it.
pub(super) struct Cell {
    pub slot: Slot,
    pub is_owned: bool,
    /// The tasks to wake when it changes.
    pub watchers: Audience<u32>,
    /// Where its copies are. One that is only tested against constants is told of a change to or
    /// from one of those: all other values look alike to its LP.
    pub copies: Audience<(LpId, Slot)>,
}

/// Those who care about a slot: about all its values, or about a few.
///
/// With it, a variable such as the repairman's place costs no more for having many readers.
pub(super) struct Audience<T> {
    always: Vec<T>,
    by_value: BTreeMap<u64, Vec<T>>,
}

impl<T: Copy + Ord> Audience<T> {
    fn new() -> Self {
        Self { always: Vec::new(), by_value: BTreeMap::new() }
    }

    /// Members must be added in rising order.
    fn add(&mut self, member: T, value: Option<f64>) {
        match value {
            Some(value) => self.by_value.entry(value.to_bits()).or_default().push(member),
            None => self.always.push(member),
        }
    }

    fn only(&self, value: f64) -> &[T] {
        self.by_value.get(&value.to_bits()).map_or(&[], Vec::as_slice)
    }

    /// All who care about `value`.
    pub fn of(&self, value: f64) -> impl Iterator<Item = T> {
        self.always.iter().chain(self.only(value)).copied()
    }

    /// All who care about either value, each once.
    pub fn of_either(&self, one: f64, other: f64) -> impl Iterator<Item = T> {
        let told = self.only(one);
        let rest = self.only(other).iter().filter(move |each| told.binary_search(each).is_err());
        self.of(one).chain(rest.copied())
    }
}

pub(super) enum Task {
    Coupling {
        /// Its place among the specification's couplings.
        number: u32,
        coupling: Coupling,
        /// Whether only this LP's own firings can move the time condition.
        has_own_time: bool,
    },
    Term {
        measure: usize,
        factor: f64,
        value: Expr,
    },
}

/// The kernel's side of a measure.
#[derive(Clone, Copy)]
pub(super) enum Meter {
    Counter(Counter),
    Gauge(Gauge),
    Tally(Tally),
}

impl Meter {
    pub fn new(measure: &Measure, measures: &mut Measures) -> Self {
        let name = measure.name.text.as_str();
        match measure.kind {
            MeasureKind::Firings => Self::Counter(measures.counter(name)),
            MeasureKind::Observations => Self::Tally(measures.tally(name)),
            MeasureKind::Value(..) => Self::Gauge(measures.gauge(name)),
            // A gauge's bare name reads its level, which would be taken for the average.
            MeasureKind::Average(_) => Self::Gauge(measures.gauge(format!("{name}.level"))),
        }
    }
}

impl Part {
    /// The place of `slot` in this part's copy of the variables.
    pub(super) fn local(&self, slot: Slot) -> Slot {
        self.slots.partition_point(|&other| other < slot) as Slot
    }
}

impl Program {
    pub fn all(spec: &Spec, allocation: &Allocation) -> Vec<Self> {
        let turns = allocation.turns().into_iter().enumerate();
        let mut all: Vec<_> =
            turns.map(|(lp, turns)| Self::new(spec, allocation, lp, turns)).collect();
        let tests: Vec<_> = allocation.parts.iter().map(|part| tests(spec, part)).collect();
        for (&(writer, reader), slots) in &allocation.arcs {
            let lp = LpId::new(reader as u32);
            all[writer].readers.push(lp);
            for &slot in slots {
                let cell = &mut all[writer].cells[allocation.parts[writer].local(slot) as usize];
                let copy = allocation.parts[reader].local(slot);
                match &tests[reader][copy as usize] {
                    Some(values) => {
                        values.iter().for_each(|&v| cell.copies.add((lp, copy), Some(v)))
                    }
                    None => cell.copies.add((lp, copy), None),
                }
            }
        }
        all
    }

    fn new(spec: &Spec, allocation: &Allocation, lp: usize, turns: Turns) -> Self {
        let part = &allocation.parts[lp];
        let cell = |&slot: &Slot| Cell {
            slot,
            is_owned: allocation.owners[slot as usize] == Some(lp),
            watchers: Audience::new(),
            copies: Audience::new(),
        };
        let cells = part.slots.iter().map(cell).collect();
        let mut program = Self { cells, tasks: Vec::new(), turns, readers: Vec::new() };
        let local = |slot| part.local(slot);
        for &number in &part.couplings {
            let coupling = relocated(spec.couplings[number].clone(), &local);
            let varies = |expr: &Expr| matches!(expr, Expr::Read(place) if place.index.is_some());
            let has_own_time = !coupling.time.iter().any(|time| time.contains(&varies));
            program.add(
                coupling.inputs(),
                &coupling.gates(),
                Task::Coupling { number: number as u32, coupling, has_own_time },
            );
        }
        for term in &part.terms {
            let (mut value, mut reads) = (term.value.clone(), Vec::new());
            value.relocate(&local);
            value.reads(&mut reads);
            program.add(
                reads,
                &HashMap::new(),
                Task::Term { measure: term.measure, factor: term.factor, value },
            );
        }
        program
    }

    fn add(&mut self, inputs: Vec<Slot>, gates: &HashMap<Slot, f64>, task: Task) {
        for input in distinct(inputs) {
            self.cells[input as usize]
                .watchers
                .add(self.tasks.len() as u32, gates.get(&input).copied());
        }
        self.tasks.push(task);
    }
}

fn relocated(mut coupling: Coupling, local: &impl Fn(Slot) -> Slot) -> Coupling {
    let observed = coupling.measures.iter_mut().flat_map(|each| &mut each.1);
    for expr in coupling.time.iter_mut().chain([&mut coupling.condition]).chain(observed) {
        expr.relocate(local);
    }
    for assignment in &mut coupling.assignments {
        assignment.target.relocate(local);
        assignment.value.relocate(local);
    }
    coupling
}

/// For each of a part's slots, the constants that it is tested against, if that is its only use.
fn tests(spec: &Spec, part: &Part) -> Vec<Option<Vec<f64>>> {
    let mut tests = vec![Some(Vec::new()); part.slots.len()];
    let couplings = part.couplings.iter().flat_map(|&number| spec.couplings[number].expressions());
    for expr in couplings.chain(part.terms.iter().map(|term| &term.value)) {
        expr.uses(&mut |slot, value| match (&mut tests[part.local(slot) as usize], value) {
            (Some(values), Some(value)) => values.push(value),
            (entry, _) => *entry = None,
        });
    }
    for values in tests.iter_mut().flatten() {
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
    }
    tests
}
