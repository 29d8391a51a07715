//! A lone cluster that saves states and rolls back on request.

use super::plain_terms;
use crate::cluster::{Cluster, Scene};
use crate::event::Key;
use crate::id::ClusterId;
use crate::model::Model;
use crate::options::CheckpointInterval;
use crate::placement::Directory;
use crate::report::Counters;
use crate::time::{Moment, Tick};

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
        let terms = plain_terms(&model);
        let directory = Directory::new(model.lps(), 1, None, &terms.wiring);
        let cluster = Cluster::new(ClusterId(0), directory.members().swap_remove(0), 1, terms);
        let mut speculation = Self { model, directory, interval, cluster };
        let (cluster, scene) = speculation.parts();
        (0..scene.model.lps()).for_each(|_| cluster.create(&scene));
        speculation
    }

    /// Runs `events` events with their records and checkpoints, and commits them.
    pub fn advance(&mut self, events: u32) {
        let (cluster, scene) = self.parts();
        let gvt = cluster.floor();
        cluster.speculate(&scene, Moment::NEVER, events, gvt);
        let gvt = cluster.floor();
        cluster.collect_fossils(&scene, gvt, false);
    }

    /// Runs the next event and rolls it back, which coasts forward from its LP's last checkpoint.
    pub fn run_and_undo(&mut self) {
        let (cluster, scene) = self.parts();
        let gvt = cluster.floor();
        cluster.speculate(&scene, Moment::NEVER, 1, gvt);
        cluster.rewind(&scene, Key::first_of(gvt));
        cluster.annihilate(&scene);
        cluster.collect_fossils(&scene, gvt, false);
    }

    /// What the cluster has done so far.
    pub fn counters(&self) -> Counters {
        self.cluster.counters
    }

    fn parts(&mut self) -> (&mut Cluster<M>, Scene<'_, M>) {
        let scene = Scene {
            model: &self.model,
            directory: &self.directory,
            warmup: Tick::ZERO,
            digest: false,
            interval: self.interval,
            lazy: None,
            audit: None,
            timed: true,
        };
        (&mut self.cluster, scene)
    }
}
