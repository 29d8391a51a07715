//! What the report of a queueing network opens with: its bottleneck, its losses, and their figures.

use warpline::{Report, Simulation};
use warpline_models::queueing::{Figures, NodeKind, NodeOutline, Queueing, Results, WithVisits};
use warpline_report::numbers::{count, percent, significant};
use warpline_report::{BarChart, Network, Node, Overview};

/// The digits of a figure in a sentence or beside a bar.
const DIGITS: usize = 3;

/// Utilizations closer than this may well be in the other order with another seed.
const CLOSE_UTILIZATION: f64 = 0.02;

/// How many unstable stations are named.
const MAX_NAMED: usize = 3;

/// A node that holds jobs, with its results.
struct Place<'a> {
    node: NodeOutline<'a>,
    figures: &'a Figures,
}

impl Place<'_> {
    /// The share of its servers that are busy. A delay station and a join have no such thing.
    fn utilization(&self) -> Option<f64> {
        self.figures.utilization.filter(|_| matches!(self.node.kind, NodeKind::Station { .. }))
    }
}

pub(super) fn of(simulation: &Simulation<WithVisits>, report: &Report<f64>) -> Overview {
    let model = &simulation.model().0;
    let (nodes, results) = (model.nodes(), model.results_of(simulation, report));
    let places: Vec<Place<'_>> = nodes.iter().filter_map(|&node| place(node, &results)).collect();

    let mut overview = bottleneck(Overview::new(), &places);
    overview = passage(&results, &places).into_iter().fold(overview, Overview::finding);
    overview = meaningless(&nodes, &results).fold(overview, Overview::hide);

    let utilization = places.iter().fold(BarChart::new("Utilization"), |chart, place| {
        place
            .utilization()
            .into_iter()
            .fold(chart, |chart, x| chart.utilization(place.node.name, x))
    });
    let response = places.iter().fold(BarChart::new("Mean time of a visit"), |chart, place| {
        let bar =
            |chart: BarChart, time| chart.bar(place.node.name, time, significant(time, DIGITS));
        place.figures.mean_response.into_iter().fold(chart, bar)
    });
    overview
        .network(drawing(model, &nodes, &results))
        .chart(utilization.note("The share of a station's servers that are busy."))
        .chart(response.note("Waiting included."))
}

fn place<'a>(node: NodeOutline<'a>, results: &'a Results) -> Option<Place<'a>> {
    let found = results.stations.get(node.name).or_else(|| results.joins.get(node.name))?;
    Some(Place { node, figures: &found.all })
}

fn bottleneck(mut overview: Overview, places: &[Place<'_>]) -> Overview {
    let mut busy: Vec<(f64, &Place<'_>)> =
        places.iter().filter_map(|place| Some((place.utilization()?, place))).collect();
    busy.sort_by(|one, other| other.0.total_cmp(&one.0));
    let Some(&(most, first)) = busy.first().filter(|(most, _)| *most > 0.0) else {
        return overview;
    };
    let name = first.node.name;
    let close = busy[1..].iter().take_while(|(share, _)| most - share < CLOSE_UTILIZATION).count();
    overview = overview.conclusion(match close {
        0 | 1 => format!("The bottleneck is `{name}`."),
        _ => "No single station is the bottleneck.".to_owned(),
    });
    for (_, place) in busy.iter().filter(|(_, place)| place.node.is_overloaded).take(MAX_NAMED) {
        overview = overview.conclusion(format!(
            "`{}` is unstable: its queue keeps growing, and so do the times through it.",
            place.node.name
        ));
    }
    let others = match (busy.get(1), close) {
        (None, _) => String::new(),
        (Some((share, next)), 0) => {
            format!("; the next busiest is `{}`, at {}", next.node.name, percent(*share))
        }
        (Some((share, next)), 1) => {
            format!(", but `{}` is about as busy, at {}", next.node.name, percent(*share))
        }
        (_, close) => format!(", but {} other stations are about as busy", count(close as u64)),
    };
    overview.finding(format!("`{name}` is busy {} of the time{others}.", percent(most)))
}

/// Sentences on how long jobs take, where they spend that time, and how many are lost.
fn passage(results: &Results, places: &[Place<'_>]) -> Vec<String> {
    let (system, figure) = (&results.system, |value| significant(value, DIGITS));
    let mut sentences = Vec::new();
    if let (Some(mean), Some(p95), Some(throughput)) =
        (system.mean_response, system.percentiles.p95_response, system.throughput)
    {
        let [mean, p95, throughput] = [mean, p95, throughput].map(figure);
        sentences.push(format!(
            "The mean response time is {mean}, and 95% of jobs take less than {p95}. \
             The throughput is {throughput}."
        ));
    }
    let queues = places.iter().filter_map(|place| {
        Some((place.figures.mean_queue?, place)).filter(|_| place.utilization().is_some())
    });
    if let Some((jobs, place)) = queues.max_by(|one, other| one.0.total_cmp(&other.0))
        && jobs > 0.0
    {
        let (name, jobs) = (place.node.name, figure(jobs));
        sentences
            .push(format!("The longest queue is at `{name}`, with {jobs} waiting on average."));
    }

    let (abandoned, baulked) = (system.abandoned.unwrap_or(0), system.baulked.unwrap_or(0));
    let all = system.completed + system.dropped + abandoned + baulked;
    type AtStation = fn(&Figures) -> u64;
    let losses: [(u64, &str, AtStation); 3] = [
        (system.dropped, "are dropped", |figures| figures.dropped),
        (abandoned, "give up waiting", |figures| figures.abandoned.unwrap_or(0)),
        (baulked, "refuse to join a queue", |figures| figures.baulked.unwrap_or(0)),
    ];
    for (lost, fate, at) in losses.into_iter().filter(|(lost, ..)| *lost > 0) {
        let main = places.iter().find(|place| 2 * at(place.figures) > lost);
        let place = main.map(|place| format!(", mainly at `{}`", place.node.name));
        let share = significant(100.0 * lost as f64 / all as f64, 2);
        sentences.push(format!("{share}% of jobs {fate}{}.", place.unwrap_or_default()));
    }
    sentences
}

/// The paths of the utilizations of nodes without servers. At a delay station that figure is a
/// number of jobs, the same as `mean_jobs`, and it would look like the bottleneck.
fn meaningless(nodes: &[NodeOutline<'_>], results: &Results) -> impl Iterator<Item = String> {
    let found = nodes.iter().filter_map(|node| match node.kind {
        NodeKind::Delay => {
            Some((format!("stations.{}", node.name), results.stations.get(node.name)?))
        }
        NodeKind::Join => Some((format!("joins.{}", node.name), results.joins.get(node.name)?)),
        _ => None,
    });
    found.flat_map(|(path, station)| {
        let whole = format!("{path}.utilization");
        let classes =
            station.classes.keys().map(move |class| format!("{path}.classes.{class}.utilization"));
        classes.chain([whole])
    })
}

fn drawing(model: &Queueing, nodes: &[NodeOutline<'_>], results: &Results) -> Network {
    let mut network = Network::new("The network");
    for &node in nodes {
        let place = place(node, results);
        let resource = || Node::resource(node.name, place.as_ref().and_then(Place::utilization));
        let junction = |kind: &str| Node::junction(node.name).detail(kind);
        network.add(match node.kind {
            _ if node.is_overloaded => resource().detail("unstable"),
            NodeKind::Station { servers: 1, .. } => resource(),
            NodeKind::Station { servers, .. } => resource().detail(format!("{servers} servers")),
            NodeKind::Delay => match place.as_ref().and_then(|place| place.figures.mean_jobs) {
                Some(jobs) => {
                    resource().detail(format!("delay, {} jobs", significant(jobs, DIGITS)))
                }
                None => resource().detail("delay"),
            },
            NodeKind::Source => junction("source"),
            NodeKind::Fork => junction("fork"),
            NodeKind::Join => junction("join"),
            _ => junction("router"),
        });
    }
    let mut sink = None;
    for route in model.routes() {
        let to = route
            .to
            .unwrap_or_else(|| *sink.get_or_insert_with(|| network.add(Node::junction("sink"))));
        network.route(route.from, to);
    }
    network
}
