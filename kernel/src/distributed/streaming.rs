//! Bringing all LPs and events past rank 0, in the order and the encoding of a snapshot.
//!
//! Rank 0 asks each rank for one chunk of items at a time, and holds at most one chunk of each.

use std::collections::VecDeque;
use std::io;

use serde::{Deserialize, Serialize};

use super::network::Network;
use super::ranks::Ranks;
use crate::engine::{ClusterSet, Contents};
use crate::model::Model;
use crate::model::error::{Error, SnapshotErrorKind};
use crate::model::id::LpId;
use crate::snapshot::{Body, Persistent, Refusal, put};

const REQUEST: &str = "a request for states";
const CHUNK: &str = "a chunk of states";

/// A chunk ends with the item that takes it past this size.
const CHUNK_BYTES: usize = 32 << 10;

/// Serialized items, or why one of them cannot be serialized.
type Chunk = Result<VecDeque<Vec<u8>>, String>;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Request {
    More,
    Done,
}

/// Rank 0's view of the items of all ranks. Each gives its LPs in order, and then its events.
struct Items<'a, M: Persistent> {
    ranks: &'a Ranks,
    network: &'a mut Network,
    set: &'a ClusterSet<M>,
    own: &'a mut dyn FnMut() -> Chunk,
    chunks: Vec<VecDeque<Vec<u8>>>,
    /// The number of events on each rank.
    events: Vec<usize>,
}

impl<M: Persistent> Items<'_, M> {
    fn next_of(&mut self, rank: u32) -> Result<Vec<u8>, Refusal> {
        let chunk = &mut self.chunks[rank as usize];
        if chunk.is_empty() {
            let fetched = match rank {
                0 => (self.own)(),
                _ => {
                    self.network.send_value(rank, REQUEST, &Request::More).map_err(lost)?;
                    self.network.receive(rank, CHUNK).map_err(lost)?
                }
            };
            *chunk = fetched.map_err(|cause| (SnapshotErrorKind::Unsavable, cause))?;
        }
        Ok(chunk.pop_front().expect("a rank has as many items as it said"))
    }

    fn each_lp(
        &mut self,
        mut take: impl FnMut(Vec<u8>) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let (directory, share) = (&self.set.directory, self.ranks.share());
        let holder =
            |lp| directory.peer(directory.home(lp).0).map_or(0, |peer| share.rank_of(peer));
        (0..directory.lps()).try_for_each(|lp| take(self.next_of(holder(LpId::new(lp)))?))
    }

    fn each_event(
        &mut self,
        mut take: impl FnMut(Vec<u8>) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let mut holders = (0..)
            .zip(self.events.clone())
            .flat_map(|(rank, count)| std::iter::repeat_n(rank, count));
        holders.try_for_each(|rank| take(self.next_of(rank)?))
    }
}

fn lost(error: Error) -> Refusal {
    (SnapshotErrorKind::Io(io::ErrorKind::BrokenPipe), error.to_string())
}

/// Calls `read` on rank 0, while the others answer its requests.
fn stream<M: Persistent, T>(
    ranks: &Ranks,
    set: &ClusterSet<M>,
    read: impl FnOnce(&mut Items<M>) -> Result<T, Refusal>,
) -> Result<Option<T>, Refusal> {
    fn serialized(value: &impl Serialize) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::new();
        put(&mut bytes, value).map(|()| bytes).map_err(|(_, cause)| cause)
    }
    let lps = set.lps().map(|lp| serialized(&(&lp.state, lp.counts)));
    let mut items = lps.chain(set.messages().map(|message| serialized(&message)));
    let own = &mut || {
        let (mut chunk, mut bytes) = (VecDeque::new(), 0);
        while bytes < CHUNK_BYTES
            && let Some(item) = items.next().transpose()?
        {
            bytes += item.len();
            chunk.push_back(item);
        }
        Ok(chunk)
    };

    let network = &mut ranks.lock().network;
    let events = network
        .reduce("the number of events", vec![set.messages().count()], |a, b| [a, b].concat());
    let Some(events) = events.map_err(lost)? else {
        while network.receive::<Request>(0, REQUEST).map_err(lost)? == Request::More {
            network.send_value(0, CHUNK, &own()).map_err(lost)?;
        }
        return Ok(None);
    };
    let chunks = vec![VecDeque::new(); events.len()];
    let outcome = read(&mut Items { ranks, network, set, own, chunks, events });
    (1..ranks.count())
        .try_for_each(|rank| network.send_value(rank, REQUEST, &Request::Done))
        .map_err(lost)?;
    outcome.map(Some)
}

/// Has rank 0 `write` a snapshot whose body holds the LPs and events of all ranks.
pub(crate) fn save<M: Persistent>(
    ranks: &Ranks,
    set: &ClusterSet<M>,
    write: impl FnOnce(&mut Body) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    let unwritten = |cause: io::Error| (SnapshotErrorKind::Io(cause.kind()), cause.to_string());
    let saved = stream(ranks, set, |items| {
        write(&mut |file| {
            put(file, &(set.directory.lps() as usize))?;
            items.each_lp(|lp| file.write_all(&lp).map_err(unwritten))?;
            put(file, &items.events.iter().sum::<usize>())?;
            items.each_event(|event| file.write_all(&event).map_err(unwritten))
        })
    });
    saved.map(drop)
}

type Gathered<M> = Option<Contents<<M as Model>::State, <M as Model>::Event>>;

/// A copy of all LPs and events on rank 0, and `None` on the others.
pub(crate) fn gather<M: Persistent>(
    ranks: &Ranks,
    set: &ClusterSet<M>,
) -> Result<Gathered<M>, Error> {
    fn add<T: serde::de::DeserializeOwned>(all: &mut Vec<T>, bytes: &[u8]) -> Result<(), Refusal> {
        let unreadable = |cause| {
            (
                SnapshotErrorKind::Corrupt,
                format!("a state or an event cannot be read back: {cause}"),
            )
        };
        postcard::from_bytes(bytes).map(|item| all.push(item)).map_err(unreadable)
    }
    let gathered = stream(ranks, set, |items| {
        let mut all = Contents { lps: Vec::new(), messages: Vec::new() };
        items.each_lp(|lp| add(&mut all.lps, &lp))?;
        items.each_event(|event| add(&mut all.messages, &event))?;
        Ok(all)
    });
    set.peers.agree(
        gathered
            .map_err(|(_, cause)| Error::Ranks(format!("cannot gather the simulation: {cause}"))),
    )
}
