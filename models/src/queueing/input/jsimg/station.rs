//! Translates a queue or delay station: its servers, discipline, capacity and impatience.

use super::model::{Class, Model, Node, NodeKind};
use super::parameter::{Parameter, Section};
use super::{Entries, Output, push_by_class, times, unsupported};
use crate::queueing::input::tree::{Fault, Value};
use crate::queueing::input::xml::Element;

/// The order in which a station serves its jobs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Order {
    discipline: &'static str,
    /// Whether an arrival may interrupt a service, which is resumed later.
    preempts: bool,
}

pub(super) const FCFS: Order = Order::plain("fcfs");
const SHARING: Order = Order::plain("ps");
const DELAY: Order = Order::plain("delay");

impl Order {
    const fn plain(discipline: &'static str) -> Self {
        Self { discipline, preempts: false }
    }
}

/// The names of the parameter that holds a station's service times, in different releases.
pub(super) const SERVICE_NAMES: [&str; 2] = ["ServiceStrategy", "ServerStrategy"];

/// The keys of the station, apart from its routes and first jobs.
pub(super) fn entries(model: &Model, node: &Node, output: &mut Output) -> Result<Entries, Fault> {
    let at = node.element.spot();
    let (mut queue, mut server) = (node.input(), node.service());
    let servers = read_servers(node, &mut server)?;
    let capacity = queue.require(&["size"])?.parse(Element::limit)?;

    let mut service = Vec::new();
    for (class, strategy) in server.require(&SERVICE_NAMES)?.by_class(model)? {
        let time = times::service(strategy, node, most_jobs(model, capacity), output)?;
        service.extend(time.map(|time| (class.name, time)));
    }
    if service.is_empty() {
        return Err(node.element.fault(format!("`{}` serves no class", node.label)));
    }
    let is_served = |class: &Class| service.iter().any(|(name, _)| *name == class.name);
    let order = match server.element.get("className") {
        _ if servers.is_none() => DELAY,
        Some("PSServer") => SHARING,
        _ => queue_order(model, node, &mut queue, is_served)?,
    };
    if order == DELAY || order == SHARING {
        // No job waits, so the order of the queue has no effect.
        while queue.take_if(is_queue_strategy).is_some() {}
        check_equal_shares(model, node, &mut server, is_served)?;
    }
    // This repeats the queue's strategies.
    server.take("PreemptiveStrategy");

    let mut entries = Entries::new();
    if order != FCFS {
        entries.push(("discipline", at.text(order.discipline)));
    }
    if order.preempts {
        entries.push(("preemption", at.text("resume")));
    }
    entries.extend(servers.filter(|&servers| servers != 1).map(|n| ("servers", at.number(n))));
    let rules = queue.take("dropStrategies");
    if let Some(capacity) = capacity {
        let rules = rules.map_or(Ok(Vec::new()), |rules| rules.by_class(model))?;
        let rules: Vec<_> = rules.into_iter().filter(|(class, _)| is_served(class)).collect();
        let is_plain_queue = order == FCFS && servers <= Some(capacity);
        entries.extend(capacity_entries(node, capacity, &rules, is_plain_queue, output)?);
    }
    // These apply only under the rule `retrial`, which is refused.
    queue.take("retrialDistributions");
    push_by_class(&mut entries, "service", at, service);
    if let Some(impatience) = queue.take("Impatience") {
        let servers = servers.filter(|_| order != SHARING);
        entries.extend(impatience_entries(model, node, impatience, servers, output)?);
    }
    queue.finish()?;
    server.finish()?;
    Ok(entries)
}

/// The number of servers, or `None` if every job has one.
fn read_servers(node: &Node, server: &mut Section) -> Result<Option<u32>, Fault> {
    if let Some(second) = server.take("serverNames").and_then(|names| names.items().nth(1)) {
        return Err(unsupported(second.0, node.label, "servers of several types"));
    }
    // With one type of server, these repeat `maxJobs` and choose among equals.
    server.take("serversPerServerType");
    server.take("schedulingPolicy");
    server.expect_all("serverCompatibilities", "true", "servers that refuse a class")?;
    server.expect_all("classParallelism", "1", "jobs that need several servers")?;
    server.expect_all("numberOfVisits", "1", "a `numberOfVisits` other than 1")?;
    server.expect_all("maxRunning", "-1", "a limit on the jobs that share the processor")?;
    match server.element.get("className") {
        Some("Delay") => Ok(None),
        _ => server.require(&["maxJobs"])?.parse(Element::limit),
    }
}

/// The most jobs that a station with this `capacity` can have, if there is a limit.
fn most_jobs(model: &Model, capacity: Option<u32>) -> Option<u32> {
    let has_forks = || model.nodes.iter().any(|node| node.kind == NodeKind::Fork);
    let mut classes = model.classes.iter();
    let population = classes.try_fold(0_u32, |sum, class| sum.checked_add(class.population?));
    capacity.into_iter().chain(population.filter(|_| !has_forks())).min()
}

fn is_queue_strategy(parameter: Parameter) -> bool {
    ["FCFSstrategy", "QueuePutStrategy"].contains(&parameter.kind())
}

/// The discipline of a queue. JMT takes jobs from its head, and has a strategy for each class that
/// says where an arrival is put.
pub(super) fn queue_order(
    model: &Model,
    node: &Node,
    queue: &mut Section,
    is_served: impl Fn(&Class) -> bool,
) -> Result<Order, Fault> {
    queue.take_if(|parameter| parameter.kind() == "FCFSstrategy");
    let Some(strategies) = queue.take_if(is_queue_strategy) else { return Ok(FCFS) };
    let mut strategies = strategies.by_class(model)?;
    strategies.retain(|(class, _)| is_served(class));
    let has_priorities = strategies.iter().any(|(c, _)| c.priority != strategies[0].0.priority);
    let mut agreed = None;
    for &(_, strategy) in &strategies {
        let base = strategy.kind().strip_suffix("Priority");
        let by_priority = base.is_some() && has_priorities;
        let order = match (base.unwrap_or(strategy.kind()), by_priority) {
            ("TailStrategy" | "FCFSPRStrategy", false) => FCFS,
            ("HeadStrategy", false) => Order::plain("lcfs"),
            ("RandStrategy", false) => Order::plain("random"),
            ("SJFStrategy", false) => Order::plain("sjf"),
            ("LJFStrategy", false) => Order::plain("ljf"),
            ("LCFSPRStrategy", false) => Order { discipline: "lcfs", preempts: true },
            ("TailStrategy", true) => Order::plain("priority"),
            ("FCFSPRStrategy", true) => Order { discipline: "priority", preempts: true },
            _ => {
                let feature = format!("the queue discipline `{}`", strategy.kind());
                return Err(unsupported(strategy.0, node.label, &feature));
            }
        };
        if *agreed.get_or_insert(order) != order {
            return Err(unsupported(
                strategy.0,
                node.label,
                "a different discipline for each class",
            ));
        }
    }
    Ok(agreed.unwrap_or(FCFS))
}

/// Refuses a kind of processor sharing that gives some jobs more than others.
fn check_equal_shares(
    model: &Model,
    node: &Node,
    server: &mut Section,
    is_served: impl Fn(&Class) -> bool,
) -> Result<(), Fault> {
    let mut served = |name| {
        let items = server.take(name).map_or(Ok(Vec::new()), |all| all.by_class(model))?;
        let items = items.into_iter().filter(|(class, _)| is_served(class));
        Ok::<Vec<_>, Fault>(items.map(|(_, item)| item).collect())
    };
    let (strategies, weights) = (served("PSStrategy")?, served("serviceWeights")?);
    let weights = weights.iter().map(|weight| weight.parse(Element::number));
    let weights = weights.collect::<Result<Vec<_>, _>>()?;
    let is_equal = |strategy: &&Parameter| match strategy.kind() {
        "EPSStrategy" => true,
        "DPSStrategy" => weights.iter().all(|&weight| weight == weights[0]),
        "GPSStrategy" => strategies.len() == 1,
        _ => false,
    };
    match strategies.iter().find(|strategy| !is_equal(strategy)) {
        Some(strategy) => {
            let feature = format!("processor sharing with unequal shares (`{}`)", strategy.kind());
            Err(unsupported(strategy.0, node.label, &feature))
        }
        None => Ok(()),
    }
}

/// The keys for a finite queue. `rules` say what a job of each class does if it finds it full.
fn capacity_entries(
    node: &Node,
    capacity: u32,
    rules: &[(&Class, Parameter)],
    is_plain_queue: bool,
    output: &mut Output,
) -> Result<Entries, Fault> {
    let at = node.input().element.spot();
    let words = rules.iter().map(|&(class, rule)| match rule.text()?.trim() {
        "drop" => Ok((class.name, "drop")),
        "BAS blocking" => Ok((class.name, "block")),
        "waiting queue" => Ok((class.name, "wait")),
        other => Err(unsupported(rule.0, node.label, &format!("the drop rule `{other}`"))),
    });
    let words = words.collect::<Result<Vec<_>, Fault>>()?;
    let has = |wanted| words.iter().any(|&(_, word)| word == wanted);
    let mut entries = vec![("capacity", at.number(capacity))];
    if has("wait") || has("block") {
        let words = words.iter().map(|&(class, word)| (class, at.text(word)));
        entries.push(("when_full", at.table(words)));
    }
    if !has("wait") {
        return Ok(entries);
    }
    if has("block") {
        let feature = "the rules `waiting queue` and `BAS blocking` together";
        return Err(unsupported(node.element, node.label, feature));
    }
    // Waiting outside a first-come, first-served queue is the same as waiting in a longer one.
    if has("drop") || !is_plain_queue {
        entries.insert(0, ("nodes", at.list([at.text(&node.name)])));
        let name = output.new_name(&format!("{} capacity", node.name));
        output.add("region", at, &name, entries);
    }
    Ok(Entries::new())
}

/// `servers` is `None` at a station where no job waits.
fn impatience_entries(
    model: &Model,
    node: &Node,
    impatience: Parameter,
    servers: Option<u32>,
    output: &mut Output,
) -> Result<Entries, Fault> {
    let (mut patience, mut baulk) = (Vec::new(), Vec::new());
    for (class, rule) in impatience.by_class(model)? {
        let feature = match (rule.kind(), servers) {
            _ if rule.is_null() => continue,
            ("Reneging", Some(_)) => {
                patience.push((class.name, times::distribution(rule, node, output)?.value));
                continue;
            }
            ("Balking", Some(servers)) => {
                baulk.push((class.name, baulking(model, node, rule, servers)?));
                continue;
            }
            (_, None) => "impatience at a delay or processor-sharing station".to_owned(),
            (other, _) => format!("the kind of impatience `{other}`"),
        };
        return Err(unsupported(rule.0, node.label, &feature));
    }
    let mut entries = Entries::new();
    push_by_class(&mut entries, "patience", impatience.spot(), patience);
    push_by_class(&mut entries, "baulk", impatience.spot(), baulk);
    Ok(entries)
}

fn baulking(model: &Model, node: &Node, rule: Parameter, servers: u32) -> Result<Value, Fault> {
    if model.has_priorities() && rule.field("priorityActivated")?.parse(Element::boolean)? {
        return Err(unsupported(rule.0, node.label, "baulking that depends on priority"));
    }
    let mut steps = Vec::new();
    for (from, range) in times::ranges(rule.field("LoadDependentStrategy")?)? {
        // JMT counts only the jobs that wait, and never baulks at an empty queue. We count those
        // in service too, and every server is busy if a job waits.
        let (at, jobs) = (range.spot(), from.saturating_add(servers));
        let probability = at.number(range.number("function")?);
        steps.push(at.table([("jobs", at.number(jobs)), ("probability", probability)]));
    }
    Ok(rule.spot().list(steps))
}
