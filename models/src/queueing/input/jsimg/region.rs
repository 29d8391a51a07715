//! Translates a finite capacity region.
//!
//! JMT limits two sums over the jobs in a region: their weights ("jobs") and their sizes
//! ("memory"). Each has a limit for the whole region and one for each class. We have one sum.

use super::model::{Model, Node, refuse_other_children};
use super::{Entries, Output, push_by_class, unsupported};
use crate::queueing::input::tree::{Fault, Spot, Value};
use crate::queueing::input::xml::Element;

const CHILDREN: [&str; 12] = [
    "regionNode",
    "globalConstraint",
    "globalMemoryConstraint",
    "classConstraint",
    "classMemoryConstraint",
    "dropRules",
    "classWeight",
    "classSize",
    "classDeadline",
    "groupConstraint",
    "groupMemoryConstraint",
    "groupClassList",
];

/// The tag and attribute that hold one number.
type Key = (&'static str, &'static str);

/// Where the file keeps the numbers of one of the two sums.
struct Keys {
    total: Key,
    by_class: Key,
    by_group: Key,
    amount: Key,
}

const SUMS: [Keys; 2] = [
    Keys {
        total: ("globalConstraint", "maxJobs"),
        by_class: ("classConstraint", "maxJobsPerClass"),
        by_group: ("groupConstraint", "maxJobsPerGroup"),
        amount: ("classWeight", "weight"),
    },
    Keys {
        total: ("globalMemoryConstraint", "maxMemory"),
        by_class: ("classMemoryConstraint", "maxMemoryPerClass"),
        by_group: ("groupMemoryConstraint", "maxMemoryPerGroup"),
        amount: ("classSize", "size"),
    },
];

/// A limit on the whole region.
struct Total {
    capacity: u32,
    /// What a job of each class takes of the capacity.
    weights: Vec<u32>,
}

impl Total {
    fn new(capacity: u32, weights: Vec<u32>) -> Self {
        // Equal weights are only a limit on the number of jobs.
        match weights.iter().all(|&weight| weight == weights[0]) {
            true => Self { capacity: capacity / weights[0], weights: vec![1; weights.len()] },
            false => Self { capacity, weights },
        }
    }
}

pub(super) fn add(model: &Model, region: Element, output: &mut Output) -> Result<(), Fault> {
    let (at, label) = (region.spot(), region.attribute("name")?);
    refuse_other_children(region, &CHILDREN)?;
    let (total, class_limits) = limits(model, region, label)?;
    let nodes = region.all("regionNode").map(|item| model.node(item.attribute("nodeName")?, item));
    let nodes = nodes.collect::<Result<Vec<_>, _>>()?;
    let mut entries: Entries = vec![("nodes", names(at, nodes, output))];
    let by_class = |values: &mut dyn Iterator<Item = Option<Value>>| {
        let pairs = model.classes.iter().zip(values);
        pairs.filter_map(|(class, value)| Some((class.name, value?))).collect()
    };
    if let Some(Total { capacity, weights }) = &total {
        entries.push(("capacity", at.number(*capacity)));
        let mut weights = weights.iter().map(|&weight| (weight != 1).then(|| at.number(weight)));
        push_by_class(&mut entries, "weight", at, by_class(&mut weights));
    }
    let mut limits = class_limits.iter().map(|limit| limit.map(|limit| at.number(limit)));
    push_by_class(&mut entries, "class_capacity", at, by_class(&mut limits));
    if entries.len() == 1 {
        output.warnings.push(format!("the region `{label}` has no limit, so it is left out"));
        return Ok(());
    }

    let drops = class_values(model, region, ("dropRules", "dropThisClass"), Element::boolean)?;
    // JMT admits waiting jobs by priority, and we admit them in order of arrival.
    let waiting = model.classes.iter().filter(|class| drops[class.index] != Some(true));
    let priorities: Vec<_> = waiting.map(|class| class.priority).collect();
    if total.is_some() && priorities.iter().any(|&priority| priority != priorities[0]) {
        return Err(unsupported(region, label, "admission by class priority"));
    }
    let mut words = drops.iter().map(|&drops| (drops == Some(true)).then(|| at.text("drop")));
    push_by_class(&mut entries, "when_full", at, by_class(&mut words));
    let name = output.new_name(label);
    output.add("region", at, &name, entries);
    Ok(())
}

/// The names of `nodes` in our format, and of the nodes that were added on their behalf.
pub(super) fn names<'a>(
    at: Spot,
    nodes: impl IntoIterator<Item = &'a Node<'a>>,
    output: &Output,
) -> Value {
    let all = |node: &'a Node| [&node.name].into_iter().chain(&output.added[node.index]);
    at.list(nodes.into_iter().flat_map(all).map(|name| at.text(name)))
}

/// The limit on the whole region, and the most jobs of each class.
fn limits(
    model: &Model,
    region: Element,
    label: &str,
) -> Result<(Option<Total>, Vec<Option<u32>>), Fault> {
    let (mut total, mut class_limits) = (None::<Total>, vec![None; model.classes.len()]);
    for keys in SUMS {
        let limit = |item: Element, (_, attribute): Key| item.limit(item.attribute(attribute)?);
        for group in region.all(keys.by_group.0) {
            if limit(group, keys.by_group)?.is_some() {
                return Err(unsupported(group, label, "a limit on a group of classes"));
            }
        }
        let amounts = class_values(model, region, keys.amount, Element::whole)?;
        let amounts: Vec<_> = amounts.into_iter().map(|amount| amount.unwrap_or(1)).collect();
        if amounts.contains(&0) {
            return Err(unsupported(region, label, &format!("a class {} of 0", keys.amount.1)));
        }
        let own = class_values(model, region, keys.by_class, Element::limit)?;
        for ((least, own), amount) in class_limits.iter_mut().zip(own).zip(&amounts) {
            *least = own.flatten().map(|own| own / amount).into_iter().chain(*least).min();
        }
        let capacity = region.find(keys.total.0).map(|item| limit(item, keys.total)).transpose()?;
        if let Some(capacity) = capacity.flatten() {
            let mut new = Total::new(capacity, amounts);
            match total {
                Some(old) if old.weights == new.weights => {
                    new.capacity = new.capacity.min(old.capacity);
                }
                Some(_) => return Err(unsupported(region, label, "both job and memory weights")),
                None => {}
            }
            total = Some(new);
        }
    }
    Ok((total, class_limits))
}

/// For each class, the value that an element such as `<classWeight jobClass=… weight=…>` gives it.
fn class_values<'a, T: Clone>(
    model: &Model,
    region: Element<'a>,
    (tag, attribute): Key,
    parse: fn(Element<'a>, &str) -> Result<T, Fault>,
) -> Result<Vec<Option<T>>, Fault> {
    let mut values = vec![None; model.classes.len()];
    for item in region.all(tag) {
        let class = model.class(item.attribute("jobClass")?, item)?;
        values[class.index] = Some(parse(item, item.attribute(attribute)?)?);
    }
    Ok(values)
}
