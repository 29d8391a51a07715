//! The paper's allocation graph: which couplings and variables share an LP, and who reads whom.

use std::collections::{BTreeMap, HashMap, HashSet};

use petgraph::unionfind::UnionFind;

use super::expr::{Binary, Expr, Fold, Location, distinct};
use super::spec::{MeasureKind, Spec};

pub(super) struct Allocation {
    pub parts: Vec<Part>,
    /// The part that owns each location. A constant location has no owner: each reader keeps a
    /// copy.
    pub owners: Vec<Option<usize>>,
    /// For each pair of a writing and a reading part, the locations that the writer sends.
    pub arcs: BTreeMap<(usize, usize), Vec<Location>>,
}

/// A vertex of the allocation graph, which becomes an LP.
#[derive(Default)]
pub(super) struct Part {
    pub couplings: Vec<usize>,
    pub terms: Vec<Term>,
    /// The locations that it owns or reads, sorted.
    pub locations: Vec<Location>,
}

/// One summand of an `average` or `value` measure. Each summand is evaluated by the part that owns
/// its variables, so a sum over independent parts adds no arcs between them.
pub(super) struct Term {
    pub measure: usize,
    pub factor: f64,
    pub value: Expr,
}

/// The zero-delay rounds of an instant in which a part may fire: those equal to `phase`, modulo
/// `period`. Two parts joined by an arc never share a round.
#[derive(Clone, Copy)]
pub(super) struct Turns {
    pub phase: u32,
    pub period: u32,
}

impl Allocation {
    /// The finest allocation in which every variable has one writing part.
    pub fn of(spec: &Spec) -> Self {
        let owners = vec![None; spec.initial.len()];
        let mut allocation = Self { parts: Vec::new(), owners, arcs: BTreeMap::new() };
        allocation.place_couplings(spec);
        allocation.place_random_constants(spec);
        allocation.place_measures(spec);
        allocation.connect();
        allocation
    }

    fn add_part(&mut self) -> usize {
        self.parts.push(Part::default());
        self.parts.len() - 1
    }

    fn place_couplings(&mut self, spec: &Spec) {
        let writes: Vec<_> = spec.couplings.iter().map(|coupling| coupling.writes()).collect();
        let mut together = UnionFind::<Location>::new(spec.initial.len());
        for pair in writes.iter().flat_map(|locations| locations.windows(2)) {
            together.union(pair[0], pair[1]);
        }
        let mut part_of = HashMap::new();
        for (number, locations) in writes.iter().enumerate() {
            let Some(&first) = locations.first() else { continue };
            let part = *part_of.entry(together.find_mut(first)).or_insert_with(|| self.add_part());
            self.parts[part].couplings.push(number);
            self.parts[part].locations.extend(spec.couplings[number].needs());
            locations.iter().for_each(|&location| self.owners[location as usize] = Some(part));
        }
        if self.parts.is_empty() {
            self.add_part();
        }
    }

    /// Gives each variable that has a random initial value and is never assigned to the first part
    /// that reads it, so that it is drawn only once.
    fn place_random_constants(&mut self, spec: &Spec) {
        let is_drawn = |location: Location| spec.initial[location as usize].constant().is_none();
        for (number, part) in self.parts.iter().enumerate() {
            for &location in part.locations.iter().filter(|&&location| is_drawn(location)) {
                self.owners[location as usize].get_or_insert(number);
            }
        }
        for location in spec.locations().filter(|&location| is_drawn(location)) {
            let owner = *self.owners[location as usize].get_or_insert(0);
            self.parts[owner].locations.push(location);
        }
    }

    fn place_measures(&mut self, spec: &Spec) {
        for (measure, declared) in spec.measures.iter().enumerate() {
            let (MeasureKind::Average(expr) | MeasureKind::Value(expr, _)) = &declared.kind else {
                continue;
            };
            let mut terms = Vec::new();
            split(expr, 1.0, &mut terms);
            let mut observer = None;
            for (factor, value) in terms {
                let mut reads = Vec::new();
                value.reads(&mut reads);
                let owners = reads.iter().filter_map(|&location| self.owners[location as usize]);
                let part = match distinct(owners.collect())[..] {
                    [] => 0,
                    [only] => only,
                    _ => *observer.get_or_insert_with(|| self.add_part()),
                };
                self.parts[part].locations.extend(reads);
                self.parts[part].terms.push(Term { measure, factor, value: value.clone() });
            }
        }
    }

    fn connect(&mut self) {
        for (reader, part) in self.parts.iter_mut().enumerate() {
            part.locations = distinct(std::mem::take(&mut part.locations));
            for &location in &part.locations {
                if let Some(writer) =
                    self.owners[location as usize].filter(|&owner| owner != reader)
                {
                    self.arcs.entry((writer, reader)).or_default().push(location);
                }
            }
        }
    }

    /// Each part's turns, from a greedy colouring of each connected component.
    pub fn turns(&self) -> Vec<Turns> {
        let count = self.parts.len();
        let mut neighbours = vec![Vec::new(); count];
        let mut components = UnionFind::<usize>::new(count);
        // A part that only evaluates measures fires no coupling, so it cannot conflict with a
        // neighbour.
        for &(a, b) in self.arcs.keys().filter(|arc| !self.parts[arc.1].couplings.is_empty()) {
            neighbours[a].push(b);
            neighbours[b].push(a);
            components.union(a, b);
        }
        // A part of phase 0 fires as soon as its timer expires, with no extra event. Parts with few
        // neighbours are coloured first, so that most parts get phase 0.
        let mut order: Vec<_> = (0..count).collect();
        order.sort_by_key(|&part| neighbours[part].len());
        let (mut phases, mut periods) = (vec![None; count], vec![1; count]);
        for part in order {
            let taken: HashSet<u32> = neighbours[part].iter().filter_map(|&n| phases[n]).collect();
            let phase = (0..).take_while(|phase| taken.contains(phase)).count() as u32;
            phases[part] = Some(phase);
            let period = &mut periods[components.find_mut(part)];
            *period = (phase + 1).max(*period);
        }
        let turns = |part: usize| Turns {
            phase: phases[part].unwrap_or(0),
            period: periods[components.find(part)],
        };
        (0..count).map(turns).collect()
    }
}

/// Appends `factor * expr` to `terms`, as a sum of as many terms as it can.
fn split<'a>(expr: &'a Expr, factor: f64, terms: &mut Vec<(f64, &'a Expr)>) {
    let scale = |operand: &Expr| operand.constant().filter(|scale| scale.is_normal());
    match (expr, expr.operands()) {
        (Expr::Fold(Fold::Sum, ..) | Expr::Binary(Binary::Add, ..), operands) => {
            operands.iter().for_each(|operand| split(operand, factor, terms));
        }
        (Expr::Binary(Binary::Subtract, ..), [a, b]) => {
            split(a, factor, terms);
            split(b, -factor, terms);
        }
        (Expr::Binary(Binary::Multiply, ..), [a, b]) if let Some(scale) = scale(a) => {
            split(b, factor * scale, terms);
        }
        (Expr::Binary(Binary::Multiply, ..), [a, b]) if let Some(scale) = scale(b) => {
            split(a, factor * scale, terms);
        }
        (Expr::Binary(Binary::Divide, ..), [a, b]) if let Some(scale) = scale(b) => {
            split(a, factor / scale, terms);
        }
        _ => terms.push((factor, expr)),
    }
}
