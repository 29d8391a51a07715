//! `warpline circuit`: example netlists of any width.

use clap::{Args, ValueEnum, value_parser};
use warpline_models::logic::{Circuit, MAX_BITS};

use crate::console;
use crate::failure::Failure;

/// A multiplier this wide has 1,440 gates, and some 17,000 events for each random vector.
pub(crate) const DEFAULT_BITS: u32 = 16;

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Kind {
    /// An array multiplier of two numbers
    Multiplier,
    /// A ripple-carry adder of two numbers
    Adder,
    /// A counter of flip-flops, with an enable input
    Counter,
}

impl Kind {
    pub(crate) fn bench(self, bits: u32) -> Result<String, Failure> {
        let circuit = match self {
            Self::Multiplier => Circuit::Multiplier,
            Self::Adder => Circuit::Adder,
            Self::Counter => Circuit::Counter,
        };
        Ok(circuit.bench(bits)?)
    }
}

#[derive(Args)]
pub(crate) struct CircuitArgs {
    /// What the circuit does
    kind: Kind,

    /// The width of its numbers, which go in and come out low bit first
    #[arg(long, value_name = "N", default_value_t = DEFAULT_BITS, allow_negative_numbers = true)]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(MAX_BITS)))]
    bits: u32,
}

pub(crate) fn print(CircuitArgs { kind, bits }: &CircuitArgs) -> Result<(), Failure> {
    console::print(&kind.bench(*bits)?)
}
