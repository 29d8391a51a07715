//! What tells one model and its parameters from another.

use std::collections::BTreeMap;
use std::fmt::Display;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Refusal;
use crate::model::Model;
use crate::model::error::SnapshotErrorKind;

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

/// A model's name and parameters. A snapshot resumes only under an equal identity.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[must_use]
pub struct Identity {
    name: String,
    parameters: BTreeMap<String, String>,
}

impl Identity {
    /// A model with no parameters yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), parameters: BTreeMap::new() }
    }

    /// Adds a parameter, as text. An error shows both values if they differ.
    pub fn parameter(mut self, name: impl Into<String>, value: impl Display) -> Self {
        self.parameters.insert(name.into(), value.to_string());
        self
    }

    /// Adds a large input, such as a file, by its length and checksum.
    pub fn content(self, name: impl Into<String>, bytes: &[u8]) -> Self {
        let hash =
            bytes.iter().fold(0, |hash, &byte| crate::model::random::absorb(hash, byte.into()));
        self.parameter(name, format_args!("{} bytes with the hash {hash:016x}", bytes.len()))
    }

    /// The name, and each parameter.
    pub(super) fn into_parts(self) -> (String, BTreeMap<String, String>) {
        (self.name, self.parameters)
    }

    /// Whether a snapshot with this identity may be resumed by `model`.
    pub(super) fn admits(&self, model: &Self) -> Result<(), Refusal> {
        if self.name != model.name {
            let detail = format!("it is from another model: `{}`, not `{}`", self.name, model.name);
            return Err((SnapshotErrorKind::OtherModel, detail));
        }
        let (old, new) = (&self.parameters, &model.parameters);
        let Some(name) = old.keys().chain(new.keys()).find(|&name| old.get(name) != new.get(name))
        else {
            return Ok(());
        };
        let [was, is] = [old, new].map(|values| {
            values.get(name).filter(|value| !value.is_empty()).map_or("not set", String::as_str)
        });
        let detail =
            format!("it was saved with other parameters: `{name}` was {was}, and is now {is}");
        Err((SnapshotErrorKind::OtherParameters, detail))
    }
}
