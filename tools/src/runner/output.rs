//! The files that a model's committed output is written to.

use std::cell::RefCell;
use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;
use std::rc::Rc;

use warpline::{LpId, Model, Report};

use crate::failure::Failure;
use crate::files::{self, PendingFile};

/// Takes what a model [emits](warpline::Context::emit), in event order, once it has committed.
///
/// A closure with the arguments of [`write`](Self::write) is a sink.
pub trait Sink<M: Model> {
    /// Takes one value, with the time and the LP of the event that emitted it.
    ///
    /// # Errors
    /// An error ends the run with exit status 1.
    fn write(&mut self, time: M::Time, lp: LpId, output: M::Output) -> io::Result<()>;

    /// Is called once, when the run has stopped.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    fn finish(&mut self, report: &Report<M::Time>) -> io::Result<()> {
        let _ = report;
        Ok(())
    }
}

impl<M: Model, F: FnMut(M::Time, LpId, M::Output) -> io::Result<()>> Sink<M> for F {
    fn write(&mut self, time: M::Time, lp: LpId, output: M::Output) -> io::Result<()> {
        self(time, lp, output)
    }
}

/// A buffered writer of a file named in [`Scenario::output`](crate::Scenario::output). What was at
/// the path before is replaced only when the run has succeeded.
pub struct OutputFile(Rc<RefCell<PendingFile>>);

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().flush()
    }
}

impl fmt::Debug for OutputFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OutputFile").finish_non_exhaustive()
    }
}

/// The open output files of one run.
#[derive(Default)]
pub(crate) struct Outputs(Vec<Rc<RefCell<PendingFile>>>);

impl Outputs {
    pub(crate) fn create(paths: &[PathBuf]) -> Result<Self, Failure> {
        let files = paths.iter().map(|path| Ok(Rc::new(RefCell::new(PendingFile::create(path)?))));
        Ok(Self(files.collect::<Result<_, Failure>>()?))
    }

    /// A writer for each file, in the order of the paths.
    pub(super) fn writers(&self) -> Vec<OutputFile> {
        self.0.iter().cloned().map(OutputFile).collect()
    }

    /// Empties the buffers, so that a process that is killed leaves its output so far.
    pub(crate) fn flush(&self) {
        // What cannot be written stays in its buffer, and fails the next write or the commit.
        self.0.iter().for_each(|file| drop(file.borrow_mut().flush()));
    }

    /// Puts every file in place that can be, and returns the first failure.
    pub(crate) fn commit(self) -> Result<(), Failure> {
        let kept = || Failure::failed("the model kept an output file open after its run");
        let commit = |file| Rc::into_inner(file).map(RefCell::into_inner).ok_or_else(kept);
        let commits: Vec<_> =
            self.0.into_iter().map(|file| commit(file).and_then(PendingFile::commit)).collect();
        commits.into_iter().collect()
    }

    /// Keeps the output of a failed run beside the old files, and adds their names to `failure`.
    pub(crate) fn salvage(self, failure: Failure) -> Failure {
        let kept =
            self.0.into_iter().filter_map(|file| Rc::into_inner(file)?.into_inner().salvage());
        kept.fold(failure, |failure, path| {
            failure.with_note(format!("the output up to the failure is in {}", files::shown(&path)))
        })
    }
}
