//! `warpline convert`: a file of Java Modelling Tools as a queueing network in TOML.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use warpline_models::{queueing, text};

use crate::console;
use crate::failure::Failure;
use crate::files::{Destination, same_file, shown};

#[derive(Args)]
pub(crate) struct ConvertArgs {
    /// The .jsimg or .jmva file
    file: PathBuf,

    /// Write the TOML to this file [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(crate) fn convert(ConvertArgs { file, output }: &ConvertArgs) -> Result<(), Failure> {
    if output.as_ref().is_some_and(|output| same_file(output, file)) {
        return Err(Failure::usage(format!("--output would overwrite the input {}", shown(file))));
    }
    let source = text::read(file)?;
    source.warning().into_iter().for_each(console::warn);
    let conversion = queueing::convert(&source)?;
    conversion.warnings.iter().for_each(console::warn);
    match output {
        Some(path) => {
            Destination::check(path)?.write(|out| out.write_all(conversion.toml.as_bytes()))
        }
        None => console::print(&conversion.toml),
    }
}
