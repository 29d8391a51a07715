//! A map of nodes and links, as the Internet Topology Zoo describes one.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::gml::{self, Record};
use crate::text::{InputError, Source, printable, suggest};

/// The most nodes in a map. The routing tables grow with its square, to 32 MiB.
pub const MAX_NODES: usize = 4096;

/// The most links in a map. Routing tables number a node's links in 16 bits.
pub const MAX_LINKS: usize = 32_768;

/// The link speeds accepted, in bits per second.
pub(super) const SPEEDS: RangeInclusive<f64> = 1.0..=1e15;

/// The mean radius of the Earth.
const EARTH_RADIUS_KM: f64 = 6371.0;

/// The speed of light in glass fibre, about two thirds of that in a vacuum.
const SIGNAL_KM_PER_SECOND: f64 = 200_000.0;

/// A place on the Earth, in radians.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    latitude: f64,
    longitude: f64,
}

impl Place {
    /// The seconds that a signal takes along the great circle, by the haversine formula.
    fn delay_to(self, other: Self) -> f64 {
        let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
        let across = self.latitude.cos() * other.latitude.cos();
        let central = haversine(other.latitude - self.latitude)
            + across * haversine(other.longitude - self.longitude);
        2.0 * central.clamp(0.0, 1.0).sqrt().asin() * EARTH_RADIUS_KM / SIGNAL_KM_PER_SECOND
    }
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub id: String,
    pub label: String,
    /// The label, with the id added if another node has the same one.
    pub name: String,
    pub place: Option<Place>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub ends: [usize; 2],
    pub speed: Option<f64>,
    pub propagation: Option<f64>,
}

/// Nodes, and links that join them in both directions. Node *n* of the file is LP *n*.
#[derive(Clone, Debug)]
pub struct Map {
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<Edge>,
    /// The edges left out because they join a node to itself.
    pub(super) loops: usize,
    pub(super) directed: bool,
}

impl Map {
    /// Reads a map in GML.
    ///
    /// # Errors
    /// If the text is not GML, repeats a node's id, names an unknown node, has a coordinate or a
    /// speed out of range or no link, or passes [`MAX_NODES`] or [`MAX_LINKS`].
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        let mut draft = Draft { source, nodes: Vec::new(), ids: HashMap::new(), edges: Vec::new() };
        let graph = gml::read(source, |record| match record.kind.to_ascii_lowercase().as_str() {
            "node" => draft.node(&record),
            "edge" => draft.edge(&record),
            _ => Ok(()),
        })?;
        let mut edges = draft.join()?;
        edges.retain(|edge| edge.ends[0] != edge.ends[1]);
        if edges.is_empty() {
            return Err(draft.error(graph.kind, "the map has no edge between two nodes"));
        }
        let loops = draft.edges.len() - edges.len();
        let directed = graph.get(&["directed"]) == Some("1");
        Ok(Self { nodes: with_distinct_names(draft.nodes), edges, loops, directed })
    }

    /// The node with this id or name, or else the only one with this label in any letter case.
    pub(super) fn find(&self, wanted: &str) -> Result<usize, String> {
        let by = |field: fn(&Node) -> &str| self.nodes.iter().position(|n| field(n) == wanted);
        if let Some(node) = by(|node| &node.id).or_else(|| by(|node| &node.name)) {
            return Ok(node);
        }
        let lower = wanted.to_lowercase();
        let mut alike =
            self.nodes.iter().enumerate().filter(|(_, n)| n.label.to_lowercase() == lower);
        let problem = match (alike.next(), alike.next()) {
            (Some((node, _)), None) => return Ok(node),
            (Some((_, first)), Some((_, second))) => format!(
                "several nodes are labelled `{wanted}`; give an id, such as {} or {}",
                first.id, second.id
            ),
            (None, _) => match suggest(wanted, self.nodes.iter().map(|node| &node.name)) {
                Some(near) => format!("the map has no node `{wanted}`; did you mean `{near}`?"),
                None => format!("the map has no node with the id or label `{wanted}`"),
            },
        };
        Err(printable(&problem))
    }
}

fn with_distinct_names(mut nodes: Vec<Node>) -> Vec<Node> {
    let mut uses = HashMap::<String, usize>::new();
    nodes.iter().for_each(|node| *uses.entry(node.label.clone()).or_default() += 1);
    for node in nodes.iter_mut().filter(|node| uses[&node.label] > 1) {
        node.name = format!("{} #{}", node.label, node.id);
    }
    nodes
}

/// A map as read so far. Edges may come before their nodes.
struct Draft<'a> {
    source: &'a Source,
    nodes: Vec<Node>,
    ids: HashMap<&'a str, usize>,
    edges: Vec<([&'a str; 2], Option<f64>)>,
}

impl<'a> Draft<'a> {
    fn error(&self, at: &str, message: impl Into<String>) -> InputError {
        self.source.error_at(at, message)
    }

    fn required(&self, record: &Record<'a>, key: &str) -> Result<&'a str, InputError> {
        let missing = || self.error(record.kind, format!("this {} has no `{key}`", record.kind));
        record.get(&[key]).ok_or_else(missing)
    }

    fn number(&self, text: &str, what: &str) -> Result<f64, InputError> {
        text.parse().map_err(|_| {
            self.error(text, format!("the {what} `{text}` is not a number"))
                .hint("write it with a decimal point and no unit, like 12.5")
        })
    }

    fn angle(&self, text: Option<&str>, what: &str, limit: f64) -> Result<Option<f64>, InputError> {
        let Some(text) = text else { return Ok(None) };
        match self.number(text, what)? {
            degrees if degrees.abs() <= limit => Ok(Some(degrees.to_radians())),
            _ => {
                Err(self.error(text, format!("a {what} must be from -{limit} to {limit} degrees")))
            }
        }
    }

    fn node(&mut self, record: &Record<'a>) -> Result<(), InputError> {
        if self.nodes.len() == MAX_NODES {
            return Err(
                self.error(record.kind, format!("a map may have at most {MAX_NODES} nodes"))
            );
        }
        let id = self.required(record, "id")?;
        if let Some((first, _)) = self.ids.get_key_value(id) {
            let line = self.source.line_of(self.source.span_of(first).start);
            return Err(self.error(id, format!("the node on line {line} has the id `{id}` too")));
        }
        self.ids.insert(id, self.nodes.len());
        let latitude = self.angle(record.get(&["Latitude", "lat"]), "latitude", 90.0)?;
        // Some maps count longitude eastward all the way round.
        let longitude = self.angle(record.get(&["Longitude", "lon"]), "longitude", 360.0)?;
        let place =
            latitude.zip(longitude).map(|(latitude, longitude)| Place { latitude, longitude });
        let label = gml::unescape(record.get(&["label"]).unwrap_or(id));
        self.nodes.push(Node { id: id.to_owned(), name: label.clone(), label, place });
        Ok(())
    }

    fn edge(&mut self, record: &Record<'a>) -> Result<(), InputError> {
        if self.edges.len() == MAX_LINKS {
            return Err(
                self.error(record.kind, format!("a map may have at most {MAX_LINKS} edges"))
            );
        }
        let ends = [self.required(record, "source")?, self.required(record, "target")?];
        self.edges.push((ends, self.speed(record)?));
        Ok(())
    }

    fn speed(&self, record: &Record<'a>) -> Result<Option<f64>, InputError> {
        let (text, unit) = match (record.get(&["LinkSpeedRaw"]), record.get(&["LinkSpeed"])) {
            (Some(raw), _) => (raw, 1.0),
            (None, Some(scaled)) => (scaled, self.unit(self.required(record, "LinkSpeedUnits")?)?),
            (None, None) => return Ok(None),
        };
        let speed = self.number(text, "speed")? * unit;
        if !SPEEDS.contains(&speed) {
            let (least, most) = SPEEDS.into_inner();
            let message = format!("a speed must be from {least} to {most:e} bits per second");
            return Err(self.error(text, message).hint("leave it out to take the default"));
        }
        Ok(Some(speed))
    }

    fn unit(&self, text: &str) -> Result<f64, InputError> {
        let bare = ["bps", "b/s", "bit/s"].iter().find_map(|suffix| text.strip_suffix(suffix));
        match bare.unwrap_or(text).to_ascii_uppercase().as_str() {
            "" => Ok(1.0),
            "K" => Ok(1e3),
            "M" => Ok(1e6),
            "G" => Ok(1e9),
            "T" => Ok(1e12),
            _ => Err(self.error(text, format!("unknown unit `{text}`: expected K, M, G or T"))),
        }
    }

    fn join(&self) -> Result<Vec<Edge>, InputError> {
        let node = |id| {
            let unknown = || self.error(id, format!("no node has the id `{id}`"));
            self.ids.get(id).copied().ok_or_else(unknown)
        };
        let edge = |&([source, target], speed): &([&'a str; 2], _)| {
            let ends = [node(source)?, node(target)?];
            let [from, to] = ends.map(|end| self.nodes[end].place);
            Ok(Edge { ends, speed, propagation: from.zip(to).map(|(a, b)| a.delay_to(b)) })
        };
        self.edges.iter().map(edge).collect()
    }
}
