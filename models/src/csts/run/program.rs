//! What one LP runs: its couplings and terms, renumbered to its own copy of the variables.

use std::collections::{BTreeMap, HashMap};

use warpline::{Counter, Gauge, LpId, Measures, Tally};

use crate::csts::allocation::{Allocation, Part, Turns};
use crate::csts::expr::{Expr, Location, distinct};
use crate::csts::spec::{Coupling, Measure, MeasureKind, Spec};

pub(super) struct Program {
    pub locals: Vec<LocalVariable>,
    /// The couplings in the order of their declaration, then the terms.
    pub tasks: Vec<Task>,
    pub turns: Turns,
    /// The LPs that read any of its variables.
    pub readers: Vec<LpId>,
}

/// An LP's own variable, or its copy of another LP's.
pub(super) struct LocalVariable {
    pub location: Location,
    pub is_owned: bool,
    /// The tasks to wake when it changes.
    pub dependents: Subscribers<u32>,
    /// The copies in other LPs. An LP that only compares the variable with constants is sent only
    /// the changes to or from those constants, because it cannot tell other values apart.
    pub copies: Subscribers<(LpId, Location)>,
}

/// The subscribers to a variable. Each subscribes to all its values, or to particular ones.
///
/// A change then costs time only for the subscribers that it concerns. The repairman's `place` has
/// a reader for each machine, but each change concerns one or two.
pub(super) struct Subscribers<T> {
    always: Vec<T>,
    by_value: BTreeMap<u64, Vec<T>>,
}

impl<T: Copy + Ord> Subscribers<T> {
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

    /// The subscribers to `value`.
    pub fn of(&self, value: f64) -> impl Iterator<Item = T> {
        self.always.iter().chain(self.only(value)).copied()
    }

    /// The subscribers to either value, each once.
    pub fn of_either(&self, one: f64, other: f64) -> impl Iterator<Item = T> {
        let first = self.only(one);
        let rest = self.only(other).iter().filter(move |each| first.binary_search(each).is_err());
        self.of(one).chain(rest.copied())
    }
}

pub(super) enum Task {
    Coupling {
        /// Its index among the specification's couplings.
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

/// The kernel's counter, gauge or tally that holds a measure.
#[derive(Clone, Copy)]
pub(super) enum MeasureHandle {
    Counter(Counter),
    Gauge(Gauge),
    Tally(Tally),
}

impl MeasureHandle {
    pub fn new(measure: &Measure, measures: &mut Measures) -> Self {
        let name = measure.name.text.as_str();
        match measure.kind {
            MeasureKind::Firings => Self::Counter(measures.counter(name)),
            MeasureKind::Observations => Self::Tally(measures.tally(name)),
            MeasureKind::Value(..) => Self::Gauge(measures.gauge(name)),
            // In a stop condition a gauge's bare name means its current level, which users would
            // mistake for the average. The suffix makes that explicit.
            MeasureKind::Average(_) => Self::Gauge(measures.gauge(format!("{name}.level"))),
        }
    }
}

impl Part {
    /// The index of `location` among this part's local variables.
    pub(super) fn local_index(&self, location: Location) -> Location {
        self.locations.partition_point(|&other| other < location) as Location
    }
}

impl Program {
    pub fn all(spec: &Spec, allocation: &Allocation) -> Vec<Self> {
        let turns = allocation.turns().into_iter().enumerate();
        let mut all: Vec<_> =
            turns.map(|(lp, turns)| Self::new(spec, allocation, lp, turns)).collect();
        let tests: Vec<_> = allocation.parts.iter().map(|part| tests(spec, part)).collect();
        for (&(writer, reader), locations) in &allocation.arcs {
            let lp = LpId::new(reader as u32);
            all[writer].readers.push(lp);
            for &location in locations {
                let local = &mut all[writer].locals
                    [allocation.parts[writer].local_index(location) as usize];
                let copy = allocation.parts[reader].local_index(location);
                match &tests[reader][copy as usize] {
                    Some(values) => {
                        values.iter().for_each(|&v| local.copies.add((lp, copy), Some(v)))
                    }
                    None => local.copies.add((lp, copy), None),
                }
            }
        }
        all
    }

    fn new(spec: &Spec, allocation: &Allocation, lp: usize, turns: Turns) -> Self {
        let part = &allocation.parts[lp];
        let local = |&location: &Location| LocalVariable {
            location,
            is_owned: allocation.owners[location as usize] == Some(lp),
            dependents: Subscribers::new(),
            copies: Subscribers::new(),
        };
        let locals = part.locations.iter().map(local).collect();
        let mut program = Self { locals, tasks: Vec::new(), turns, readers: Vec::new() };
        let renumber = |location| part.local_index(location);
        for &number in &part.couplings {
            let coupling = relocated(spec.couplings[number].clone(), &renumber);
            let varies = |expr: &Expr| matches!(expr, Expr::Read(place) if place.index.is_some());
            let has_own_time = !coupling.time.iter().any(|time| time.contains(&varies));
            program.add(
                coupling.inputs(),
                &coupling.required_values(),
                Task::Coupling { number: number as u32, coupling, has_own_time },
            );
        }
        for term in &part.terms {
            let (mut value, mut reads) = (term.value.clone(), Vec::new());
            value.relocate(&renumber);
            value.reads(&mut reads);
            program.add(
                reads,
                &HashMap::new(),
                Task::Term { measure: term.measure, factor: term.factor, value },
            );
        }
        program
    }

    fn add(&mut self, inputs: Vec<Location>, required_values: &HashMap<Location, f64>, task: Task) {
        for input in distinct(inputs) {
            self.locals[input as usize]
                .dependents
                .add(self.tasks.len() as u32, required_values.get(&input).copied());
        }
        self.tasks.push(task);
    }
}

fn relocated(mut coupling: Coupling, renumber: &impl Fn(Location) -> Location) -> Coupling {
    let observed = coupling.measures.iter_mut().flat_map(|each| &mut each.1);
    for expr in coupling.time.iter_mut().chain([&mut coupling.condition]).chain(observed) {
        expr.relocate(renumber);
    }
    for assignment in &mut coupling.assignments {
        assignment.target.relocate(renumber);
        assignment.value.relocate(renumber);
    }
    coupling
}

/// For each local variable of a part, the constants that it is compared with, or `None` if it has
/// any other use.
fn tests(spec: &Spec, part: &Part) -> Vec<Option<Vec<f64>>> {
    let mut tests = vec![Some(Vec::new()); part.locations.len()];
    let couplings = part.couplings.iter().flat_map(|&number| spec.couplings[number].expressions());
    for expr in couplings.chain(part.terms.iter().map(|term| &term.value)) {
        expr.uses(&mut |location, value| match (
            &mut tests[part.local_index(location) as usize],
            value,
        ) {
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
