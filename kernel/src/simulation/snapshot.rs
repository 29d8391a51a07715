//! Saving a simulation to a file, and resuming it.

mod file;
mod identity;

use std::path::{Path, PathBuf};

pub use identity::Identity;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Simulation;
use super::blueprint::Blueprint;
use super::record::Record;
use crate::engine::{Image, World};
use crate::event::Letter;
use crate::limits::{DEFAULT_DEPTH, MAX_SENDS};
use crate::measures::Measures;
use crate::model::Model;
use crate::time::{Encoded, Scale};

/// A model whose simulations can be saved.
///
/// States and events are stored with [postcard](https://docs.rs/postcard), which keeps no field
/// names. If their types change, change the identity too, so that old snapshots are refused.
pub trait Persistent:
    Model<State: Serialize + DeserializeOwned, Event: Serialize + DeserializeOwned>
{
    /// The model's name, and every parameter that affects its results.
    fn identity(&self) -> Identity;
}

/// Why a snapshot was not saved or not resumed. It names the file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot {action} {}: {detail}", path.display())]
pub struct SnapshotError {
    action: &'static str,
    path: PathBuf,
    kind: SnapshotErrorKind,
    detail: String,
}

impl SnapshotError {
    /// What kind of trouble it was.
    pub fn kind(&self) -> SnapshotErrorKind {
        self.kind
    }
}

/// The kinds of [`SnapshotError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SnapshotErrorKind {
    /// The file could not be read or written.
    Io(std::io::ErrorKind),
    /// The file is something else.
    NotASnapshot,
    /// The file is cut short.
    Truncated,
    /// The file's checksum or contents are wrong.
    Corrupt,
    /// The file is of a later format.
    Newer,
    /// Another model wrote it.
    OtherModel,
    /// This model wrote it, with other parameters.
    OtherParameters,
    /// The simulation has failed, or its states or events refuse to be serialized.
    Unsavable,
}

type Trouble = (SnapshotErrorKind, String);

/// The first part of a snapshot, which does not depend on the model's types.
#[derive(Serialize, Deserialize)]
struct Heading {
    identity: Identity,
    whole_time: bool,
    lps: u32,
    measures: Measures,
    /// Whether the LPs have been created.
    began: bool,
}

impl Heading {
    fn of<M: Persistent>(model: &M, began: bool) -> Self {
        let whole_time = M::Time::SCALE == Scale::Whole;
        Self {
            identity: model.identity(),
            whole_time,
            lps: model.lps(),
            measures: model.measures(),
            began,
        }
    }

    fn admits(&self, model: &Self) -> Result<(), Trouble> {
        self.identity.admits(&model.identity)?;
        let difference = match () {
            () if self.lps != model.lps => {
                format!("it has {} LPs, and this model {}", self.lps, model.lps)
            }
            () if self.whole_time != model.whole_time => "it has another type of time".to_owned(),
            () if self.measures != model.measures => "it has other measures".to_owned(),
            () => return Ok(()),
        };
        Err((
            SnapshotErrorKind::OtherParameters,
            format!("it was saved with other parameters: {difference}"),
        ))
    }
}

impl<M: Persistent> Simulation<M> {
    /// Writes a snapshot, which any engine can resume. The file is replaced in one step, so a save
    /// that fails leaves the old one whole.
    ///
    /// # Errors
    /// If the file cannot be written, or the simulation has failed.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), SnapshotError> {
        let path = path.as_ref();
        let saved = self.encode().and_then(|payload| file::write(path, &payload));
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
        let resumed = file::read(path).and_then(|payload| Self::decode(model, &payload));
        resumed.map_err(|(kind, detail)| SnapshotError {
            action: "resume from",
            path: path.to_owned(),
            kind,
            detail,
        })
    }

    fn encode(&self) -> Result<Vec<u8>, Trouble> {
        let unsavable = |cause| (SnapshotErrorKind::Unsavable, cause);
        if let Some(error) = &self.failed {
            return Err(unsavable(format!("the simulation has failed: {error}")));
        }
        let mut image = match &self.world {
            Some(world) => world.image(|state| state, |event| event),
            None => {
                Image { lps: Vec::new(), letters: self.early.iter().map(Letter::by_ref).collect() }
            }
        };
        image.letters.sort_unstable_by_key(|letter| letter.key);
        let mut record = self.record.clone();
        record.experiment = self
            .settings
            .experiment(record.experiment, self.world.is_some())
            .unwrap_or(record.experiment);
        postcard::to_stdvec(&(Heading::of(&self.model, self.world.is_some()), record, image))
            .map_err(|cause| {
                unsavable(format!("a state or an event cannot be serialized: {cause}"))
            })
    }

    fn decode(model: M, payload: &[u8]) -> Result<Self, Trouble> {
        let corrupt = |cause| (SnapshotErrorKind::Corrupt, format!("it is corrupt: {cause}"));
        let foreign = |cause| {
            (
                SnapshotErrorKind::OtherModel,
                format!("it is from another version of the model: {cause}"),
            )
        };
        let ((heading, record), rest): ((Heading, Record), _) =
            postcard::take_from_bytes(payload).map_err(corrupt)?;
        heading.admits(&Heading::of(&model, heading.began))?;
        let (image, rest): (Image<M::State, M::Event>, _) =
            postcard::take_from_bytes(rest).map_err(|cause| foreign(cause.to_string()))?;
        let fits =
            |letter: &Letter<_>| letter.to.get() < heading.lps && letter.key.time >= record.cut;
        let lps = if heading.began { heading.lps as usize } else { 0 };
        if !rest.is_empty() || image.lps.len() != lps || !image.letters.iter().all(fits) {
            return Err(foreign("its states and events do not fit this model's types".to_owned()));
        }
        let mut simulation = Self { record, ..Self::new(model) };
        if heading.began {
            let mut blueprint =
                Blueprint::new(&simulation.model).map_err(|cause| foreign(cause.to_string()))?;
            let terms =
                blueprint.terms(simulation.record.experiment, DEFAULT_DEPTH, MAX_SENDS, false);
            simulation
                .world
                .insert(World::new(blueprint.directory(1), &terms))
                .restore(image, &terms);
            simulation.blueprint = Some(blueprint);
        } else {
            simulation.early = image.letters;
        }
        Ok(simulation)
    }
}
