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

/// A path that was checked before the work, and is written after it.
pub(crate) struct Destination {
    path: PathBuf,
    /// A pipe stays open, or its reader would see its end. A regular file is created again when
    /// it is written, so that a process that is killed before then leaves no temporary file.
    stream: Option<PendingFile>,
}

impl Destination {
    /// Refuses a path that cannot be written.
    pub(crate) fn check(path: &Path) -> Result<Self, Failure> {
        let stream = Some(PendingFile::create(path)?).filter(|file| !file.is_regular());
        Ok(Self { path: path.to_owned(), stream })
    }

    /// Replaces the file with what `fill` writes. The work is done by now, so no failure here is
    /// bad usage.
    pub(crate) fn write(
        self,
        fill: impl FnOnce(&mut PendingFile) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let file = self.stream.map_or_else(|| PendingFile::create(&self.path), Ok);
        let mut file = file.map_err(Failure::failed)?;
        fill(&mut file).map_err(Failure::failed)?;
        file.commit()
    }
}
