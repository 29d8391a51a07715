//! An error in a form that can be sent to another rank. The public types stay free of serde.

use std::io::ErrorKind;
use std::path::PathBuf;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Cause, Error, EventError, SnapshotError, SnapshotErrorKind};
use crate::model::id::LpId;

/// The kinds of I/O error that arrive as they were sent. Any other arrives as the first.
const IO_KINDS: [ErrorKind; 7] = {
    use ErrorKind::*;
    [Other, NotFound, PermissionDenied, StorageFull, FileTooLarge, InvalidInput, IsADirectory]
};

#[derive(Serialize, Deserialize)]
pub(crate) struct PortableError(#[serde(with = "ErrorFields")] pub(crate) Error);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Error")]
enum ErrorFields {
    Event(
        #[serde(serialize_with = "EventFields::serialize", deserialize_with = "boxed")]
        Box<EventError>,
    ),
    Setup(String),
    MemoryLimit {
        limit: u64,
        needed: u64,
        time: f64,
    },
    Invariant(String),
    Ranks(String),
    Snapshot(#[serde(with = "SnapshotFields")] SnapshotError),
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "EventError")]
struct EventFields {
    lp: LpId,
    time: f64,
    exact: String,
    #[serde(with = "CauseFields")]
    cause: Cause,
    location: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Cause")]
enum CauseFields {
    Panic(String),
    Failed(String),
    BadTime(String),
    NoSuchLp(String),
    Lookahead(String),
    Limit(String),
    Misuse(String),
    NotRepeatable(String),
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "SnapshotError")]
struct SnapshotFields {
    action: String,
    #[serde(serialize_with = "lossy")]
    path: PathBuf,
    #[serde(with = "KindFields")]
    kind: SnapshotErrorKind,
    detail: String,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "SnapshotErrorKind")]
enum KindFields {
    Io(#[serde(serialize_with = "io_index", deserialize_with = "io_kind")] ErrorKind),
    NotASnapshot,
    Truncated,
    Corrupt,
    Newer,
    OtherModel,
    OtherParameters,
    Unsavable,
}

fn boxed<'de, D: Deserializer<'de>>(from: D) -> Result<Box<EventError>, D::Error> {
    EventFields::deserialize(from).map(Box::new)
}

fn lossy<S: Serializer>(path: &std::path::Path, to: S) -> Result<S::Ok, S::Error> {
    path.to_string_lossy().serialize(to)
}

fn io_index<S: Serializer>(kind: &ErrorKind, to: S) -> Result<S::Ok, S::Error> {
    IO_KINDS.iter().position(|known| known == kind).unwrap_or(0).serialize(to)
}

fn io_kind<'de, D: Deserializer<'de>>(from: D) -> Result<ErrorKind, D::Error> {
    Ok(IO_KINDS.get(usize::deserialize(from)?).copied().unwrap_or(ErrorKind::Other))
}
