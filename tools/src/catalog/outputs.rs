//! The files that a model's committed output goes to.

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::PathBuf;

use crate::failure::Failure;
use crate::files::{self, PendingFile};

/// A file declared with [`Loader::output`](super::Loader::output).
#[derive(Clone, Copy, Debug)]
pub(crate) struct OutputId(pub(super) usize);

/// The declared files, open.
pub(crate) struct Outputs(Vec<RefCell<PendingFile>>);

/// A buffered writer of one of the [`Outputs`].
pub(crate) struct Writer<'a>(&'a RefCell<PendingFile>);

impl Outputs {
    pub(crate) fn create(paths: &[PathBuf]) -> Result<Self, Failure> {
        let files = paths.iter().map(|path| PendingFile::create(path).map(RefCell::new));
        Ok(Self(files.collect::<Result<_, _>>()?))
    }

    pub(super) fn writer(&self, id: OutputId) -> Writer<'_> {
        Writer(&self.0[id.0])
    }

    /// Empties the buffers, so that a process that is killed leaves its output so far.
    pub(crate) fn flush(&self) {
        // What cannot be written stays in its buffer, and fails the next write or the commit.
        self.0.iter().for_each(|file| drop(file.borrow_mut().flush()));
    }

    /// Puts every file in place that can be, and returns the first failure.
    pub(crate) fn commit(self) -> Result<(), Failure> {
        let commits: Vec<_> = self.0.into_iter().map(|file| file.into_inner().commit()).collect();
        commits.into_iter().collect()
    }

    /// Keeps the output of a failed run beside the old files, and has `failure` say where.
    pub(crate) fn salvage(self, failure: Failure) -> Failure {
        let kept = self.0.into_iter().filter_map(|file| file.into_inner().salvage());
        kept.fold(failure, |failure, path| {
            failure.with_note(format!("the output up to the failure is in {}", files::shown(&path)))
        })
    }
}

impl Write for Writer<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().flush()
    }
}
