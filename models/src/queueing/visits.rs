//! A record of each visit of a job to a station.

use warpline::{Context, Identity, Lookahead, LpId, Measures, Model, Persistent, Promise};

use super::clock::Clock;
use super::event::{Event, Job, JobId};
use super::measures::Loss;
use super::network::ClassId;
use super::{Queueing, State};

/// One visit of a job to a station, which is emitted at the time when it ends.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Visit {
    id: JobId,
    class: ClassId,
    node: LpId,
    arrived: f64,
    started: Option<f64>,
    waited: f64,
    loss: Option<Loss>,
}

impl Visit {
    #[inline(always)]
    pub(super) fn served(
        id: JobId,
        class: ClassId,
        node: LpId,
        arrived: f64,
        started: f64,
        waited: f64,
    ) -> Self {
        Self { id, class, node, arrived, started: Some(started), waited, loss: None }
    }

    pub(super) fn lost(job: Job, node: LpId, arrived: f64, loss: Loss) -> Self {
        let Job { id, class, .. } = job;
        Self { id, class, node, arrived, started: None, waited: 0.0, loss: Some(loss) }
    }
}

/// A [`Visit`] with its names looked up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct VisitRecord<'a> {
    /// The source or station where the job began, and its number there, from 1. The pieces of a
    /// forked job share these. `None` for a service that a snapshot of release 0.1.0 had begun.
    pub job: Option<(&'a str, u64)>,
    /// The job's class on arrival. Empty unless the file declares classes.
    pub class: &'a str,
    /// The station. For a job that a region dropped, the node that the job was going to.
    pub station: &'a str,
    /// When the job arrived.
    pub arrived: f64,
    /// When its service first began, if it was served.
    pub started: Option<f64>,
    /// When it left.
    pub left: f64,
    /// How long it waited for a server, interruptions of its service included.
    pub waited: f64,
    /// `served`, `dropped`, `abandoned` or `baulked`.
    pub outcome: &'static str,
}

/// A model that runs a network's handlers: [`Queueing`], or [`WithVisits`].
pub(super) trait Host: Model<Time = f64, State = State, Event = Event> {
    fn output(visit: Visit) -> Option<Self::Output>;

    #[inline(always)]
    fn emit(cx: &mut Context<Self>, visit: Visit) {
        if let Some(output) = Self::output(visit) {
            cx.emit(output);
        }
    }
}

impl Host for Queueing {
    #[inline(always)]
    fn output(_: Visit) -> Option<()> {
        None
    }
}

impl Host for WithVisits {
    #[inline(always)]
    fn output(visit: Visit) -> Option<Visit> {
        Some(visit)
    }
}

/// A network that emits each [`Visit`] as its output. Its events, results and snapshots are those
/// of the [`Queueing`] inside it, and [`Queueing::results_of`] reads the results.
#[derive(Clone, Debug)]
pub struct WithVisits(pub Queueing);

impl WithVisits {
    /// The record of a visit that was emitted at `time`.
    pub fn record(&self, time: f64, visit: &Visit) -> VisitRecord<'_> {
        let (network, Visit { id, arrived, started, .. }) = (&self.0.network, *visit);
        let waited = if started.is_some() { visit.waited } else { time - arrived };
        let clock = Clock { now: time, warmup: 0.0, decimal: network.decimal };
        VisitRecord {
            job: network.names.get(id.origin().index()).map(|name| (&name[..], id.serial() + 1)),
            class: &network.classes[visit.class.index()].name,
            station: network.name(visit.node),
            arrived,
            started,
            left: time,
            waited: clock.round_span(waited, time),
            outcome: match visit.loss {
                None => "served",
                Some(Loss::Dropped) => "dropped",
                Some(Loss::Abandoned) => "abandoned",
                Some(Loss::Baulked) => "baulked",
            },
        }
    }
}

impl Model for WithVisits {
    type Time = f64;
    type State = State;
    type Event = Event;
    type Output = Visit;

    fn lps(&self) -> u32 {
        self.0.lps()
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        self.0.create_node(cx)
    }

    #[inline(always)]
    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        self.0.run_event(state, event, cx);
    }

    fn measures(&self) -> Measures {
        self.0.measures()
    }

    fn lookahead(&self) -> Lookahead<f64> {
        self.0.lookahead()
    }

    #[inline(always)]
    fn promise(&self, lp: LpId, state: &State) -> Option<Promise<f64>> {
        self.0.promise(lp, state)
    }

    #[inline]
    fn state_heap_bytes(state: &State) -> usize {
        state.heap_bytes()
    }
}

impl Persistent for WithVisits {
    fn identity(&self) -> Identity {
        self.0.identity()
    }
}
