//! Reading classes, sources, stations, forks and joins from the tree of values.

use std::collections::HashMap;

use warpline::LpId;

use super::trace::Traces;
use super::tree::{Entry, Fault, Kind, Spot, Value};
use super::{setting, times};
use crate::queueing::distribution::{Choice, Distribution};
use crate::queueing::network::{
    Class, ClassId, Discipline, LEAST_SERVICE_SHARE, Network, Node, Rule, Station, Target,
};

/// The way out of the network.
pub(super) const SINK: &str = "sink";

pub(super) const CLASS_KEYS: [&str; 4] = ["name", "priority", "reference", "reference_visits"];

/// The newest version of the format that this reader knows.
const VERSION: u32 = 1;

/// Every class has two measures, and every node keeps figures for every class.
const MAX_CLASSES: usize = 256;

/// The most nodes times classes. Each pair takes a few hundred bytes before the run begins.
const MAX_RULES: usize = 1_000_000;

/// The most routes, counted once for each class, which bounds the time that the checks take.
const MAX_ROUTES: usize = 10_000_000;

/// The most jobs at time 0. Each is an event at once.
const MAX_JOBS: u32 = 1_000_000;

const DISCIPLINES: [(&str, Discipline); 6] = [
    ("fcfs", Discipline::Fcfs),
    ("lcfs", Discipline::Lcfs),
    ("priority", Discipline::Priority),
    ("ps", Discipline::ProcessorSharing),
    ("processor-sharing", Discipline::ProcessorSharing),
    ("delay", Discipline::Delay),
];

/// Where the names of the nodes and classes were written.
pub(super) struct Spots {
    pub nodes: Vec<Spot>,
    pub classes: Vec<Spot>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Source,
    Station,
    Fork,
    Join,
}

const SECTIONS: [(Section, &str, &[&str]); 4] = [
    (Section::Source, "source", &["name", "class", "interarrival", "to"]),
    (
        Section::Station,
        "station",
        &["name", "service", "to", "servers", "discipline", "capacity", "jobs"],
    ),
    (Section::Fork, "fork", &["name", "to"]),
    (Section::Join, "join", &["name", "to"]),
];

/// Names, in the order of the file.
#[derive(Default)]
struct Names<'a> {
    names: Vec<&'a str>,
    spots: Vec<Spot>,
    places: HashMap<&'a str, usize>,
}

impl<'a> Names<'a> {
    fn add(&mut self, table: &'a Value) -> Result<(), Fault> {
        let value = table.require("name")?;
        let name = value.text()?;
        if name.trim().is_empty() {
            return Err(value.spot.fault("the name is empty"));
        }
        if self.places.insert(name, self.names.len()).is_some() {
            return Err(value.spot.fault(format!("the name `{name}` is used twice")));
        }
        self.names.push(name);
        self.spots.push(value.spot);
        Ok(())
    }
}

struct Reader<'a> {
    nodes: Names<'a>,
    sections: Vec<Section>,
    classes: Names<'a>,
    jobs: u32,
    routes: usize,
}

pub(super) fn read(root: &Value, traces: &mut Traces) -> Result<(Network, Spots), Fault> {
    if let Some(version) = root.get("version")
        && version.whole(1..=u32::MAX)? > VERSION
    {
        let message = format!("this release reads version {VERSION} of the format, and no later");
        return Err(version.spot.fault(message));
    }
    root.allow(&["class", "source", "station", "fork", "join", "version"])?;
    let mut tables = Vec::new();
    for (section, key, keys) in SECTIONS {
        for table in section_tables(root, key)? {
            table.allow(keys)?;
            tables.push((section, table));
        }
    }
    tables.sort_by_key(|(_, table)| table.spot);
    let class_tables = section_tables(root, "class")?;
    let mut reader = Reader::new(&tables, class_tables)?;

    let mut classes: Vec<_> =
        class_tables.iter().map(|table| reader.class(table)).collect::<Result<_, _>>()?;
    if classes.is_empty() {
        let name = String::new();
        classes.push(Class { name, priority: 0, reference: None, reference_visits: 1.0 });
    }
    let mut rules = vec![Rule::default(); tables.len() * classes.len()];
    let nodes = tables.iter().zip(rules.chunks_mut(classes.len()));
    let nodes = nodes.map(|(&(section, table), rules)| reader.node(section, table, rules, traces));
    let nodes = nodes.collect::<Result<_, _>>()?;
    let names = reader.nodes.names.iter().map(|&name| name.to_owned()).collect();
    let spots = Spots { nodes: reader.nodes.spots, classes: reader.classes.spots };
    Ok((Network { classes, names, nodes, rules }, spots))
}

fn section_tables<'a>(root: &'a Value, key: &str) -> Result<&'a [Value], Fault> {
    let Some(section) = root.get(key) else { return Ok(&[]) };
    section.list().map_err(|fault| fault.hint(format!("begin each {key} with [[{key}]]")))
}

impl<'a> Reader<'a> {
    fn new(tables: &[(Section, &'a Value)], class_tables: &'a [Value]) -> Result<Self, Fault> {
        let (mut nodes, mut classes) = (Names::default(), Names::default());
        if let Some(extra) = class_tables.get(MAX_CLASSES) {
            return Err(extra.spot.fault(format!("there may be at most {MAX_CLASSES} classes")));
        }
        if let Some((_, extra)) = tables.get(MAX_RULES / class_tables.len().max(1)) {
            return Err(extra
                .spot
                .fault(format!("nodes times classes may be at most {MAX_RULES}")));
        }
        for table in class_tables {
            table.allow(&CLASS_KEYS)?;
            classes.add(table)?;
        }
        tables.iter().try_for_each(|(_, table)| nodes.add(table))?;
        if let Some(&place) = nodes.places.get(SINK) {
            return Err(nodes.spots[place].fault("the name `sink` is kept for the way out"));
        }
        let sections: Vec<_> = tables.iter().map(|&(section, _)| section).collect();
        if !sections.contains(&Section::Station) {
            let fault = Spot::WholeFile.fault("the network has no station");
            return Err(fault.hint("`warpline example queueing` prints a file to start from"));
        }
        Ok(Self { nodes, sections, classes, jobs: 0, routes: 0 })
    }

    fn class(&self, table: &Value) -> Result<Class, Fault> {
        let station = |value: &Value| match self.target(value.text()?, value.spot)? {
            Target::Node(lp) if self.sections[lp.index()] == Section::Station => Ok(lp),
            _ => Err(value.expected("the name of a station")),
        };
        let visits =
            |value: &Value| value.number("at least 1 visit", |n| n >= 1.0 && n.is_finite());
        Ok(Class {
            name: table.require("name")?.text()?.to_owned(),
            priority: table.get("priority").map_or(Ok(0), |value| value.whole(0..=u32::MAX))?,
            reference: table.get("reference").map(station).transpose()?,
            reference_visits: table.get("reference_visits").map_or(Ok(1.0), visits)?,
        })
    }

    fn node(
        &mut self,
        section: Section,
        table: &Value,
        rules: &mut [Rule],
        traces: &mut Traces,
    ) -> Result<Node, Fault> {
        let to = table.require("to")?;
        let node = match section {
            Section::Source => self.source(table, rules, traces)?,
            Section::Station => Node::Station(self.station(table, rules, traces)?),
            // The check of the structure finds the join's fork.
            Section::Join => Node::Join { branches: 1 },
            Section::Fork => return self.fork(to, rules.len()),
        };
        let is_route = |entry: &Entry| match &entry.value.kind {
            Kind::Text(text) => text.parse::<f64>().is_err(),
            kind => matches!(kind, Kind::Table(_)),
        };
        let by_class = to.entries().first().is_some_and(is_route);
        self.assign(to, by_class, rules, |to| self.route(to).map(Some), |rule| &mut rule.route)?;
        let routes = rules.iter().flat_map(|rule| &rule.route).map(|route| route.iter().count());
        self.count_routes(routes.sum(), to.spot)?;
        Ok(node)
    }

    fn source(
        &self,
        table: &Value,
        rules: &mut [Rule],
        traces: &mut Traces,
    ) -> Result<Node, Fault> {
        let class = match table.get("class") {
            None if rules.len() == 1 => ClassId(0),
            _ => table.require("class").and_then(|name| self.class_id(name.text()?, name.spot))?,
        };
        let interarrival = table.require("interarrival")?;
        let time = times::read(interarrival, traces)?;
        if time.mean == 0.0 {
            return Err(interarrival.blame().fault("the mean time between arrivals is 0"));
        }
        rules[class.index()].time = Some(time);
        Ok(Node::Source(class))
    }

    fn station(
        &mut self,
        table: &Value,
        rules: &mut [Rule],
        traces: &mut Traces,
    ) -> Result<Station, Fault> {
        let discipline = match table.get("discipline") {
            Some(word) => word.keyword("discipline", &DISCIPLINES)?,
            None => Discipline::Fcfs,
        };
        let servers = table.get("servers").map_or(Ok(1), |value| value.whole(1..=u32::MAX))?;
        if discipline == Discipline::Delay && servers > 1 {
            let fault = table.require("servers")?.spot.fault("a delay station takes no `servers`");
            return Err(fault.hint("it has a server for every job; `capacity` limits the jobs"));
        }
        let capacity = table.get("capacity").map(|value| {
            let capacity = value.whole(servers..=u32::MAX);
            capacity.map_err(|fault| fault.hint("`capacity` counts the jobs in service too"))
        });
        let capacity = capacity.transpose()?;

        let service = table.require("service")?;
        let by_class = service.entries().first().is_some_and(|e| !e.value.entries().is_empty());
        let read = |value: &Value| {
            let time = times::read(value, traces)?;
            Ok(Some(Distribution {
                least: time.least.max(LEAST_SERVICE_SHARE * time.mean),
                ..time
            }))
        };
        self.assign(service, by_class, rules, read, |rule| &mut rule.time)?;
        if let Some(jobs) = table.get("jobs") {
            self.place_jobs(jobs, capacity, rules)?;
        }
        Ok(Station { discipline, servers, capacity })
    }

    fn place_jobs(
        &mut self,
        jobs: &Value,
        capacity: Option<u32>,
        rules: &mut [Rule],
    ) -> Result<(), Fault> {
        let by_class = matches!(jobs.kind, Kind::Table(_));
        if !by_class && rules.len() > 1 {
            return Err(jobs.expected("jobs by class, as in { CLASS = 3 }"));
        }
        self.assign(jobs, by_class, rules, |n| n.whole(0..=MAX_JOBS), |rule| &mut rule.jobs)?;
        let here: u32 = rules.iter().map(|rule| rule.jobs).sum();
        self.jobs += here;
        if let Some(capacity) = capacity.filter(|&capacity| here > capacity) {
            Err(jobs.blame().fault(format!("{here} jobs do not fit a capacity of {capacity}")))
        } else if self.jobs > MAX_JOBS {
            Err(jobs.blame().fault(format!("a network may start with at most {MAX_JOBS} jobs")))
        } else {
            Ok(())
        }
    }

    fn fork(&mut self, to: &Value, classes: usize) -> Result<Node, Fault> {
        let names = to.list().ok().filter(|names| !names.is_empty());
        let names = names.ok_or_else(|| to.expected("branches, as in [\"left\", \"right\"]"))?;
        self.count_routes(names.len() * classes, to.spot)?;
        let branches = names.iter().map(|name| match self.target(name.text()?, name.spot)? {
            Target::Node(lp) => Ok(lp),
            Target::Sink => Err(name.spot.fault("a branch must lead to a join, not to the sink")),
        });
        branches.collect::<Result<_, _>>().map(Node::Fork)
    }

    fn count_routes(&mut self, routes: usize, spot: Spot) -> Result<(), Fault> {
        self.routes += routes;
        if self.routes > MAX_ROUTES {
            return Err(spot.fault(format!("routes times classes may be at most {MAX_ROUTES}")));
        }
        Ok(())
    }

    /// Fills a field of the rules from one value for all classes, or from a table of them.
    fn assign<T: Clone>(
        &self,
        value: &Value,
        by_class: bool,
        rules: &mut [Rule],
        mut read: impl FnMut(&Value) -> Result<T, Fault>,
        field: impl Fn(&mut Rule) -> &mut T,
    ) -> Result<(), Fault> {
        if by_class {
            for entry in value.entries() {
                let class = self.class_id(&entry.key, entry.spot)?;
                *field(&mut rules[class.index()]) = read(&entry.value)?;
            }
        } else {
            let shared = read(value)?;
            rules.iter_mut().for_each(|rule| *field(rule) = shared.clone());
        }
        Ok(())
    }

    fn route(&self, to: &Value) -> Result<Choice<Target>, Fault> {
        match &to.kind {
            Kind::Text(name) => Ok(Choice::new(&[(1.0, self.target(name, to.spot)?)])),
            Kind::Table(entries) => {
                let hops = entries.iter().map(|Entry { key, spot, value }| {
                    Ok((times::probability(value)?, self.target(key, *spot)?))
                });
                let mut hops = hops.collect::<Result<Vec<_>, Fault>>()?;
                setting::make_room(entries, &mut hops);
                times::choice(&hops, to.blame())
            }
            _ => Err(to.expected("a name, or probabilities as in { disk = 0.9, sink = 0.1 }")),
        }
    }

    fn target(&self, name: &str, spot: Spot) -> Result<Target, Fault> {
        match self.nodes.places.get(name) {
            None if name == SINK => Ok(Target::Sink),
            None => {
                let nodes = self.nodes.names.iter().zip(&self.sections);
                let known = nodes.filter(|&(_, &section)| section != Section::Source);
                Err(spot.unknown("station", name, known.map(|(&name, _)| name).chain([SINK])))
            }
            Some(&place) if self.sections[place] == Section::Source => {
                Err(spot.fault(format!("`{name}` is a source, so no job can go there")))
            }
            Some(&place) => Ok(Target::Node(LpId::new(place as u32))),
        }
    }

    fn class_id(&self, name: &str, spot: Spot) -> Result<ClassId, Fault> {
        let place = self.classes.places.get(name).map(|&place| ClassId(place as u16));
        place.ok_or_else(|| spot.unknown("class", name, self.classes.names.iter().copied()))
    }
}
