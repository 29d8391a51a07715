//! Translates a fork: its branches, the tasks on each, and its limit on jobs.

use std::collections::BTreeSet;

use super::model::{Model, Node, NodeKind};
use super::parameter::Parameter;
use super::{Entries, Output, region, unsupported};
use crate::queueing::input::tree::Fault;
use crate::queueing::input::xml::Element;

/// Each branch's name, and the number of tasks sent to it.
type Branches<'m> = Vec<(&'m str, u32)>;

pub(super) fn entries(model: &Model, node: &Node) -> Result<Entries, Fault> {
    node.service().finish()?;
    let mut section = node.output();
    let at = section.element.spot();
    section.take("block");
    let tasks = section.require(&["jobsPerLink"])?.parse(Element::whole)?;
    let is_simple = section.take("isSimplifiedFork").map(|flag| flag.parse(Element::boolean));
    let branches = if is_simple.unwrap_or(Ok(true))? {
        // JMT keeps a table of branches even where it does not use it.
        section.take("ForkStrategy");
        model.links(node).map(|next| (&*next.entry, tasks)).collect()
    } else {
        listed_branches(model, node, section.require(&["ForkStrategy"])?)?
    };
    section.finish()?;
    let mut entries = vec![("to", at.list(branches.iter().map(|(name, _)| at.text(name))))];
    if let Some(&(_, first)) = branches.first() {
        if branches.iter().any(|&(_, tasks)| tasks != first) {
            entries.push(("tasks", at.table(branches.iter().map(|&(to, n)| (to, at.number(n))))));
        } else if first != 1 {
            entries.push(("tasks", at.number(first)));
        }
    }
    Ok(entries)
}

/// The branches of an advanced fork, which must be the same for every job.
fn listed_branches<'m>(
    model: &'m Model,
    node: &Node,
    strategies: Parameter,
) -> Result<Branches<'m>, Fault> {
    let mut agreed = None;
    for strategy in strategies.items() {
        let refuse = |feature: &str| Err(unsupported(strategy.0, node.label, feature));
        if strategy.kind() != "ProbabilitiesFork" {
            return refuse(&format!("the fork strategy `{}`", strategy.name()));
        }
        let mut branches = Branches::new();
        for path in strategy.listed() {
            let link = path.field("outUnitProbability")?;
            let (name, probability) = (link.field("stationName")?, link.number("probability")?);
            let mut counts = Vec::new();
            for count in path.field("JobsPerLinkDis")?.items() {
                if count.number("probability")? > 0.0 {
                    counts.push(count.field("numbers")?.parse(Element::whole)?);
                }
            }
            match (probability, &counts[..]) {
                (0.0, _) | (_, [0]) => {}
                (1.0, &[tasks]) => branches.push((&model.node(name.text()?, name.0)?.entry, tasks)),
                _ => return refuse("a random number of tasks"),
            }
        }
        branches.sort_unstable();
        if *agreed.get_or_insert_with(|| branches.clone()) != branches {
            return refuse("different branches for each class");
        }
    }
    Ok(agreed.unwrap_or_default())
}

/// The most jobs that may be between the fork and its join at once.
pub(super) fn job_limit(fork: &Node) -> Result<Option<u32>, Fault> {
    fork.output().take("block").map_or(Ok(None), |limit| limit.parse(Element::limit))
}

/// Adds a region from each fork that has a limit on jobs to its join.
pub(super) fn add_limits(model: &Model, output: &mut Output) -> Result<(), Fault> {
    for fork in model.nodes.iter().filter(|node| node.kind == NodeKind::Fork) {
        let Some(limit) = job_limit(fork)? else { continue };
        let at = fork.output().element.spot();
        // A job that waits for the fork has left the station in front of it.
        output.added[fork.index].clear();
        let nodes = up_to_join(model, fork).into_iter().map(|index| &model.nodes[index]);
        let entries =
            vec![("nodes", region::names(at, nodes, output)), ("capacity", at.number(limit))];
        let name = output.new_name(&format!("{} capacity", fork.name));
        output.add("region", at, &name, entries);
    }
    Ok(())
}

/// The indices of the fork, its join and the nodes between them.
fn up_to_join(model: &Model, fork: &Node) -> BTreeSet<usize> {
    let mut found = BTreeSet::new();
    // With each node, the number of forks that a task arriving there is inside.
    let mut todo = vec![(fork, 0_usize)];
    while let Some((node, depth)) = todo.pop() {
        if node.kind == NodeKind::Sink || !found.insert(node.index) {
            continue;
        }
        let depth = match node.kind {
            NodeKind::Fork => depth + 1,
            NodeKind::Join => depth - 1,
            _ => depth,
        };
        if depth > 0 {
            todo.extend(model.links(node).map(|next| (next, depth)));
        }
    }
    found
}
