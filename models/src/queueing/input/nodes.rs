//! Reading classes, nodes and regions from the tree of values.

mod regions;
mod routes;
mod schedules;
mod sources;
mod stations;

use std::collections::HashMap;

use warpline::LpId;

use super::trace::Traces;
use super::tree::{Fault, Kind, Spot, Value};
use crate::queueing::network::{Class, ClassId, Network, Node, Rule, Target};

/// The way out of the network.
pub(super) const SINK: &str = "sink";

pub(super) const CLASS_KEYS: [&str; 4] = ["name", "priority", "reference", "reference_visits"];

/// The newest version of the format that this reader knows.
const VERSION: u32 = 1;

/// Every class has two measures, and every node keeps figures for every class.
const MAX_CLASSES: usize = 256;

/// The most nodes times classes. Each pair takes a few hundred bytes before the run begins.
const MAX_RULES: usize = 1_000_000;

/// The tables that the nodes and classes were read from, for errors and warnings about them.
pub(super) struct Declarations<'a> {
    pub nodes: Vec<&'a Value>,
    pub classes: &'a [Value],
    pub regions: &'a [Value],
}

/// Where the name of a class, node or region was written.
pub(super) fn name_spot(table: &Value) -> Spot {
    table.get("name").unwrap_or(table).spot
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Source,
    Station,
    Fork,
    Join,
    Router,
}

const SECTIONS: [(Section, &str, &[&str]); 5] = [
    (Section::Source, "source", sources::KEYS),
    (Section::Station, "station", stations::KEYS),
    (Section::Fork, "fork", &["name", "to", "tasks"]),
    (Section::Join, "join", routes::KEYS),
    (Section::Router, "router", routes::KEYS),
];

/// Names, in the order of the file.
#[derive(Default)]
struct Names<'a> {
    names: Vec<&'a str>,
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
        Ok(())
    }
}

struct Reader<'a> {
    nodes: Names<'a>,
    sections: Vec<Section>,
    classes: Names<'a>,
    /// The jobs at time 0 and the routes read so far, which have limits.
    jobs: u32,
    routes: usize,
}

pub(super) fn read<'a>(
    root: &'a Value,
    traces: &mut Traces,
) -> Result<(Network, Declarations<'a>), Fault> {
    if let Some(version) = root.get("version")
        && version.whole(1..=u32::MAX)? > VERSION
    {
        let message = format!("this release reads version {VERSION} of the format, and no later");
        return Err(version.spot.fault(message));
    }
    root.allow(&["class", "source", "station", "router", "fork", "join", "region", "version"])?;
    let mut tables = Vec::new();
    for (section, key, keys) in SECTIONS {
        for table in section_tables(root, key)? {
            table.allow(keys)?;
            tables.push((section, table));
        }
    }
    tables.sort_by_key(|(_, table)| table.spot);
    let declarations = Declarations {
        nodes: tables.iter().map(|&(_, table)| table).collect(),
        classes: section_tables(root, "class")?,
        regions: section_tables(root, "region")?,
    };
    let mut reader = Reader::new(&tables, &declarations)?;

    let classes = reader.classes(declarations.classes)?;
    let mut rules = vec![Rule::default(); tables.len() * classes.len()];
    let nodes = tables.iter().zip(rules.chunks_mut(classes.len()));
    let nodes = nodes.map(|(&(section, table), rules)| reader.node(section, table, rules, traces));
    let nodes = nodes.collect::<Result<_, _>>()?;
    let names = reader.nodes.names.iter().map(|&name| name.to_owned()).collect();
    let mut network = Network { classes, names, nodes, rules, ..Network::default() };
    reader.regions(declarations.regions, &mut network)?;
    Ok((network, declarations))
}

fn section_tables<'a>(root: &'a Value, key: &str) -> Result<&'a [Value], Fault> {
    let Some(section) = root.get(key) else { return Ok(&[]) };
    section.list().map_err(|fault| fault.hint(format!("begin each {key} with [[{key}]]")))
}

fn is_table(value: &Value) -> bool {
    matches!(value.kind, Kind::Table(_))
}

/// Whether the value of a node's `key` is a table with a value for each class. For some keys one
/// value can be a table itself, and then its first entry tells.
pub(super) fn is_by_class(key: &str, value: &Value) -> bool {
    let first = value.entries().first().map(|entry| &entry.value.kind);
    match (key, first) {
        ("to", Some(Kind::Text(text))) => text.parse::<f64>().is_err(),
        ("to", first) => matches!(first, Some(Kind::Table(_) | Kind::List(_))),
        ("service" | "patience", Some(Kind::Table(entries))) => !entries.is_empty(),
        ("service", Some(Kind::List(items))) => items.first().is_some_and(is_table),
        ("service" | "patience" | "schedule" | "batch" | "tasks", _) => false,
        _ => is_table(value),
    }
}

impl<'a> Reader<'a> {
    fn new(tables: &[(Section, &'a Value)], declared: &Declarations<'a>) -> Result<Self, Fault> {
        let (mut nodes, mut classes) = (Names::default(), Names::default());
        if let Some(extra) = declared.classes.get(MAX_CLASSES) {
            return Err(extra.spot.fault(format!("there may be at most {MAX_CLASSES} classes")));
        }
        if let Some((_, extra)) = tables.get(MAX_RULES / declared.classes.len().max(1)) {
            let message = format!("nodes times classes may be at most {MAX_RULES}");
            return Err(extra.spot.fault(message));
        }
        for table in declared.classes {
            table.allow(&CLASS_KEYS)?;
            classes.add(table)?;
        }
        tables.iter().try_for_each(|(_, table)| nodes.add(table))?;
        if let Some(&place) = nodes.places.get(SINK) {
            return Err(name_spot(tables[place].1).fault("the name `sink` is kept for the way out"));
        }
        let sections: Vec<_> = tables.iter().map(|&(section, _)| section).collect();
        if !sections.contains(&Section::Station) {
            let fault = Spot::WholeFile.fault("the network has no station");
            return Err(fault.hint("`warpline example queueing` prints a file to start from"));
        }
        Ok(Self { nodes, sections, classes, jobs: 0, routes: 0 })
    }

    /// A file that declares no class has one without a name.
    fn classes(&self, tables: &[Value]) -> Result<Vec<Class>, Fault> {
        if tables.is_empty() {
            let (name, reference) = (String::new(), None);
            return Ok(vec![Class {
                name,
                priority: 0,
                reference,
                reference_visits: 1.0,
                chain: 0,
            }]);
        }
        let station = |value: &Value| match self.target(value.text()?, value.spot)? {
            Target::Node(lp) if self.sections[lp.index()] == Section::Station => Ok(lp),
            _ => Err(value.expected("the name of a station")),
        };
        let visits =
            |value: &Value| value.number("at least 1 visit", |n| n >= 1.0 && n.is_finite());
        let class = |(chain, table): (usize, &Value)| {
            Ok(Class {
                name: table.require("name")?.text()?.to_owned(),
                priority: table.get("priority").map_or(Ok(0), |value| value.whole(0..=u32::MAX))?,
                reference: table.get("reference").map(station).transpose()?,
                reference_visits: table.get("reference_visits").map_or(Ok(1.0), visits)?,
                chain,
            })
        };
        tables.iter().enumerate().map(class).collect()
    }

    fn node(
        &mut self,
        section: Section,
        table: &Value,
        rules: &mut [Rule],
        traces: &mut Traces,
    ) -> Result<Node, Fault> {
        table.require("to")?;
        let node = match section {
            Section::Source => Node::Source(self.source(table, rules, traces)?),
            Section::Station => Node::Station(self.station(table, rules, traces)?),
            // The check of the structure finds the join's fork.
            Section::Join => Node::Join { branches: 1 },
            Section::Router => Node::Router,
            Section::Fork => return self.fork(table, rules.len()),
        };
        self.routes(table, rules)?;
        Ok(node)
    }

    /// Reads `key`, if the table has it, and has `set` put its value into each class's item. The
    /// value is one for all classes, or a table of them.
    fn assign<T: Clone, Item>(
        &self,
        table: &Value,
        key: &str,
        items: &mut [Item],
        mut read: impl FnMut(&Value) -> Result<T, Fault>,
        set: impl Fn(&mut Item, T),
    ) -> Result<(), Fault> {
        let Some(value) = table.get(key) else { return Ok(()) };
        if is_by_class(key, value) {
            for entry in value.entries() {
                let class = self.class_id(&entry.key, entry.spot)?;
                set(&mut items[class.index()], read(&entry.value)?);
            }
        } else {
            let shared = read(value)?;
            items.iter_mut().for_each(|item| set(item, shared.clone()));
        }
        Ok(())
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
