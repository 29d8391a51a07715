//! Draws a graph that is in layers.
//!
//! Positions are worked out as a distance along the routes and one across them, so that the same
//! code draws from left to right and from top to bottom. All sizes are in pixels.

use super::layers::{Edge, Layers, mean};
use super::{Kind, Node};
use crate::bars::shade;
use crate::html::{element, escape, shortened};
use crate::numbers::percent;

const LAYER_GAP: f64 = 44.0;
const SLOT_GAP: f64 = 16.0;
const MARGIN: f64 = 6.0;
const LINE_HEIGHT: f64 = 17.0;
const PADDING: f64 = 9.0;
const ARROW_LENGTH: f64 = 9.0;
const LOOP_REACH: f64 = 22.0;

/// The width allowed for a character of a name: that of a wide bold letter, since the font is the
/// reader's. Characters of East Asian scripts count twice.
const CHARACTER_WIDTH: f64 = 9.0;

/// Longer names are cut. The whole name shows when the pointer rests on the node.
const MAX_NAME_CHARS: usize = 20;

/// A drawing shrinks to fit the page, but no further than this. Then it scrolls.
const MIN_SCALE: f64 = 0.72;

/// Passes that move each slot towards its neighbours, which straightens the edges.
const STRAIGHTENING_PASSES: usize = 8;

#[derive(Clone, Copy)]
pub(super) enum Direction {
    Right,
    Down,
}

impl Direction {
    /// Turns `(along, across)` into `(x, y)`, and back.
    fn turn(self, (first, second): (f64, f64)) -> (f64, f64) {
        match self {
            Self::Right => (first, second),
            Self::Down => (second, first),
        }
    }
}

/// The centre and size of a slot. A bend is as long as its layer, and has no breadth.
#[derive(Clone, Copy, Default)]
struct Place {
    along: f64,
    across: f64,
    length: f64,
    breadth: f64,
}

pub(super) fn draw(nodes: &[Node], layers: &Layers, direction: Direction, class: &str) -> String {
    let places = places(nodes, layers, direction);
    let far = |edge: fn(&Place) -> f64| places.iter().map(edge).fold(0.0, f64::max) + MARGIN;
    let loop_room = if layers.loops.is_empty() { 0.0 } else { LOOP_REACH };
    let (width, height) = direction.turn((
        far(|place| place.along + place.length / 2.0),
        far(|place| place.across + place.breadth / 2.0) + loop_room,
    ));
    let mut svg = format!(
        "<svg class=\"{class}\" role=\"img\" viewBox=\"0 0 {width:.0} {height:.0}\" \
         style=\"width:{width:.0}px;min-width:{:.0}px\">\n",
        width * MIN_SCALE
    );
    let pen = Pen { direction };
    svg.extend(layers.edges.iter().map(|edge| pen.edge(edge, &places)));
    svg.extend(layers.loops.iter().map(|&node| pen.self_loop(places[node])));
    svg.extend(nodes.iter().zip(&places).map(|(node, &place)| pen.node(node, place)));
    svg + "</svg>\n"
}

/// A node's name, and then its details.
fn lines(node: &Node) -> Vec<String> {
    let busy = node.utilization().map(|share| format!("{} busy", percent(share)));
    let detail = Some(&node.detail).filter(|detail| !detail.is_empty());
    let lines = [Some(&node.name), busy.as_ref(), detail].into_iter().flatten();
    lines.map(|line| shortened(line, MAX_NAME_CHARS)).collect()
}

fn size(node: &Node) -> (f64, f64) {
    let lines = lines(node);
    let columns =
        |line: &String| line.chars().map(|c| if c < '\u{1100}' { 1.0 } else { 2.0 }).sum();
    let name: f64 = columns(&lines[0]);
    // Details are in smaller, lighter type.
    let widest = lines[1..].iter().map(|line| 0.85 * columns(line)).fold(name, f64::max);
    (widest * CHARACTER_WIDTH + 2.0 * PADDING, lines.len() as f64 * LINE_HEIGHT + PADDING)
}

fn places(nodes: &[Node], layers: &Layers, direction: Direction) -> Vec<Place> {
    let neighbours: Vec<_> = layers.neighbours().iter().map(|sides| sides.concat()).collect();
    let mut places = vec![Place::default(); neighbours.len()];
    for (place, node) in places.iter_mut().zip(nodes) {
        (place.length, place.breadth) = direction.turn(size(node));
    }
    let mut start = MARGIN;
    for layer in &layers.layers {
        let length = layer.iter().map(|&slot| places[slot].length).fold(0.0, f64::max);
        for &slot in layer {
            places[slot].along = start + length / 2.0;
            if slot >= nodes.len() {
                places[slot].length = length;
            }
        }
        start += length + LAYER_GAP;
    }

    let has_loop = |slot| layers.loops.contains(&slot);
    let distance = |one: usize, next: usize| {
        let gap = SLOT_GAP + if has_loop(one) { LOOP_REACH } else { 0.0 };
        (places[one].breadth + places[next].breadth) / 2.0 + gap
    };
    let mut across = vec![0.0; places.len()];
    for layer in std::iter::repeat_n(&layers.layers, STRAIGHTENING_PASSES).flatten() {
        let wish = |&slot: &usize| mean(&neighbours[slot], &across).unwrap_or(across[slot]);
        let distances: Vec<_> = layer.array_windows().map(|&[a, b]| distance(a, b)).collect();
        let spread = spread(layer.iter().map(wish).collect(), &distances);
        layer.iter().zip(spread).for_each(|(&slot, position)| across[slot] = position);
    }
    let edges = places.iter().zip(&across).map(|(place, across)| across - place.breadth / 2.0);
    let shift = MARGIN - edges.fold(f64::MAX, f64::min);
    places.iter_mut().zip(across).for_each(|(place, across)| place.across = across + shift);
    places
}

/// Positions near the `wished` ones that keep their order and at least the `distances` between
/// them: the mean of pushing overlaps one way and pushing them the other.
fn spread(wished: Vec<f64>, distances: &[f64]) -> Vec<f64> {
    let (mut up, mut down) = (wished.clone(), wished);
    for (index, distance) in distances.iter().enumerate() {
        up[index + 1] = up[index + 1].max(up[index] + distance);
    }
    for (index, distance) in distances.iter().enumerate().rev() {
        down[index] = down[index].min(down[index + 1] - distance);
    }
    up.into_iter().zip(down).map(|(up, down)| up.midpoint(down)).collect()
}

fn route(path: &str) -> String {
    format!("<path class=\"route\" d=\"{path}\"/>\n")
}

/// Writes shapes in one direction.
struct Pen {
    direction: Direction,
}

impl Pen {
    fn point(&self, along: f64, across: f64) -> String {
        let (x, y) = self.direction.turn((along, across));
        format!("{x:.1},{y:.1}")
    }

    /// An arrowhead with its tip at `(along, across)`, pointing in the unit direction `(a, b)`.
    fn arrowhead(&self, (along, across): (f64, f64), (a, b): (f64, f64)) -> String {
        let corner = |side: f64| {
            self.point(
                along - ARROW_LENGTH * (a + side * b),
                across - ARROW_LENGTH * (b + side * a),
            )
        };
        let points = [self.point(along, across), corner(0.5), corner(-0.5)].join(" ");
        format!("<polygon fill=\"#7a8496\" points=\"{points}\"/>\n")
    }

    fn edge(&self, edge: &Edge, places: &[Place]) -> String {
        let stops: Vec<Place> = edge.slots.iter().map(|&slot| places[slot]).collect();
        // An edge meets a node off centre, on the side that it comes from, so that edges stay apart.
        let port = |node: Place, other: Place| {
            node.across + node.breadth * 0.3 * ((other.across - node.across) / 80.0).tanh()
        };
        let (first, last) = (stops[0], stops[stops.len() - 1]);
        let start = (first.along + first.length / 2.0, port(first, stops[1]));
        let end = (last.along - last.length / 2.0, port(last, stops[stops.len() - 2]));
        let head_room = |has_head: bool| if has_head { ARROW_LENGTH } else { 0.0 };

        let mut from = (start.0 + head_room(edge.backward), start.1);
        let mut path = format!("M{}", self.point(from.0, from.1));
        let bends = stops[1..stops.len() - 1].iter().map(|bend| {
            (bend.along - bend.length / 2.0, bend.along + bend.length / 2.0, bend.across)
        });
        let arrival = end.0 - head_room(edge.forward);
        for (enter, leave, across) in bends.chain([(arrival, arrival, end.1)]) {
            let middle = from.0.midpoint(enter);
            let points = [(middle, from.1), (middle, across), (enter, across), (leave, across)];
            let [a, b, c, d] = points.map(|(along, across)| self.point(along, across));
            path += &format!(" C{a} {b} {c} L{d}");
            from = (leave, across);
        }
        let mut svg = route(&path);
        svg.extend(edge.forward.then(|| self.arrowhead(end, (1.0, 0.0))));
        svg.extend(edge.backward.then(|| self.arrowhead(start, (-1.0, 0.0))));
        svg
    }

    fn self_loop(&self, place: Place) -> String {
        let side = place.across + place.breadth / 2.0;
        let (out, back, far) = (place.along + 9.0, place.along - 9.0, side + 1.3 * LOOP_REACH);
        let points = [(out, side), (out, far), (back, far), (back, side + ARROW_LENGTH)];
        let [a, b, c, d] = points.map(|(along, across)| self.point(along, across));
        route(&format!("M{a} C{b} {c} {d}")) + &self.arrowhead((back, side), (0.0, -1.0))
    }

    fn node(&self, node: &Node, place: Place) -> String {
        let (x, y) = self.direction.turn((place.along, place.across));
        let (width, height) = size(node);
        let (fill, radius) = match node.kind {
            Kind::Resource { utilization: Some(share) } => (shade(share), 4.0),
            Kind::Resource { utilization: None } => ("#e8edf4".to_owned(), 4.0),
            Kind::Junction => ("#fff".to_owned(), height / 2.0),
        };
        let (left, top) = (x - width / 2.0, y - height / 2.0);
        let mut svg = format!(
            "<g>{}<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" \
             rx=\"{radius}\" fill=\"{fill}\"/>\n",
            element("title", &node.name)
        );
        for (index, line) in lines(node).iter().enumerate() {
            let class = if index == 0 { "name" } else { "detail" };
            let (y, line) = (top + (index + 1) as f64 * LINE_HEIGHT, escape(line));
            svg += &format!("<text class=\"{class}\" x=\"{x:.1}\" y=\"{y:.1}\">{line}</text>\n");
        }
        svg + "</g>\n"
    }
}
