//! A leaf-spine packet network whose hosts send reliable transfers. Time is in nanoseconds.
//!
//! It has few LPs, declared links, and delays from 50 ns to 10 ms. Every acknowledgement cancels
//! the sender's retransmission timer and sets it again.

use std::collections::VecDeque;

use rand::Rng;
use serde::Serialize;
use warpline::{Context, Link, Lookahead, Model, Timer};

use super::{exponential, hash_in};

const SPINES: u32 = 8;
const LEAVES: u32 = 24;
const HOSTS_PER_LEAF: u32 = 8;
/// The hosts are the first LPs, then come the leaves, and then the spines.
const HOSTS: u32 = LEAVES * HOSTS_PER_LEAF;
const FIRST_SPINE: u32 = HOSTS + LEAVES;

const HOST_CABLE: u64 = 500;
const SPINE_CABLE: u64 = 2000;
const DATA_TRANSMISSION: u64 = 1200;
const ACK_TRANSMISSION: u64 = 50;
const BUFFER_PACKETS: usize = 48;
const WINDOW: u32 = 24;
const FIRST_TIMEOUT: u64 = 1_000_000;
const LONGEST_TIMEOUT: u64 = 10_000_000;
const MEAN_IDLE_TIME: f64 = 600_000.0;

pub struct Datacenter;

#[derive(Clone, Copy, PartialEq, Serialize)]
pub struct Packet {
    from: u32,
    to: u32,
    /// Chosen by the sender for the whole transfer, so that packets stay in order.
    spine: u32,
    /// Counts up over all of the sender's transfers, so that old acknowledgements are harmless.
    sequence: u32,
    is_ack: bool,
}

/// A host's current transfer, which goes back to `acknowledged` after a timeout.
#[derive(Clone, Serialize)]
struct Transfer {
    next: Packet,
    acknowledged: u32,
    end: u32,
    timeout: u64,
    timer: Timer,
}

#[derive(Clone, Default, Serialize)]
pub struct Node {
    /// An output queue for each neighbour. The packet at the front is being transmitted.
    ports: Vec<VecDeque<Packet>>,
    transfer: Option<Transfer>,
    next_sequence: u32,
    drops: u64,
    history: u64,
}

#[derive(Clone, PartialEq)]
pub enum Event {
    BeginTransfer,
    Transmitted { port: u32 },
    Arrival(Packet),
    Timeout,
}

fn port_count(node: u32) -> u32 {
    match node {
        ..HOSTS => 1,
        HOSTS..FIRST_SPINE => HOSTS_PER_LEAF + SPINES,
        _ => LEAVES,
    }
}

/// The node behind a port, and the cable's delay. A leaf's ports to its hosts come first.
fn neighbour(node: u32, port: u32) -> (u32, u64) {
    match node {
        ..HOSTS => (HOSTS + node / HOSTS_PER_LEAF, HOST_CABLE),
        FIRST_SPINE.. => (HOSTS + port, SPINE_CABLE),
        _ if port < HOSTS_PER_LEAF => ((node - HOSTS) * HOSTS_PER_LEAF + port, HOST_CABLE),
        _ => (FIRST_SPINE + port - HOSTS_PER_LEAF, SPINE_CABLE),
    }
}

fn output_port(node: u32, packet: &Packet) -> u32 {
    let leaf = packet.to / HOSTS_PER_LEAF;
    match node {
        ..HOSTS => 0,
        FIRST_SPINE.. => leaf,
        _ if node == HOSTS + leaf => packet.to % HOSTS_PER_LEAF,
        _ => HOSTS_PER_LEAF + packet.spine,
    }
}

fn begin_transmission(port: u32, packet: &Packet, cx: &mut Context<Datacenter>) {
    let duration = if packet.is_ack { ACK_TRANSMISSION } else { DATA_TRANSMISSION };
    cx.send(cx.me(), duration, Event::Transmitted { port });
}

fn begin_idling(cx: &mut Context<Datacenter>) {
    let idle_time = exponential(MEAN_IDLE_TIME, cx) as u64;
    cx.send(cx.me(), idle_time, Event::BeginTransfer);
}

impl Node {
    fn forward(&mut self, packet: Packet, cx: &mut Context<Datacenter>) {
        let port = output_port(cx.me().get(), &packet);
        let queue = &mut self.ports[port as usize];
        match queue.len() {
            BUFFER_PACKETS => return self.drops += 1,
            0 => begin_transmission(port, &packet, cx),
            _ => {}
        }
        queue.push_back(packet);
    }

    fn end_transmission(&mut self, port: u32, cx: &mut Context<Datacenter>) {
        let queue = &mut self.ports[port as usize];
        let (to, delay) = neighbour(cx.me().get(), port);
        let Some(packet) = queue.pop_front() else { return cx.fail("the port was idle") };
        cx.send(to, delay, Event::Arrival(packet));
        if let Some(next) = queue.front() {
            begin_transmission(port, next, cx);
        }
    }

    fn begin_transfer(&mut self, cx: &mut Context<Datacenter>) {
        let (from, sequence) = (cx.me().get(), self.next_sequence);
        let to = (from + cx.rng().random_range(1..HOSTS)) % HOSTS;
        let spine = cx.rng().random_range(0..SPINES);
        self.next_sequence += cx.rng().random_range(4..400);
        self.transfer = Some(Transfer {
            next: Packet { from, to, spine, sequence, is_ack: false },
            acknowledged: sequence,
            end: self.next_sequence,
            timeout: FIRST_TIMEOUT,
            timer: cx.set_timer(FIRST_TIMEOUT, Event::Timeout),
        });
        self.fill_window(cx);
    }

    fn fill_window(&mut self, cx: &mut Context<Datacenter>) {
        while let Some(transfer) = &mut self.transfer
            && transfer.next.sequence < transfer.end.min(transfer.acknowledged + WINDOW)
        {
            let packet = transfer.next;
            transfer.next.sequence += 1;
            self.forward(packet, cx);
        }
    }

    /// The receiver acknowledges every packet, and the sender accepts only the next one in order.
    fn receive(&mut self, packet: Packet, cx: &mut Context<Datacenter>) {
        hash_in(&mut self.history, cx.now() ^ u64::from(packet.from));
        if !packet.is_ack {
            let ack = Packet { from: packet.to, to: packet.from, is_ack: true, ..packet };
            return self.forward(ack, cx);
        }
        let expects = |transfer: &&mut Transfer| transfer.acknowledged == packet.sequence;
        let Some(transfer) = self.transfer.as_mut().filter(expects) else { return };
        cx.cancel(transfer.timer);
        transfer.acknowledged += 1;
        if transfer.acknowledged == transfer.end {
            self.transfer = None;
            return begin_idling(cx);
        }
        transfer.next.sequence = transfer.next.sequence.max(transfer.acknowledged);
        transfer.timer = cx.set_timer(transfer.timeout, Event::Timeout);
        self.fill_window(cx);
    }

    fn time_out(&mut self, cx: &mut Context<Datacenter>) {
        let Some(transfer) = &mut self.transfer else { return cx.fail("a cancelled timer ran") };
        transfer.next.sequence = transfer.acknowledged;
        transfer.timeout = LONGEST_TIMEOUT.min(2 * transfer.timeout);
        transfer.timer = cx.set_timer(transfer.timeout, Event::Timeout);
        self.fill_window(cx);
    }
}

impl Model for Datacenter {
    type Time = u64;
    type State = Node;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        FIRST_SPINE + SPINES
    }

    fn lookahead(&self) -> Lookahead<u64> {
        Lookahead::links((0..self.lps()).flat_map(|node| {
            let neighbours = (0..port_count(node)).map(move |port| neighbour(node, port));
            neighbours.map(move |(to, delay)| Link::new(node, to, delay))
        }))
    }

    fn init(&self, cx: &mut Context<Self>) -> Node {
        let me = cx.me().get();
        if me < HOSTS {
            begin_idling(cx);
        }
        Node { ports: vec![VecDeque::new(); port_count(me) as usize], ..Node::default() }
    }

    fn handle(&self, node: &mut Node, event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::BeginTransfer => node.begin_transfer(cx),
            Event::Transmitted { port } => node.end_transmission(port, cx),
            Event::Arrival(packet) if packet.to == cx.me().get() => node.receive(packet, cx),
            Event::Arrival(packet) => node.forward(packet, cx),
            Event::Timeout => node.time_out(cx),
        }
    }
}
