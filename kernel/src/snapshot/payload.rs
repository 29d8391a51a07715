//! A snapshot's payload: a heading, the results so far, and then all LPs and events.

use std::path::Path;

use serde::ser::{SerializeSeq, Serializer};
use serde::{Deserialize, Serialize};

use super::{Experiment, Identity, Persistent, Results, file};
use crate::engine::{ClusterSet, Contents};
use crate::model::error::SnapshotErrorKind;
use crate::model::event::Message;
use crate::model::measures::Measures;
use crate::model::time::Encoded;
use crate::sync::Scale;

/// Why a snapshot is not written or read: the kind of error, and its details in words.
pub(crate) type Refusal = (SnapshotErrorKind, String);

/// What a snapshot holds.
pub(crate) struct Snapshot<M: Persistent> {
    pub(crate) results: Results,
    /// Whether the LPs have been created. If not, the contents are the injected events alone.
    pub(crate) began: bool,
    pub(crate) contents: Contents<M::State, M::Event>,
}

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

/// Serializes the items that a function gives, without gathering them first.
struct Sequence<F>(F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for Sequence<F> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let mut sequence = to.serialize_seq(Some(self.0().count()))?;
        self.0().try_for_each(|item| sequence.serialize_element(&item))?;
        sequence.end()
    }
}

/// Writes a snapshot straight from the clusters, or from the `early` events if there are none yet.
pub(crate) fn write<M: Persistent>(
    path: &Path,
    model: &M,
    (experiment, results): (Experiment, &Results),
    clusters: Option<&ClusterSet<M>>,
    early: &[Message<M::Event>],
) -> Result<(), Refusal> {
    let lps = Sequence(|| {
        clusters.into_iter().flat_map(ClusterSet::lps).map(|lp| (&lp.state, lp.counts))
    });
    let messages = Sequence(|| {
        clusters.into_iter().flat_map(ClusterSet::messages).chain(early.iter().map(Message::by_ref))
    });
    let payload = (Heading::of(model, clusters.is_some()), experiment, results, lps, messages);
    file::write(path, |writer| {
        postcard::to_io(&payload, writer).map(drop).map_err(|cause| {
            (
                SnapshotErrorKind::Unsavable,
                format!("a state or an event cannot be serialized: {cause}"),
            )
        })
    })
}

/// Reads a snapshot that `model` must have written.
pub(crate) fn read<M: Persistent>(path: &Path, model: &M) -> Result<Snapshot<M>, Refusal> {
    let corrupt = |cause| (SnapshotErrorKind::Corrupt, format!("it is corrupt: {cause}"));
    let foreign = |cause| {
        (SnapshotErrorKind::OtherModel, format!("it is from another version of the model: {cause}"))
    };
    let payload = file::read(path)?;
    let ((heading, experiment, results), rest): ((Heading, Experiment, Results), _) =
        postcard::take_from_bytes(&payload).map_err(corrupt)?;
    heading.admits(&Heading::of(model, heading.began))?;
    let (contents, rest): (Contents<M::State, M::Event>, _) =
        postcard::take_from_bytes(rest).map_err(|cause| foreign(cause.to_string()))?;
    let fits =
        |message: &Message<_>| message.to.get() < heading.lps && message.key.time >= results.cut;
    let lps = if heading.began { heading.lps as usize } else { 0 };
    if !rest.is_empty() || contents.lps.len() != lps || !contents.messages.iter().all(fits) {
        return Err(foreign("its states and events do not fit this model's types".to_owned()));
    }
    Ok(Snapshot { results: results.of(experiment), began: heading.began, contents })
}
