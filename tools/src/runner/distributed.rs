//! What differs when a [`Scenario`] runs on several ranks.

use std::io;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{Model, Ranks, Simulation};

use super::scenario::Distribution;
use super::{Scenario, Settings};
use crate::failure::Failure;

impl<M: Model> Scenario<M> {
    /// The ranks of a distributed run, with the functions for them.
    pub(super) fn distribution<'a>(
        &'a self,
        settings: &'a Settings,
    ) -> Result<Option<(&'a Distribution<M>, &'a Ranks)>, Failure> {
        let refuse = || {
            Failure::usage(
                "this model cannot be sent between ranks, so --distributed does not work",
            )
            .with_note("implement `warpline::Persistent` for it, and call `Scenario::distributed`")
        };
        settings
            .ranks
            .as_ref()
            .map(|ranks| Ok((self.distribution.as_ref().ok_or_else(refuse)?, ranks)))
            .transpose()
    }

    /// Gets a stopped simulation ready for the scenario's functions, and says whether this rank is to
    /// call them.
    pub(super) fn expose_states(
        &self,
        sim: &mut Simulation<M>,
        settings: &Settings,
    ) -> Result<bool, Failure> {
        let has_functions =
            self.results.is_some() || self.warnings.is_some() || self.overview.is_some();
        match self.distribution(settings)? {
            _ if settings.wants_only_measures() => Ok(false),
            Some((distribution, ranks)) if has_functions && self.needs_gathering => {
                (distribution.gather)(sim)?;
                Ok(ranks.rank() == 0)
            }
            _ => Ok(true),
        }
    }
}

/// Fails on every rank if writing has failed on rank 0, which alone has the files.
pub(super) fn written_by_first_rank(
    settings: &Settings,
    own: io::Result<()>,
) -> Result<(), Failure> {
    of_first_rank(settings, own.map_err(|cause| cause.to_string()))?.map_err(Failure::failed)
}

/// What rank 0 has for `own`. All ranks must take the same steps, whatever their clocks say.
pub(super) fn of_first_rank<T: Serialize + DeserializeOwned>(
    settings: &Settings,
    own: T,
) -> Result<T, Failure> {
    match &settings.ranks {
        Some(ranks) => Ok(ranks.all_reduce(own, |first, _| first)?),
        None => Ok(own),
    }
}
