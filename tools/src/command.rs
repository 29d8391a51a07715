//! The subcommands, and the exit status.

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;

use crate::failure::Failure;
use crate::{check, circuit, console, listing, run, study};

/// Parallel discrete-event simulation, with the same result in every mode
#[derive(Parser)]
#[command(name = "warpline", version, arg_required_else_help = true)]
#[command(after_help = "Exit status: 0 done, 1 the simulation or a check failed, \
    2 bad usage or input, 130 interrupted.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run one simulation
    Run(run::RunArgs),

    /// Run replications and parameter sweeps, with confidence intervals
    Study(study::command::StudyArgs),

    /// Check a .csts specification, or print its UNITY program or a drawing
    Check(check::CheckArgs),

    /// List the models
    Models,

    /// Print a starter file for a model
    Example {
        /// Which one; without it, they are listed
        name: Option<String>,
    },

    /// Print a generated netlist for the logic model
    Circuit(circuit::CircuitArgs),

    /// Print a completion script for a shell
    Completions {
        /// The shell that will load the script
        shell: Shell,
    },
}

/// The body of the binary's `main`. It is no part of the library's promised interface.
pub fn command_line() -> ExitCode {
    let matches = Cli::command().get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let done = match cli.command {
        Command::Run(args) => run::run(&args),
        Command::Study(args) => study::command::study(&args),
        Command::Check(args) => check::check(&args),
        Command::Models => listing::models(),
        Command::Example { name } => listing::example(name.as_deref()),
        Command::Circuit(args) => circuit::print(&args),
        Command::Completions { shell } => completions(shell),
    };
    done.map_or_else(Failure::announce, |()| ExitCode::SUCCESS)
}

fn completions(shell: Shell) -> Result<(), Failure> {
    // The generator panics if a write fails, so it never sees the real standard output.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "warpline", &mut script);
    console::print(&String::from_utf8_lossy(&script))
}
