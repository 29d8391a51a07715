//! What a model declares, checked once.

use std::sync::Arc;

use super::record::Experiment;
use crate::context::Terms;
use crate::error::{Bytes, Error};
use crate::limits::{MAX_INLINE_BYTES, MAX_LPS};
use crate::lookahead::Wiring;
use crate::measures::Measures;
use crate::model::Model;
use crate::placement::Directory;

pub(super) struct Blueprint {
    pub(super) lps: u32,
    pub(super) wiring: Arc<Wiring>,
    pub(super) measures: Arc<Measures>,
    groups: Option<Vec<u32>>,
    /// The placements made so far, by the number of clusters asked for.
    directories: Vec<(u32, Arc<Directory>)>,
}

impl Blueprint {
    pub(super) fn new<M: Model>(model: &M) -> Result<Self, Error> {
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
        if let Some(name) = measures.clash() {
            return refuse(format!("two of the model's measures go by the name `{name}`"));
        }
        let groups = model.placement();
        if let Some(placed) = groups.as_ref().map(Vec::len).filter(|&placed| placed != lps as usize)
        {
            return refuse(format!("the model's placement lists {placed} LPs, but it has {lps}"));
        }
        let wiring = Arc::new(Wiring::new(model.lookahead(), lps)?);
        Ok(Self { lps, wiring, measures: Arc::new(measures), groups, directories: Vec::new() })
    }

    pub(super) fn directory(&mut self, clusters: u32) -> Arc<Directory> {
        let known = self.directories.iter().position(|&(wanted, _)| wanted == clusters);
        let index = known.unwrap_or_else(|| {
            let directory =
                Directory::new(self.lps, clusters, self.groups.as_deref(), &self.wiring);
            self.directories.push((clusters, Arc::new(directory)));
            self.directories.len() - 1
        });
        Arc::clone(&self.directories[index].1)
    }

    pub(super) fn terms(
        &self,
        experiment: Experiment,
        depth_limit: u32,
        most_sends: usize,
        keeps_output: bool,
    ) -> Terms {
        Terms {
            seed: experiment.seed,
            lps: self.lps,
            warmup: experiment.warmup,
            depth_limit,
            most_sends,
            wiring: Arc::clone(&self.wiring),
            measures: Arc::clone(&self.measures),
            keeps_output,
        }
    }
}
