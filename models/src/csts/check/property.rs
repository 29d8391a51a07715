//! Judges the specification's own properties, and the two that every specification needs.

use super::abstraction::Maybe;
use super::fairness::Stuttering;
use super::space::{Action, Edge, Space, size};
use super::trace::Path;
use super::{Finding, Trace, Verdict};
use crate::csts::eval::Fault;
use crate::csts::expr::{Expr, distinct};
use crate::csts::spec::{Claim, Property};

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
        let (p, q) = (&truths[0], &truths[truths.len() - 1]);
        let marked = |mut path: Path| {
            let is_guessed = self.states_on(&path).any(|s| p[s].is_open() || q[s].is_open());
            path.is_guessed = is_guessed;
            path
        };
        Ok(match claim {
            Claim::Invariant(_) => {
                let state = p.iter().position(|truth| truth.no);
                self.verdict(Some(state.map(|state| marked(self.path_to(state)))))
            }
            Claim::Unless(held, _) => {
                let mut reads = Vec::new();
                held.reads(&mut reads);
                let reads = distinct(reads);
                let edge = self.edges.iter().position(|edge @ &Edge { from, to, .. }| {
                    (p[from].yes && q[from].no && p[to].no && q[to].no)
                        && reads.iter().any(|&location| self.alters(edge, location))
                });
                self.verdict(Some(edge.map(|edge| marked(self.path_over(edge)))))
            }
            Claim::LeadsTo(..) => {
                let sources: Vec<_> = (0..self.len()).filter(|&s| p[s].yes && q[s].no).collect();
                let run = self.fair_run(&sources, |edge| q[edge.to].no, Stuttering::Counts);
                self.progress_verdict(run.map(|run| run.map(marked)))
            }
        })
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
            let (initial, steps, caveats) = (Vec::new(), Vec::new(), Vec::new());
            return Verdict::Fails {
                trace: Trace { initial, steps, loop_start: None, error, caveats },
            };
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
