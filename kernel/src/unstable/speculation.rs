//! A lone cluster that saves states and rolls back on request.

use super::plain_settings;
use crate::cluster::{Cluster, Environment};
use crate::model::Model;
use crate::model::counters::Counters;
use crate::model::id::LpId;
use crate::model::options::CheckpointInterval;
use crate::placement::Directory;
use crate::sync::{ClusterId, Moment};

/// All of a model's LPs in one optimistic cluster, with no worker. No event may fail.
pub struct Speculation<M: Model> {
    model: M,
    directory: Directory,
    interval: CheckpointInterval,
    cluster: Cluster<M>,
}

impl<M: Model> Speculation<M> {
    /// Creates the LPs.
    pub fn new(model: M, interval: CheckpointInterval) -> Self {
        let settings = plain_settings(&model);
        let directory = Directory::new(model.lps(), 1, None, &settings.connectivity);
        let cluster = Cluster::new(ClusterId(0), directory.members().swap_remove(0), 1, settings);
        let mut speculation = Self { model, directory, interval, cluster };
        let (cluster, env) = speculation.parts();
        (0..env.model.lps()).for_each(|lp| cluster.executor.create(&env, LpId::new(lp)));
        speculation
    }

    /// Runs `events` events with their records and checkpoints, and commits them.
    pub fn advance(&mut self, events: u32) {
        let (cluster, env) = self.parts();
        let gvt = cluster.executor.lvt();
        cluster.speculate(&env, Moment::NEVER, events, gvt);
        let gvt = cluster.executor.lvt();
        cluster.collect_fossils(&env, gvt);
    }

    /// Runs the next event and rolls it back, which coasts forward from its LP's last checkpoint.
    pub fn run_and_undo(&mut self) {
        let (cluster, env) = self.parts();
        let gvt = cluster.executor.lvt();
        cluster.speculate(&env, Moment::NEVER, 1, gvt);
        cluster.rewind(&env, gvt);
        cluster.collect_fossils(&env, gvt);
    }

    /// What the cluster has done so far.
    pub fn counters(&self) -> Counters {
        self.cluster.executor.counters
    }

    fn parts(&mut self) -> (&mut Cluster<M>, Environment<'_, M>) {
        let env = Environment {
            model: &self.model,
            directory: &self.directory,
            trace: None,
            predicates: &[],
            restricts_speculation: false,
            digest: false,
            interval: self.interval,
            lazy: None,
            audit: None,
            timed: true,
        };
        (&mut self.cluster, env)
    }
}
