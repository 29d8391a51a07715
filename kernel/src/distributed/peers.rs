//! What the engines and the driver ask of the other ranks, as collective operations.

use std::mem;
use std::time::Duration;

use super::collective::Portable;
use super::ranks::Ranks;
use crate::cluster::Journal;
use crate::engine::{Collected, KeyedError, Lease, Peers, Signals, Subscriptions};
use crate::model::counters::Counters;
use crate::model::error::{Error, PortableError};
use crate::model::id::LpId;
use crate::model::measures::{PredicateCounts, Totals};

use crate::snapshot::{self, Persistent};
use crate::sync::{Moment, Tick};
use crate::tuning::Plan;

/// The part of a segment's results that every rank needs.
#[derive(serde::Serialize, serde::Deserialize)]
struct Summary {
    totals: Totals,
    predicate_counts: PredicateCounts,
    journal: Option<Journal>,
    named_streams: Vec<(LpId, u64)>,
    digest: u64,
    frontier: Tick,
    /// Whether there is output or a trace for rank 0.
    has_deliveries: bool,
}

impl Summary {
    fn merged(mut self, other: Self) -> Self {
        self.totals.merge(&other.totals);
        self.predicate_counts.merge(&other.predicate_counts);
        self.journal = self.journal.into_iter().chain(other.journal).reduce(merged_journals);
        self.named_streams.extend(other.named_streams);
        self.digest = self.digest.wrapping_add(other.digest);
        self.frontier = self.frontier.max(other.frontier);
        self.has_deliveries |= other.has_deliveries;
        self
    }
}

fn merged_journals(mut all: Journal, more: Journal) -> Journal {
    all.merge(more);
    all
}

impl<M: Persistent<Output: Portable>> Peers<M> for Ranks {
    fn check_alike(
        &self,
        model: &M,
        settings: &dyn Fn() -> Vec<(&'static str, String)>,
    ) -> Result<(), Error> {
        let settings = settings().into_iter().map(|(name, value)| (name.to_owned(), value));
        self.lock()
            .network
            .check_alike(snapshot::describe(model).into_iter().chain(settings).collect())
    }

    fn subscriptions(&self, own: Subscriptions) -> Result<Subscriptions, Error> {
        self.lock().network.broadcast("the callbacks of rank 0", own)
    }

    fn plan(&self, (own, allowance): (Plan, Duration)) -> Result<(Plan, Duration), Error> {
        let threads = own.threads as u32;
        let for_each_thread = [own.clusters, own.least_clusters].map(|it| it.div_ceil(threads));
        let choice = (own.mode.to_string(), own.speculates, for_each_thread, allowance);
        let (mode, speculates, for_each_thread, allowance) =
            self.lock().network.broadcast("the next plan", choice)?;
        let [clusters, least_clusters] = for_each_thread.map(|clusters| clusters * threads);
        Ok((Plan { mode: mode.parse()?, speculates, clusters, least_clusters, ..own }, allowance))
    }

    fn signals(&self, own: Signals) -> Result<Signals, Error> {
        self.lock().network.all_reduce("the reasons to stop", own, |a, b| Signals {
            has_events: a.has_events || b.has_events,
            is_stop_requested: a.is_stop_requested || b.is_stop_requested,
            is_past_wall_limit: a.is_past_wall_limit || b.is_past_wall_limit,
            is_save_due: a.is_save_due || b.is_save_due,
        })
    }

    fn all(&self, own: bool) -> Result<bool, Error> {
        self.lock().network.all_reduce("a decision", own, |a, b| a && b)
    }

    fn earliest(&self, own: Moment) -> Result<Moment, Error> {
        self.lock().network.all_reduce("the earliest event", own, Moment::min)
    }

    fn latest(&self, own: Tick) -> Result<Tick, Error> {
        self.lock().network.all_reduce("the latest event", own, Tick::max)
    }

    fn first_failure(&self, own: Option<KeyedError>) -> Result<Option<KeyedError>, Error> {
        let own = own.map(|(key, error)| (key, PortableError(error)));
        let earlier =
            |a: Option<(_, _)>, b: Option<_>| a.into_iter().chain(b).min_by_key(|it| it.0);
        let first = self.lock().network.all_reduce("the first failure", own, earlier)?;
        Ok(first.map(|(key, PortableError(error))| (key, error)))
    }

    fn sum(&self, mut counters: Counters) -> Result<Counters, Error> {
        let own: Vec<u64> = counters.each_mut().map(|count| *count).collect();
        let add = |a: Vec<u64>, b: Vec<u64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
        let sums = self.lock().network.all_reduce("the counters", own, add)?;
        counters.each_mut().zip(sums).for_each(|(count, sum)| *count = sum);
        Ok(counters)
    }

    fn merge_journals(&self, own: Journal) -> Result<Journal, Error> {
        self.lock().network.all_reduce("the journal", own, merged_journals)
    }

    fn merge(
        &self,
        Collected { mut committed, totals }: Collected<M>,
    ) -> Result<Collected<M>, Error> {
        let network = &mut self.lock().network;
        let own = Summary {
            totals,
            predicate_counts: committed.predicate_counts,
            journal: committed.journal,
            named_streams: committed.named_streams,
            digest: committed.digest,
            frontier: committed.frontier,
            has_deliveries: !committed.outputs.is_empty() || !committed.traced.is_empty(),
        };
        let all = network.all_reduce("the results of a segment", own, Summary::merged)?;
        (committed.predicate_counts, committed.journal) = (all.predicate_counts, all.journal);
        (committed.named_streams, committed.digest, committed.frontier) =
            (all.named_streams, all.digest, all.frontier);
        if all.has_deliveries {
            let own = (mem::take(&mut committed.outputs), mem::take(&mut committed.traced));
            let gathered = network.reduce("the model's output", own, |mut all, more| {
                all.0.extend(more.0);
                all.1.extend(more.1);
                all
            })?;
            (committed.outputs, committed.traced) = gathered.unwrap_or_default();
        }
        Ok(Collected { committed, totals: all.totals })
    }

    fn lease(&self) -> Option<Box<dyn Lease<M> + '_>> {
        (self.count() > 1).then(|| Box::new(self.lock()) as _)
    }
}
