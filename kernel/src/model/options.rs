//! The choices that change how a simulation is run, and never its result.

use std::fmt;
use std::str::FromStr;

use super::error::Error;

/// Gives an enum its spelling on the command line and in JSON.
macro_rules! spelled {
    ($name:ty { $($variant:ident => $text:literal),+ $(,)? }) => {
        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self { $(Self::$variant => $text),+ })
            }
        }

        #[cfg(feature = "serde")]
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                to.collect_str(self)
            }
        }
    };
}
pub(crate) use spelled;

/// Which engine advances the simulation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Whichever engine and thread count measures fastest, reviewed as the run goes on.
    #[default]
    Auto,
    /// One event at a time, on the calling thread.
    Sequential,
    /// Time Warp: workers run ahead, and roll back when a straggler arrives.
    Optimistic,
    /// Chandy-Misra null messages: workers run only safe events. It needs
    /// [`Lookahead`](crate::Lookahead).
    Conservative,
    /// Events that lookahead proves safe run as in conservative mode, with no history. The others
    /// run as in optimistic mode when that is faster than waiting. It accepts any model.
    Hybrid,
}

impl Mode {
    const ALL: [Self; 5] =
        [Self::Auto, Self::Sequential, Self::Optimistic, Self::Conservative, Self::Hybrid];
}

impl FromStr for Mode {
    type Err = Error;

    /// Reads a mode as it is displayed, in any case.
    fn from_str(text: &str) -> Result<Self, Error> {
        let names = Self::ALL.map(|mode| mode.to_string());
        let index = names.iter().position(|name| name.eq_ignore_ascii_case(text.trim()));
        index.map(|index| Self::ALL[index]).ok_or_else(|| {
            Error::Setup(format!("unknown mode `{text}`; the modes are {}", names.join(", ")))
        })
    }
}

spelled!(Mode {
    Auto => "auto",
    Sequential => "sequential",
    Optimistic => "optimistic",
    Conservative => "conservative",
    Hybrid => "hybrid",
});

/// How many events an LP runs between two saved copies of its state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CheckpointInterval {
    /// Chosen for each LP, from its rollbacks and the measured costs of saving and replaying.
    #[default]
    Auto,
    /// This many, from 1 to [`MAX_CHECKPOINT_INTERVAL`](crate::limits::MAX_CHECKPOINT_INTERVAL).
    Fixed(u32),
}

impl fmt::Display for CheckpointInterval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::Fixed(events) => events.fmt(f),
        }
    }
}

/// When a rollback takes back the events that it had sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cancellation {
    /// At once.
    #[default]
    Aggressive,
    /// Only if running again does not send an equal event. Events that compare equal must be
    /// interchangeable, which `0.0` and `-0.0` may not be.
    Lazy,
}

spelled!(Cancellation { Aggressive => "aggressive", Lazy => "lazy" });
