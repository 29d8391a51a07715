//! Drawings of a specification, in the DOT language of Graphviz.

use std::collections::HashMap;
use std::fmt;

use petgraph::dot::Dot;
use petgraph::graph::DiGraph;

use super::allocation::Allocation;
use super::expr::distinct;
use super::spec::Spec;

/// A label lists this many names, and counts the rest: Graphviz refuses very long ones.
const MAX_LISTED: usize = 24;

struct Vertex {
    label: String,
    shape: &'static str,
}

impl fmt::Display for Vertex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

impl Spec {
    /// The couplings as a Graphviz graph. Each is a box with its conditions, between the values
    /// that its variables leave and those that they take.
    pub fn couplings_dot(&self) -> String {
        let mut graph = DiGraph::new();
        let mut vertices = HashMap::new();
        for (number, coupling) in self.couplings.iter().enumerate() {
            let (transitions, others) = coupling.transitions();
            let mut lines = vec![coupling.name.text.clone()];
            lines.extend(self.show_conditions(coupling, &others));
            let middle = graph.add_node(Vertex { label: listed(lines, "\n"), shape: "box" });
            for transition in transitions {
                let target = self.show_place(transition.target);
                // Couplings share the vertex of a constant value, but each has its own
                // placeholders.
                let mut vertex = |value: String, is_shared: bool| {
                    let label = format!("{target} = {value}");
                    let key = (label.clone(), (!is_shared).then_some(number));
                    let add = || graph.add_node(Vertex { label, shape: "ellipse" });
                    *vertices.entry(key).or_insert_with(add)
                };
                let tail = match transition.tail {
                    Some((value, _)) => {
                        vertex(self.show_content(transition.target.location, value), true)
                    }
                    None => vertex("any".to_owned(), false),
                };
                let head = vertex(self.show(transition.head), transition.head.constant().is_some());
                graph.add_edge(tail, middle, String::new());
                graph.add_edge(middle, head, String::new());
            }
        }
        render(&graph)
    }

    /// The allocation graph as a Graphviz graph. Each box is an LP with its couplings and
    /// variables, and each arrow carries the variables named on it.
    pub fn allocation_dot(&self) -> String {
        let allocation = Allocation::of(self);
        let mut graph = DiGraph::new();
        let mut nodes = Vec::new();
        for (lp, part) in allocation.parts.iter().enumerate() {
            let couplings = part.couplings.iter().map(|&c| self.couplings[c].name.text.clone());
            let owned =
                part.locations.iter().filter(|&&s| allocation.owners[s as usize] == Some(lp));
            let measures =
                part.terms.iter().map(|term| self.measures[term.measure].name.text.clone());
            let mut label = format!("LP {lp}");
            for (sort, names) in [
                ("couplings", couplings.collect()),
                ("variables", owned.map(|&location| self.show_location(location)).collect()),
                ("measures", distinct(measures.collect())),
            ] {
                if !names.is_empty() {
                    label += &format!("\n{sort}: {}", listed(names, ", "));
                }
            }
            nodes.push(graph.add_node(Vertex { label, shape: "box" }));
        }
        for (&(writer, reader), locations) in &allocation.arcs {
            let names = locations.iter().map(|&location| self.show_location(location)).collect();
            graph.add_edge(nodes[writer], nodes[reader], listed(names, ", "));
        }
        render(&graph)
    }
}

fn listed(mut names: Vec<String>, separator: &str) -> String {
    if names.len() > MAX_LISTED {
        let rest = names.split_off(MAX_LISTED).len();
        names.push(format!("and {rest} more"));
    }
    names.join(separator)
}

fn render(graph: &DiGraph<Vertex, String>) -> String {
    let shape = |_, (_, vertex): (_, &Vertex)| format!("shape = {} ", vertex.shape);
    Dot::with_attr_getters(graph, &[], &|_, _| String::new(), &shape).to_string()
}
