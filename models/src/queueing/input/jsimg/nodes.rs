//! Translates one node of a `.jsimg` model into one or more of ours.

use super::model::{Model, Node, NodeKind};
use super::parameter::Section;
use super::{Entries, Output, fork, push_by_class, routing, station, times, unsupported};
use crate::queueing::input::tree::{Fault, Spot};
use crate::queueing::input::xml::Element;

pub(super) fn add(model: &Model, node: &Node, output: &mut Output) -> Result<(), Fault> {
    let can_hold_jobs = matches!(node.kind, NodeKind::Station | NodeKind::Router | NodeKind::Fork);
    if node.needs_station() && !can_hold_jobs {
        let message = format!("`{}` can neither hold jobs nor be a reference station", node.label);
        return Err(node.element.fault(message));
    }
    let at = node.element.spot();
    match node.kind {
        NodeKind::Sink => node.input().finish()?,
        NodeKind::Source => add_sources(model, node, output)?,
        NodeKind::Station => {
            let mut entries = station::entries(model, node, output)?;
            entries.extend(routing::entries(model, node, output)?);
            push_jobs(model, node, &mut entries);
            output.add("station", at, &node.name, entries);
        }
        NodeKind::Router => add_router(model, node, output)?,
        NodeKind::Fork => {
            check_unlimited_queue(model, node)?;
            if node.needs_station() {
                let at = node.input().element.spot();
                let mut entries = instant_station(at);
                entries.push(("to", at.text(&node.name)));
                push_jobs(model, node, &mut entries);
                output.add("station", at, &node.entry, entries);
                output.added[node.index].push(node.entry.clone());
            }
            output.add("fork", at, &node.name, fork::entries(model, node)?);
        }
        NodeKind::Join => add_join(model, node, output)?,
    }
    Ok(())
}

/// A station with one server that takes no time. It stands in for a node of another kind where
/// only a station will do: to hold the first jobs, to end a cycle, or to queue blocked jobs.
fn instant_station(at: Spot) -> Entries {
    vec![("service", times::zero(at))]
}

fn push_jobs(model: &Model, node: &Node, entries: &mut Entries) {
    let at = node.element.spot();
    let jobs = node.jobs.iter().map(|(&class, &jobs)| (model.classes[class].name, at.number(jobs)));
    push_by_class(entries, "jobs", at, jobs.collect());
}

fn can_be_blocked(model: &Model, node: &Node) -> bool {
    model.links(node).any(|next| next.blocks_senders)
}

/// One of our sources makes one class, so a source of several becomes `SOURCE.CLASS` for each.
fn add_sources(model: &Model, node: &Node, output: &mut Output) -> Result<(), Fault> {
    let mut section = node.input();
    let mut arrivals = Vec::new();
    for (class, strategy) in section.require(&["ServiceStrategy"])?.by_class(model)? {
        if class.population.is_none()
            && let Some(time) = times::independent(strategy, node, output)?
        {
            arrivals.push((class, strategy, time));
        }
    }
    section.finish()?;
    node.service().finish()?;
    let mut routes = routing::entries(model, node, output)?;
    if can_be_blocked(model, node) {
        // A blocked source in JMT holds the blocked job and the next one, and then pauses. For
        // Poisson arrivals, pausing is the same as dropping those that find two jobs waiting.
        let is_poisson = matches!(&arrivals[..], [(_, _, time)] if time.is_exponential());
        if !is_poisson {
            let feature = "blocking of a source other than one class of Poisson arrivals";
            return Err(unsupported(node.element, node.label, feature));
        }
        let at = node.output().element.spot();
        let name = output.new_name(&format!("{} buffer", node.name));
        let mut entries = instant_station(at);
        entries.push(("capacity", at.number(2)));
        entries.append(&mut routes);
        output.add("station", at, &name, entries);
        output.warnings.push(format!(
            "JMT pauses `{}` while it is blocked; the arrivals that it would skip count as \
             dropped at `{name}`",
            node.label
        ));
        routes = vec![("to", at.table([(arrivals[0].0.name, at.text(&name))]))];
    }
    let has_several = arrivals.len() > 1;
    for (class, strategy, time) in arrivals {
        let at = strategy.spot();
        let name = match has_several {
            true => output.new_name(&format!("{}.{}", node.name, class.name)),
            false => node.name.clone(),
        };
        let mut entries = vec![("class", at.text(class.name)), ("interarrival", time.value)];
        let own = routes.iter().filter_map(|(key, all)| Some((*key, all.get(class.name)?.clone())));
        entries.extend(own);
        output.add("source", at, &name, entries);
    }
    Ok(())
}

fn add_router(model: &Model, node: &Node, output: &mut Output) -> Result<(), Fault> {
    check_unlimited_queue(model, node)?;
    let at = node.element.spot();
    let is_station = node.needs_station() || can_be_blocked(model, node);
    let mut entries = if is_station { instant_station(at) } else { Entries::new() };
    let mut section = node.service();
    if section.element.get("className") == Some("LogTunnel") {
        let warning = format!("the logger `{}` writes no file; see `--visits`", node.label);
        output.warnings.push(warning);
    } else {
        push_switch(model, &mut section, &mut entries)?;
        section.finish()?;
    }
    entries.extend(routing::entries(model, node, output)?);
    push_jobs(model, node, &mut entries);
    output.add(if is_station { "station" } else { "router" }, at, &node.name, entries);
    Ok(())
}

fn push_switch(model: &Model, section: &mut Section, entries: &mut Entries) -> Result<(), Fault> {
    if section.element.get("className") != Some("ClassSwitch") {
        return Ok(());
    }
    let matrix = section.require(&["matrix"])?;
    let mut rows = Vec::new();
    for (class, row) in matrix.by_class(model)? {
        let cells = row.by_class(model)?.into_iter();
        let cells = cells.map(|(to, cell)| Ok((to.name, cell.parse(Element::number)?)));
        let cells = cells.collect::<Result<Vec<_>, Fault>>()?;
        // JMT scales a row to sum to 1, and takes the first class from a row of zeros.
        let first = || row.spot().text(model.classes[0].name);
        let choice = routing::weighted_choice(row.spot(), cells).unwrap_or_else(first);
        if choice.text().ok() != Some(class.name) {
            rows.push((class.name, choice));
        }
    }
    push_by_class(entries, "switch", matrix.spot(), rows);
    Ok(())
}

fn add_join(model: &Model, node: &Node, output: &mut Output) -> Result<(), Fault> {
    let mut section = node.input();
    let mut strategies = section.take("JoinStrategy").into_iter().flat_map(|all| all.items());
    if let Some(other) = strategies.find(|strategy| strategy.kind() != "NormalJoin") {
        let feature = format!("the join strategy `{}`", other.name());
        return Err(unsupported(other.0, node.label, &feature));
    }
    section.finish()?;
    node.service().finish()?;
    let mut routes = routing::entries(model, node, output)?;
    if can_be_blocked(model, node) {
        let at = node.output().element.spot();
        let name = output.new_name(&format!("{} buffer", node.name));
        output.add("station", at, &name, [instant_station(at), routes].concat());
        routes = vec![("to", at.text(&name))];
        output.added[node.index].push(name);
    }
    output.add("join", node.element.spot(), &node.name, routes);
    Ok(())
}

/// Checks the queue of a router or fork. Jobs wait there only while the node is blocked, and we
/// keep them in order of arrival and without limit.
fn check_unlimited_queue(model: &Model, node: &Node) -> Result<(), Fault> {
    let mut queue = node.input();
    let can_wait = match node.kind {
        NodeKind::Fork => fork::job_limit(node)?.is_some(),
        _ => can_be_blocked(model, node),
    };
    let capacity = queue.require(&["size"])?;
    let order = station::queue_order(model, node, &mut queue, |_| true)?;
    if can_wait && (capacity.parse(Element::limit)?.is_some() || order != station::FCFS) {
        let feature = "a queue that is finite or not first come, first served";
        return Err(unsupported(queue.element, node.label, feature));
    }
    queue.take("dropStrategies");
    queue.take("retrialDistributions");
    queue.finish()
}
