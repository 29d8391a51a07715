//! Records the files that a model reads while it is built, and its warnings.

use std::path::{Path, PathBuf};

use clap::ArgMatches;
use clap::parser::ValueSource;
use indexmap::IndexSet;
use warpline_models::InvalidOption;
use warpline_models::text::{self, InputError, Source};

use crate::failure::Failure;

/// Why a model could not be built: any error, or a message made with `.into()`.
pub type LoadError = Box<dyn std::error::Error + Send + Sync>;

/// Reads a model's input files and takes its warnings, while the model is built.
#[derive(Debug)]
pub struct Loader {
    /// The options that were on the command line, spelled with dashes.
    given: Vec<String>,
    pub(super) inputs: Vec<Input>,
    pub(super) warnings: IndexSet<String>,
    /// Those of the warnings that are about the command line, and not about the model or a run.
    pub(super) usage_warnings: Vec<String>,
}

/// A file that a model was loaded from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Input {
    pub(crate) path: PathBuf,
    /// Of the decoded text, so it does not depend on the encoding or the line endings.
    pub(crate) checksum: u32,
}

impl Loader {
    pub(super) fn new(matches: &ArgMatches) -> Self {
        let ids = matches.ids().map(clap::Id::as_str);
        let given = ids.filter(|id| matches.value_source(id) == Some(ValueSource::CommandLine));
        let given = given.map(|id| id.replace('_', "-")).collect();
        Self { given, inputs: Vec::new(), warnings: IndexSet::new(), usage_warnings: Vec::new() }
    }

    /// Reads a text file in any common encoding. No output may then overwrite the file, and a
    /// study refuses stored runs that were made from other contents.
    ///
    /// # Errors
    /// If the file cannot be read, is larger than 256 MiB, or is not text.
    pub fn read(&mut self, path: impl AsRef<Path>) -> Result<Source, InputError> {
        let source = text::read(&path)?;
        let checksum = crc32fast::hash(source.text().as_bytes());
        self.inputs.push(Input { path: path.as_ref().to_owned(), checksum });
        self.warnings.extend(source.warning().map(str::to_owned));
        Ok(source)
    }

    /// Adds a warning. It is printed before the run, and is part of the JSON and the report.
    pub fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.insert(warning.into());
    }

    /// Warns "`--OPTION` has no effect, because `reason`" if the user gave that option. It may be
    /// one of the model's own, named as its field is, or a common one such as `seed`.
    pub fn warn_if_given(&mut self, option: &str, reason: &str) {
        let option = option.replace('_', "-");
        if self.given.contains(&option) {
            self.warn_of_usage(format!("--{option} has no effect, because {reason}"));
        }
    }

    /// Adds a warning about the command line. A study does not store it with its runs.
    pub(crate) fn warn_of_usage(&mut self, warning: String) {
        self.warn(&warning);
        self.usage_warnings.push(warning);
    }
}

/// A model that cannot be built is bad usage or input.
pub(super) fn refusal(error: LoadError) -> Failure {
    match error.downcast_ref::<InvalidOption>() {
        Some(invalid) => invalid.clone().into(),
        None => Failure::usage(error),
    }
}
