//! A snapshot's payload: a heading, the results so far, and then all LPs and events.

use std::fmt::Display;
use std::io::{BufWriter, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Experiment, Identity, Persistent, Results, file};
use crate::engine::{ClusterSet, Contents};
use crate::model::error::SnapshotErrorKind;
use crate::model::event::Message;
use crate::model::id::LpId;
use crate::model::measures::Measures;
use crate::model::time::Encoded;
use crate::sync::{Scale, Tick};

/// Why a snapshot is not written or read: the kind of error, and its details in words.
pub(crate) type Refusal = (SnapshotErrorKind, String);

/// Writes the last part of a snapshot: a sequence of LPs, and one of events.
pub(crate) type Body<'a> = dyn FnMut(&mut dyn Write) -> Result<(), Refusal> + 'a;

/// The first part of a snapshot, which does not depend on the model's types.
#[derive(Serialize, Deserialize)]
struct Heading {
    identity: Identity,
    whole_time: bool,
    lps: u32,
    measures: Measures,
    /// Whether the LPs have been created.
    began: bool,
}

impl Heading {
    fn of<M: Persistent>(model: &M, began: bool) -> Self {
        let whole_time = M::Time::SCALE == Scale::Whole;
        Self {
            identity: model.identity(),
            whole_time,
            lps: model.lps(),
            measures: model.measures(),
            began,
        }
    }

    fn admits(&self, model: &Self) -> Result<(), Refusal> {
        self.identity.admits(&model.identity)?;
        let difference = match () {
            () if self.lps != model.lps => {
                format!("it has {} LPs, and this model {}", self.lps, model.lps)
            }
            () if self.whole_time != model.whole_time => "it has another type of time".to_owned(),
            () if self.measures != model.measures => "it has other measures".to_owned(),
            () => return Ok(()),
        };
        Err((
            SnapshotErrorKind::OtherParameters,
            format!("it was saved with other parameters: {difference}"),
        ))
    }
}

/// What must be equal for two models to be the same, as names and values.
pub(crate) fn describe<M: Persistent>(model: &M) -> Vec<(String, String)> {
    let Heading { identity, whole_time, lps, measures, .. } = Heading::of(model, false);
    let (name, parameters) = identity.into_parts();
    let names = measures.names().join(",");
    let model = [("the model".to_owned(), name)].into_iter();
    let parameters =
        parameters.into_iter().map(|(name, value)| (format!("the parameter `{name}`"), value));
    let rest = [
        ("the number of LPs", lps.to_string()),
        ("the type of time", if whole_time { "u64" } else { "f64" }.to_owned()),
        ("the checksum of the measures' names", crc32fast::hash(names.as_bytes()).to_string()),
    ];
    model.chain(parameters).chain(rest.map(|(name, value)| (name.to_owned(), value))).collect()
}

/// Appends a value. A sequence is its length as a `usize`, and then its items.
pub(crate) fn put(file: &mut (impl Write + ?Sized), value: &impl Serialize) -> Result<(), Refusal> {
    postcard::to_io(value, file).map(drop).map_err(|cause| {
        (SnapshotErrorKind::Unsavable, format!("a state or an event cannot be serialized: {cause}"))
    })
}

pub(crate) fn write<M: Persistent>(
    path: &Path,
    model: &M,
    (experiment, results): (Experiment, &Results),
    began: bool,
    body: &mut Body,
) -> Result<(), Refusal> {
    file::write(path, |file| {
        put(file, &(Heading::of(model, began), experiment, results))?;
        body(file)
    })
}

/// Writes a body straight from the clusters, or from the `early` events if there are none yet.
pub(crate) fn write_contents<M: Persistent>(
    file: &mut dyn Write,
    clusters: Option<&ClusterSet<M>>,
    early: &[Message<M::Event>],
) -> Result<(), Refusal> {
    // A small buffer of a known type spares a virtual call for each byte.
    let file = &mut BufWriter::new(file);
    let lps = || clusters.into_iter().flat_map(ClusterSet::lps);
    put(file, &lps().count())?;
    lps().try_for_each(|lp| put(file, &(&lp.state, lp.counts)))?;
    let messages = || {
        clusters.into_iter().flat_map(ClusterSet::messages).chain(early.iter().map(Message::by_ref))
    };
    put(file, &messages().count())?;
    messages().try_for_each(|message| put(file, &message))?;
    file.flush().map_err(file::io_refusal)
}

/// A snapshot that has been read as far as its body.
pub(crate) struct Reader {
    payload: file::Payload,
    heading: Heading,
    cut: Tick,
}

impl Reader {
    /// Opens a snapshot that `model` must have written.
    pub(crate) fn open<M: Persistent>(path: &Path, model: &M) -> Result<(Self, Results), Refusal> {
        let corrupt = |cause| (SnapshotErrorKind::Corrupt, format!("it is corrupt: {cause}"));
        let mut payload = file::read(path)?;
        let (heading, experiment, results): (Heading, Experiment, Results) =
            payload.next(corrupt)?;
        heading.admits(&Heading::of(model, heading.began))?;
        Ok((Self { payload, heading, cut: results.cut }, results.of(experiment)))
    }

    /// Whether the LPs have been created. If not, the contents are the injected events alone.
    pub(crate) fn has_begun(&self) -> bool {
        self.heading.began
    }

    /// The LPs that are `wanted`, with their events.
    pub(crate) fn contents<M: Persistent>(
        mut self,
        wanted: impl Fn(LpId) -> bool,
    ) -> Result<Contents<M::State, M::Event>, Refusal> {
        let foreign = |cause: &dyn Display| {
            (
                SnapshotErrorKind::OtherModel,
                format!("it is from another version of the model: {cause}"),
            )
        };
        let undecodable = |cause| foreign(&cause);
        let check = |fits: bool| {
            fits.then_some(())
                .ok_or_else(|| foreign(&"its states and events do not fit this model's types"))
        };
        let lps = if self.heading.began { self.heading.lps } else { 0 };
        check(self.payload.next::<usize>(undecodable)? == lps as usize)?;
        let mut contents = Contents { lps: Vec::new(), messages: Vec::new() };
        for lp in (0..lps).map(LpId::new) {
            contents.lps.extend(Some(self.payload.next(undecodable)?).filter(|_| wanted(lp)));
        }
        for _ in 0..self.payload.next::<usize>(undecodable)? {
            let message: Message<M::Event> = self.payload.next(undecodable)?;
            check(message.to.get() < self.heading.lps && message.key.time >= self.cut)?;
            contents.messages.extend(Some(message).filter(|message| wanted(message.to)));
        }
        check(self.payload.is_used_up()?).map(|()| contents)
    }
}
