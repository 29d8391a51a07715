//! A key-value store with primary-backup replication. Time is in milliseconds.
//!
//! A server holds about half a megabyte and an event touches one entry, which makes checkpoints
//! costly. Every request sets a timer that is nearly always cancelled.

use std::collections::HashMap;
use std::marker::PhantomData;

use rand::Rng;
use serde::Serialize;
use warpline::collections::CowMap;
use warpline::{Context, Lookahead, LpId, Model, Timer};

use super::{exponential, hash_in};

const SERVERS: u32 = 64;
const CLIENTS: u32 = 2000;
/// Each key is on two servers, so each server has 20,000 of them.
const KEYS: u32 = SERVERS * 10_000;
const WRITE_SHARE: f64 = 0.4;
const LOSS: f64 = 0.005;
const LEAST_LATENCY: f64 = 0.1;
const MEAN_EXTRA_LATENCY: f64 = 0.2;
const MEAN_THINK_TIME: f64 = 8.0;
const TIMEOUT: f64 = 40.0;

/// A server's map from keys to values.
pub trait Table: Clone + Send + FromIterator<(u32, u64)> {
    fn read(&self, key: u32) -> u64;
    fn write(&mut self, key: u32, value: u64);
    /// What the model declares. A new user would declare nothing for a `HashMap`.
    fn declared_bytes(&self) -> usize;
}

/// The map that a user would try first.
pub type PlainTable = HashMap<u32, u64>;
/// The map whose clones share their pages.
pub type CowTable = CowMap<u32, u64>;

impl Table for PlainTable {
    fn read(&self, key: u32) -> u64 {
        self[&key]
    }

    fn write(&mut self, key: u32, value: u64) {
        self.insert(key, value);
    }

    fn declared_bytes(&self) -> usize {
        0
    }
}

impl Table for CowTable {
    fn read(&self, key: u32) -> u64 {
        self[&key]
    }

    fn write(&mut self, key: u32, value: u64) {
        self.insert(key, value);
    }

    fn declared_bytes(&self) -> usize {
        self.heap_bytes()
    }
}

/// The servers are the first LPs, and the clients the rest.
pub struct Store<T> {
    declares_lookahead: bool,
    table: PhantomData<fn() -> T>,
}

#[derive(Clone, Serialize)]
#[serde(bound = "")]
pub enum Node<T> {
    /// The checksum skips the table, whose order may be arbitrary. `history` covers its changes.
    Server {
        #[serde(skip)]
        table: T,
        history: u64,
    },
    Client(Client),
}

#[derive(Clone, Default, Serialize)]
pub struct Client {
    /// Numbers the attempts, so that a late reply to an earlier one is ignored.
    attempt: u32,
    timeout: Option<Timer>,
    history: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Request {
    client: LpId,
    attempt: u32,
    key: u32,
}

#[derive(Clone, PartialEq)]
pub enum Event {
    /// A client's think time is over, or its request has timed out.
    Begin,
    Read(Request),
    Write(Request, u64),
    Replicate(Request, u64),
    Reply {
        attempt: u32,
        value: u64,
    },
}

fn primary(key: u32) -> u32 {
    key % SERVERS
}

fn backup(key: u32) -> u32 {
    (key + 1) % SERVERS
}

impl<T: Table> Store<T> {
    pub fn new(declares_lookahead: bool) -> Self {
        Self { declares_lookahead, table: PhantomData }
    }

    fn transmit(to: impl Into<LpId>, message: Event, cx: &mut Context<Self>) {
        if !cx.rng().random_bool(LOSS) {
            let latency = LEAST_LATENCY + exponential(MEAN_EXTRA_LATENCY, cx);
            cx.send(to, latency, message);
        }
    }

    fn think(cx: &mut Context<Self>) {
        let think_time = exponential(MEAN_THINK_TIME, cx);
        cx.send(cx.me(), think_time, Event::Begin);
    }

    fn serve(table: &mut T, history: &mut u64, event: &Event, cx: &mut Context<Self>) {
        let (Request { client, attempt, .. }, value) = match *event {
            Event::Read(request) => (request, table.read(request.key)),
            Event::Write(request, value) => {
                table.write(request.key, value);
                hash_in(history, value);
                return Self::transmit(backup(request.key), Event::Replicate(request, value), cx);
            }
            Event::Replicate(request, value) => {
                table.write(request.key, value);
                (request, value)
            }
            Event::Begin | Event::Reply { .. } => return cx.fail("a client's event at a server"),
        };
        hash_in(history, value);
        Self::transmit(client, Event::Reply { attempt, value }, cx);
    }

    fn begin_request(client: &mut Client, cx: &mut Context<Self>) {
        client.attempt += 1;
        let key = cx.rng().random_range(0..KEYS);
        let request = Request { client: cx.me(), attempt: client.attempt, key };
        let message = match cx.rng().random_bool(WRITE_SHARE) {
            true => Event::Write(request, cx.rng().random()),
            false => Event::Read(request),
        };
        Self::transmit(primary(key), message, cx);
        client.timeout = Some(cx.set_timer(TIMEOUT, Event::Begin));
    }
}

impl<T: Table> Model for Store<T> {
    type Time = f64;
    type State = Node<T>;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        SERVERS + CLIENTS
    }

    fn lookahead(&self) -> Lookahead<f64> {
        if self.declares_lookahead { Lookahead::uniform(LEAST_LATENCY) } else { Lookahead::none() }
    }

    fn init(&self, cx: &mut Context<Self>) -> Node<T> {
        let me = cx.me().get();
        if me >= SERVERS {
            Self::think(cx);
            return Node::Client(Client::default());
        }
        let keys_of = |server| (server..KEYS).step_by(SERVERS as usize);
        let keys = keys_of(me).chain(keys_of((me + SERVERS - 1) % SERVERS));
        Node::Server { table: keys.map(|key| (key, 0)).collect(), history: 0 }
    }

    fn handle(&self, node: &mut Node<T>, event: &Event, cx: &mut Context<Self>) {
        match (node, event) {
            (Node::Server { table, history }, _) => Self::serve(table, history, event, cx),
            (Node::Client(client), &Event::Reply { attempt, value }) => {
                if let Some(timeout) = client.timeout.take_if(|_| attempt == client.attempt) {
                    cx.cancel(timeout);
                    hash_in(&mut client.history, value);
                    Self::think(cx);
                }
            }
            (Node::Client(client), _) => Self::begin_request(client, cx),
        }
    }

    fn state_heap_bytes(node: &Node<T>) -> usize {
        match node {
            Node::Server { table, .. } => table.declared_bytes(),
            Node::Client(_) => 0,
        }
    }
}
