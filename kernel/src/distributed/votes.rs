//! Rounds of votes among all ranks, which end only when no earlier message is in transit.
//!
//! This is Mattern's method. A message is coloured with the number of votes that its sender has cast.
//! Each round also sums the messages of its colour that were sent and not yet received, and is
//! repeated until there are none.

use serde::{Deserialize, Serialize};

use super::collective::Reduction;
use super::network::Network;
use crate::engine::Vote;
use crate::model::error::Error;

const OPERATION: &str = "a GVT vote";

/// A rank is at most one round ahead of another, so three colours can be in use at a time.
const COLOURS: usize = 4;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Colour(u8);

#[derive(Default)]
pub(super) struct Votes {
    /// The colour of what is sent now.
    colour: Colour,
    /// By colour: the messages that this rank has sent, less those that it has received.
    balances: [i64; COLOURS],
    round: Option<Round>,
}

struct Round {
    colour: Colour,
    own: Vote,
    /// The count under way. It starts at a poll, when all that has been received is in its inbox.
    count: Option<Reduction<(Vote, i64)>>,
}

impl Votes {
    pub(super) fn note_send(&mut self) -> Colour {
        self.balances[usize::from(self.colour.0)] += 1;
        self.colour
    }

    pub(super) fn note_receipt(&mut self, colour: Colour) {
        self.balances[usize::from(colour.0) % COLOURS] -= 1;
    }

    pub(super) fn cast(&mut self, own: Vote) {
        self.round = Some(Round { colour: self.colour, own, count: None });
        self.colour = Colour((self.colour.0 + 1) % COLOURS as u8);
    }

    pub(super) fn poll(&mut self, network: &mut Network) -> Result<Option<Vote>, Error> {
        while let Some(Round { colour, own, count }) = &mut self.round {
            let balance = &mut self.balances[usize::from(colour.0)];
            let counting = count.get_or_insert_with(|| Reduction::new(OPERATION, (*own, *balance)));
            let Some((all, in_transit)) =
                counting.poll(network, |a, b| (combine(a.0, b.0), a.1 + b.1))?
            else {
                break;
            };
            if in_transit == 0 {
                (*balance, self.round) = (0, None);
                return Ok(Some(all));
            }
            *count = None;
        }
        Ok(None)
    }
}

fn combine(a: Vote, b: Vote) -> Vote {
    Vote {
        lower_bound: a.lower_bound.min(b.lower_bound),
        wants_pause: a.wants_pause || b.wants_pause,
        has_stopped: a.has_stopped || b.has_stopped,
        has_sent: a.has_sent || b.has_sent,
    }
}
