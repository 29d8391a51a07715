//! The results of a run of a network.

use serde::Serialize;
use warpline::{Report, Simulation};

use super::Network;
use super::model::Kind;

/// The results of a run, the same in every mode. Counts cover the packets sent since the warm-up.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// The packets per second that each source sends.
    pub rate: f64,
    /// The packets sent: the sum of the next three.
    pub sent: u64,
    /// Those that reached their destination.
    pub delivered: u64,
    /// Those that met a full queue.
    pub dropped: u64,
    /// Those still in a queue or on a link.
    pub in_flight: u64,
    /// The delay of the delivered packets, if there are any.
    pub delay: Option<Delay>,
    /// The links that a delivered packet crossed, on average.
    pub mean_hops: Option<f64>,
    /// The utilization of the busiest link.
    pub max_utilization: f64,
    /// Each direction of each link, the busiest first.
    pub links: Vec<LinkResults>,
}

/// Seconds from sending a packet to the arrival of its last bit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Delay {
    /// The mean.
    pub mean: f64,
    /// The least.
    pub min: f64,
    /// The median.
    pub p50: f64,
    /// The 90th percentile.
    pub p90: f64,
    /// The 95th percentile.
    pub p95: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The greatest.
    pub max: f64,
}

/// The figures of one direction of a link.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LinkResults {
    /// The label of the sending node, with its id if the label is not unique.
    pub from: String,
    /// The label of the receiving node, in the same form.
    pub to: String,
    /// Bits per second.
    pub speed: f64,
    /// The share of the time since the warm-up that it spent transmitting.
    pub utilization: f64,
    /// The packets that its queue took.
    pub packets: u64,
    /// The packets that its queue refused.
    pub dropped: u64,
}

impl Network {
    /// The results of `simulation`, whose latest run gave `report`.
    pub fn results(simulation: &Simulation<Self>, report: &Report<f64>) -> Results {
        let (model, measures) = (simulation.model(), &report.measures);
        let links = links(simulation, report);
        let delivered = measures.counter(model.delivered);
        let hops: u64 = simulation.states().map(|state| state.hops).sum();
        let in_flight = simulation.pending().filter(
            |(_, _, event)| matches!(event.0, Kind::Arrive { sent_at, .. } if sent_at >= report.warmup),
        );
        Results {
            rate: model.traffic.rate,
            sent: measures.counter(model.sent),
            delivered,
            dropped: measures.counter(model.dropped),
            in_flight: in_flight.count() as u64,
            delay: delay(measures.tally(model.delay)),
            mean_hops: (delivered > 0).then(|| hops as f64 / delivered as f64),
            max_utilization: links.first().map_or(0.0, |busiest| busiest.utilization),
            links,
        }
    }
}

fn delay(summary: &warpline::Summary) -> Option<Delay> {
    Some(Delay {
        mean: summary.mean()?,
        min: summary.min()?,
        p50: summary.quantile(0.5)?,
        p90: summary.quantile(0.9)?,
        p95: summary.quantile(0.95)?,
        p99: summary.quantile(0.99)?,
        max: summary.max()?,
    })
}

fn links(simulation: &Simulation<Network>, report: &Report<f64>) -> Vec<LinkResults> {
    let Network { map, routes, .. } = simulation.model();
    let span = report.end_time - report.warmup;
    let mut links = Vec::new();
    for ((node, ports), state) in map.nodes.iter().zip(&routes.ports).zip(simulation.states()) {
        links.extend(ports.iter().zip(&state.queues).map(|(port, queue)| {
            let busy = queue.busy - (queue.idle_at - report.end_time).max(0.0);
            LinkResults {
                from: node.name.clone(),
                to: map.nodes[port.to as usize].name.clone(),
                speed: port.speed,
                utilization: if span > 0.0 { (busy / span).clamp(0.0, 1.0) } else { 0.0 },
                packets: queue.accepted,
                dropped: queue.dropped,
            }
        }));
    }
    links.sort_by(|a, b| b.utilization.total_cmp(&a.utilization));
    links
}
