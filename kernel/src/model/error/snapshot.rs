//! Why saving or resuming a simulation fails.

use std::path::PathBuf;

/// Why a snapshot was not saved or not resumed. It names the file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot {action} {}: {detail}", path.display())]
pub struct SnapshotError {
    pub(crate) action: String,
    pub(crate) path: PathBuf,
    pub(crate) kind: SnapshotErrorKind,
    pub(crate) detail: String,
}

impl SnapshotError {
    /// What kind of error it is.
    pub fn kind(&self) -> SnapshotErrorKind {
        self.kind
    }
}

/// The kinds of [`SnapshotError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SnapshotErrorKind {
    /// The file could not be read or written.
    Io(std::io::ErrorKind),
    /// The file is something else.
    NotASnapshot,
    /// The file is cut short.
    Truncated,
    /// The file's checksum or contents are wrong.
    Corrupt,
    /// The file is of a later format.
    Newer,
    /// Another model wrote it.
    OtherModel,
    /// This model wrote it, with other parameters.
    OtherParameters,
    /// The simulation has failed, or its states or events refuse to be serialized.
    Unsavable,
}
