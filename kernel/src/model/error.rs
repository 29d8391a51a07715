//! Why a run fails.

#[cfg(feature = "serde")]
mod portable;
#[cfg(feature = "serde")]
mod snapshot;

use std::fmt;

#[cfg(feature = "serde")]
pub(crate) use portable::PortableError;
#[cfg(feature = "serde")]
pub use snapshot::{SnapshotError, SnapshotErrorKind};

use super::id::LpId;
use super::panics;
use super::time::Time;
use crate::sync::Tick;

/// Why a run failed. Output committed before the failure has been delivered, and every worker
/// has stopped.
///
/// After [`Setup`](Self::Setup) or a failed save the simulation can go on. After the others it
/// cannot, and each later run returns the same error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A handler failed on an event that committed. It is the same event in every mode.
    #[error(transparent)]
    Event(Box<EventError>),
    /// The settings or the model's declarations were refused, and no event was run.
    #[error("{0}")]
    Setup(String),
    /// The committed simulation does not fit the memory limit.
    #[error(
        "the simulation needs {} at time {time}, more than the memory limit of {}; \
         raise the limit, or look for events or states that multiply without bound",
        Bytes(*needed), Bytes(*limit)
    )]
    #[non_exhaustive]
    MemoryLimit {
        /// The limit, in bytes.
        limit: u64,
        /// The bytes counted when the run stopped.
        needed: u64,
        /// How far the run had come.
        time: f64,
    },
    /// An invariant of the engine does not hold.
    #[error("engine invariant broken: {0}")]
    Invariant(String),
    /// A rank of a distributed simulation has left, or the ranks cannot understand each other.
    #[error("{0}")]
    Ranks(String),
    /// A periodic save failed.
    #[cfg(feature = "serde")]
    #[error(transparent)]
    Snapshot(#[from] SnapshotError),
}

impl Error {
    /// Whether the simulation cannot go on.
    pub(crate) fn is_fatal(&self) -> bool {
        matches!(
            self,
            Self::Event(_) | Self::MemoryLimit { .. } | Self::Invariant(_) | Self::Ranks(_)
        )
    }

    /// Call it on the thread that ran the handler, which knows where a panic happened.
    pub(crate) fn event<T: Time>(lp: LpId, time: Tick, cause: Cause) -> Self {
        let time = T::decode(time);
        let location = matches!(cause, Cause::Panic(_)).then(panics::take_location).flatten();
        let (time, exact) = (time.as_f64(), shown(time));
        Self::Event(Box::new(EventError { lp, time, exact, cause, location }))
    }
}

/// A time as messages show it: exact, and short even if it is huge.
pub(crate) fn shown<T: Time>(time: T) -> String {
    let text = format!("{time:?}");
    text.strip_suffix(".0").map_or_else(|| text.clone(), str::to_owned)
}

/// A handler's failure, with its LP and time.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error(
    "LP {lp} at time {exact}: {cause}{}",
    location.as_ref().map_or(String::new(), |location| format!(" (at {location})"))
)]
pub struct EventError {
    lp: LpId,
    time: f64,
    exact: String,
    cause: Cause,
    location: Option<String>,
}

impl EventError {
    /// The LP whose handler failed.
    pub fn lp(&self) -> LpId {
        self.lp
    }

    /// The time of the event; zero for [`Model::init`](crate::Model::init).
    pub fn time(&self) -> f64 {
        self.time
    }

    /// What went wrong.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    /// Where the handler panicked, as `file:line:column`, if it did.
    pub fn location(&self) -> Option<&str> {
        self.location.as_deref()
    }
}

/// What went wrong in a handler. Each variant holds the details in words.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// It panicked with this message.
    #[error("the handler panicked: {0}")]
    Panic(String),
    /// It called [`Context::fail`](crate::Context::fail) with this message.
    #[error("{0}")]
    Failed(String),
    /// It sent an event into the past, past the end of time, or to a time that is NaN.
    #[error("{0}")]
    BadTime(String),
    /// It sent an event to an LP that does not exist.
    #[error("{0}")]
    NoSuchLp(String),
    /// It broke the declared lookahead, or its LP's promise.
    #[error("{0}")]
    Lookahead(String),
    /// It went past the zero-delay depth limit, or another of the [`limits`](crate::limits).
    #[error("{0}")]
    Limit(String),
    /// It used another LP's timer or an undeclared measure, or gave a measure NaN or infinity.
    #[error("{0}")]
    Misuse(String),
    /// It did something else when it was run again.
    #[error(
        "the handler is not repeatable: {0}; look for hash-map order, shared mutable state \
         or a generator other than the context's"
    )]
    NotRepeatable(String),
}

/// A size in the largest binary unit that it fills.
pub(crate) struct Bytes(pub(crate) u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [("GiB", 1 << 30), ("MiB", 1 << 20), ("KiB", 1 << 10)];
        match units.into_iter().find(|&(_, size)| self.0 >= size) {
            Some((unit, size)) if self.0.is_multiple_of(size) => {
                write!(f, "{} {unit}", self.0 / size)
            }
            Some((unit, size)) => write!(f, "{:.2} {unit}", self.0 as f64 / size as f64),
            None => write!(f, "{} bytes", self.0),
        }
    }
}
