//! Reading finite capacity regions.

use super::{Names, Reader, name_spot};
use crate::queueing::input::times;
use crate::queueing::input::tree::{Fault, Value};
use crate::queueing::network::{Network, Region, RegionRule, Target};

const KEYS: [&str; 6] = ["name", "nodes", "capacity", "class_capacity", "weight", "when_full"];

impl Reader<'_> {
    pub(super) fn regions(&self, tables: &[Value], network: &mut Network) -> Result<(), Fault> {
        let mut names = Names::default();
        for (index, table) in (0..).zip(tables) {
            table.allow(&KEYS)?;
            names.add(table)?;
            let name = table.require("name")?.text()?.to_owned();
            if self.nodes.places.contains_key(name.as_str()) {
                return Err(name_spot(table).fault(format!("the name `{name}` is used twice")));
            }
            network.node_regions.resize(network.nodes.len(), None);
            let nodes = times::items(table.require("nodes")?, |node| {
                let name = node.text()?;
                let Target::Node(lp) = self.target(name, node.spot)? else {
                    return Err(node.spot.fault("the sink cannot be in a region"));
                };
                match network.node_regions[lp.index()].replace(index) {
                    None => Ok(lp),
                    Some(_) => Err(node
                        .spot
                        .fault(format!("`{name}` is in a region already"))
                        .hint("regions cannot overlap or nest")),
                }
            })?;
            let capacity =
                table.get("capacity").map(|most| most.whole(1..=u32::MAX)).transpose()?;
            let rules = self.region_rules(table, capacity, network.classes.len())?;
            network.regions.push(Region { name, nodes, capacity, rules });
        }
        Ok(())
    }

    fn region_rules(
        &self,
        table: &Value,
        capacity: Option<u32>,
        classes: usize,
    ) -> Result<Vec<RegionRule>, Fault> {
        let mut rules = vec![RegionRule { weight: 1, capacity: None, drops: false }; classes];
        let weight = |weight: &Value| {
            let weight = weight.whole(1..=capacity.unwrap_or(u32::MAX));
            weight.map_err(|fault| fault.hint("a job must fit the region's `capacity`"))
        };
        self.assign(table, "weight", &mut rules, weight, |rule, weight| rule.weight = weight)?;
        let most = |most: &Value| most.whole(1..=u32::MAX);
        self.assign(table, "class_capacity", &mut rules, most, |rule, most| {
            rule.capacity = Some(most);
        })?;
        let drops = |word: &Value| word.keyword("action", &[("wait", false), ("drop", true)]);
        self.assign(table, "when_full", &mut rules, drops, |rule, drops| rule.drops = drops)?;
        Ok(rules)
    }
}
