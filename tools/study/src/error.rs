//! What can go wrong in a study.

use std::io;
use std::path::{Path, PathBuf};

use warpline_report::files::shown;

/// Why one run failed: any error that the model's own code returns.
pub type RunError = Box<dyn std::error::Error + Send + Sync>;

/// Why a study gave no results. The runs that finished before are still in its store.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The study is ill-defined, or exceeds a limit.
    #[error("{0}")]
    Invalid(String),
    /// A run that the study needs failed.
    #[error("{run} failed: {cause}")]
    #[non_exhaustive]
    Run {
        /// The run's replication, point and seed.
        run: String,
        /// What the run returned.
        cause: RunError,
    },
    /// The store holds the runs of a different study.
    #[error("{} belongs to another study: {difference}", shown(.path))]
    #[non_exhaustive]
    OtherStudy {
        /// The store, or the file in it that does not belong.
        path: PathBuf,
        /// The first thing in which the two studies differ.
        difference: String,
    },
    /// The store cannot be read or written.
    #[error("{}: {cause}", shown(.path))]
    #[non_exhaustive]
    Store {
        /// The file or folder at fault.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
        /// Whether the disk is full, or a write failed after the study had begun. If not, the store
        /// was refused before any run.
        write_failed: bool,
    },
    /// A merge found that runs are missing.
    #[error("runs are missing:\n  {}", [runs.as_slice(), damage.as_slice()].concat().join("\n  "))]
    #[non_exhaustive]
    Missing {
        /// For each point that lacks some, a line that names them.
        runs: Vec<String>,
        /// The damaged lines in the stores, which may be the cause.
        damage: Vec<String>,
    },
}

impl Error {
    pub(crate) fn store(path: &Path, cause: impl Into<String>) -> Self {
        Self::Store { path: path.to_owned(), cause: cause.into(), write_failed: false }
    }

    /// For `map_err`: the failure to do `action` to the file at `path`.
    pub(crate) fn io(action: &str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        move |cause| Self::Store {
            path: path.to_owned(),
            cause: format!("cannot {action}: {cause}"),
            write_failed: matches!(cause.kind(), FileTooLarge | QuotaExceeded | StorageFull),
        }
    }

    /// As [`io`](Self::io), for a write that comes after a run.
    pub(crate) fn write(action: &str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Store {
            path: path.to_owned(),
            cause: format!("cannot {action}: {cause}"),
            write_failed: true,
        }
    }
}

/// Returns [`Error::Invalid`] with the formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;
