//! What a model declares, checked once.

use std::sync::{Arc, OnceLock};

use crate::model::Model;
use crate::model::context::HandlerSettings;
use crate::model::error::{Bytes, Error};
use crate::model::id::LpId;
use crate::model::limits::{DEFAULT_DEPTH, MAX_INLINE_BYTES, MAX_LPS, MAX_SENDS};
use crate::model::lookahead::{Connectivity, LinkTable};
use crate::model::measures::Measures;
use crate::placement::{Directory, Share};
use crate::snapshot::Experiment;

pub(super) struct Declarations {
    pub(super) lps: u32,
    pub(super) connectivity: Arc<Connectivity>,
    pub(super) measures: Arc<Measures>,
    /// The first LP that must not speculate, if there is one.
    pub(super) first_non_speculating: Option<LpId>,
    /// Whether the engines use [`Model::promise`].
    pub(super) has_promises: bool,
    link_table: LinkTable,
    conservative_refusal: OnceLock<Option<String>>,
    groups: Option<Vec<u32>>,
    /// In a distributed run: this rank, and the placement of all LPs on the ranks.
    ranks: Option<(Share, Directory)>,
    /// The placements made so far, by the number of clusters asked for.
    directories: Vec<(u32, Arc<Directory>)>,
}

impl Declarations {
    pub(super) fn new<M: Model>(model: &M, share: Share) -> Result<Self, Error> {
        let (lps, measures) = (model.lps(), model.measures());
        let refuse = |cause| Err(Error::Setup(cause));
        if lps > MAX_LPS {
            return refuse(format!("the model has {lps} LPs, and the limit is {MAX_LPS}"));
        }
        for (what, size) in [("state", size_of::<M::State>()), ("event", size_of::<M::Event>())] {
            if size > MAX_INLINE_BYTES {
                let [size, limit] = [size, MAX_INLINE_BYTES].map(|bytes| Bytes(bytes as u64));
                return refuse(format!(
                    "the model's {what} type takes {size}, and the limit is {limit}; box its large fields"
                ));
            }
        }
        if let Some(name) = measures.repeated_name() {
            return refuse(format!("two of the model's measures go by the name `{name}`"));
        }
        let groups = model.placement();
        if let Some(placed) = groups.as_ref().map(Vec::len).filter(|&placed| placed != lps as usize)
        {
            return refuse(format!("the model's placement lists {placed} LPs, but it has {lps}"));
        }
        let lookahead = model.lookahead();
        let has_promises = lookahead.has_promises;
        let connectivity = Arc::new(Connectivity::new(lookahead, lps)?);
        let of_ranks = || Directory::new(lps, share.ranks, groups.as_deref(), &connectivity);
        Ok(Self {
            ranks: share.is_distributed().then(|| (share, of_ranks())),
            lps,
            has_promises,
            first_non_speculating: (0..lps).map(LpId::new).find(|&lp| !model.may_speculate(lp)),
            link_table: LinkTable::new(&connectivity),
            conservative_refusal: OnceLock::new(),
            connectivity,
            measures: Arc::new(measures),
            groups,
            directories: Vec::new(),
        })
    }

    pub(super) fn has_groups(&self) -> bool {
        self.groups.is_some()
    }

    /// A hash of which rank holds each LP.
    pub(super) fn placement_hash(&self) -> Option<u64> {
        self.ranks.as_ref().map(|(_, ranks)| ranks.hash())
    }

    /// The placement of this process's LPs on at most this many clusters.
    pub(super) fn directory(&mut self, clusters: u32) -> Arc<Directory> {
        let known = self.directories.iter().position(|&(wanted, _)| wanted == clusters);
        let index = known.unwrap_or_else(|| {
            let of_all = |clusters| {
                Directory::new(self.lps, clusters, self.groups.as_deref(), &self.connectivity)
            };
            let directory = match &self.ranks {
                None => of_all(clusters),
                Some((share, ranks)) if clusters == 1 => {
                    Directory::of_share(*share, ranks, ranks, 1)
                }
                Some((share, ranks)) => Directory::of_share(
                    *share,
                    ranks,
                    &of_all(clusters.saturating_mul(share.ranks)),
                    clusters,
                ),
            };
            self.directories.push((clusters, Arc::new(directory)));
            self.directories.len() - 1
        });
        Arc::clone(&self.directories[index].1)
    }

    /// Why conservative mode cannot run the model, if it cannot.
    pub(super) fn conservative_refusal(&self) -> Option<&str> {
        self.conservative_refusal
            .get_or_init(|| {
                (!self.has_promises).then(|| self.connectivity.conservative_refusal(self.lps))?
            })
            .as_deref()
    }

    /// The settings of a run with the default limits, whose output is dropped.
    pub(super) fn handler_settings(&self, experiment: Experiment) -> HandlerSettings {
        HandlerSettings {
            seed: experiment.seed,
            lps: self.lps,
            warmup: experiment.warmup,
            depth_limit: DEFAULT_DEPTH,
            most_sends: MAX_SENDS,
            connectivity: Arc::clone(&self.connectivity),
            uniform_lookahead: self.connectivity.uniform_lookahead(),
            link_table: self.link_table.clone(),
            measures: Arc::clone(&self.measures),
            keeps_output: false,
            tie_shuffle: experiment.tie_shuffle,
        }
    }
}
