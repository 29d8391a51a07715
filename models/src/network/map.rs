//! A map of nodes and links, as the Internet Topology Zoo describes one.

mod builder;
mod unused;

use std::ops::RangeInclusive;

use super::gml;
use super::units::LabelledSpeed;
use crate::text::{InputError, Source, printable, suggest};
use crate::warning::quoted;
use builder::Builder;

/// The most nodes in a map. The routing tables grow with its square, to 32 MiB.
pub const MAX_NODES: usize = 4096;

/// The most links in a map. Routing tables number a node's links in 16 bits.
pub const MAX_LINKS: usize = 32_768;

/// The link speeds accepted, in bits per second.
pub(super) const SPEEDS: RangeInclusive<f64> = 1.0..=1e15;

/// The propagation delays accepted, in seconds: up to a day, the time that light takes to leave the
/// solar system.
pub(super) const DELAYS: RangeInclusive<f64> = 0.0..=86_400.0;

/// The mean radius of the Earth.
const EARTH_RADIUS_KM: f64 = 6371.0;

/// The speed of light in glass fibre, about two thirds of that in a vacuum.
const SIGNAL_KM_PER_SECOND: f64 = 200_000.0;

/// A place on the Earth, in radians.
#[derive(Clone, Copy, Debug)]
pub(super) struct Coordinates {
    latitude: f64,
    longitude: f64,
}

impl Coordinates {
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
    pub coordinates: Option<Coordinates>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    /// The source and the target.
    pub ends: [usize; 2],
    /// Bits per second, from the keys that hold a speed.
    pub speed: Option<f64>,
    /// The speed that a label names, for an edge with no other.
    pub labelled_speed: Option<LabelledSpeed>,
    /// The propagation time that the edge states, in seconds.
    pub latency: Option<f64>,
}

impl Edge {
    pub fn known_speed(&self) -> Option<f64> {
        self.speed.or(self.labelled_speed.map(|speed| speed.bits_per_second))
    }
}

/// Nodes, and the links between them. Node *n* of the file is LP *n*.
#[derive(Clone, Debug)]
pub struct Map {
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<Edge>,
    /// The number of edges that were left out because they join a node to itself.
    pub(super) loops: usize,
    /// Whether each edge carries packets only from its source to its target.
    pub(super) directed: bool,
    /// Whether the coordinates were dropped because they are not degrees.
    pub(super) is_planar: bool,
    /// Warnings about the file, each with its line.
    pub(super) warnings: Vec<String>,
}

impl Map {
    /// Reads a map in GML.
    ///
    /// # Errors
    /// If the text is not GML, repeats a node's id, names an unknown node, has a speed or a latency
    /// out of range or no link, or passes [`MAX_NODES`] or [`MAX_LINKS`].
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        let mut builder = Builder::new(source);
        let graph = gml::read(source, |list| builder.add(&list))?;
        builder.finish(&graph)
    }

    /// This map with every edge carrying both ways, and without the latencies and the speeds in
    /// labels.
    ///
    /// Version 0.1.0 read every map this way, so its snapshots resume only on such a map.
    #[must_use]
    pub fn basic(mut self) -> Self {
        self.directed = false;
        for edge in &mut self.edges {
            (edge.latency, edge.labelled_speed) = (None, None);
        }
        self
    }

    /// Whether some link has no speed, and so takes the default one.
    pub fn needs_default_speed(&self) -> bool {
        self.edges.iter().any(|edge| edge.known_speed().is_none())
    }

    /// Whether some link has neither a latency nor coordinates, and so takes the default delay.
    pub fn needs_default_delay(&self) -> bool {
        self.edges.iter().any(|edge| self.propagation(edge).is_none())
    }

    /// The seconds that a signal takes along `edge`: its stated latency, or else the time for the
    /// distance between its ends.
    pub(super) fn propagation(&self, edge: &Edge) -> Option<f64> {
        let [from, to] = edge.ends.map(|end| self.nodes[end].coordinates);
        edge.latency.or_else(|| Some(from?.delay_to(to?)))
    }

    /// The node that the user calls `wanted`: by id, or else by label. The prefix `id:` or `label:`
    /// allows only that reading.
    pub(super) fn find(&self, wanted: &str) -> Result<usize, String> {
        let by_label = |label| self.with_label(label).map_err(|problem| printable(&problem));
        match (self.with_id(wanted), by_label(wanted), wanted.split_once(':')) {
            (Some(node), ..) | (None, Ok(node), _) => Ok(node),
            (.., Some(("label", label))) => by_label(label),
            (.., Some(("id", id))) => {
                self.with_id(id).ok_or_else(|| printable(&format!("no node has the id `{id}`")))
            }
            (None, problem, _) => problem,
        }
    }

    /// A warning if `wanted` is the id of one node and the label of another.
    pub(super) fn ambiguity(&self, option: &str, wanted: &str) -> Option<String> {
        let by_id = self.with_id(wanted)?;
        let is_labelled = |node: &Node| node.label.to_lowercase() == wanted.to_lowercase();
        let other = self.nodes.iter().find(|node| is_labelled(node) && node.id != wanted)?;
        Some(printable(&format!(
            "--{option} {wanted} has two readings: the node with that id, labelled {}, which is \
             used, and the node with that label, whose id is {}; write `id:{wanted}` or \
             `label:{wanted}` to choose",
            quoted(&self.nodes[by_id].label),
            quoted(&other.id),
        )))
    }

    fn with_id(&self, id: &str) -> Option<usize> {
        self.nodes.iter().position(|node| node.id == id)
    }

    /// The node with this name, or else the only one with this label in any letter case.
    fn with_label(&self, wanted: &str) -> Result<usize, String> {
        if let Some(node) = self.nodes.iter().position(|node| node.name == wanted) {
            return Ok(node);
        }
        let lower = wanted.to_lowercase();
        let mut alike =
            self.nodes.iter().enumerate().filter(|(_, n)| n.label.to_lowercase() == lower);
        Err(match (alike.next(), alike.next()) {
            (Some((node, _)), None) => return Ok(node),
            (Some((_, first)), Some((_, second))) => format!(
                "several nodes are labelled `{wanted}`; give an id, such as {} or {}",
                first.id, second.id
            ),
            (None, _) => match suggest(wanted, self.nodes.iter().map(|node| &node.name)) {
                Some(near) => format!("the map has no node `{wanted}`; did you mean `{near}`?"),
                None => format!("the map has no node with the id or label `{wanted}`"),
            },
        })
    }
}
