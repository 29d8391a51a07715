//! Output files, with their errors as exit statuses.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use warpline_report::files;
pub(crate) use warpline_report::files::{same_file, shown};

use crate::failure::Failure;

/// A [`files::PendingFile`]. Failing to create it is bad usage, and failing to finish it is not.
pub(crate) struct PendingFile(files::PendingFile);

impl PendingFile {
    pub(crate) fn create(path: &Path) -> Result<Self, Failure> {
        files::PendingFile::create(path).map(Self).map_err(Failure::usage)
    }

    pub(crate) fn is_regular(&self) -> bool {
        self.0.is_regular()
    }

    pub(crate) fn commit(self) -> Result<(), Failure> {
        self.0.commit().map_err(Failure::failed)
    }

    pub(crate) fn salvage(self) -> Option<PathBuf> {
        self.0.salvage()
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
