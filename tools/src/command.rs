//! The `warpline` command: the bundled models, and the subcommands that only it has.

use std::env;
use std::ffi::OsString;
use std::process::ExitCode;

use clap::{FromArgMatches, Subcommand};

use crate::failure::Failure;
use crate::program::{Program, words};
use crate::{catalog, check, circuit, convert, listing, new};

/// Parallel discrete-event simulation, with the same result in every mode
#[derive(Subcommand)]
enum Tool {
    /// Check a .csts specification, or print its UNITY program or a drawing
    Check(check::CheckArgs),

    /// Convert a .jsimg or .jmva file of Java Modelling Tools to a queueing network in TOML
    Convert(convert::ConvertArgs),

    /// List the models
    Models,

    /// Print a starter file for a model
    Example {
        /// Which one; without it, they are listed
        name: Option<String>,
    },

    /// Print a generated netlist for the logic model
    Circuit(circuit::CircuitArgs),

    /// Write a Rust project for a model of your own, with all of this command's options
    New(new::NewArgs),
}

impl Tool {
    fn main(self) -> Result<(), Failure> {
        match self {
            Self::Check(args) => check::check(&args),
            Self::Convert(args) => convert::convert(&args),
            Self::Models => listing::models(),
            Self::Example { name } => listing::example(name.as_deref()),
            Self::Circuit(args) => circuit::print(&args),
            Self::New(args) => new::create(&args),
        }
    }
}

impl Program {
    /// The bundled models. The first argument of a run or a study names one of them.
    pub fn bundled() -> Self {
        Self::new("warpline", catalog::ENTRIES.iter().map(|entry| (entry.runner)()).collect())
    }
}

/// The body of the binary's `main`. It is no part of the library's promised interface.
pub fn command_line() -> ExitCode {
    let program = Program::bundled();
    let done = program.command().and_then(|command| {
        let command = Tool::augment_subcommands(command).version(warpline::VERSION);
        let args: Vec<OsString> = env::args_os().skip(1).collect();
        let matches = command.clone().get_matches_from(program.with_name(&args));
        match matches.subcommand_name() {
            Some(name) if Tool::has_subcommand(name) => Tool::from_arg_matches(&matches)?.main(),
            _ => program.dispatch(command, &matches, &words(&args)),
        }
    });
    done.map_or_else(Failure::print, |()| ExitCode::SUCCESS)
}
