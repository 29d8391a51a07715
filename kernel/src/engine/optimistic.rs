//! Time Warp: a cluster runs up to the horizon, and rolls back when a straggler comes.

use super::MAX_RECORDS;
use super::shared::{Shared, Task};
use crate::event::Key;
use crate::model::Model;
use crate::time::{Moment, Tick};

/// What a visit ran.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ran {
    pub(super) events: u32,
    /// Whether it was memory, and not the window, that held the cluster back.
    pub(super) cramped: bool,
}

/// Runs a cluster that has drained its inbox since it read `gvt`.
pub(super) fn run<M: Model>(
    task: &mut Task<M>,
    shared: &Shared<M>,
    gvt: Moment,
    horizon: Tick,
) -> Ran {
    let (scene, stretch) = (shared.scene, &shared.stretch);
    let cluster = &mut *task.cluster;
    cluster.annihilate(scene);
    if gvt > task.gvt && stretch.retain.is_none() {
        cluster.collect_fossils(scene, gvt, cluster.speculative_bytes() > stretch.room / 2);
    }
    if cluster.records() >= MAX_RECORDS && stretch.retain.is_none() {
        cluster.release_tail(scene);
        cluster.collect_fossils(scene, gvt, false);
    }
    let short_of_memory =
        cluster.speculative_bytes() >= stretch.room || task.cluster.has_outgrown();
    let cramped = short_of_memory || task.cluster.records() >= MAX_RECORDS;
    // Events at GVT can never be rolled back, so running them is always progress.
    let safe = gvt.next();
    let limit = if cramped { safe } else { safe.max(Moment::at(horizon)) }.min(shared.end());
    let events = if short_of_memory && stretch.retain.is_none() {
        run_safely(task, shared, gvt, limit)
    } else {
        let budget = task.habit.budget.0.min(task.cluster.affordable(stretch.room));
        task.cluster.speculate(scene, limit, budget, stretch.retain.unwrap_or(gvt))
    };
    Ran { events, cramped }
}

/// With no memory to spare, a cluster waits for GVT. If it is the one that holds GVT back, it gives
/// up all that it has run ahead, and runs the events at GVT with no history at all.
#[cold]
fn run_safely<M: Model>(task: &mut Task<M>, shared: &Shared<M>, gvt: Moment, limit: Moment) -> u32 {
    let (cluster, scene) = (&mut *task.cluster, shared.scene);
    cluster.resolve_doubts(scene);
    if cluster.failure.is_some() || cluster.floor() >= limit {
        return 0;
    }
    cluster.rewind(scene, Key::first_of(gvt));
    cluster.collect_fossils(scene, gvt, false);
    cluster.discard_checkpoints();
    let events = cluster.run(scene, limit, task.habit.budget.0);
    // One moment may hold enough events to exhaust memory, so this cannot wait for GVT to move.
    if task.cluster.has_outgrown() {
        shared.gate.close();
    }
    events
}
