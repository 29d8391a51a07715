//! Translates the routing strategies of a node's output section.

use indexmap::IndexMap;

use super::model::{Class, Model, Node, NodeKind};
use super::parameter::Parameter;
use super::station::SERVICE_NAMES;
use super::{Entries, Output, push_by_class, times, unsupported};
use crate::queueing::input::tree::{Fault, Spot, Value};
use crate::queueing::input::xml::Element;

/// How far probabilities may be from summing to 1 without a warning.
const SUM_TOLERANCE: f64 = 1e-5;

/// The most turns in one cycle of a weighted round robin.
const MAX_TURNS: u64 = 1000;

/// The keys `to`, `routing` and `idle_first` of a node, each a table by class. A class that has
/// nowhere to go is left out, and the network is refused later if such a job can get there.
pub(super) fn entries(model: &Model, node: &Node, output: &mut Output) -> Result<Entries, Fault> {
    let mut section = node.output();
    let strategies = section.require(&["RoutingStrategy"])?;
    section.finish()?;
    let mut router = Router { model, node, output, rules: Vec::new(), idle_first: Vec::new() };
    let mut routes = Vec::new();
    for (class, strategy) in strategies.by_class(model)? {
        routes.extend(router.route(class, strategy)?.map(|route| (class.name, route)));
    }
    if routes.is_empty() {
        let fault = node.element.fault(format!("`{}` sends no class anywhere", node.label));
        return Err(fault.hint("link it to another node, or delete it"));
    }
    let (at, mut entries) = (strategies.spot(), Entries::new());
    push_by_class(&mut entries, "to", at, routes);
    push_by_class(&mut entries, "routing", at, router.rules);
    push_by_class(&mut entries, "idle_first", at, router.idle_first);
    Ok(entries)
}

/// A name, or a table of probabilities in proportion to the weights. `None` if all weights are 0.
pub(super) fn weighted_choice<'a>(
    at: Spot,
    weights: impl IntoIterator<Item = (&'a str, f64)>,
) -> Option<Value> {
    // Names repeat where several sinks have become one.
    let mut merged = IndexMap::<&str, f64>::new();
    for (name, weight) in weights.into_iter().filter(|&(_, weight)| weight > 0.0) {
        *merged.entry(name).or_default() += weight;
    }
    let sum: f64 = merged.values().sum();
    // Dividing by a sum that is 1 but for rounding would only spoil the file's digits.
    let sum = if (sum - 1.0).abs() < 1e-12 { 1.0 } else { sum };
    match merged.len() {
        0 | 1 => merged.first().map(|(name, _)| at.text(name)),
        _ => Some(at.table(merged.iter().map(|(&name, weight)| (name, at.number(weight / sum))))),
    }
}

struct Router<'a, 'm, 'o, 'w> {
    model: &'m Model<'a>,
    node: &'m Node<'a>,
    output: &'o mut Output<'w>,
    rules: Vec<(&'a str, Value)>,
    idle_first: Vec<(&'a str, Value)>,
}

impl<'a, 'm> Router<'a, 'm, '_, '_> {
    fn route(&mut self, class: &Class<'a>, strategy: Parameter) -> Result<Option<Value>, Fault> {
        let at = strategy.spot();
        // JMT never chooses a sink for a closed class.
        let is_allowed = |next: &&Node| class.population.is_none() || next.kind != NodeKind::Sink;
        let mut choices: Vec<_> = self.model.links(self.node).filter(is_allowed).collect();
        let at_random =
            |nodes: &[&Node]| weighted_choice(at, nodes.iter().map(|n| (&*n.entry, 1.0)));
        let rule = match strategy.kind() {
            "DisabledRoutingStrategy" => return Ok(None),
            "EmpiricalStrategy" => return self.probabilities(class, strategy),
            "ClassSwitchRoutingStrategy" => return self.switching(class, strategy),
            "RandomStrategy" => return Ok(at_random(&choices)),
            "RoundRobinStrategy" => "round-robin",
            "WeightedRoundRobinStrategy" => {
                choices = self.weighted_turns(strategy, &choices)?;
                "round-robin"
            }
            "ShortestQueueLengthRoutingStrategy" => "shortest-queue",
            "ShortestResponseTimeRoutingStrategy" => "shortest-response",
            "FastestServiceRoutingStrategy" => "fastest-service",
            "LeastUtilizationRoutingStrategy" => "least-utilization",
            _ => {
                let feature = format!("the routing strategy `{}`", strategy.name());
                return Err(unsupported(strategy.0, self.node.label, &feature));
            }
        };
        if choices.len() <= 1 {
            return Ok(at_random(&choices));
        }
        if matches!(rule, "shortest-response" | "fastest-service") {
            if self.model.prefers_idle {
                self.idle_first.push((class.name, at.boolean(true)));
            } else {
                self.warn_of_older_rule(class, strategy);
                if rule == "fastest-service"
                    && let Some(fastest) = self.fastest(class, &choices)
                {
                    return Ok(at_random(&fastest));
                }
            }
        }
        self.rules.push((class.name, at.text(rule)));
        Ok(Some(at.list(choices.iter().map(|next| at.text(&next.entry)))))
    }

    fn warn_of_older_rule(&mut self, class: &Class, strategy: Parameter) {
        self.output.warnings.push(format!(
            "`{}` routes `{}` by {} as in the older JMT that saved this file; newer releases \
             prefer empty stations",
            self.node.label,
            class.name,
            strategy.name()
        ));
    }

    /// The stations with the least mean service time for `class`, if every mean is known.
    ///
    /// The older JMT compares the means measured so far. It nearly always settles on these
    /// stations, but one long first service can shut the fastest out for a whole run.
    fn fastest(&mut self, class: &Class, choices: &[&'m Node<'a>]) -> Option<Vec<&'m Node<'a>>> {
        let mut means = Vec::new();
        for &next in choices {
            let section = (next.kind == NodeKind::Station).then(|| next.service());
            let strategies = section?.require(&SERVICE_NAMES).ok()?.by_class(self.model).ok()?;
            let (_, strategy) = strategies.into_iter().find(|(c, _)| c.index == class.index)?;
            means.push(times::independent(strategy, next, self.output).ok()??.mean?);
        }
        let least = means.iter().copied().fold(f64::INFINITY, f64::min);
        let pairs = choices.iter().zip(means);
        Some(pairs.filter(|&(_, mean)| mean == least).map(|(&next, _)| next).collect())
    }

    /// The nodes that a strategy lists with a probability above 0, and the item for each.
    fn targets<'p>(
        &mut self,
        class: &Class,
        strategy: Parameter<'p>,
    ) -> Result<Vec<(&'m Node<'a>, f64, Parameter<'p>)>, Fault> {
        let mut targets = Vec::new();
        for item in strategy.listed() {
            let (name, probability) = (item.field("stationName")?, item.number("probability")?);
            if probability > 0.0 {
                let next = self.model.node(name.text()?, name.0)?;
                if next.kind == NodeKind::Sink && class.population.is_some() {
                    let message = format!("the closed class `{}` is sent to a sink", class.name);
                    return Err(item.0.fault(message));
                }
                targets.push((next, probability, item));
            }
        }
        let sum: f64 = targets.iter().map(|(_, probability, _)| probability).sum();
        if !targets.is_empty() && (sum - 1.0).abs() > SUM_TOLERANCE {
            self.output.warnings.push(format!(
                "the probabilities for `{}` at `{}` sum to {sum:.6}, and were scaled to sum to 1",
                class.name, self.node.label
            ));
        }
        Ok(targets)
    }

    fn probabilities(
        &mut self,
        class: &Class,
        strategy: Parameter,
    ) -> Result<Option<Value>, Fault> {
        let targets = self.targets(class, strategy)?;
        Ok(weighted_choice(strategy.spot(), targets.iter().map(|(to, p, _)| (&*to.entry, *p))))
    }

    /// This strategy draws the next node and then a new class, where our format draws the class
    /// first. So a router that switches the class is put on each link.
    fn switching(&mut self, class: &Class, strategy: Parameter) -> Result<Option<Value>, Fault> {
        let mut hops = Vec::new();
        for (next, probability, item) in self.targets(class, strategy)? {
            let mut weights = Vec::new();
            for entry in item.field("EmpiricalEntryArray")?.items() {
                let name = entry.field("className")?;
                let new = self.model.class(name.text()?, name.0)?;
                weights.push((new.name, entry.number("probability")?));
            }
            let at = item.spot();
            let switch =
                weighted_choice(at, weights).filter(|to| to.text().ok() != Some(class.name));
            let Some(switch) = switch else {
                hops.push((next.entry.clone(), probability));
                continue;
            };
            if next.blocks_senders {
                let feature = "class-switch routing to a station that blocks";
                return Err(unsupported(item.0, self.node.label, feature));
            }
            let wanted = format!("{} to {} for {}", self.node.name, next.name, class.name);
            let name = self.output.new_name(&wanted);
            let switch = at.table([(class.name, switch)]);
            self.output.add(
                "router",
                at,
                &name,
                vec![("switch", switch), ("to", at.text(&next.entry))],
            );
            self.output.added[self.node.index].push(name.clone());
            hops.push((name, probability));
        }
        Ok(weighted_choice(strategy.spot(), hops.iter().map(|(name, p)| (name.as_str(), *p))))
    }

    /// One cycle of a weighted round robin. As in JMT, each pass over the links includes those
    /// whose weight reaches a threshold, which falls from pass to pass.
    fn weighted_turns(
        &self,
        strategy: Parameter,
        choices: &[&'m Node<'a>],
    ) -> Result<Vec<&'m Node<'a>>, Fault> {
        let mut weights = IndexMap::new();
        for item in strategy.listed() {
            let name = item.field("stationName")?;
            let next = self.model.node(name.text()?, name.0)?;
            weights.insert(next.index, u64::from(item.field("weight")?.parse(Element::whole)?));
        }
        let step = weights.values().fold(0, |a, &b| greatest_common_divisor(a, b)).max(1);
        let turns = |next: &Node| weights.get(&next.index).map_or(0, |weight| weight / step);
        if choices.iter().map(|next| turns(next)).sum::<u64>() > MAX_TURNS {
            let feature = format!("a weighted round robin of over {MAX_TURNS} turns");
            return Err(unsupported(strategy.0, self.node.label, &feature));
        }
        let most = choices.iter().map(|next| turns(next)).max().unwrap_or(0);
        let pass = |least| choices.iter().copied().filter(move |next| turns(next) >= least);
        Ok((1..=most).rev().flat_map(pass).collect())
    }
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
