//! What a model reads, warns about and means to write, noted while it loads.

use std::path::{Path, PathBuf};

use warpline_models::text::{self, Source};

use super::OutputId;
use crate::failure::Failure;

#[derive(Default)]
pub(crate) struct Loader {
    pub(super) inputs: Vec<Input>,
    pub(super) outputs: Vec<PathBuf>,
    pub(super) warnings: Vec<String>,
}

/// A file that a model was loaded from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Input {
    pub(crate) path: PathBuf,
    /// Of the decoded text, so that a change of encoding or line endings is no change.
    pub(crate) checksum: u32,
}

impl Loader {
    pub(super) fn read(&mut self, path: &Path) -> Result<Source, Failure> {
        let source = text::read(path)?;
        self.note_input(path, &source);
        Ok(source)
    }

    /// Notes a file that the model's reader opened itself.
    pub(super) fn note_input(&mut self, path: &Path, source: &Source) {
        let checksum = crc32fast::hash(source.text().as_bytes());
        self.inputs.push(Input { path: path.to_owned(), checksum });
        if let Some(warning) = source.warning() {
            self.warn(warning);
        }
    }

    pub(super) fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Declares a file that the scenario's sink will write.
    pub(super) fn output(&mut self, path: impl Into<PathBuf>) -> OutputId {
        self.outputs.push(path.into());
        OutputId(self.outputs.len() - 1)
    }
}
