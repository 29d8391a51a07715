//! Operations in which all ranks take part, over a binomial tree with rank 0 at its root.
//!
//! Each message names its operation, so ranks that have come out of step get an error.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::network::{Kind, Network};
use crate::model::error::Error;

/// What can travel between ranks.
pub(super) trait Portable: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Portable for T {}

/// A rank's children are a power of two above it, for each power below its own lowest bit.
fn children(network: &Network) -> impl Iterator<Item = u32> + use<> {
    let (rank, ranks) = (network.rank, network.ranks());
    (0..rank.trailing_zeros())
        .map(move |bit| rank + (1 << bit))
        .take_while(move |&child| child < ranks)
}

fn parent(network: &Network) -> Option<u32> {
    network.rank.checked_sub(1).map(|below| below & network.rank)
}

/// Combines the ranks' values in the order of the ranks, without ever waiting.
pub(super) struct Reduction<T> {
    operation: &'static str,
    /// The combination so far. `None` once it has gone to the parent.
    value: Option<T>,
    children_heard: usize,
}

impl<T: Portable> Reduction<T> {
    pub(super) fn new(operation: &'static str, own: T) -> Self {
        Self { operation, value: Some(own), children_heard: 0 }
    }

    /// Combines the children's values, and says whether all have come and been passed up.
    fn poll_upwards(
        &mut self,
        network: &mut Network,
        combine: impl Fn(T, T) -> T,
    ) -> Result<bool, Error> {
        for child in children(network).skip(self.children_heard) {
            let Some(theirs) = network.try_receive(child, self.operation)? else {
                return Ok(false);
            };
            self.value = self.value.take().map(|own| combine(own, theirs));
            self.children_heard += 1;
        }
        if let Some(parent) = parent(network)
            && let Some(value) = self.value.take()
        {
            network.send_value(parent, self.operation, &value)?;
        }
        Ok(true)
    }

    /// The combination of all values, once it has come back down. It must not be called after that.
    pub(super) fn poll(
        &mut self,
        network: &mut Network,
        combine: impl Fn(T, T) -> T,
    ) -> Result<Option<T>, Error> {
        let all = match (self.poll_upwards(network, combine)?, parent(network)) {
            (false, _) => None,
            (true, None) => self.value.take(),
            (true, Some(parent)) => network.try_receive(parent, self.operation)?,
        };
        if let Some(all) = &all {
            children(network)
                .try_for_each(|child| network.send_value(child, self.operation, all))?;
        }
        Ok(all)
    }
}

impl Network {
    pub(super) fn all_reduce<T: Portable>(
        &mut self,
        operation: &'static str,
        own: T,
        combine: impl Fn(T, T) -> T,
    ) -> Result<T, Error> {
        let mut reduction = Reduction::new(operation, own);
        self.wait_for(|network| reduction.poll(network, &combine))
    }

    /// As `all_reduce`, but only rank 0 gets the result.
    pub(super) fn reduce<T: Portable>(
        &mut self,
        operation: &'static str,
        own: T,
        combine: impl Fn(T, T) -> T,
    ) -> Result<Option<T>, Error> {
        let mut reduction = Reduction::new(operation, own);
        self.wait_for(|network| Ok(reduction.poll_upwards(network, &combine)?.then_some(())))?;
        Ok(reduction.value)
    }

    /// The value of rank 0.
    pub(super) fn broadcast<T: Portable>(
        &mut self,
        operation: &'static str,
        own: T,
    ) -> Result<T, Error> {
        let first = (self.rank == 0).then_some(own);
        Ok(self.all_reduce(operation, first, Option::or)?.expect("rank 0 gives a value"))
    }

    pub(super) fn send_value(
        &mut self,
        to: u32,
        operation: &str,
        value: &impl Serialize,
    ) -> Result<(), Error> {
        let message = postcard::to_stdvec(&(operation, value));
        let message = message
            .map_err(|cause| self.fail(format!("{operation} cannot be serialized: {cause}")))?;
        self.send(to, Kind::Collective, message);
        Ok(())
    }

    pub(super) fn receive<T: Portable>(&mut self, from: u32, operation: &str) -> Result<T, Error> {
        self.wait_for(|network| network.try_receive(from, operation))
    }

    fn try_receive<T: Portable>(&mut self, from: u32, operation: &str) -> Result<Option<T>, Error> {
        let (Some(message), own) = (self.next_collective(from)?, self.rank) else {
            return Ok(None);
        };
        let cause = match postcard::take_from_bytes::<&str>(&message) {
            Ok((theirs, value)) if theirs == operation => match postcard::from_bytes(value) {
                Ok(value) => return Ok(Some(value)),
                Err(cause) => {
                    format!("rank {own} cannot read {operation} from rank {from}: {cause}")
                }
            },
            theirs => format!(
                "the ranks are out of step: rank {own} waits for {operation}, and rank {from} sends {}; \
                 every rank must make the same calls",
                theirs.map_or("something else", |theirs| theirs.0)
            ),
        };
        Err(self.fail(cause))
    }

    fn wait_for<T>(
        &mut self,
        mut ready: impl FnMut(&mut Self) -> Result<Option<T>, Error>,
    ) -> Result<T, Error> {
        loop {
            // What had arrived before the news of a failure still counts.
            let polled = self.poll();
            if let Some(value) = ready(self)? {
                return Ok(value);
            }
            polled?;
            self.wait();
        }
    }
}
