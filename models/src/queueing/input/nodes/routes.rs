//! Reading where jobs go from a node, and in which class.

use super::{Reader, is_table};
use crate::queueing::distribution::Choice;
use crate::queueing::input::structure::MAX_PIECES;
use crate::queueing::input::tree::{Entry, Fault, Kind, Spot, Value};
use crate::queueing::input::{setting, times};
use crate::queueing::network::{ClassId, Node, Routing, Rule, Target};

/// The keys of a router or a join.
pub(super) const KEYS: &[&str] = &["name", "to", "routing", "idle_first", "switch"];

/// The most routes, counted once for each class, which bounds the time that the checks take.
const MAX_ROUTES: usize = 10_000_000;

const ROUTINGS: [(&str, Routing); 6] = [
    ("random", Routing::Random),
    ("round-robin", Routing::RoundRobin),
    ("shortest-queue", Routing::ShortestQueue),
    ("shortest-response", Routing::ShortestResponse),
    ("fastest-service", Routing::FastestService),
    ("least-utilization", Routing::LeastUtilization),
];

/// A choice from a table of probabilities, whose keys `outcome` reads.
pub(super) fn probabilities<T: Copy>(
    table: &Value,
    outcome: impl Fn(&str, Spot) -> Result<T, Fault>,
) -> Result<Choice<T>, Fault> {
    let pair =
        |Entry { key, spot, value }: &Entry| Ok((times::probability(value)?, outcome(key, *spot)?));
    let mut pairs = table.entries().iter().map(pair).collect::<Result<Vec<_>, Fault>>()?;
    setting::make_room(table.entries(), &mut pairs);
    times::choice(&pairs, table.blame())
}

/// A bare `true` or `false` in a setting is text, since it could be a name.
fn boolean(value: &Value) -> Result<bool, Fault> {
    match (&value.kind, value.spot) {
        (&Kind::Bool(value), _) => Ok(value),
        (Kind::Text(text), Spot::Setting(_)) if text == "true" || text == "false" => {
            Ok(text == "true")
        }
        _ => Err(value.expected("true or false")),
    }
}

impl Reader<'_> {
    /// Reads `to`, `routing`, `idle_first` and `switch`.
    pub(super) fn routes(&mut self, table: &Value, rules: &mut [Rule]) -> Result<(), Fault> {
        let to = table.require("to")?;
        let routing = |word: &Value| word.keyword("routing", &ROUTINGS);
        self.assign(table, "routing", rules, routing, |rule, how| {
            rule.options_mut().routing = how
        })?;
        self.assign(table, "idle_first", rules, boolean, |rule, first| {
            rule.options_mut().idle_first = first;
        })?;
        let mut routes = vec![None; rules.len()];
        let read = |to: &Value| Ok((self.route(to)?, is_table(to).then_some(to.spot)));
        self.assign(table, "to", &mut routes, read, |slot, route| *slot = Some(route))?;
        for (rule, route) in rules.iter_mut().zip(routes) {
            let Some((route, weighted)) = route else { continue };
            rule.route = Some(route);
            if let Some(spot) = weighted.filter(|_| !rule.has_fixed_probabilities()) {
                let fault =
                    spot.fault("with this `routing`, the probabilities would have no effect");
                return Err(fault.hint("give a list of names, as in to = [\"a\", \"b\"]"));
            }
        }
        if let Some(switch) = table.get("switch").filter(|switch| !is_table(switch)) {
            return Err(switch.expected("a new class for each old one, as in { OLD = \"NEW\" }"));
        }
        self.assign(
            table,
            "switch",
            rules,
            |next| self.switch(next),
            |rule, next| {
                rule.options_mut().switch = Some(next);
            },
        )?;

        let own = |rule: &Rule| rule.route.as_ref().map_or(0, Choice::len);
        let count = |rule: &Rule| match &rule.options().switch {
            Some(next) => next.outcomes().map(|class| own(&rules[class.index()])).sum(),
            None => own(rule),
        };
        self.count_routes(rules.iter().map(count).sum(), to.spot)
    }

    fn route(&self, to: &Value) -> Result<Choice<Target>, Fault> {
        let target = |name: &Value| self.target(name.text()?, name.spot);
        match &to.kind {
            Kind::Text(_) => Ok(Choice::uniform([target(to)?])),
            Kind::List(_) => times::items(to, target).map(Choice::uniform),
            Kind::Table(_) => probabilities(to, |name, spot| self.target(name, spot)),
            _ => Err(to.expected("a name, or probabilities as in { disk = 0.9, sink = 0.1 }")),
        }
    }

    fn switch(&self, next: &Value) -> Result<Choice<ClassId>, Fault> {
        match &next.kind {
            Kind::Text(name) => Ok(Choice::uniform([self.class_id(name, next.spot)?])),
            Kind::Table(_) => probabilities(next, |name, spot| self.class_id(name, spot)),
            _ => Err(next.expected("a class, or probabilities as in { gold = 0.9, basic = 0.1 }")),
        }
    }

    pub(super) fn fork(&mut self, table: &Value, classes: usize) -> Result<Node, Fault> {
        let (to, tasks) = (table.require("to")?, table.get("tasks"));
        let names = to.list().ok().filter(|names| !names.is_empty());
        let names = names.ok_or_else(|| to.expected("branches, as in [\"left\", \"right\"]"))?;
        if let Some(by_branch) = tasks.filter(|tasks| is_table(tasks)) {
            by_branch.allow(&names.iter().map(Value::text).collect::<Result<Vec<_>, _>>()?)?;
        }
        let mut branches = Vec::new();
        for name in names {
            let Target::Node(lp) = self.target(name.text()?, name.spot)? else {
                return Err(name.spot.fault("a branch must lead to a join, not to the sink"));
            };
            let own = match tasks {
                Some(by_branch) if is_table(by_branch) => by_branch.get(name.text()?),
                tasks => tasks,
            };
            let count = own.map_or(Ok(1), |count| count.whole(1..=MAX_PIECES as u32))? as usize;
            self.count_routes(count * classes, to.spot)?;
            branches.extend(std::iter::repeat_n(lp, count));
        }
        Ok(Node::Fork(branches.into()))
    }

    fn count_routes(&mut self, routes: usize, spot: Spot) -> Result<(), Fault> {
        self.routes += routes;
        if self.routes > MAX_ROUTES {
            return Err(spot.fault(format!("routes times classes may be at most {MAX_ROUTES}")));
        }
        Ok(())
    }
}
