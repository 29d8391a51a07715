//! The bundled models. Each has one file here, which builds a [`Runner`] as a user's program does.

pub(crate) mod csts;
mod logic;
mod network;
mod pcs;
mod phold;
mod queueing;
mod repairman;

use crate::Runner;

/// Every model, in the order that `warpline models` lists them.
pub(crate) const ENTRIES: &[Entry] = &[
    Entry { runner: phold::runner, examples: &[] },
    Entry { runner: queueing::runner, examples: queueing::EXAMPLES },
    Entry { runner: pcs::runner, examples: &[] },
    Entry { runner: network::runner, examples: network::EXAMPLES },
    Entry { runner: logic::runner, examples: logic::EXAMPLES },
    Entry { runner: csts::runner, examples: csts::EXAMPLES },
    Entry { runner: repairman::runner, examples: &[] },
];

/// A bundled model.
pub(crate) struct Entry {
    pub(crate) runner: fn() -> Runner,
    /// The first is named after the model.
    pub(crate) examples: &'static [Example],
}

/// A starter file that `warpline example` prints.
pub(crate) struct Example {
    pub(crate) name: &'static str,
    /// A suitable name for the file.
    pub(crate) file: &'static str,
    pub(crate) text: fn() -> String,
}
