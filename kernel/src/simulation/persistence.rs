//! Saving a simulation to a file, and resuming it.

use std::path::Path;

use super::Simulation;
use super::declarations::Declarations;
use crate::engine::ClusterSet;
use crate::model::error::{SnapshotError, SnapshotErrorKind};
use crate::snapshot::{self, Persistent, Refusal, Snapshot};

impl<M: Persistent> Simulation<M> {
    /// Writes a snapshot, which any engine can resume. The file is replaced in one step, so a save
    /// that fails leaves the old one whole.
    ///
    /// # Errors
    /// If the file cannot be written, or the simulation has failed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), SnapshotError> {
        let path = path.as_ref();
        let saved = self.write(path);
        saved.map_err(|(kind, detail)| SnapshotError {
            action: "save to",
            path: path.to_owned(),
            kind,
            detail,
        })
    }

    /// The simulation that [`save`](Self::save) wrote, with its seed, warm-up, digest and samples.
    /// The engine's settings are the defaults.
    ///
    /// # Errors
    /// If the file is no whole snapshot of this model with these parameters.
    pub fn resume(model: M, path: impl AsRef<Path>) -> Result<Self, SnapshotError> {
        let path = path.as_ref();
        let resumed = snapshot::read(path, &model).and_then(|snapshot| Self::of(model, snapshot));
        resumed.map_err(|(kind, detail)| SnapshotError {
            action: "resume from",
            path: path.to_owned(),
            kind,
            detail,
        })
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
        snapshot::write(
            path,
            &self.model,
            (experiment, &self.results),
            self.clusters.as_ref(),
            &self.early,
        )
    }

    fn of(model: M, Snapshot { results, began, contents }: Snapshot<M>) -> Result<Self, Refusal> {
        let mut simulation = Self { results, ..Self::new(model) };
        if !began {
            simulation.early = contents.messages;
            return Ok(simulation);
        }
        let mut declarations = Declarations::new(&simulation.model).map_err(|cause| {
            (
                SnapshotErrorKind::OtherModel,
                format!("it is from another version of the model: {cause}"),
            )
        })?;
        let settings = declarations.handler_settings(simulation.results.experiment);
        simulation
            .clusters
            .insert(ClusterSet::new(declarations.directory(1), &settings, None))
            .restore(contents, &settings, None);
        simulation.declarations = Some(declarations);
        Ok(simulation)
    }
}
