//! Random specifications, and a reference for their meaning that shares no code with the product.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;

/// The length of the array `v`, whose elements hold 0, 1 or 2.
pub const SITES: usize = 4;

pub type Values = [usize; SITES];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Const(usize),
    Var(usize),
    Successor(usize),
    Indirect(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Test {
    Equal(usize, Term),
    Unequal(usize, Term),
    Less(usize, Term),
}

/// `when tests do writes`
#[derive(Clone, Debug)]
pub struct Rule {
    pub tests: Vec<Test>,
    pub writes: BTreeMap<usize, Term>,
}

impl Term {
    pub fn value(self, v: &Values) -> usize {
        match self {
            Self::Const(value) => value,
            Self::Var(site) => v[site],
            Self::Successor(site) => (v[site] + 1) % 3,
            Self::Indirect(site) => v[v[site]],
        }
    }
}

impl Test {
    pub fn holds(self, v: &Values) -> bool {
        match self {
            Self::Equal(site, term) => v[site] == term.value(v),
            Self::Unequal(site, term) => v[site] != term.value(v),
            Self::Less(site, term) => v[site] < term.value(v),
        }
    }
}

impl Rule {
    pub fn is_enabled(&self, v: &Values) -> bool {
        self.tests.iter().all(|test| test.holds(v))
    }

    /// The values after the rule has been selected, whether or not it is enabled.
    pub fn after(&self, v: &Values) -> Values {
        let write = |site| self.writes.get(&site).filter(|_| self.is_enabled(v));
        std::array::from_fn(|site| write(site).map_or(v[site], |term| term.value(v)))
    }

    pub fn condition(&self) -> String {
        self.tests.iter().fold("true".into(), |text, test| format!("{text} and {test}"))
    }

    pub fn assignments(&self) -> String {
        let writes = self.writes.iter().map(|(site, term)| format!("v[{site}] := {term}"));
        Vec::from_iter(writes).join(", ")
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Const(value) => write!(f, "{value}"),
            Self::Var(site) => write!(f, "v[{site}]"),
            Self::Successor(site) => write!(f, "(v[{site}] + 1) mod 3"),
            Self::Indirect(site) => write!(f, "v[v[{site}]]"),
        }
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Equal(site, term) => write!(f, "v[{site}] == {term}"),
            Self::Unequal(site, term) => write!(f, "v[{site}] != {term}"),
            Self::Less(site, term) => write!(f, "v[{site}] < {term}"),
        }
    }
}

fn term() -> impl Strategy<Value = Term> {
    prop_oneof![
        6 => (0..3usize).prop_map(Term::Const),
        1 => (0..SITES).prop_map(Term::Var),
        2 => (0..SITES).prop_map(Term::Successor),
        1 => (0..SITES).prop_map(Term::Indirect),
    ]
}

pub fn test() -> impl Strategy<Value = Test> {
    (0..5, 0..SITES, term()).prop_map(|(kind, site, term)| match kind {
        0 | 1 => Test::Equal(site, term),
        2 | 3 => Test::Unequal(site, term),
        _ => Test::Less(site, term),
    })
}

/// Most rules write one site, so that most specifications have several LPs.
pub fn rule() -> impl Strategy<Value = Rule> {
    let writes = |count| btree_map(0..SITES, term(), count);
    (vec(test(), 0..3), prop_oneof![9 => writes(1), 1 => writes(2)])
        .prop_map(|(tests, writes)| Rule { tests, writes })
}

/// The reachable states of rules with no time, each with its distance from the start.
pub struct Graph<'a> {
    rules: &'a [Rule],
    pub distances: BTreeMap<Values, usize>,
}

type Predicate<'a> = &'a dyn Fn(&Values) -> bool;

impl<'a> Graph<'a> {
    pub fn new(rules: &'a [Rule]) -> Self {
        let mut distances = BTreeMap::new();
        let mut level = BTreeSet::from([Values::default()]);
        for distance in 0.. {
            distances.extend(level.iter().map(|&v| (v, distance)));
            level = level.iter().flat_map(|v| rules.iter().map(|rule| rule.after(v))).collect();
            level.retain(|v| !distances.contains_key(v));
            if level.is_empty() {
                break;
            }
        }
        Self { rules, distances }
    }

    /// The steps to the nearest state that passes `test`.
    pub fn nearest(&self, test: Predicate) -> Option<usize> {
        self.distances.iter().filter(|each| test(each.0)).map(|each| *each.1).min()
    }

    /// The steps of the shortest run that refutes `p unless q`.
    pub fn unless_violation(&self, p: Predicate, q: Predicate) -> Option<usize> {
        let escapes = |v: &Values| self.rules.iter().any(|r| !p(&r.after(v)) && !q(&r.after(v)));
        self.nearest(&|v| p(v) && !q(v) && escapes(v)).map(|steps| steps + 1)
    }

    /// Whether `p leads-to q`, by UNITY's definition as a chain of `ensures`.
    pub fn leads_to(&self, p: Predicate, q: Predicate) -> bool {
        let states = || self.distances.keys().copied();
        let mut goal: BTreeSet<_> = states().filter(|v| q(v)).collect();
        loop {
            let known = goal.len();
            for helpful in self.rules {
                let mut ensured: BTreeSet<_> =
                    states().filter(|v| goal.contains(&helpful.after(v))).collect();
                while let Some(&escaping) = ensured.iter().find(|v| {
                    let mut next = self.rules.iter().map(|rule| rule.after(v));
                    next.any(|next| !goal.contains(&next) && !ensured.contains(&next))
                }) {
                    ensured.remove(&escaping);
                }
                goal.extend(ensured);
            }
            if goal.len() == known {
                return states().all(|v| !p(&v) || goal.contains(&v));
            }
        }
    }
}
