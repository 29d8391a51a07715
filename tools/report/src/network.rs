//! A drawing of a model's nodes and routes, shaded by utilization.

mod layers;
mod svg;

use std::collections::BTreeSet;

use crate::html::figure;
use crate::numbers::count;
use layers::Layers;
use svg::Direction;

/// The most nodes that can still be told apart and followed in one drawing.
const MAX_NODES: usize = 32;

/// The most layers that fit side by side on a wide screen. More are drawn from top to bottom.
const MAX_LAYERS_ACROSS: usize = 10;

/// A directed graph that lays itself out along its routes. Of a large one, only the surroundings of
/// the busiest node are drawn.
#[derive(Clone, Debug)]
pub struct Network {
    title: String,
    nodes: Vec<Node>,
    /// Each leads from its first node to its second.
    routes: BTreeSet<(usize, usize)>,
}

/// A node of a [`Network`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Node {
    name: String,
    detail: String,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Resource { utilization: Option<f64> },
    Junction,
}

impl Node {
    /// A box for a place where work takes time, shaded by its utilization from 0 to 1 if it has one.
    pub fn resource(name: impl Into<String>, utilization: Option<f64>) -> Self {
        let utilization = utilization.filter(|share| share.is_finite());
        Self { name: name.into(), detail: String::new(), kind: Kind::Resource { utilization } }
    }

    /// A rounded outline for a place that work only passes through, such as a source or a fork.
    pub fn junction(name: impl Into<String>) -> Self {
        Self { name: name.into(), detail: String::new(), kind: Kind::Junction }
    }

    /// Sets a short second line, such as `2 servers`.
    pub fn detail(self, detail: impl Into<String>) -> Self {
        Self { detail: detail.into(), ..self }
    }

    fn utilization(&self) -> Option<f64> {
        match self.kind {
            Kind::Resource { utilization } => utilization,
            Kind::Junction => None,
        }
    }
}

impl Network {
    /// A network with no nodes yet.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), nodes: Vec::new(), routes: BTreeSet::new() }
    }

    /// Adds a node, and returns its number. Nodes are numbered from 0.
    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Adds an arrow.
    ///
    /// # Panics
    /// If `from` or `to` is not the number of a node.
    pub fn route(&mut self, from: usize, to: usize) {
        let nodes = self.nodes.len();
        assert!(from.max(to) < nodes, "a route from {from} to {to} in a network of {nodes} nodes");
        self.routes.insert((from, to));
    }

    pub(crate) fn figure(&self) -> String {
        let mut note = "Darker boxes are busier.".to_owned();
        if self.nodes.len() <= MAX_NODES {
            return figure(&self.title, &self.drawings(), &note);
        }
        let part = self.around_busiest();
        let (drawn, all) = (part.nodes.len(), count(self.nodes.len() as u64));
        note += &format!(" Of {all} nodes, these are the {drawn} nearest to the busiest.");
        figure(&self.title, &part.drawings(), &note)
    }

    /// One drawing for wide screens and one for narrow ones. The style sheet shows one of them.
    fn drawings(&self) -> String {
        let layers = Layers::new(self.nodes.len(), &self.routes);
        let draw = |direction, class| svg::draw(&self.nodes, &layers, direction, class);
        let drawings = if layers.depth() > MAX_LAYERS_ACROSS {
            draw(Direction::Down, "any")
        } else {
            draw(Direction::Right, "wide") + &draw(Direction::Down, "narrow")
        };
        format!("<div class=\"network\" tabindex=\"0\">\n{drawings}</div>\n")
    }

    /// The nodes within as many routes of the busiest node as [`MAX_NODES`] allows.
    fn around_busiest(&self) -> Self {
        let load = |node: usize| self.nodes[node].utilization().unwrap_or(-1.0);
        let busiest = (0..self.nodes.len()).min_by(|&a, &b| load(b).total_cmp(&load(a)));
        let mut kept = Vec::from_iter(busiest);
        loop {
            let ends = self.routes.iter().flat_map(|&(from, to)| [(from, to), (to, from)]);
            let leaving = ends.filter(|(near, far)| kept.contains(near) && !kept.contains(far));
            let mut next: Vec<usize> = leaving.map(|(_, far)| far).collect();
            next.sort_by(|&a, &b| load(b).total_cmp(&load(a)).then(a.cmp(&b)));
            next.dedup();
            // A partly drawn ring of neighbours misleads, so it is drawn only if little else is.
            let room = MAX_NODES - kept.len();
            if next.is_empty() || (next.len() > room && kept.len() > MAX_NODES / 4) {
                break;
            }
            kept.extend(next.iter().take(if next.len() > room { room / 2 } else { room }));
        }
        kept.sort_unstable();
        let number = |node| kept.binary_search(node).ok();
        let routes =
            (self.routes.iter()).filter_map(|(from, to)| Some((number(from)?, number(to)?)));
        let nodes = kept.iter().map(|&node| self.nodes[node].clone()).collect();
        Self { title: self.title.clone(), nodes, routes: routes.collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn network(nodes: usize, busiest: usize, routes: impl Iterator<Item = [usize; 2]>) -> Network {
        let mut network = Network::new("");
        for node in 0..nodes {
            let utilization = if node == busiest { 0.9 } else { 0.1 };
            network.add(Node::resource(node.to_string(), Some(utilization)));
        }
        routes.for_each(|[from, to]| network.route(from, to));
        network
    }

    #[test]
    fn a_long_line_is_cut_to_the_nodes_on_each_side_of_the_busiest() {
        let part = network(1000, 500, (1..1000).map(|node| [node - 1, node])).around_busiest();
        let names: Vec<usize> = part.nodes.iter().map(|node| node.name.parse().unwrap()).collect();
        assert_eq!(names, Vec::from_iter(485..=515));
        assert_eq!(part.routes.len(), 30);
    }

    #[test]
    fn a_hub_with_too_many_neighbours_is_drawn_with_some_of_them() {
        let part = network(1000, 0, (1..1000).map(|node| [0, node])).around_busiest();
        assert!((2..=MAX_NODES).contains(&part.nodes.len()) && part.nodes[0].name == "0");
    }

    #[test]
    fn a_network_with_no_nodes_or_with_a_loop_has_a_drawing() {
        let mut idle = network(2, 0, std::iter::empty());
        idle.route(0, 1);
        idle.route(1, 1);
        for figure in [Network::new("").figure(), idle.figure()] {
            assert!(figure.contains("<svg") && !figure.contains("NaN"), "{figure}");
        }
    }
}
