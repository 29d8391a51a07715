//! Judges the specification's own properties, and the two that every specification needs.

use super::abstraction::Maybe;
use super::fairness::Stuttering;
use super::space::{Action, Edge, Space, StateId, size};
use super::trace::Path;
use super::{Finding, Trace, Verdict};
use crate::csts::eval::Fault;
use crate::csts::expr::{Expr, Unary, distinct};
use crate::csts::spec::{Claim, Property};

/// The truth of a claim's predicates `P` and `Q` in each state. An invariant has only `P`.
#[derive(Clone, Copy)]
pub(super) struct Truths<'a> {
    pub p: &'a [Maybe],
    pub q: &'a [Maybe],
}

impl Truths<'_> {
    /// Whether `P and not Q` may be true in `state`.
    pub fn awaits_q(self, state: StateId) -> bool {
        self.p[state].yes && self.q[state].no
    }
}

/// The verdict on two claims together. A refutation of either outweighs an undecided one.
fn both(first: Verdict, second: impl FnOnce() -> Verdict) -> Verdict {
    match first {
        Verdict::Holds => second(),
        Verdict::Fails { .. } => first,
        Verdict::Undecided { .. } => match second() {
            refuted @ Verdict::Fails { .. } => refuted,
            _ => first,
        },
    }
}

impl Space<'_> {
    pub fn property(&self, Property { name, claim }: &Property) -> Finding {
        let spec = self.abstraction.spec;
        let verdict = self.judge(claim).unwrap_or_else(|fault| Verdict::Undecided {
            reason: format!("in a reachable state, {}", spec.explain(fault)),
        });
        let (family, claim) = (name.family().to_owned(), spec.show_claim(claim));
        Finding { name: name.text.clone(), family, rule: None, claim, verdict }
    }

    fn judge(&self, claim: &Claim<Expr>) -> Result<Verdict, Fault> {
        let predicates = claim.predicates();
        let work = predicates.iter().map(|&each| size(each)).sum::<usize>() * self.len();
        if self.spend(work + self.edges.len()).is_none() {
            return Ok(self.verdict(None));
        }
        let truths =
            predicates.iter().map(|each| self.truth(each)).collect::<Result<Vec<_>, _>>()?;
        let truths = Truths { p: &truths[0], q: &truths[truths.len() - 1] };
        Ok(match claim {
            Claim::Invariant(_) => self.invariant(truths),
            Claim::Unless(p, _) => self.unless(p, truths),
            Claim::Ensures(p, _) => both(self.unless(p, truths), || self.one_statement(truths)),
            Claim::LeadsTo(..) => self.leads_to(truths),
            Claim::Until(p, _) => both(self.unless(p, truths), || self.leads_to(truths)),
        })
    }

    fn invariant(&self, truths: Truths) -> Verdict {
        let state = truths.p.iter().position(|truth| truth.no);
        self.verdict(Some(state.map(|state| self.marked(self.path_to(state), truths))))
    }

    /// Looks for a step from a state with `P and not Q` to one with neither.
    fn unless(&self, held: &Expr, truths @ Truths { p, q }: Truths) -> Verdict {
        let mut reads = Vec::new();
        held.reads(&mut reads);
        let reads = distinct(reads);
        // An unknown value may be guessed differently in the two states. That is no change of `P`,
        // so the step must also alter something that `P` reads.
        let changes_p = |edge: &Edge| match edge.action {
            Action::AdvanceTime => {
                held.contains(&|expr| matches!(expr, Expr::Unary(Unary::Due, _)))
            }
            Action::Fire(_) => reads.iter().any(|&location| self.alters(edge, location)),
        };
        let edge = self.edges.iter().position(|edge| {
            truths.awaits_q(edge.from) && p[edge.to].no && q[edge.to].no && changes_p(edge)
        });
        self.verdict(Some(edge.map(|edge| self.marked(self.path_over(edge), truths))))
    }

    /// Looks for a fair run from a state with `P` in which `Q` is never true.
    fn leads_to(&self, truths: Truths) -> Verdict {
        let sources: Vec<_> = (0..self.len()).filter(|&state| truths.awaits_q(state)).collect();
        let run = self.fair_run(&sources, |edge| truths.q[edge.to].no, Stuttering::Counts);
        self.progress_verdict(run.map(|run| run.map(|path| self.marked(path, truths))))
    }

    /// Marks `path` as guessed if the truth of either predicate is unknown somewhere on it.
    pub fn marked(&self, mut path: Path, Truths { p, q }: Truths) -> Path {
        let is_guessed =
            self.states_on(&path).any(|state| p[state].is_open() || q[state].is_open());
        path.is_guessed |= is_guessed;
        path
    }

    fn truth(&self, predicate: &Expr) -> Result<Vec<Maybe>, Fault> {
        let truth =
            |id| self.abstraction.maybe(self.state(id), |evaluator| predicate.holds(evaluator));
        (0..self.len()).map(truth).collect()
    }

    pub fn basics(&self) -> Vec<Finding> {
        let finding = |name: &str, claim: &str, verdict| Finding {
            name: name.to_owned(),
            family: name.to_owned(),
            rule: None,
            claim: claim.to_owned(),
            verdict,
        };
        let safe = "no tracked value breaks a range, an index or an operation";
        let settles = "the couplings reach a fixed point at every instant";
        vec![
            finding("no_errors", safe, self.no_errors()),
            finding("settles", settles, self.settles()),
        ]
    }

    fn no_errors(&self) -> Verdict {
        let Some(first_fault) = &self.first_fault else { return self.verdict(Some(None)) };
        let error = Some(first_fault.message.clone());
        let Some(state) = first_fault.state else {
            return Verdict::Fails { trace: Trace { error, ..Trace::default() } };
        };
        let path = Path { is_guessed: first_fault.assumptions.guess, ..self.path_to(state) };
        if self.rests_on_guess(&path) {
            let reason =
                format!("values that are not tracked may lead to this: {}", first_fault.message);
            return Verdict::Undecided { reason };
        }
        match self.verdict(Some(Some(path))) {
            Verdict::Fails { trace } => Verdict::Fails { trace: Trace { error, ..trace } },
            other => other,
        }
    }

    fn settles(&self) -> Verdict {
        let all: Vec<_> = (0..self.len()).collect();
        let livelock = |test: &dyn Fn(&Edge) -> bool| {
            self.fair_run(
                &all,
                |edge| edge.action != Action::AdvanceTime && test(edge),
                Stuttering::Ignored,
            )
        };
        let run = livelock(&|_| true);
        let Some(Some(path)) = &run else { return self.verdict(run) };
        let looping = &path.edges[path.loop_start.unwrap_or(0)..];
        if !looping
            .iter()
            .any(|&id| self.edges[id].assumptions.draw || self.edges[id].assumptions.guess)
        {
            return self.verdict(run);
        }
        // A loop that repeats a draw until it succeeds ends with probability 1, and a loop that
        // rests on a guess may be impossible. Only a loop with neither is a certain livelock.
        if let sure @ Some(Some(_)) =
            livelock(&|edge| !edge.assumptions.draw && !edge.assumptions.guess)
        {
            return self.verdict(sure);
        }
        let spec = self.abstraction.spec;
        let names = looping.iter().filter_map(|&id| match self.edges[id].action {
            Action::Fire(number) => Some(spec.couplings[number as usize].name.text.as_str()),
            Action::AdvanceTime => None,
        });
        let names = distinct(names.collect()).join(", ");
        let reason = format!("draws or values that are not tracked may keep these firing: {names}");
        Verdict::Undecided { reason }
    }
}
