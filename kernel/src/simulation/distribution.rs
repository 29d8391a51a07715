//! Running one simulation on several ranks.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Simulation;
use crate::distributed::{self, Ranks};
use crate::engine::ClusterSet;
use crate::model::Model;
use crate::model::error::{Error, SnapshotError};
use crate::snapshot::Persistent;

/// # Several processes
/// Every rank makes the same calls in the same order, with the same arguments. Only the engine's
/// threads, limits and callbacks may differ. Each rank gets the same report or error, but output and
/// traces reach the callbacks of rank 0 alone, and rank 0 writes the snapshots.
impl<M: Persistent<Output: Serialize + DeserializeOwned>> Simulation<M> {
    /// As [`new`](Self::new), with the LPs divided among `ranks`.
    pub fn distributed(model: M, ranks: &Ranks) -> Self {
        let mut simulation = Self::new(model);
        if ranks.count() > 1 {
            simulation.settings.share = ranks.share();
            (simulation.peers, simulation.ranks) = (Arc::new(ranks.clone()), Some(ranks.clone()));
        }
        simulation
    }

    /// As [`resume`](Self::resume), from a snapshot that any number of ranks wrote. Each rank reads
    /// the file, and keeps only its share.
    ///
    /// # Errors
    /// If any rank cannot resume from it.
    pub fn resume_distributed(
        model: M,
        path: impl AsRef<Path>,
        ranks: &Ranks,
    ) -> Result<Self, SnapshotError> {
        Self::distributed(model, ranks).load(path.as_ref())
    }

    /// Copies all states and pending events to rank 0, which can read them until the next run. It
    /// does nothing in one process.
    ///
    /// # Errors
    /// If a state or an event cannot be serialized, or a rank has left.
    pub fn gather(&mut self) -> Result<(), Error> {
        if let (Some(ranks), Some(set)) = (&self.ranks, &self.clusters) {
            self.gathered = distributed::gather(ranks, set)?;
        }
        Ok(())
    }
}

impl<M: Model> Simulation<M> {
    /// Combines a value from every LP's state, and moves no state between ranks. In a distributed
    /// simulation every rank must call it, and gets the result. Unless `combine` is associative and
    /// commutative, that depends on the number of ranks.
    ///
    /// # Errors
    /// If a rank has left.
    pub fn fold_states<T: Serialize + DeserializeOwned>(
        &self,
        value: impl Fn(&M::State) -> T,
        combine: impl Fn(T, T) -> T,
    ) -> Result<Option<T>, Error> {
        let states = self.clusters.iter().flat_map(ClusterSet::lps);
        let own = states.map(|lp| value(&lp.state)).reduce(&combine);
        match &self.ranks {
            Some(ranks) => ranks.all_reduce(own, |a, b| a.into_iter().chain(b).reduce(&combine)),
            None => Ok(own),
        }
    }
}
