//! Warnings about what a file says that has no effect on the run.

use std::collections::BTreeSet;

use warpline::LpId;

use super::nodes::{Declarations, is_by_class};
use super::tree::Value;
use crate::queueing::network::{ClassId, Discipline, Network, Routing, Rule, Station};

/// The keys that apply to the class in which a job leaves, which a switch may have changed.
const LEAVING_KEYS: [&str; 3] = ["to", "routing", "idle_first"];

/// `by_class` adds the values for classes that never come to their node.
pub(super) fn warnings(network: &Network, declared: &Declarations, by_class: bool) -> Vec<String> {
    let mut check = Check { network, declared, warnings: Vec::new() };
    check.classes();
    let can_hold = network.can_hold_arrivals();
    for lp in network.lps() {
        if network.reached_rules(lp).next().is_none() {
            check.warnings.push(format!("no job ever reaches `{}`", network.name(lp)));
            continue;
        }
        if let Some(station) = network.station(lp) {
            check.order_of_service(lp, station);
            check.blocking(lp, station, &can_hold);
        }
        check.routing(lp);
        if by_class {
            check.absent_classes(lp);
        }
    }
    check.regions();
    check.warnings
}

struct Check<'a> {
    network: &'a Network,
    declared: &'a Declarations<'a>,
    warnings: Vec<String>,
}

impl Check<'_> {
    fn warn(&mut self, key: &str, owner: &str, reason: &str) {
        self.warnings.push(format!("the `{key}` of `{owner}` has no effect: {reason}"));
    }

    /// Warns of `key` at a node, if the file gives it.
    fn warn_at(&mut self, lp: LpId, key: &str, reason: &str) {
        if self.declared.nodes[lp.index()].get(key).is_some() {
            self.warn(key, self.network.name(lp), reason);
        }
    }

    fn classes(&mut self) {
        let network = self.network;
        let uses_priorities =
            |lp| network.station(lp).is_some_and(|s| s.discipline == Discipline::Priority);
        let priorities: BTreeSet<_> = network.classes.iter().map(|class| class.priority).collect();
        if priorities.len() > 1 && !network.lps().any(uses_priorities) {
            let warning = "the classes have priorities, but no station uses them; give a station \
                           `discipline = \"priority\"`";
            self.warnings.push(warning.to_owned());
        }
        for (id, table) in network.class_ids().zip(self.declared.classes) {
            let class = &network.classes[id.index()];
            let comes_to = |lp, class| network.rule(lp, class).reached;
            let is_switched_to = || {
                network.reached().any(|slot| network.next_classes(slot).any(|(_, next)| next == id))
            };
            if !network.lps().any(|lp| comes_to(lp, id)) && !is_switched_to() {
                self.warnings.push(format!("no job ever has the class `{}`", class.name));
            } else if !class
                .reference
                .is_some_and(|lp| network.chain_of(id).any(|c| comes_to(lp, c)))
            {
                for key in ["reference", "reference_visits"] {
                    if table.get(key).is_some() {
                        self.warn(key, &class.name, "only a closed class has cycles");
                    }
                }
            }
        }
    }

    fn order_of_service(&mut self, lp: LpId, station: &Station) {
        let network = self.network;
        let has_no_room = station.capacity == Some(station.servers) && station.schedule.is_none();
        let visitors = network.class_ids().filter(|&class| network.rule(lp, class).reached);
        let priorities: BTreeSet<_> =
            visitors.map(|c| network.classes[c.index()].priority).collect();
        if has_no_room || !station.discipline.has_queue() {
            let reason = "no job ever waits there";
            self.warn_at(lp, "patience", reason);
            if station.discipline.reorders() {
                self.warn_at(lp, "discipline", reason);
            }
        } else if station.discipline == Discipline::Priority && priorities.len() == 1 {
            self.warn_at(lp, "discipline", "all the jobs that come there have the same priority");
        }
        if station.capacity.is_some_and(|most| station.speed.ranges().len() > most as usize) {
            self.warnings.push(format!(
                "the `speed` of `{}` has entries for more jobs than its `capacity`",
                network.name(lp)
            ));
        }
    }

    fn blocking(&mut self, lp: LpId, station: &Station, can_hold: &[bool]) {
        let network = self.network;
        let blocking =
            || network.slots(lp).filter(|&s| network.rules[s].reached && network.blocks(s));
        if station.capacity.is_none() {
            self.warn_at(lp, "when_full", "it has no `capacity`");
        } else if blocking().next().is_some() && !blocking().any(|slot| can_hold[slot]) {
            let reason = "its jobs come straight from a source, and those are dropped";
            self.warn_at(lp, "when_full", reason);
        }
    }

    fn routing(&mut self, lp: LpId) {
        let network = self.network;
        let rules = network.rules[network.slots(lp)].iter().zip(leaving_classes(network, lp));
        let rules: Vec<&Rule> = rules.filter_map(|(rule, leaves)| leaves.then_some(rule)).collect();
        if !rules.iter().any(|rule| rule.has_several_targets()) {
            if rules.iter().any(|rule| rule.options().routing != Routing::Random) {
                self.warn_at(lp, "routing", "jobs have only one place to go");
            }
            self.warn_at(lp, "idle_first", "jobs have only one place to go");
        }
    }

    fn absent_classes(&mut self, lp: LpId) {
        for (key, class) in absent_classes(self.network, lp, self.declared.nodes[lp.index()]) {
            let how = if LEAVING_KEYS.contains(&key) { "leaves" } else { "comes to" };
            let reason = format!("no job of that class {how} it");
            self.warn(&format!("{key}.{class}"), self.network.name(lp), &reason);
        }
    }

    fn regions(&mut self) {
        for (region, table) in self.network.regions.iter().zip(self.declared.regions) {
            if !self.network.class_ids().any(|class| region.limits(class)) {
                let name = &region.name;
                self.warnings
                    .push(format!("the region `{name}` has no `capacity`, so it limits nothing"));
            } else if region.capacity.is_none() && table.get("weight").is_some() {
                self.warn("weight", &region.name, "it has no `capacity`");
            }
        }
    }
}

/// The classes in which jobs leave `lp`.
fn leaving_classes(network: &Network, lp: LpId) -> Vec<bool> {
    let mut leaves = vec![false; network.classes.len()];
    for slot in network.slots(lp).filter(|&slot| network.rules[slot].reached) {
        network.next_classes(slot).for_each(|(_, class)| leaves[class.index()] = true);
    }
    leaves
}

/// The key and class of each value in a node's `table` that no job ever uses.
pub(super) fn absent_classes<'a>(
    network: &'a Network,
    lp: LpId,
    table: &'a Value,
) -> Vec<(&'a str, &'a str)> {
    let (mut absent, leaves) = (Vec::new(), leaving_classes(network, lp));
    let keyed = table.entries().iter();
    for entry in keyed.filter(|entry| entry.key != "jobs" && is_by_class(&entry.key, &entry.value))
    {
        let is_used = |class: ClassId| match LEAVING_KEYS.contains(&entry.key.as_str()) {
            true => leaves[class.index()],
            false => network.rule(lp, class).reached,
        };
        for class in network.class_ids().filter(|&class| !is_used(class)) {
            let name = network.classes[class.index()].name.as_str();
            if entry.value.get(name).is_some() {
                absent.push((entry.key.as_str(), name));
            }
        }
    }
    absent
}
