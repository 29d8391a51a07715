//! The public handle on the processes of a distributed run.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::network::Network;
use super::transport::Transport;
use super::votes::Votes;
use crate::machine::allowed_cpus;
use crate::model::error::Error;
use crate::placement::Share;

/// The processes that `mpiexec` has started, as one of them sees them.
///
/// Give it to [`Simulation::distributed`](crate::Simulation::distributed). Any number of simulations
/// can use it, one run at a time. MPI is finalized when the last clone and the last such simulation
/// are dropped. That waits for the other ranks, and must happen on the thread that called `init`.
#[derive(Clone)]
pub struct Ranks {
    share: Share,
    endpoint: Arc<Mutex<Endpoint>>,
}

/// The driver locks it for each collective operation, and once for a whole segment, in which it lends
/// it to the gateway.
pub(super) struct Endpoint {
    pub(super) network: Network,
    pub(super) votes: Votes,
    pub(super) share: Share,
}

impl Ranks {
    /// Starts MPI. Without `mpiexec`, this process is the only rank.
    ///
    /// # Errors
    /// If this build lacks the feature `mpi`, MPI has been started before, or the ranks run different
    /// versions of Warpline.
    pub fn init() -> Result<Self, Error> {
        #[cfg(feature = "mpi")]
        return Self::over(Box::new(super::mpi::Mpi::init()?));
        #[cfg(not(feature = "mpi"))]
        Err(Error::Setup(
            "this build has no MPI; install MPICH or Open MPI with its headers, and libclang, \
             and build again with `--features mpi`"
                .to_owned(),
        ))
    }

    #[cfg_attr(
        not(any(feature = "mpi", feature = "unstable")),
        expect(dead_code, reason = "there is no transport")
    )]
    pub(crate) fn over(transport: Box<dyn Transport>) -> Result<Self, Error> {
        let place = (transport.host(), allowed_cpus());
        let mut network = Network::new(transport);
        network.check_alike(vec![(
            "the version of Warpline".to_owned(),
            env!("CARGO_PKG_VERSION").to_owned(),
        )])?;
        let sharers = network.all_reduce(
            "the ranks' CPUs",
            BTreeMap::from([(place.clone(), 1)]),
            |mut all, more| {
                more.into_iter().for_each(|(place, ranks)| *all.entry(place).or_default() += ranks);
                all
            },
        )?;
        let host_sharers =
            sharers.iter().filter(|(other, _)| other.0 == place.0).map(|it| it.1).sum();
        let share = Share {
            host_sharers,
            rank: network.rank,
            ranks: network.ranks(),
            cpu_sharers: sharers[&place],
        };
        Ok(Self {
            share,
            endpoint: Arc::new(Mutex::new(Endpoint { network, votes: Votes::default(), share })),
        })
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> u32 {
        self.share.rank
    }

    /// The number of processes.
    pub fn count(&self) -> u32 {
        self.share.ranks
    }

    /// Combines a value from each rank, in the order of the ranks, and gives all of them the result.
    /// Every rank must call it, and not from a run's callback. `combine` must be associative.
    ///
    /// # Errors
    /// If a rank has left or does something else, or a value cannot be serialized.
    pub fn all_reduce<T: Serialize + DeserializeOwned>(
        &self,
        own: T,
        combine: impl Fn(T, T) -> T,
    ) -> Result<T, Error> {
        self.lock().network.all_reduce("a value of the program", own, combine)
    }

    pub(crate) fn share(&self) -> Share {
        self.share
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Endpoint> {
        self.endpoint.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Network {
    /// Fails on every rank unless all have the same value for each name.
    pub(super) fn check_alike(&mut self, own: Vec<(String, String)>) -> Result<(), Error> {
        let first = self.broadcast("the settings", own.clone())?;
        let value = |all: &[(String, String)], name: &str| {
            all.iter()
                .find(|entry| entry.0 == name)
                .map_or("not set".to_owned(), |entry| entry.1.clone())
        };
        let difference = first.iter().chain(&own).find_map(|(name, _)| {
            let (first, own, rank) = (value(&first, name), value(&own, name), self.rank);
            (first != own).then(|| format!("{name} is {first} on rank 0, but {own} on rank {rank}"))
        });
        match self.all_reduce("the differences between settings", difference, Option::or)? {
            Some(difference) => Err(Error::Setup(format!("the ranks differ: {difference}"))),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ranks").field("rank", &self.rank()).field("count", &self.count()).finish()
    }
}
