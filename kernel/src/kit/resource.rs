//! Servers with a queue in front of them.

use std::collections::BTreeMap;

use super::statistics::{Occupancy, Recorder};
use super::{Dequeued, Statistics, Waiting};
use crate::model::Model;
use crate::model::context::Context;
use crate::model::time::Time;

/// Which of the waiting jobs with the lowest priority number is served next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Discipline {
    /// First come, first served.
    #[default]
    Fcfs,
    /// Last come, first served.
    Lcfs,
}

/// What became of a request for a server.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use = "a job that is granted a server holds it until the handler releases it"]
pub enum Request<J> {
    /// The job has a server now. Schedule the end of its service.
    Granted(J),
    /// The job waits, until [`Resource::release`] returns it or its ticket withdraws it.
    Queued(Ticket),
    /// The queue is at its limit, so the job is handed back.
    Rejected(J),
}

/// Names a waiting job to the resource that issued it. Tickets sort in the order of service.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Ticket {
    priority: i64,
    /// Counts up for [`Discipline::Fcfs`], and down for [`Discipline::Lcfs`].
    sequence: i64,
}

/// Identical servers, and a queue of jobs of type `J` that wait for one.
///
/// A job keeps its server until the handler releases it: there is no preemption.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resource<J> {
    servers: usize,
    discipline: Discipline,
    queue_limit: Option<usize>,
    /// Jobs wait only while this equals `servers`.
    busy: usize,
    queue: BTreeMap<Ticket, Waiting<J>>,
    tickets_issued: i64,
    recorder: Recorder,
}

impl<J> Resource<J> {
    /// Idle servers with an unlimited first-come, first-served queue.
    pub fn new(servers: usize) -> Self {
        Self {
            servers,
            discipline: Discipline::default(),
            queue_limit: None,
            busy: 0,
            queue: BTreeMap::new(),
            tickets_issued: 0,
            recorder: Recorder::default(),
        }
    }

    /// Sets the order in which jobs of equal priority are served.
    #[must_use]
    pub fn discipline(self, discipline: Discipline) -> Self {
        Self { discipline, ..self }
    }

    /// Lets at most `jobs` wait, beside those in service. With 0, a job is served at once or lost.
    #[must_use]
    pub fn queue_limit(self, jobs: usize) -> Self {
        Self { queue_limit: Some(jobs), ..self }
    }

    /// Asks for a server, with priority 0.
    pub fn request<M: Model>(&mut self, job: J, cx: &Context<M>) -> Request<J> {
        self.request_with_priority(job, 0, cx)
    }

    /// Asks for a server. Of the waiting jobs, the one with the lowest `priority` is served first.
    ///
    /// With the service time as the priority this is shortest job first, and with a deadline it
    /// is earliest deadline first.
    ///
    /// # Panics
    /// If `priority` is NaN.
    #[track_caller]
    pub fn request_with_priority<M: Model>(
        &mut self,
        job: J,
        priority: impl Into<f64>,
        cx: &Context<M>,
    ) -> Request<J> {
        let priority = priority.into();
        assert!(!priority.is_nan(), "a request's priority is NaN");
        self.recorder.advance(self.occupancy(), cx);
        let waiting = self.recorder.arrive(job);
        if self.busy < self.servers {
            self.busy += 1;
            Request::Granted(self.recorder.serve(waiting).item)
        } else if self.queue_limit.is_some_and(|limit| self.queue.len() >= limit) {
            Request::Rejected(self.recorder.reject(waiting))
        } else {
            let ticket = self.issue_ticket(priority);
            self.queue.insert(ticket, waiting);
            Request::Queued(ticket)
        }
    }

    /// Ends one service. If a job waits, it gets the server and is returned: schedule the end of
    /// its service.
    ///
    /// # Panics
    /// If no server is busy.
    #[must_use = "the job that is returned holds the server until the handler releases it"]
    #[track_caller]
    pub fn release<M: Model>(&mut self, cx: &Context<M>) -> Option<Dequeued<J>> {
        assert!(self.busy > 0, "a server was released, but none is busy");
        self.recorder.advance(self.occupancy(), cx);
        let next = self.queue.pop_first().map(|(_, waiting)| self.recorder.serve(waiting));
        self.busy -= usize::from(next.is_none());
        next
    }

    /// Takes a job out of the queue, as when a customer runs out of patience. It returns `None` if
    /// the job no longer waits, so an event that carries the ticket need not be cancelled.
    pub fn withdraw<M: Model>(&mut self, ticket: Ticket, cx: &Context<M>) -> Option<J> {
        self.recorder.advance(self.occupancy(), cx);
        self.queue.remove(&ticket).map(|waiting| self.recorder.withdraw(waiting))
    }

    /// The number of busy servers.
    pub fn busy(&self) -> usize {
        self.busy
    }

    /// The waiting jobs, in the order in which they would be served.
    pub fn queue(&self) -> impl ExactSizeIterator<Item = &J> {
        self.queue.values().map(|waiting| &waiting.item)
    }

    /// The figures from the end of the warm-up to `end`.
    ///
    /// # Panics
    /// If `end` is infinite, or lies before the resource's last change.
    #[track_caller]
    pub fn statistics(&self, end: impl Time) -> Statistics {
        self.recorder.statistics(end.as_f64(), self.occupancy(), self.servers)
    }

    fn issue_ticket(&mut self, priority: f64) -> Ticket {
        self.tickets_issued += 1;
        // The bits of a float's magnitude sort as the magnitude does.
        let magnitude = priority.abs().to_bits() as i64;
        Ticket {
            priority: if priority < 0.0 { -magnitude } else { magnitude },
            sequence: match self.discipline {
                Discipline::Fcfs => self.tickets_issued,
                Discipline::Lcfs => -self.tickets_issued,
            },
        }
    }

    fn occupancy(&self) -> Occupancy {
        Occupancy { in_use: self.busy, length: self.queue.len() }
    }
}
