//! Rumours that spread by gossip over a random graph. Time is in seconds.
//!
//! It has no lookahead and no locality, its load comes in waves, and both states and events own
//! heap data.

use std::collections::BTreeMap;

use rand::Rng;
use rand::seq::IndexedRandom;
use serde::Serialize;
use warpline::{Context, Model};

use super::{exponential, hash_in};

const PEERS: u32 = 16_384;
const CONTACTS: usize = 10;
const FAN_OUT: usize = 4;
/// The peers that start rumours. Everyone remembers the newest version from each.
const AUTHORS: u32 = 24;
const MEAN_TIME_BETWEEN_RUMOURS: f64 = 2.0;
const MEAN_LATENCY: f64 = 0.04;

pub struct Gossip;

#[derive(Clone, Serialize)]
pub struct Peer {
    contacts: Vec<u32>,
    newest_versions: BTreeMap<u32, u32>,
    history: u64,
}

#[derive(Clone, PartialEq)]
pub enum Event {
    StartRumour,
    /// `path` lists the peers that the rumour has passed, with its author first.
    Rumour {
        version: u32,
        path: Vec<u32>,
    },
}

impl Peer {
    /// Passes the rumour on if it is new to this peer.
    fn hear(&mut self, author: u32, version: u32, path: &[u32], cx: &mut Context<Gossip>) {
        let newest = self.newest_versions.entry(author).or_default();
        if version <= *newest {
            return;
        }
        *newest = version;
        path.iter().for_each(|&peer| hash_in(&mut self.history, peer.into()));
        for &contact in self.contacts.choose_multiple(cx.rng(), FAN_OUT) {
            let path = [path, &[cx.me().get()]].concat();
            let latency = exponential(MEAN_LATENCY, cx);
            cx.send(contact, latency, Event::Rumour { version, path });
        }
    }
}

fn schedule_rumour(cx: &mut Context<Gossip>) {
    let delay = exponential(MEAN_TIME_BETWEEN_RUMOURS, cx);
    cx.send(cx.me(), delay, Event::StartRumour);
}

impl Model for Gossip {
    type Time = f64;
    type State = Peer;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        PEERS
    }

    fn init(&self, cx: &mut Context<Self>) -> Peer {
        match cx.me().get() {
            // One rumour starts at once, so that even a very short run has events.
            0 => cx.send(cx.me(), 0.0, Event::StartRumour),
            me if me % (PEERS / AUTHORS + 1) == 0 => schedule_rumour(cx),
            _ => {}
        }
        let contacts = (0..CONTACTS).map(|_| cx.rng().random_range(0..PEERS)).collect();
        Peer { contacts, newest_versions: BTreeMap::new(), history: 0 }
    }

    fn handle(&self, peer: &mut Peer, event: &Event, cx: &mut Context<Self>) {
        match event {
            Event::StartRumour => {
                let me = cx.me().get();
                let version = peer.newest_versions.get(&me).map_or(1, |newest| newest + 1);
                peer.hear(me, version, &[], cx);
                schedule_rumour(cx);
            }
            Event::Rumour { version, path } => peer.hear(path[0], *version, path, cx),
        }
    }

    fn state_heap_bytes(peer: &Peer) -> usize {
        size_of_val(&*peer.contacts) + peer.newest_versions.len() * size_of::<(u32, u32)>()
    }

    fn event_heap_bytes(event: &Event) -> usize {
        match event {
            Event::StartRumour => 0,
            Event::Rumour { path, .. } => size_of_val(&**path),
        }
    }
}
