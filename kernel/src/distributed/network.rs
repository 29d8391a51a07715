//! Messages of any length between ranks, with bounded buffers.
//!
//! A message is cut into frames. A rank may have one window of frames on their way to each other rank,
//! which returns credit as it takes them. Further frames wait in a backlog, and while that is long the
//! workers run no events. So a slow rank slows those that send to it.
//!
//! A rank's last frame to each other one says that it leaves. Waiting for a rank that has left is an
//! error, and not a hang.

use std::collections::VecDeque;

use super::transport::{FRAME_OVERHEAD, Transport};
use crate::model::error::Error;

/// A frame holds up to this fraction of a window, and credit is returned in the same steps.
const FRAMES_PER_WINDOW: usize = 4;

/// The last byte of a frame says what the others are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// The end of a message with events.
    Events,
    /// The end of a message of a collective operation.
    Collective,
    /// Any earlier part of a message.
    Part,
    /// The number of bytes that have been taken.
    Credit,
    /// Why the sender leaves, or nothing if it has simply finished.
    Leave,
}

const KINDS: [Kind; 5] = [Kind::Events, Kind::Collective, Kind::Part, Kind::Credit, Kind::Leave];

/// All that concerns one other rank.
#[derive(Default)]
struct Connection {
    /// The bytes sent for which no credit has come back, and those taken for which none was given.
    unacknowledged: usize,
    uncredited: usize,
    backlog: VecDeque<Vec<u8>>,
    backlog_bytes: usize,
    /// The parts of a message that has not ended yet.
    partial: Vec<u8>,
    collective: VecDeque<Vec<u8>>,
    has_left: bool,
    was_told_of_leaving: bool,
}

pub(super) struct Network {
    transport: Box<dyn Transport>,
    window: usize,
    pub(super) rank: u32,
    /// By rank. This rank's own is unused.
    connections: Vec<Connection>,
    /// The messages with events that have arrived, with their senders.
    pub(super) arrivals: VecDeque<(u32, Vec<u8>)>,
    /// Why the ranks cannot go on together.
    failure: Option<String>,
}

impl Network {
    pub(super) fn new(transport: Box<dyn Transport>) -> Self {
        Self {
            window: transport.window(),
            rank: transport.rank(),
            connections: (0..transport.ranks()).map(|_| Connection::default()).collect(),
            transport,
            arrivals: VecDeque::new(),
            failure: None,
        }
    }

    pub(super) fn ranks(&self) -> u32 {
        self.connections.len() as u32
    }

    pub(super) fn send(&mut self, to: u32, kind: Kind, mut message: Vec<u8>) {
        let most = self.window / FRAMES_PER_WINDOW;
        let whole_parts = message.len().saturating_sub(1) / most * most;
        for part in message[..whole_parts].chunks(most) {
            self.queue(to, Kind::Part, part.to_vec());
        }
        if whole_parts > 0 {
            message = message.split_off(whole_parts);
        }
        self.queue(to, kind, message);
    }

    fn queue(&mut self, to: u32, kind: Kind, mut frame: Vec<u8>) {
        let connection = &mut self.connections[to as usize];
        if !connection.was_told_of_leaving {
            frame.push(kind as u8);
            connection.backlog_bytes += frame.len() + FRAME_OVERHEAD;
            connection.backlog.push_back(frame);
            self.flush(to);
        }
    }

    /// Sends what the window allows. A rank that has left gives no credit, and needs no message.
    fn flush(&mut self, to: u32) {
        let connection = &mut self.connections[to as usize];
        while !connection.was_told_of_leaving
            && let Some(frame) = connection.backlog.front()
        {
            let (bytes, is_leave) =
                (frame.len() + FRAME_OVERHEAD, frame.last() == Some(&(Kind::Leave as u8)));
            if !is_leave && !connection.has_left && connection.unacknowledged + bytes > self.window
            {
                return;
            }
            if is_leave || !connection.has_left {
                self.transport.send(to, frame);
                connection.unacknowledged += bytes;
            }
            (connection.was_told_of_leaving, connection.backlog_bytes) =
                (is_leave, connection.backlog_bytes - bytes);
            connection.backlog.pop_front();
        }
    }

    pub(super) fn is_congested(&self) -> bool {
        self.connections.iter().any(|connection| connection.backlog_bytes > self.window)
    }

    /// Takes in all frames that have arrived.
    pub(super) fn poll(&mut self) -> Result<(), Error> {
        while let Some((from, frame)) = self.transport.try_receive() {
            self.take(from, frame);
        }
        self.failure.clone().map_or(Ok(()), |cause| Err(Error::Ranks(cause)))
    }

    fn take(&mut self, from: u32, mut frame: Vec<u8>) {
        let (connection, bytes) =
            (&mut self.connections[from as usize], frame.len() + FRAME_OVERHEAD);
        let kind = match frame.pop().and_then(|kind| KINDS.get(usize::from(kind))) {
            Some(Kind::Credit) => {
                let credit = frame.try_into().map_or(0, u64::from_le_bytes);
                connection.unacknowledged =
                    connection.unacknowledged.saturating_sub(credit as usize);
                return self.flush(from);
            }
            Some(Kind::Leave) => {
                connection.has_left = true;
                self.flush(from);
                if !frame.is_empty() {
                    self.fail(String::from_utf8_lossy(&frame).into_owned());
                }
                return;
            }
            Some(&kind) => kind,
            None => {
                return drop(
                    self.fail(format!("rank {from} is not running this version of Warpline")),
                );
            }
        };
        connection.uncredited += bytes;
        if connection.uncredited >= self.window / FRAMES_PER_WINDOW
            && !connection.was_told_of_leaving
        {
            let credit = (std::mem::take(&mut connection.uncredited) as u64).to_le_bytes();
            self.transport.send(from, &[&credit[..], &[Kind::Credit as u8]].concat());
        }
        if kind == Kind::Part || !connection.partial.is_empty() {
            connection.partial.append(&mut frame);
            if kind == Kind::Part {
                return;
            }
            frame = std::mem::take(&mut connection.partial);
        }
        match kind {
            Kind::Events => self.arrivals.push_back((from, frame)),
            _ => connection.collective.push_back(frame),
        }
    }

    /// The next message of a collective operation from a rank, if `poll` has taken it in.
    pub(super) fn next_collective(&mut self, from: u32) -> Result<Option<Vec<u8>>, Error> {
        let connection = &mut self.connections[from as usize];
        match connection.collective.pop_front() {
            None if connection.has_left => {
                Err(self.fail(format!("rank {from} has left while the others still need it")))
            }
            message => Ok(message),
        }
    }

    pub(super) fn wait(&mut self) {
        self.transport.wait();
    }

    /// Makes this and every later operation fail on all ranks, unless an earlier cause already has.
    pub(super) fn fail(&mut self, cause: String) -> Error {
        if self.failure.is_none() {
            // The others may not poll again until they fail, so nothing may stand before the news.
            self.connections.iter_mut().for_each(|connection| connection.backlog.clear());
            self.leave(&cause);
        }
        Error::Ranks(self.failure.get_or_insert(cause).clone())
    }

    fn others(&self) -> impl Iterator<Item = u32> + use<> {
        let (own, ranks) = (self.rank, self.ranks());
        (0..ranks).filter(move |&rank| rank != own)
    }

    fn leave(&mut self, cause: &str) {
        self.others().for_each(|rank| self.queue(rank, Kind::Leave, cause.into()));
    }
}

/// Waits until all ranks leave, so that no frame is in transit when the transport ends.
impl Drop for Network {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return self.transport.abort();
        }
        self.leave("");
        while self.others().any(|rank| !self.connections[rank as usize].has_left) {
            // A failure that comes now changes nothing, since this rank has finished.
            let _ = self.poll();
            self.arrivals.clear();
            self.wait();
        }
    }
}
