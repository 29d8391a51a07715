//! The clusters that one worker holds, in the order that it visits them.

use std::collections::VecDeque;

use crate::engine::protocol::Protocol;
use crate::engine::shared::{Shared, Task, TaskDeque};
use crate::model::Model;
use crate::sync::{Moment, count};

/// A pass visits every cluster that the worker held when it began, unless that is stolen first.
pub(in crate::engine) struct RunQueue<'s, 'w, M: Model, P: Protocol> {
    index: usize,
    shared: &'s Shared<'w, M, P>,
    deque: TaskDeque<'w, M, P>,
    /// The loads of the deque's tasks. Those of stolen tasks stay at the front until the next pop.
    loads: VecDeque<f32>,
    /// The task being visited. A worker's only task also stays here between visits, since stealing it
    /// would even nothing out.
    pub(in crate::engine) held: Option<Box<Task<'w, M, P>>>,
    visits_left: usize,
}

impl<'s, 'w, M: Model, P: Protocol> RunQueue<'s, 'w, M, P> {
    pub(super) fn new(
        index: usize,
        shared: &'s Shared<'w, M, P>,
        deque: TaskDeque<'w, M, P>,
    ) -> Self {
        let loads = (0..deque.len()).map(|_| 0.0).collect();
        Self { index, shared, deque, loads, held: None, visits_left: 0 }
    }

    #[inline]
    pub(super) fn is_between_passes(&self) -> bool {
        self.visits_left == 0
    }

    pub(super) fn begin_pass(&mut self) {
        self.visits_left = (self.deque.len() + usize::from(self.held.is_some())).max(1);
    }

    /// The task being visited, or else the next.
    #[inline]
    pub(super) fn take(&mut self) -> Option<Box<Task<'w, M, P>>> {
        self.held.take().or_else(|| self.pop())
    }

    /// Keeps a task until the next phase of its visit.
    #[inline]
    pub(super) fn hold(&mut self, task: Box<Task<'w, M, P>>) {
        self.held = Some(task);
    }

    /// With `None`, the rest of the pass's clusters were stolen.
    #[inline]
    pub(super) fn end_visit(&mut self, task: Option<Box<Task<'w, M, P>>>) {
        let Some(task) = task else { return self.visits_left = 0 };
        self.visits_left -= 1;
        if self.deque.is_empty() { self.hold(task) } else { self.push(task) }
    }

    fn pop(&mut self) -> Option<Box<Task<'w, M, P>>> {
        count::shared(3);
        let task = self.deque.pop();
        self.loads.drain(..self.loads.len().saturating_sub(self.deque.len()));
        let next = self.loads.front().copied().unwrap_or(0.0);
        self.shared.statuses[self.index].stealable_load.set(next);
        task
    }

    fn push(&mut self, task: Box<Task<'w, M, P>>) {
        count::shared(2);
        self.loads.push_back(task.tuning.load.share);
        self.deque.push(task);
    }

    pub(super) fn has_stealable(&self) -> bool {
        !self.deque.is_empty()
    }

    /// Publishes this worker's load, and gives the others with theirs, nearest first.
    pub(super) fn exchange_loads(&self, own: f32) -> impl Iterator<Item = (usize, f32)> + Clone {
        let statuses = &self.shared.statuses;
        statuses[self.index].load.set(own);
        self.shared.affinity.victims(self.index).map(|victim| (victim, statuses[victim].load.get()))
    }

    /// Takes the cluster that `victim` would visit next, and returns its local virtual time.
    pub(super) fn steal_from(&mut self, victim: usize) -> Option<Moment> {
        count::shared(3);
        let task = self.shared.stealers[victim].steal().success()?;
        task.tuning.owner = self.index;
        task.cluster.executor.counters.steals += 1;
        self.shared.parking.set_owner(task.cluster.executor.id, self.index);
        let lvt = task.lvt;
        self.push(task);
        Some(lvt)
    }
}
