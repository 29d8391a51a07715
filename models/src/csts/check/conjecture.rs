//! The conjectures of the paper's rules 1 to 6.
//!
//! Couplings that leave the same value of the same variable form a binding, and rules 4 to 6 speak
//! of any of them. Rules 1 to 3 are the same three claims for a binding of one:
//!
//! 1. `enabled unless done`, where `done` says that the variables have the heads of their edges;
//! 2. `enabled leads-to done`;
//! 3. `at the tails but not ready unless enabled`.
//!
//! A placeholder stands for the value that its variable had in the state that the claim starts
//! from. The abstraction cannot compare a variable with a head such as `now + exponential(1)`, so
//! such a head counts as reached only by a firing that assigns the same expression.

use std::collections::{BTreeMap, HashMap};

use petgraph::unionfind::UnionFind;

use super::abstraction::Maybe;
use super::fairness::Stuttering;
use super::space::{Action, Edge, Space, StateId, cost};
use super::trace::Path;
use super::{Finding, Verdict};
use crate::csts::expr::{Expr, Location, Precedence, distinct};
use crate::csts::spec::{Coupling, Spec};
use crate::csts::transition::Transition;

/// A coupling in a binding.
struct Member<'a> {
    number: u32,
    coupling: &'a Coupling,
    transitions: Vec<Transition<'a>>,
    /// The conjuncts of the state condition that are not tails.
    conditions: Vec<&'a Expr>,
    /// The locations that start from placeholders.
    generic: Vec<Location>,
    /// The generic locations that a head reads, as `n` in `n := n + 1`.
    read_by_heads: Vec<Location>,
    /// The locations that the conditions read.
    read_by_conditions: Vec<Location>,
}

/// Whether a member's variables are at its tails, and whether it is enabled, in one state.
#[derive(Clone, Copy)]
struct Readiness {
    at_tails: Maybe,
    enabled: Maybe,
}

struct Binding<'a> {
    space: &'a Space<'a>,
    members: Vec<Member<'a>>,
    /// Indexed by member, and then by state.
    readiness: Vec<Vec<Readiness>>,
}

impl<'a> Member<'a> {
    fn new(number: u32, coupling: &'a Coupling) -> Self {
        let (transitions, conditions) = coupling.transitions();
        let (mut generic, mut read_by_heads, mut read_by_conditions) =
            (Vec::new(), Vec::new(), Vec::new());
        for transition in &transitions {
            generic.extend(transition.target.locations().filter(|_| transition.tail.is_none()));
            transition.head.reads(&mut read_by_heads);
        }
        coupling.controls().for_each(|expr| expr.reads(&mut read_by_conditions));
        let generic = distinct(generic);
        read_by_heads.retain(|location| generic.binary_search(location).is_ok());
        let (read_by_heads, read_by_conditions) =
            (distinct(read_by_heads), distinct(read_by_conditions));
        Self {
            number,
            coupling,
            transitions,
            conditions,
            generic,
            read_by_heads,
            read_by_conditions,
        }
    }

    fn tails(&self) -> impl Iterator<Item = (Location, f64, &'a Expr)> {
        self.transitions
            .iter()
            .filter_map(|t| t.tail.map(|tail| (t.target.location, tail.0, tail.1)))
    }

    fn readiness(&self, space: &Space, id: StateId) -> Readiness {
        // A condition that cannot be evaluated is reported by `no_errors`; here it is false.
        let never = Maybe { yes: false, no: true };
        let (abstraction, state) = (space.abstraction, space.state(id));
        let at_tails = abstraction.maybe(state, |evaluator| {
            self.tails().try_fold(true, |so_far, tail| Ok(so_far && tail.2.holds(evaluator)?))
        });
        let enabled = abstraction.maybe(state, |evaluator| {
            Ok(self.coupling.condition.holds(evaluator)? && evaluator.is_due(self.coupling)?)
        });
        Readiness { at_tails: at_tails.unwrap_or(never), enabled: enabled.unwrap_or(never) }
    }

    /// Whether the variables are at the heads in state `at`, which was reached by the edge `via`.
    /// Placeholders have their values from state `origin`.
    fn is_done(&self, space: &Space, origin: StateId, at: StateId, via: Option<&Edge>) -> bool {
        let bits = |state: StateId, location: Location| space.state(state)[location as usize];
        let is_same = |state, location| {
            space.abstraction.is_time[location as usize]
                || bits(state, location) == bits(origin, location)
        };
        let fired = via.and_then(|edge| match edge.action {
            Action::Fire(number)
                if self.read_by_heads.iter().all(|&location| is_same(edge.from, location)) =>
            {
                Some(number)
            }
            _ => None,
        });
        if fired == Some(self.number) {
            return true;
        }
        let mut overlay: Vec<_> =
            self.read_by_heads.iter().map(|&s| (s, bits(origin, s))).collect();
        overlay.extend(self.tails().map(|(location, value, _)| (location, value.to_bits())));
        let couplings = &space.abstraction.spec.couplings;
        let assigned = fired.map_or(&[][..], |number| &couplings[number as usize].assignments);
        self.transitions.iter().all(|&Transition { target, head, .. }| {
            let content = f64::from_bits(bits(at, target.location));
            let is_inexact =
                space.abstraction.is_time[target.location as usize] && content.is_finite();
            let mut is_there = target.fixed().is_some() && !is_inexact;
            space.abstraction.each_outcome(space.state(at), &overlay, |evaluator| {
                is_there = is_there && head.eval(evaluator) == Ok(content);
            });
            is_there || assigned.iter().any(|each| each.target == *target && each.value == *head)
        })
    }

    /// `enabled`, `at the tails but not ready` and `done`, in words.
    fn phrases(&self, spec: &Spec) -> [String; 3] {
        let ready = spec.show_conditions(self.coupling, &self.conditions);
        let tails = self.transitions.iter().map(|transition| match transition.tail {
            Some((_, conjunct)) => spec.show(conjunct),
            None => format!("held({})", spec.show_place(transition.target)),
        });
        let unready = if ready.is_empty() {
            "false".into()
        } else {
            format!("not ({})", ready.join(" and "))
        };
        let heads = (self.transitions.iter()).map(|each| {
            let head = spec.show_within(each.head, Precedence::Sum);
            format!("{}' == {head}", spec.show_place(each.target))
        });
        [
            ready.into_iter().chain(tails.clone()).collect::<Vec<_>>(),
            std::iter::once(unready).chain(tails).collect(),
            heads.collect(),
        ]
        .map(|conjuncts| conjuncts.join(" and "))
    }
}

impl Space<'_> {
    pub fn conjectures(&self) -> Vec<Finding> {
        bindings(self.abstraction.spec).into_iter().flat_map(|each| self.findings(each)).collect()
    }

    fn findings(&self, members: Vec<Member>) -> [Finding; 3] {
        let spec = self.abstraction.spec;
        let names = |name: fn(&Coupling) -> &str| {
            let names: indexmap::IndexSet<_> = members.iter().map(|m| name(m.coupling)).collect();
            Vec::from_iter(names).join(" | ")
        };
        let (name, family) = (names(|c| &c.name.text), names(|c| c.name.family()));
        let phrases: Vec<_> = members.iter().map(|member| member.phrases(spec)).collect();
        let [enabled, waiting, done] = [0, 1, 2].map(|which| {
            phrases.iter().map(|each| each[which].as_str()).collect::<Vec<_>>().join(" or ")
        });
        let first_rule = if members.len() == 1 { 1 } else { 4 };
        let [stays, completes, waits] = match Binding::new(self, members) {
            Some(binding) => binding.verdicts(),
            None => [(); 3].map(|()| self.verdict(None)),
        };
        [
            (0, format!("{enabled} unless {done}"), stays),
            (1, format!("{enabled} leads-to {done}"), completes),
            (2, format!("{waiting} unless {enabled}"), waits),
        ]
        .map(|(offset, claim, verdict)| {
            let rule = Some(first_rule + offset);
            Finding { name: name.clone(), family: family.clone(), rule, claim, verdict }
        })
    }
}

/// The couplings, grouped by the closure of "shares the tail of an edge with".
fn bindings(spec: &Spec) -> Vec<Vec<Member<'_>>> {
    let members = (0..).zip(&spec.couplings).map(|(number, each)| Member::new(number, each));
    let members: Vec<_> = members.filter(|member| !member.transitions.is_empty()).collect();
    let mut bound = UnionFind::<u32>::new(spec.couplings.len());
    let mut first_to_leave = HashMap::new();
    for member in &members {
        for (location, value, _) in member.tails() {
            let first = *first_to_leave.entry((location, value.to_bits())).or_insert(member.number);
            bound.union(first, member.number);
        }
    }
    let mut groups = indexmap::IndexMap::<_, Vec<_>>::new();
    for member in members {
        groups.entry(bound.find_mut(member.number)).or_default().push(member);
    }
    groups.into_values().collect()
}

impl<'a> Binding<'a> {
    fn new(space: &'a Space<'a>, members: Vec<Member<'a>>) -> Option<Self> {
        let work = |member: &Member| {
            cost(member.coupling) * space.len() + (1 + member.generic.len()) * space.edges.len()
        };
        space.spend(members.iter().map(work).sum())?;
        let readiness =
            |member: &Member| (0..space.len()).map(|id| member.readiness(space, id)).collect();
        Some(Self { space, readiness: members.iter().map(readiness).collect(), members })
    }

    fn verdicts(&self) -> [Verdict; 3] {
        let space = self.space;
        let starts: Vec<_> = (0..space.len())
            .map(|id| self.at(id).any(|(_, is)| is.enabled.yes) && !self.is_done(id, id, None))
            .collect();
        let violation = self.first_edge(|edge| starts[edge.from] && self.violates_unless(edge));
        let completes = match space.progress_verdict(self.progress_violation(&starts)) {
            Verdict::Holds if violation.is_some() && self.head_reads_unknown(&starts) => {
                Verdict::Undecided {
                    reason: "a head depends on a value that is not tracked, and may change"
                        .to_owned(),
                }
            }
            verdict => verdict,
        };
        let leaves = self.first_edge(|edge| self.leaves_early(edge));
        [space.verdict(Some(violation)), completes, space.verdict(Some(leaves))]
    }

    fn at(&self, id: StateId) -> impl Iterator<Item = (&Member<'a>, Readiness)> {
        self.members.iter().zip(&self.readiness).map(move |(member, all)| (member, all[id]))
    }

    fn is_done(&self, origin: StateId, at: StateId, via: Option<&Edge>) -> bool {
        self.members.iter().any(|member| member.is_done(self.space, origin, at, via))
    }

    fn keeps(&self, edge: &Edge, locations: &[Location]) -> bool {
        !locations.iter().any(|&location| self.space.alters(edge, location))
    }

    fn first_edge(&self, test: impl Fn(&Edge) -> bool) -> Option<Path> {
        self.space
            .edges
            .iter()
            .position(test)
            .map(|edge| self.mark_guesses(self.space.path_over(edge)))
    }

    /// Marks `path` as guessed if its verdict rests on an unknown value, or on treating a whole
    /// array as one variable.
    fn mark_guesses(&self, mut path: Path) -> Path {
        let is_open = |id| self.at(id).any(|(_, is)| is.enabled.is_open() || is.at_tails.is_open());
        let varies = |member: &Member| member.transitions.iter().any(|t| t.target.index.is_some());
        let is_guessed =
            self.space.states_on(&path).any(is_open) || self.members.iter().any(varies);
        path.is_guessed = is_guessed;
        path
    }

    /// Rules 1 and 4: whether `edge` may leave no member enabled, and none done.
    fn violates_unless(&self, edge: &Edge) -> bool {
        let is_lost = |(member, is): (&Member, Readiness)| {
            is.enabled.yes
                && !(self.keeps(edge, &member.read_by_conditions)
                    && self.keeps(edge, &member.generic))
        };
        self.at(edge.from).any(is_lost)
            && self
                .at(edge.to)
                .all(|(member, is)| is.enabled.no || !self.keeps(edge, &member.generic))
            && !self.is_done(edge.from, edge.to, Some(edge))
    }

    /// Rules 3 and 6: whether `edge` may move off the tails while no member is enabled.
    fn leaves_early(&self, edge: &Edge) -> bool {
        let is_moved = |(member, is): (&Member, Readiness)| {
            is.at_tails.yes
                && (!self.keeps(edge, &member.generic)
                    || member.tails().any(|tail| self.space.alters(edge, tail.0)))
        };
        self.at(edge.from).all(|(_, is)| is.enabled.no)
            && self.at(edge.from).any(is_moved)
            && self
                .at(edge.to)
                .all(|(member, is)| is.at_tails.no || !self.keeps(edge, &member.generic))
    }

    /// Rules 2 and 5: finds a fair run from one of `starts` in which no member is ever done. Starts
    /// that give the placeholders different values are searched separately.
    fn progress_violation(&self, starts: &[bool]) -> Option<Option<Path>> {
        let space = self.space;
        let mut by_placeholders = BTreeMap::<Vec<u64>, Vec<StateId>>::new();
        for id in (0..space.len()).filter(|&id| starts[id]) {
            let values = self.read_by_heads().map(|location| space.state(id)[location]).collect();
            by_placeholders.entry(values).or_default().push(id);
        }
        let mut shortest: Option<Path> = None;
        for sources in by_placeholders.values() {
            let is_undone = |edge: &Edge| !self.is_done(sources[0], edge.to, Some(edge));
            let run = space.fair_run(sources, is_undone, Stuttering::Counts)?;
            shortest = shortest.into_iter().chain(run).min_by_key(|path| path.loop_start);
        }
        Some(shortest.map(|path| self.mark_guesses(path)))
    }

    fn read_by_heads(&self) -> impl Iterator<Item = usize> {
        self.members
            .iter()
            .flat_map(|member| &member.read_by_heads)
            .map(|&location| location as usize)
    }

    fn head_reads_unknown(&self, starts: &[bool]) -> bool {
        let is_unknown = |id, location: usize| {
            self.space.abstraction.is_time[location]
                || f64::from_bits(self.space.state(id)[location]).is_nan()
        };
        (0..starts.len())
            .any(|id| starts[id] && self.read_by_heads().any(|location| is_unknown(id, location)))
    }
}
