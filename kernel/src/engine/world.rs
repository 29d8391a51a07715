//! Every LP and event of a simulation, in clusters. This is what passes between the engines.

use std::mem;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use super::pool::{self, Job};
use super::topology::Seating;
use crate::cluster::{Cluster, Failure, Journal, Ledger, Scene};
use crate::context::{Counts, Terms};
use crate::error::Error;
use crate::event::{Key, Letter};
use crate::id::{ClusterId, LpId};
use crate::measures::Measures;
use crate::model::Model;
use crate::placement::Directory;
use crate::report::Counters;
use crate::sync::Hint;
use crate::time::{Encoded, Moment, Tick};

/// While LPs are created, a cluster adds to the common count of memory in steps of this size.
const TALLY_BYTES: isize = 64 << 10;

/// The pending events sampled to estimate their median time.
const SAMPLE: usize = 64;

/// A world with no trace of an engine or a placement. `S` and `E` may be references.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Image<S, E> {
    pub(crate) lps: Vec<(S, Counts)>,
    pub(crate) letters: Vec<Letter<E>>,
}

pub(crate) struct World<M: Model> {
    pub(crate) directory: Arc<Directory>,
    pub(super) clusters: Vec<CachePadded<Cluster<M>>>,
}

impl<M: Model> World<M> {
    /// Clusters with no LPs yet.
    pub(crate) fn new(directory: Arc<Directory>, terms: &Terms) -> Self {
        let cluster = |(id, members)| {
            Cluster::new(ClusterId(id), members, directory.clusters(), terms.clone())
        };
        let clusters = (0..).zip(directory.members()).map(cluster).map(CachePadded::new).collect();
        Self { directory, clusters }
    }

    /// Takes the LPs and events of an image in place of its own. It reuses what memory it can, since
    /// the first touch of new memory is slow. The histories and outboxes must be empty.
    pub(crate) fn restore(&mut self, image: Image<M::State, M::Event>, terms: &Terms) {
        let old = std::mem::replace(self, Self::new(Arc::clone(&self.directory), terms));
        let heirs = self.clusters.iter_mut().zip(old.clusters);
        heirs.for_each(|(heir, old)| heir.inherit_buffers(CachePadded::into_inner(old)));
        self.adopt(image.lps.into_iter());
        image.letters.into_iter().for_each(|letter| self.admit(letter));
    }

    /// The same LPs and events under another placement. The ledgers must have been collected.
    pub(crate) fn rearranged(self, directory: Arc<Directory>, terms: &Terms) -> Self {
        let mut world = Self::new(directory, terms);
        let dissolve = |cluster| {
            let (lps, letters) = Cluster::dissolve(CachePadded::into_inner(cluster));
            letters.for_each(|letter| world.admit(letter));
            lps.into_iter()
        };
        let mut old: Vec<_> = self.clusters.into_iter().map(dissolve).collect();
        let lps = (0..terms.lps)
            .filter_map(|lp| old[self.directory.home(LpId::new(lp)).0.index()].next());
        world.adopt(lps.map(|lp| (lp.state, lp.counts)));
        world
    }

    fn adopt(&mut self, lps: impl Iterator<Item = (M::State, Counts)>) {
        for (lp, (state, counts)) in (0..).map(LpId::new).zip(lps) {
            self.clusters[self.directory.home(lp).0.index()].adopt(state, counts);
        }
    }

    pub(crate) fn admit(&mut self, letter: Letter<M::Event>) {
        let (cluster, slot) = self.directory.home(letter.to);
        self.clusters[cluster.index()].admit(slot, letter.key, letter.event);
    }

    pub(super) fn populate(
        &mut self,
        scene: &Scene<M>,
        limit: u64,
        owners: impl Iterator<Item = usize>,
        seating: &Seating,
    ) -> Result<u64, Error> {
        let bytes = Hint::new(0);
        let fill = |cluster: &mut Cluster<M>| {
            let mut counted = 0;
            while !cluster.is_complete() && cluster.failure.is_none() {
                cluster.create(scene);
                let gained = cluster.growth() - counted;
                if gained >= TALLY_BYTES {
                    counted += gained;
                    if bytes.add(gained as u64) > limit {
                        return;
                    }
                }
            }
            // This sorts the first events into a calendar, while other workers do the same.
            cluster.floor();
        };
        let mut shares: Vec<_> = (0..seating.workers()).map(|_| Vec::new()).collect();
        self.clusters
            .iter_mut()
            .zip(owners)
            .for_each(|(cluster, owner)| shares[owner].push(&mut **cluster));
        let jobs = shares
            .into_iter()
            .map(|share| -> Job { Box::new(|| share.into_iter().for_each(fill)) });
        pool::run(seating, jobs.collect())?;
        self.deliver(scene);
        Ok(bytes.get())
    }

    /// Starts a run, whose terms and way of saving states may be new.
    pub(crate) fn set_terms(&mut self, terms: &Terms) {
        self.clusters.iter_mut().for_each(|cluster| cluster.set_terms(terms.clone()));
        self.discard_checkpoints();
    }

    pub(super) fn discard_checkpoints(&mut self) {
        self.clusters.iter_mut().for_each(|cluster| cluster.discard_checkpoints());
    }

    /// Delivers all messages, and those that their rollbacks send, until none is in transit.
    pub(super) fn deliver(&mut self, scene: &Scene<M>) {
        let mut mail = Vec::new();
        loop {
            for cluster in &mut self.clusters {
                cluster.annihilate(scene);
                cluster.resolve_doubts(scene);
                cluster.flush(|target, batch, _| mail.push((target, batch)));
            }
            if mail.is_empty() {
                return;
            }
            mail.drain(..).for_each(|(target, batch)| self.clusters[target.index()].receive(batch));
        }
    }

    /// Undoes all that the histories hold from `moment` on.
    pub(crate) fn rewind(&mut self, scene: &Scene<M>, moment: Moment) {
        self.clusters.iter_mut().for_each(|cluster| cluster.rewind(scene, Key::first_of(moment)));
        self.deliver(scene);
    }

    /// Commits all that the histories hold.
    pub(crate) fn commit(&mut self, scene: &Scene<M>) {
        self.clusters
            .iter_mut()
            .for_each(|cluster| cluster.collect_fossils(scene, Moment::NEVER, false));
    }

    /// With no message in transit, this is the true GVT.
    pub(crate) fn floor(&mut self) -> Moment {
        self.clusters.iter_mut().map(|cluster| cluster.floor()).fold(Moment::NEVER, Moment::min)
    }

    /// About how far beyond the floor the median pending event lies.
    pub(super) fn median_wait(&mut self) -> f64 {
        let floor = self.floor().time;
        let each = SAMPLE.div_ceil(self.clusters.len());
        let mut times: Vec<_> =
            self.clusters.iter().flat_map(|cluster| cluster.sample(each)).collect();
        times.sort_unstable();
        times
            .get(times.len() / 2)
            .map_or(0.0, |&median| M::Time::SCALE.span(floor, median).max(0.0))
    }

    /// Just after the latest event that has run since the ledgers were collected.
    pub(crate) fn frontier(&self) -> Tick {
        self.clusters.iter().map(|cluster| cluster.frontier()).fold(Tick::ZERO, Tick::max)
    }

    pub(crate) fn first_failure(&self) -> Option<&Failure> {
        self.clusters
            .iter()
            .filter_map(|cluster| cluster.failure.as_ref())
            .min_by_key(|failure| failure.key)
    }

    pub(super) fn fault(&self) -> Option<Error> {
        self.clusters.iter().find_map(|cluster| cluster.fault.clone())
    }

    pub(crate) fn has_events(&self) -> bool {
        self.clusters.iter().any(|cluster| cluster.has_events())
    }

    /// The memory of the states, the pending events and the output not yet delivered.
    pub(crate) fn measure(&mut self) -> u64 {
        self.clusters.iter_mut().for_each(|cluster| cluster.tidy());
        self.clusters.iter().map(|cluster| cluster.measure() as u64).sum()
    }

    /// Has the clusters keep a journal of what they commit, until it is collected.
    pub(crate) fn start_journals(&mut self) {
        self.clusters.iter_mut().for_each(|cluster| cluster.ledger.journal = Some(Journal::new()));
    }

    /// The journal of what the histories hold.
    pub(crate) fn preview(&self) -> Journal {
        let mut journal = Journal::new();
        self.clusters.iter().for_each(|cluster| cluster.preview(&mut journal));
        journal
    }

    /// Takes all that the clusters have committed.
    pub(crate) fn collect_ledgers(&mut self, measures: &Measures) -> Ledger<M::Output> {
        let ledgers = self
            .clusters
            .iter_mut()
            .map(|cluster| mem::replace(&mut cluster.ledger, Ledger::new(measures)));
        ledgers.reduce(Ledger::merged).unwrap_or_else(|| Ledger::new(measures))
    }

    pub(crate) fn collect_counters(&mut self) -> Counters {
        let mut sum = Counters::default();
        self.clusters.iter_mut().for_each(|cluster| sum.add(&mem::take(&mut cluster.counters)));
        sum
    }

    /// The LP must exist.
    pub(crate) fn lp(&self, lp: LpId) -> (&M::State, Counts) {
        let (cluster, slot) = self.directory.home(lp);
        let lp = self.clusters[cluster.index()].lp(slot);
        (&lp.state, lp.counts)
    }

    /// The events that will run, in no order.
    pub(crate) fn letters(&self) -> impl Iterator<Item = Letter<&M::Event>> {
        self.clusters.iter().flat_map(|cluster| cluster.letters())
    }

    pub(crate) fn image<'a, S, E>(
        &'a self,
        state: impl Fn(&'a M::State) -> S,
        event: impl Fn(&'a M::Event) -> E,
    ) -> Image<S, E> {
        let lps = (0..self.directory.lps()).map(|lp| self.lp(LpId::new(lp)));
        let letter = |letter: Letter<_>| Letter {
            key: letter.key,
            to: letter.to,
            event: event(letter.event),
        };
        Image {
            lps: lps.map(|(lp, counts)| (state(lp), counts)).collect(),
            letters: self.letters().map(letter).collect(),
        }
    }
}
