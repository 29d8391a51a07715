//! The outline of a `.jsimg` model: its classes, its nodes with their kinds, links and first jobs.

use std::collections::{BTreeMap, HashMap};

use super::Output;
use super::parameter::{Parameter, Section};
use crate::queueing::input::nodes::SINK;
use crate::queueing::input::tree::Fault;
use crate::queueing::input::xml::Element;

/// The limit on links times classes, since each class gets its own route over a node's links.
const MAX_ROUTES: usize = 1_000_000;

/// The limit on classes, which keeps the search for one by name short.
const MAX_CLASSES: usize = 256;

/// The children of `<sim>`. A `<measure>` only asks for a figure, and we report every figure.
const SIM_CHILDREN: [&str; 6] =
    ["userClass", "node", "measure", "connection", "blockingRegion", "preload"];

/// The children of `<node>`. All but the first matter only to disciplines that we refuse.
const NODE_CHILDREN: [&str; 4] =
    ["section", "classSoftDeadlines", "quantumSize", "quantumSwitchoverTime"];

/// What `referenceSource` holds for a class whose jobs other nodes create, in place of a name.
const NO_REFERENCE: [&str; 5] = ["ClassSwitch", "StatelessClassSwitcher", "Fork", "Scaler", ""];

pub(super) struct Model<'a> {
    pub classes: Vec<Class<'a>>,
    pub nodes: Vec<Node<'a>>,
    indices: HashMap<&'a str, usize>,
    /// Whether the file is from a release of JMT whose routing prefers empty stations. Those
    /// releases are told by the attribute `maxEvents`, which earlier ones do not write.
    pub prefers_idle: bool,
}

pub(super) struct Class<'a> {
    pub element: Element<'a>,
    pub index: usize,
    pub name: &'a str,
    /// The highest is served first.
    pub priority: u32,
    /// The number of jobs, if the class is closed.
    pub population: Option<u32>,
    /// The index of a closed class's reference node.
    pub reference: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NodeKind {
    Source,
    Sink,
    /// A queue or a delay.
    Station,
    /// A router, a class switch or a logger. None takes any time.
    Router,
    Fork,
    Join,
}

pub(super) struct Node<'a> {
    pub element: Element<'a>,
    pub index: usize,
    pub kind: NodeKind,
    /// The name in the file.
    pub label: &'a str,
    /// The name in our format. It differs only for a sink, and for another node called `sink`.
    pub name: String,
    /// The name that routes to this node use. That is `name`, unless a station is put in front.
    pub entry: String,
    sections: Vec<Element<'a>>,
    /// The indices of the nodes that it is linked to, in the order of the file.
    pub links: Vec<usize>,
    /// The jobs here at time 0, by the index of their class.
    pub jobs: BTreeMap<usize, u32>,
    /// Whether it has a capacity, and blocks the sender of some class when full.
    pub blocks_senders: bool,
    pub is_reference: bool,
}

impl<'a> Node<'a> {
    fn new(index: usize, element: Element<'a>) -> Result<Self, Fault> {
        let label = element.attribute("name")?;
        refuse_other_children(element, &NODE_CHILDREN)?;
        let sections: Vec<_> = element.all("section").collect();
        let kinds = sections.iter().map(|section| section.attribute("className"));
        let kind = classify(&kinds.collect::<Result<Vec<_>, _>>()?).map_err(|what| {
            element.fault(format!("node `{label}` is {what}, which is not supported"))
        })?;
        let name = if kind == NodeKind::Sink { SINK } else { label }.to_owned();
        let mut node = Self {
            element,
            index,
            kind,
            label,
            entry: name.clone(),
            name,
            sections,
            links: Vec::new(),
            jobs: BTreeMap::new(),
            blocks_senders: false,
            is_reference: false,
        };
        if kind == NodeKind::Station {
            let mut queue = node.input();
            let capacity = queue.require(&["size"])?.parse(Element::limit)?;
            let mut rules = queue.take("dropStrategies").into_iter().flat_map(Parameter::items);
            node.blocks_senders = capacity.is_some()
                && rules.any(|rule| rule.text().is_ok_and(|rule| rule.trim() == "BAS blocking"));
        }
        Ok(node)
    }

    /// The first section. Every node but a sink has all three.
    pub fn input(&self) -> Section<'a> {
        Section::new(self.sections[0], self.label)
    }

    pub fn service(&self) -> Section<'a> {
        Section::new(self.sections[1], self.label)
    }

    pub fn output(&self) -> Section<'a> {
        Section::new(self.sections[2], self.label)
    }

    /// Whether our format needs a station here: only a station can hold jobs or end a cycle.
    pub fn needs_station(&self) -> bool {
        self.is_reference || !self.jobs.is_empty()
    }

    fn add_jobs(&mut self, class: usize, jobs: u32) {
        if jobs > 0 {
            let total = self.jobs.entry(class).or_default();
            *total = total.saturating_add(jobs);
        }
    }
}

/// The kind of node that has these sections, or else a description of it.
fn classify(sections: &[&str]) -> Result<NodeKind, String> {
    let unsupported = match sections {
        ["JobSink"] => return Ok(NodeKind::Sink),
        ["RandomSource", "ServiceTunnel", "Router"] => return Ok(NodeKind::Source),
        ["Queue", "Server" | "PSServer" | "PreemptiveServer" | "Delay", "Router"] => {
            return Ok(NodeKind::Station);
        }
        ["Queue", "ServiceTunnel" | "ClassSwitch" | "LogTunnel", "Router"] => {
            return Ok(NodeKind::Router);
        }
        ["Queue", "ServiceTunnel", "Fork"] => return Ok(NodeKind::Fork),
        ["Join", "ServiceTunnel", "Router"] => return Ok(NodeKind::Join),
        ["Storage", ..] => "a Petri net place",
        ["Enabling", ..] => "a Petri net transition",
        ["Semaphore", ..] => "a semaphore",
        ["Join", _, "Fork"] => "a scaler",
        [_, "Cache", _] => "a cache",
        [_, server, _] if server.contains("Polling") => "a polling station",
        _ => return Err(format!("of a kind with the sections [{}]", sections.join(", "))),
    };
    Err(unsupported.to_owned())
}

pub(super) fn refuse_other_children(parent: Element, known: &[&str]) -> Result<(), Fault> {
    match parent.children().find(|child| !known.contains(&child.tag())) {
        Some(child) => Err(child.spot().unknown("element", child.tag(), known.iter().copied())),
        None => Ok(()),
    }
}

impl<'a> Model<'a> {
    pub fn new(sim: Element<'a>, output: &mut Output) -> Result<Self, Fault> {
        refuse_other_children(sim, &SIM_CHILDREN)?;
        let mut model = Self {
            classes: Vec::new(),
            nodes: Vec::new(),
            indices: HashMap::new(),
            prefers_idle: sim.get("maxEvents").is_some(),
        };
        for (index, element) in sim.all("node").enumerate() {
            let node = Node::new(index, element)?;
            if model.indices.insert(node.label, index).is_some() {
                return Err(element.fault(format!("the name `{}` is used twice", node.label)));
            }
            model.nodes.push(node);
        }
        sim.all("userClass").try_for_each(|element| model.add_class(element))?;
        if model.classes.is_empty() {
            return Err(sim.fault("the model has no class"));
        }
        if let Some(extra) = sim.all("connection").nth(MAX_ROUTES / model.classes.len()) {
            return Err(extra.fault(format!("links times classes may be at most {MAX_ROUTES}")));
        }
        for link in sim.all("connection") {
            let end = |name| Ok::<_, Fault>(model.node(link.attribute(name)?, link)?.index);
            let (from, to) = (end("source")?, end("target")?);
            model.nodes[from].links.push(to);
        }
        model.place_jobs(sim)?;
        model.choose_names(output);
        Ok(model)
    }

    /// The node with this name, which `user` refers to.
    pub fn node(&self, name: &str, user: Element) -> Result<&Node<'a>, Fault> {
        let unknown = || user.spot().unknown("node", name, self.nodes.iter().map(|n| n.label));
        self.indices.get(name).map(|&index| &self.nodes[index]).ok_or_else(unknown)
    }

    /// The class with this name, which `user` refers to.
    pub fn class(&self, name: &str, user: Element) -> Result<&Class<'a>, Fault> {
        let unknown = || user.spot().unknown("class", name, self.classes.iter().map(|c| c.name));
        self.classes.iter().find(|class| class.name == name).ok_or_else(unknown)
    }

    pub fn links(&self, node: &Node) -> impl Iterator<Item = &Node<'a>> {
        node.links.iter().map(|&index| &self.nodes[index])
    }

    pub fn has_priorities(&self) -> bool {
        self.classes.iter().any(|class| class.priority != self.classes[0].priority)
    }

    fn add_class(&mut self, element: Element<'a>) -> Result<(), Fault> {
        if self.classes.len() == MAX_CLASSES {
            return Err(element.fault(format!("there may be at most {MAX_CLASSES} classes")));
        }
        let population = match element.attribute("type")? {
            "open" => None,
            "closed" => Some(element.whole(element.attribute("customers")?)?),
            other => return Err(element.spot().unknown("class type", other, ["open", "closed"])),
        };
        let name = element.get("referenceSource").unwrap_or_default();
        let is_named = self.indices.contains_key(name) || !NO_REFERENCE.contains(&name);
        let reference = (population.is_some() && is_named).then(|| self.node(name, element));
        let reference = reference.transpose()?.map(|node| node.index);
        if let Some(index) = reference {
            self.nodes[index].is_reference = true;
        }
        self.classes.push(Class {
            element,
            index: self.classes.len(),
            name: element.attribute("name")?,
            priority: element.whole(element.get("priority").unwrap_or("0"))?,
            population,
            reference,
        });
        Ok(())
    }

    /// Places the jobs that `<preload>` lists, and the rest of each closed class at its reference.
    fn place_jobs(&mut self, sim: Element) -> Result<(), Fault> {
        let mut placed = vec![0_u64; self.classes.len()];
        for station in sim.all("preload").flat_map(Element::children) {
            let node = self.node(station.attribute("stationName")?, station)?.index;
            for item in station.children() {
                let class = self.class(item.attribute("refClass")?, item)?.index;
                let jobs = item.whole(item.attribute("population")?)?;
                placed[class] += u64::from(jobs);
                self.nodes[node].add_jobs(class, jobs);
            }
        }
        let closed = self.classes.iter().filter_map(|class| Some((class, class.population?)));
        // Jobs that switch class may start in any of their classes, so only the totals must agree.
        let total: u64 = closed.clone().map(|(_, population)| u64::from(population)).sum();
        if closed.clone().map(|(class, _)| placed[class.index]).sum::<u64>() == total {
            return Ok(());
        }
        for (class, population) in closed {
            let placed = placed[class.index];
            match (u64::from(population).checked_sub(placed), class.reference) {
                (Some(0), _) => {}
                (Some(rest), Some(node)) => self.nodes[node].add_jobs(class.index, rest as u32),
                _ => {
                    return Err(class.element.fault(format!(
                        "class `{}` has {population} customers, but <preload> places {placed}",
                        class.name
                    )));
                }
            }
        }
        Ok(())
    }

    fn choose_names(&mut self, output: &mut Output) {
        output.names = self.nodes.iter().map(|node| node.name.clone()).collect();
        output.names.insert(SINK.to_owned());
        output.added = vec![Vec::new(); self.nodes.len()];
        for node in &mut self.nodes {
            if node.kind != NodeKind::Sink && node.name == SINK {
                node.name = output.new_name(SINK);
                node.entry = node.name.clone();
                let warning = format!("`sink` means the way out, so that node is `{}`", node.name);
                output.warnings.push(warning);
            }
            if node.kind == NodeKind::Fork && node.needs_station() {
                node.entry = output.new_name(&format!("{} entry", node.name));
            }
        }
    }
}
