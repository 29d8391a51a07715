//! The message that carries events to another rank.
//!
//! It holds a colour and the sender's status, and then any number of batches. A batch is two counts,
//! each event as a fixed header and its postcard, and the headers of the anti-messages.

use postcard::Error::DeserializeBadEncoding;
use postcard::take_from_bytes;

use super::collective::Portable;
use super::votes::Colour;
use crate::cluster::{Batch, Outboxes};
use crate::engine::RankStatus;
use crate::model::event::{Entry, Header};
use crate::placement::Directory;
use crate::sync::ClusterId;

pub(super) fn encode<E: Portable>(
    colour: Colour,
    status: RankStatus,
    batches: &[Batch<E>],
) -> postcard::Result<Vec<u8>> {
    let likely_bytes = 64 + batches.iter().map(Batch::len).sum::<usize>() * size_of::<Entry<E>>();
    let mut message = postcard::to_extend(&(colour, status), Vec::with_capacity(likely_bytes))?;
    for Batch { events, anti_messages, .. } in batches {
        message =
            postcard::to_extend(&(events.iter().flatten().count(), anti_messages.len()), message)?;
        for Entry { header, event } in events.iter().flatten() {
            message.extend_from_slice(header.to_bytes().as_flattened());
            message = postcard::to_extend(event, message)?;
        }
        anti_messages.iter().for_each(|it| message.extend_from_slice(it.to_bytes().as_flattened()));
    }
    Ok(message)
}

/// Adds the message's events and anti-messages to the batches for their clusters.
pub(super) fn decode<E: Portable>(
    message: &[u8],
    directory: &Directory,
    arrivals: &mut Outboxes<E>,
) -> postcard::Result<(Colour, RankStatus)> {
    let (heading, mut rest) = take_from_bytes(message)?;
    while !rest.is_empty() {
        let (events, anti_messages): (usize, usize);
        ((events, anti_messages), rest) = take_from_bytes(rest)?;
        for _ in 0..events {
            let (cluster, header) =
                take_header(&mut rest, directory).ok_or(DeserializeBadEncoding)?;
            let event;
            (event, rest) = take_from_bytes(rest)?;
            arrivals.batch_for(cluster).events.push(Some(Entry { header, event }));
        }
        for _ in 0..anti_messages {
            let (cluster, header) =
                take_header(&mut rest, directory).ok_or(DeserializeBadEncoding)?;
            arrivals.batch_for(cluster).anti_messages.push(header);
        }
    }
    Ok(heading)
}

#[inline]
fn take_header(bytes: &mut &[u8], directory: &Directory) -> Option<(ClusterId, Header)> {
    let words = *bytes.as_chunks().0.first_chunk()?;
    *bytes = &bytes[size_of_val(&words)..];
    let header = Header::from_bytes(words).filter(|header| directory.is_own(header.to))?;
    let (cluster, slot) = directory.home(header.to);
    Some((cluster, header.at(slot)))
}
