//! The routers.
//!
//! On a first-come, first-served link, the time at which a packet will leave is known when it
//! arrives. So a queue is stored as just the time at which its link becomes idle, and a hop is one
//! event.

use std::collections::HashSet;
use std::sync::Arc;

use rand::Rng;
use rand_distr::Exp1;
use serde::{Deserialize, Serialize};
use warpline::{
    Context, Counter, Gauge, Identity, Link, Lookahead, Measures, Model, Persistent, Stream, Tally,
};

use super::map::Edge;
use super::routes::Routes;
use super::traffic::Traffic;
use super::{Map, Options};
use crate::InvalidOption;

/// A packet still fits a full queue if a place comes free within this share of a transmission time.
/// Packets sent back to back arrive exactly as a place comes free, and a rounding error must not
/// drop them.
const TIE_TOLERANCE: f64 = 1e-4;

/// The most events in a run to the default end: about a second's work.
const DEFAULT_EVENTS: f64 = 8e6;

/// The least weight of a link. All the traffic of one source has the weight 1.
const MIN_WEIGHT: f64 = 1e-3;

/// What happens at a router.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event(pub(super) Kind);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Kind {
    /// The router's own next packet is due.
    Send,
    /// The last bit of a packet has come in.
    Arrive { sent_at: f64, destination: u16, hops: u16 },
}

/// The state of a router.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// The router's own packets draw from this stream, so they do not depend on the packets that it
    /// forwards.
    arrivals: Stream,
    generated: u64,
    /// The total hops of the packets delivered here.
    pub(super) hops: u64,
    pub(super) queues: Vec<Queue>,
}

impl Clone for State {
    fn clone(&self) -> Self {
        Self { queues: self.queues.clone(), ..*self }
    }

    /// Keeps the allocation, which the derived version would not.
    fn clone_from(&mut self, other: &Self) {
        self.queues.clone_from(&other.queues);
        (self.arrivals, self.generated, self.hops) = (other.arrivals, other.generated, other.hops);
    }
}

/// The queue of one port. Its sums start at the warm-up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Queue {
    pub idle_at: f64,
    /// The seconds of transmission, including those still to come before `idle_at`.
    pub busy: f64,
    pub accepted: u64,
    pub dropped: u64,
}

/// A map with traffic on it. Time is in seconds.
#[derive(Clone, Debug)]
pub struct Network {
    pub(super) map: Arc<Map>,
    pub(super) routes: Arc<Routes>,
    pub(super) traffic: Arc<Traffic>,
    options: Options,
    warnings: Vec<String>,
    measures: Measures,
    pub(super) sent: Counter,
    pub(super) delivered: Counter,
    pub(super) dropped: Counter,
    pub(super) delay: Tally,
    in_network: Gauge,
}

impl Network {
    /// Works out the routes and the traffic on `map`.
    ///
    /// # Errors
    /// If an option is out of range, names no node, or leaves no packet a path.
    pub fn new(map: Map, options: Options) -> Result<Self, InvalidOption> {
        options.check()?;
        let names = [("from", options.from.as_deref()), ("to", options.to.as_deref())];
        let [from, to] = names.map(|(option, name)| {
            let node = name.map(|name| map.find(name)).transpose();
            node.map_err(|problem| InvalidOption::new(option, problem))
        });
        let (from, to) = (from?, to?);
        let routes = Routes::new(&map, &options, from, to);
        let traffic = Traffic::new(&routes, &options, from, to)?;
        let mut warnings = map.warnings.clone();
        warnings.extend(assumptions(&map, &options));
        warnings.extend(names.iter().filter_map(|&(option, name)| map.ambiguity(option, name?)));
        let mut measures = Measures::new();
        Ok(Self {
            sent: measures.counter("sent"),
            delivered: measures.counter("delivered"),
            dropped: measures.counter("dropped"),
            delay: measures.tally("delay"),
            in_network: measures.gauge("in_network"),
            warnings,
            map: Arc::new(map),
            routes: Arc::new(routes),
            traffic: Arc::new(traffic),
            options,
            measures,
        })
    }

    /// What the user should know before trusting a run, such as what was assumed about the map.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// An end time with one significant digit that takes a few million events to reach, or `None`
    /// if the sources stop by themselves.
    pub fn default_end(&self) -> Option<f64> {
        let exact = DEFAULT_EVENTS / self.traffic.event_rate();
        let power = exact.log10().floor();
        // Parsing gives the nearest `f64` to a decimal such as 0.3, and multiplying by a power of
        // ten may not.
        let round = format!("{}e{power}", (exact / 10f64.powf(power)).floor().max(1.0)).parse();
        self.options.packets.is_none().then(|| round.unwrap_or(exact))
    }

    fn schedule_packet(&self, state: &mut State, cx: &mut Context<Self>) {
        if self.options.packets.is_none_or(|limit| state.generated < limit) {
            let gap: f64 = state.arrivals.sample(Exp1);
            cx.send(cx.me(), gap / self.traffic.rate, Event(Kind::Send));
        }
    }

    /// Delivers a packet, or queues it for the next hop, or drops it.
    fn route(
        &self,
        state: &mut State,
        sent_at: f64,
        destination: u16,
        hops: u16,
        cx: &mut Context<Self>,
    ) {
        let (node, now, warmup) = (cx.me().index(), cx.now(), cx.warmup());
        // A packet sent before the warm-up ended is left out of every count, so that `sent` is the
        // sum of the others.
        let counted = sent_at >= warmup;
        let Some(first) = self.routes.next(node, usize::from(destination)) else {
            cx.adjust(self.in_network, -1.0);
            if counted {
                state.hops += u64::from(hops);
                cx.count(self.delivered, 1);
                cx.observe(self.delay, now - sent_at);
            }
            return;
        };
        let port = &self.routes.ports[node][first];
        let parallel = state.queues[first..first + port.parallel as usize].iter_mut();
        let queue = parallel.min_by(|a, b| a.idle_at.total_cmp(&b.idle_at)).expect("never empty");
        let wait = (queue.idle_at - now).max(0.0);
        if wait > (f64::from(self.options.queue) + TIE_TOLERANCE) * port.transmission {
            cx.adjust(self.in_network, -1.0);
            if counted {
                queue.dropped += 1;
                cx.count(self.dropped, 1);
            }
            return;
        }
        queue.idle_at = now + wait + port.transmission;
        queue.busy += (queue.idle_at - warmup).clamp(0.0, port.transmission);
        queue.accepted += u64::from(counted);
        let packet = Kind::Arrive { sent_at, destination, hops: hops + 1 };
        cx.send(port.to, wait + port.latency, Event(packet));
    }
}

/// One sentence on all that was assumed about the map, if anything was.
fn assumptions(map: &Map, options: &Options) -> Option<String> {
    let Map { nodes, edges, loops, .. } = map;
    let count = |test: &dyn Fn(&Edge) -> bool| edges.iter().filter(|edge| test(edge)).count();
    let unplaced = nodes.iter().filter(|node| node.coordinates.is_none()).count();
    let untimed = count(&|edge| map.propagation(edge).is_none());
    let unrated = count(&|edge| edge.known_speed().is_none());
    let bounded = count(&|edge| edge.labelled_speed.is_some_and(|speed| speed.is_bound));
    let pairs: HashSet<_> = edges.iter().map(|edge| edge.ends).collect();
    let one_way = count(&|edge| map.directed && !pairs.contains(&[edge.ends[1], edge.ends[0]]));
    let (nodes, links) = (nodes.len(), edges.len());
    let (ms, mbits) = (options.default_delay * 1e3, options.default_speed / 1e6);
    let notes = [
        (untimed > 0).then(|| {
            if map.is_planar || edges.iter().any(|edge| edge.latency.is_some()) {
                format!("no latency or distance for {untimed} of {links} links, so they take {ms} ms")
            } else {
                format!("no coordinates for {unplaced} of {nodes} nodes, so their links take {ms} ms")
            }
        }),
        (unrated > 0).then(|| {
            format!("no speed for {unrated} of {links} links, so they carry {mbits} Mbit/s")
        }),
        (bounded > 0).then(|| {
            format!("the labels of {bounded} of {links} links only bound the speed, so they carry that bound")
        }),
        (*loops > 0).then(|| format!("edges from a node to itself are left out ({loops})")),
        (one_way > 0).then(|| {
            format!("the graph is directed, and {one_way} of {links} edges have no edge back")
        }),
    ];
    notes.into_iter().flatten().reduce(|all, note| format!("{all}; {note}"))
}

impl Model for Network {
    type Time = f64;
    type State = State;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        self.map.nodes.len() as u32
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        let node = cx.me().index();
        let queues = vec![Queue::default(); self.routes.ports[node].len()];
        let mut state = State { arrivals: cx.stream(0), generated: 0, hops: 0, queues };
        if self.traffic.is_source(node) {
            self.schedule_packet(&mut state, cx);
        }
        state
    }

    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        match event.0 {
            Kind::Arrive { sent_at, destination, hops } => {
                self.route(state, sent_at, destination, hops, cx);
            }
            Kind::Send => {
                let destination =
                    self.traffic.draw_destination(cx.me().index(), &mut state.arrivals);
                state.generated += 1;
                cx.count(self.sent, 1);
                cx.adjust(self.in_network, 1.0);
                self.schedule_packet(state, cx);
                self.route(state, cx.now(), destination, 0, cx);
            }
        }
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    /// Transmission takes time, so even nodes at the same place have lookahead between them.
    fn lookahead(&self) -> Lookahead<f64> {
        let mut links = Vec::new();
        for (node, (ports, flows)) in
            (0u32..).zip(self.routes.ports.iter().zip(&self.traffic.flows))
        {
            // A link that is on no route carries no packet. Declaring it would only make its
            // receiver wait in conservative mode.
            let used = ports.iter().zip(flows).filter(|(_, flow)| **flow > 0.0);
            links.extend(used.map(|(port, flow)| {
                Link::new(node, port.to, port.latency).weight(flow.max(MIN_WEIGHT))
            }));
        }
        Lookahead::links(links)
    }

    fn state_heap_bytes(state: &State) -> usize {
        size_of_val(state.queues.as_slice())
    }
}

impl Persistent for Network {
    fn identity(&self) -> Identity {
        let mut links = Vec::new();
        for ports in &self.routes.ports {
            links.extend((ports.len() as u32).to_le_bytes());
            for port in ports {
                links.extend(port.to.to_le_bytes());
                links
                    .extend([port.transmission, port.latency].map(f64::to_le_bytes).as_flattened());
            }
        }
        let Options { packet_bytes, queue, from, to, packets, .. } = &self.options;
        Identity::new("network")
            .parameter("packet-bytes", packet_bytes)
            .parameter("queue", queue)
            .parameter("from", from.as_deref().unwrap_or("every node"))
            .parameter("to", to.as_deref().unwrap_or("every node"))
            .parameter("packets", packets.map_or("unlimited".to_owned(), |n| n.to_string()))
            .content("links", &links)
            .parameter("rate", self.traffic.rate)
    }
}
