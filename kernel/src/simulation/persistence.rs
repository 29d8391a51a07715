//! Saving a simulation to a file, and resuming it.

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::Simulation;
use super::declarations::Declarations;
use crate::distributed;
use crate::engine::ClusterSet;
use crate::model::error::{Error, SnapshotError, SnapshotErrorKind};
use crate::snapshot::{self, Persistent, Reader, Refusal};

impl<M: Persistent> Simulation<M> {
    /// Writes a snapshot, which any engine can resume. The file is replaced in one step, so a save
    /// that fails leaves the old one whole.
    ///
    /// # Errors
    /// If the file cannot be written, or the simulation has failed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), SnapshotError> {
        let path = path.as_ref();
        self.agreed("save to", path, self.write(path))
    }

    /// The simulation that [`save`](Self::save) wrote, with its seed, warm-up, digest and samples.
    /// The engine's settings are the defaults.
    ///
    /// # Errors
    /// If the file is no whole snapshot of this model with these parameters.
    pub fn resume(model: M, path: impl AsRef<Path>) -> Result<Self, SnapshotError> {
        Self::new(model).load(path.as_ref())
    }

    /// Fills a new simulation from a snapshot.
    pub(super) fn load(mut self, path: &Path) -> Result<Self, SnapshotError> {
        let read = self.read(path);
        self.agreed("resume from", path, read).map(|()| self)
    }

    /// Fails on every rank if `own` has failed on any.
    fn agreed(
        &self,
        action: &str,
        path: &Path,
        own: Result<(), Refusal>,
    ) -> Result<(), SnapshotError> {
        let error = |(kind, detail)| SnapshotError {
            action: action.to_owned(),
            path: path.to_owned(),
            kind,
            detail,
        };
        self.peers.agree(own.map_err(|refusal| error(refusal).into())).map_err(
            |agreed| match agreed {
                Error::Snapshot(agreed) => agreed,
                other => {
                    error((SnapshotErrorKind::Io(io::ErrorKind::BrokenPipe), other.to_string()))
                }
            },
        )
    }

    fn write(&self, path: &Path) -> Result<(), Refusal> {
        let unsavable = |cause| Err((SnapshotErrorKind::Unsavable, cause));
        let (began, old) = (self.clusters.is_some(), self.results.experiment);
        let experiment = self.settings.experiment(old, began).unwrap_or(old);
        if let Some(error) = &self.failed {
            return unsavable(format!("the simulation has failed: {error}"));
        }
        if experiment.tie_shuffle.is_some() {
            return unsavable(
                "a snapshot cannot keep a shuffled order of ties; run without it".to_owned(),
            );
        }
        let write = |body: &mut snapshot::Body| {
            snapshot::write(path, &self.model, (experiment, &self.results), began, body)
        };
        match (&self.ranks, &self.clusters) {
            (Some(ranks), Some(set)) => distributed::save(ranks, set, write),
            (Some(ranks), None) if ranks.rank() > 0 => Ok(()),
            (_, set) => {
                write(&mut |file| snapshot::write_contents(file, set.as_ref(), &self.early))
            }
        }
    }

    fn read(&mut self, path: &Path) -> Result<(), Refusal> {
        let (reader, results) = Reader::open(path, &self.model)?;
        self.results = results;
        if !reader.has_begun() {
            self.early = reader.contents::<M>(|_| true)?.messages;
            return Ok(());
        }
        let mut declarations =
            Declarations::new(&self.model, self.settings.share).map_err(|cause| {
                (
                    SnapshotErrorKind::OtherModel,
                    format!("it is from another version of the model: {cause}"),
                )
            })?;
        let (directory, settings) =
            (declarations.directory(1), declarations.handler_settings(self.results.experiment));
        let contents = reader.contents::<M>(|lp| directory.is_own(lp))?;
        let set = ClusterSet::new(directory, Arc::clone(&self.peers), &settings, None);
        self.clusters.insert(set).restore(contents, &settings, None);
        self.declarations = Some(declarations);
        Ok(())
    }
}
