//! Turns the lists of a GML file into the nodes and edges of a [`Map`].

use std::collections::HashMap;

use super::unused::UnusedKeys;
use super::{Coordinates, DELAYS, Edge, MAX_LINKS, MAX_NODES, Map, Node, SPEEDS};
use crate::network::gml::{self, List};
use crate::network::units::{self, LabelledSpeed};
use crate::text::{InputError, Source};
use crate::warning::{self, quoted};

const LATITUDE: &[&str] = &["Latitude", "lat"];
const LONGITUDE: &[&str] = &["Longitude", "lon"];
const LATENCY: &[&str] = &["latency", "delay"];

/// The keys that are read, in groups of synonyms.
const GRAPH_KEYS: &[&[&str]] = &[&["directed"]];
const NODE_KEYS: &[&[&str]] = &[&["id"], &["label"], LATITUDE, LONGITUDE];
const EDGE_KEYS: &[&[&str]] = &[
    &["source"],
    &["target"],
    &["LinkSpeedRaw"],
    &["LinkSpeed"],
    &["LinkSpeedUnits"],
    &["LinkLabel"],
    LATENCY,
];

/// What programs write in place of a number that is not known.
const MISSING: [&str; 7] = ["nan", "+nan", "-nan", "none", "null", "na", "n/a"];

/// A map as read so far. Edges may come before their nodes, so their ends are looked up last.
pub(super) struct Builder<'a> {
    source: &'a Source,
    nodes: Vec<Node>,
    ids: HashMap<&'a str, usize>,
    /// Each edge, with the ids of its ends.
    edges: Vec<(Edge, [&'a str; 2])>,
    unused: UnusedKeys<'a>,
    /// The first coordinate that is out of range for degrees.
    not_degrees: Option<&'a str>,
    latencies_without_unit: Vec<&'a str>,
    /// Each `LinkSpeed` that differs from the `LinkSpeedRaw` of its edge.
    overruled_speeds: Vec<&'a str>,
}

/// The value of the first of `keys` in `list`, unless it says that it is not known.
fn known<'a>(list: &List<'a>, keys: &[&str]) -> Option<&'a str> {
    list.get(keys).filter(|text| !MISSING.iter().any(|word| word.eq_ignore_ascii_case(text)))
}

impl<'a> Builder<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self {
            source,
            nodes: Vec::new(),
            ids: HashMap::new(),
            edges: Vec::new(),
            unused: UnusedKeys::new(source),
            not_degrees: None,
            latencies_without_unit: Vec::new(),
            overruled_speeds: Vec::new(),
        }
    }

    /// Takes one of the lists inside `graph`.
    pub fn add(&mut self, list: &List<'a>) -> Result<(), InputError> {
        if list.kind.eq_ignore_ascii_case("node") {
            self.unused.check(list, NODE_KEYS);
            self.node(list)
        } else if list.kind.eq_ignore_ascii_case("edge") {
            self.unused.check(list, EDGE_KEYS);
            self.edge(list)
        } else {
            self.unused.check_kind(list.kind);
            Ok(())
        }
    }

    pub fn finish(mut self, graph: &List<'a>) -> Result<Map, InputError> {
        self.unused.check(graph, GRAPH_KEYS);
        let mut edges = self.resolve_ends()?;
        edges.retain(|edge| edge.ends[0] != edge.ends[1]);
        if edges.is_empty() {
            return Err(self.error(graph.kind, "the map has no edge between two nodes"));
        }
        let (directed, warnings) = (self.is_directed(graph)?, self.warnings());
        let is_planar = self.not_degrees.is_some();
        if is_planar {
            self.nodes.iter_mut().for_each(|node| node.coordinates = None);
        }
        let loops = self.edges.len() - edges.len();
        Ok(Map {
            nodes: with_distinct_names(self.nodes),
            edges,
            loops,
            directed,
            is_planar,
            warnings,
        })
    }

    fn warnings(&self) -> Vec<String> {
        let planar = self.not_degrees.map(|value| {
            let text = format!(
                "the coordinate {} is out of range, so the map is not in degrees and none of its \
                 coordinates are used",
                quoted(value)
            );
            warning::at(self.source, value, &text)
        });
        let about = |parts: &[&str], text| warning::about_each(self.source, parts, text);
        let others = [
            about(
                &self.latencies_without_unit,
                "a latency needs a unit (ns, us, ms or s), so these are not used",
            ),
            about(
                &self.overruled_speeds,
                "`LinkSpeedRaw` is used where `LinkSpeed` disagrees with it, so these have no effect",
            ),
        ];
        planar
            .into_iter()
            .chain(others.into_iter().flatten())
            .chain(self.unused.warnings())
            .collect()
    }

    fn error(&self, at: &str, message: impl Into<String>) -> InputError {
        self.source.error_at(at, message)
    }

    fn is_directed(&self, graph: &List<'a>) -> Result<bool, InputError> {
        let Some(text) = graph.get(&["directed"]) else { return Ok(false) };
        match (text.to_ascii_lowercase().as_str(), text.parse()) {
            ("true" | "yes", _) | (_, Ok(1.0)) => Ok(true),
            ("false" | "no", _) | (_, Ok(0.0)) => Ok(false),
            _ => Err(self.error(text, format!("`directed` must be 0 or 1, not `{text}`"))),
        }
    }

    fn required(&self, list: &List<'a>, key: &str) -> Result<&'a str, InputError> {
        let missing = || self.error(list.kind, format!("this {} has no `{key}`", list.kind));
        list.get(&[key]).ok_or_else(missing)
    }

    fn number(&self, text: &str, what: &str) -> Result<f64, InputError> {
        // Word processors and web pages have their own signs for minus.
        let plain = text.replace(['−', '–'], "-");
        plain.parse().map_err(|_| {
            let has_decimal_comma = plain.replacen(',', ".", 1).parse::<f64>().is_ok();
            let hint = match has_decimal_comma {
                true => "write a decimal point, not a decimal comma, and no thousands separator",
                false => "write it with a decimal point and no unit, like 12.5",
            };
            self.error(text, format!("the {what} `{text}` is not a number")).hint(hint)
        })
    }

    /// An angle in radians. One beyond `limit` degrees shows that the map is not in degrees.
    fn angle(
        &mut self,
        text: Option<&'a str>,
        what: &str,
        limit: f64,
    ) -> Result<Option<f64>, InputError> {
        let Some(text) = text else { return Ok(None) };
        let degrees = self.number(text, what)?;
        if degrees.abs() > limit {
            self.not_degrees.get_or_insert(text);
        }
        Ok(Some(degrees.to_radians()))
    }

    fn node(&mut self, list: &List<'a>) -> Result<(), InputError> {
        if self.nodes.len() == MAX_NODES {
            return Err(self.error(list.kind, format!("a map may have at most {MAX_NODES} nodes")));
        }
        let id = self.required(list, "id")?;
        if let Some((first, _)) = self.ids.get_key_value(id) {
            let line = self.source.line_of(self.source.span_of(first).start);
            return Err(self.error(id, format!("the node on line {line} has the id `{id}` too")));
        }
        self.ids.insert(id, self.nodes.len());
        let latitude = self.angle(known(list, LATITUDE), "latitude", 90.0)?;
        // Some maps count longitude eastward from 0 to 360.
        let longitude = self.angle(known(list, LONGITUDE), "longitude", 360.0)?;
        let coordinates = latitude
            .zip(longitude)
            .map(|(latitude, longitude)| Coordinates { latitude, longitude });
        let label = gml::unescape(list.get(&["label"]).unwrap_or(id));
        self.nodes.push(Node { id: id.to_owned(), name: label.clone(), label, coordinates });
        Ok(())
    }

    fn edge(&mut self, list: &List<'a>) -> Result<(), InputError> {
        if self.edges.len() == MAX_LINKS {
            return Err(self.error(list.kind, format!("a map may have at most {MAX_LINKS} edges")));
        }
        let ids = [self.required(list, "source")?, self.required(list, "target")?];
        let (speed, latency) = (self.speed(list)?, self.latency(list)?);
        let labelled_speed = if speed.is_none() { labelled_speed(list) } else { None };
        self.edges.push((Edge { ends: [0; 2], speed, labelled_speed, latency }, ids));
        Ok(())
    }

    fn speed(&mut self, list: &List<'a>) -> Result<Option<f64>, InputError> {
        let scaled = known(list, &["LinkSpeed"]);
        let Some(raw) = known(list, &["LinkSpeedRaw"]) else {
            return scaled.map(|text| self.scaled_speed(text, list)).transpose();
        };
        let speed = self.checked_speed(raw, self.number(raw, "speed")?)?;
        let differs = |text: &&str| {
            self.scaled_speed(text, list).is_ok_and(|other| (other / speed - 1.0).abs() > 1e-6)
        };
        let overruled = scaled.filter(differs);
        self.overruled_speeds.extend(overruled);
        Ok(Some(speed))
    }

    /// The bits per second of a `LinkSpeed`, whose unit follows it or is in `LinkSpeedUnits`.
    fn scaled_speed(&self, text: &str, list: &List<'a>) -> Result<f64, InputError> {
        let (count, unit) = match units::split_quantity(text) {
            ("", _) | (_, "") => (text, self.required(list, "LinkSpeedUnits")?),
            quantity => quantity,
        };
        let unknown = || self.error(unit, format!("unknown unit `{unit}`: expected K, M, G or T"));
        let unit = units::speed_unit(unit).ok_or_else(unknown)?;
        self.checked_speed(text, self.number(count, "speed")? * unit)
    }

    fn checked_speed(&self, text: &str, speed: f64) -> Result<f64, InputError> {
        if SPEEDS.contains(&speed) {
            return Ok(speed);
        }
        let (least, most) = SPEEDS.into_inner();
        let message = format!("a speed must be from {least} to {most:e} bits per second");
        Err(self.error(text, message).hint("leave it out to take the default"))
    }

    fn latency(&mut self, list: &List<'a>) -> Result<Option<f64>, InputError> {
        let Some(text) = known(list, LATENCY) else { return Ok(None) };
        let malformed = || {
            self.error(text, format!("the latency `{text}` is not a time"))
                .hint("write a number and one of the units ns, us, ms and s, like \"12.5 ms\"")
        };
        let (count, unit) = units::split_quantity(text);
        if count.is_empty() {
            return Err(malformed());
        }
        let seconds = match (self.number(count, "latency")?, unit) {
            (0.0, "") => 0.0,
            (_, "") => {
                self.latencies_without_unit.push(text);
                return Ok(None);
            }
            (count, unit) => units::seconds(count, unit).ok_or_else(malformed)?,
        };
        if !DELAYS.contains(&seconds) {
            let message = format!("a latency must be from 0 to {} s", DELAYS.end());
            return Err(self.error(text, message));
        }
        Ok(Some(seconds))
    }

    fn resolve_ends(&self) -> Result<Vec<Edge>, InputError> {
        let node = |id| {
            let unknown = || self.error(id, format!("no node has the id `{id}`"));
            self.ids.get(id).copied().ok_or_else(unknown)
        };
        let resolved = |&(edge, [source, target]): &(Edge, [&'a str; 2])| {
            Ok(Edge { ends: [node(source)?, node(target)?], ..edge })
        };
        self.edges.iter().map(resolved).collect()
    }
}

fn labelled_speed(edge: &List<'_>) -> Option<LabelledSpeed> {
    // Drawing programs name edges `e1`, `e2` and so on, which are not E-carrier lines.
    let is_name = |label: &&str| label.len() == 2 && label.ends_with(|c: char| c.is_ascii_digit());
    let own_label = edge.get(&["label"]).filter(|label| !is_name(label));
    let label = edge.get(&["LinkLabel"]).or(edge.get(&["LinkType"])).or(own_label)?;
    units::speed_in_label(&gml::unescape(label))
        .filter(|speed| SPEEDS.contains(&speed.bits_per_second))
}

fn with_distinct_names(mut nodes: Vec<Node>) -> Vec<Node> {
    let mut uses = HashMap::<String, usize>::new();
    nodes.iter().for_each(|node| *uses.entry(node.label.clone()).or_default() += 1);
    for node in nodes.iter_mut().filter(|node| uses[&node.label] > 1) {
        node.name = format!("{} #{}", node.label, node.id);
    }
    nodes
}
