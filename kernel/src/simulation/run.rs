//! When one run stops, and the callbacks that it makes on the way.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::{Progress, Simulation};
use crate::cluster::{Committed, Predicate, TraceFilter};
use crate::model::Model;
use crate::model::error::Error;
use crate::model::event::Key;
use crate::model::id::LpId;
use crate::model::time::{Encoded, Time};
use crate::sync::{Flag, Tick};
use crate::termination::Condition;

type OnOutput<'a, M> = Box<dyn FnMut(<M as Model>::Time, LpId, <M as Model>::Output) + 'a>;
type OnEvent<'a, M> = Box<dyn FnMut(TracedEvent<M>) + 'a>;
type OnProgress<'a> = Box<dyn FnMut(&Progress<'_>) + 'a>;
type Save<'a, M> = Box<dyn Fn(&Simulation<M>) -> Result<(), Error> + 'a>;

/// One run of a [`Simulation`]. It stops at the first of its limits, or when no event is left.
///
/// Callbacks run on the calling thread while the workers pause, so they may borrow freely.
#[must_use]
pub struct Run<'a, M: Model> {
    pub(super) end: Option<M::Time>,
    pub(super) condition: Option<Condition>,
    pub(super) predicates: Vec<Predicate<'a, M::State>>,
    pub(super) wall_limit: Option<Duration>,
    pub(super) on_output: Option<OnOutput<'a, M>>,
    pub(super) on_event: Option<OnEvent<'a, M>>,
    pub(super) trace: TraceFilter,
    pub(super) on_progress: Option<OnProgress<'a>>,
    pub(super) save: Option<(Duration, Save<'a, M>)>,
}

impl<'a, M: Model> Run<'a, M> {
    /// A run with no limit.
    pub fn new() -> Self {
        Self {
            end: None,
            condition: None,
            predicates: Vec::new(),
            wall_limit: None,
            on_output: None,
            on_event: None,
            trace: TraceFilter { lps: None, times: Tick::ZERO..Tick::NEVER },
            on_progress: None,
            save: None,
        }
    }

    /// Runs the events before `time`, and none at it. Infinity and `u64::MAX` mean no end.
    pub fn end(self, time: M::Time) -> Self {
        Self { end: Some(time), ..self }
    }

    /// Stops when `condition` holds.
    pub fn until(self, condition: Condition) -> Self {
        Self { condition: Some(condition), ..self }
    }

    /// Names a predicate on an LP's state, for [`Condition::for_all_lps`] and
    /// [`Condition::for_some_lp`]. It must depend on its arguments alone. It is called around every
    /// event, speculative ones too, which slows the run.
    pub fn predicate(
        mut self,
        name: impl Into<String>,
        test: impl Fn(LpId, &M::State) -> bool + Sync + 'a,
    ) -> Self {
        let name = name.into();
        self.predicates.retain(|earlier| earlier.name != name);
        self.predicates.push(Predicate { name, test: Box::new(test) });
        self
    }

    /// Stops at the first consistent cut after this much real time.
    pub fn wall_limit(self, limit: Duration) -> Self {
        Self { wall_limit: Some(limit), ..self }
    }

    /// Takes what committed events [`emit`](crate::Context::emit), with their time and LP, in the
    /// event order and while the run goes on. Without it, output is dropped.
    pub fn on_output(self, take: impl FnMut(M::Time, LpId, M::Output) + 'a) -> Self {
        Self { on_output: Some(Box::new(take)), ..self }
    }

    /// Traces the run: takes each committed event, in the event order and while the run goes on. If an
    /// event fails, the trace ends just before it. Tracing makes a run several times slower.
    pub fn on_event(self, take: impl FnMut(TracedEvent<M>) + 'a) -> Self {
        Self { on_event: Some(Box::new(take)), ..self }
    }

    /// Limits [`on_event`](Self::on_event) to the events of these LPs.
    pub fn trace_lps(mut self, lps: impl IntoIterator<Item = impl Into<LpId>>) -> Self {
        self.trace.lps = Some(lps.into_iter().map(Into::into).collect());
        self
    }

    /// Limits [`on_event`](Self::on_event) to the events at `from` or later, and before `to`.
    pub fn trace_between(mut self, from: M::Time, to: M::Time) -> Self {
        let bound = |time: M::Time| {
            time.encode().unwrap_or(if time > M::Time::ZERO { Tick::NEVER } else { Tick::ZERO })
        };
        self.trace.times = bound(from)..bound(to);
        self
    }

    /// Is called ten or more times a second, unless single instants take longer, and at the end.
    pub fn on_progress(self, look: impl FnMut(&Progress<'_>) + 'a) -> Self {
        Self { on_progress: Some(Box::new(look)), ..self }
    }

    /// Calls [`Simulation::save`] whenever `period` of real time has passed since the last save.
    #[cfg(feature = "serde")]
    pub fn save_every(self, path: impl Into<std::path::PathBuf>, period: Duration) -> Self
    where
        M: crate::snapshot::Persistent,
    {
        let path = path.into();
        Self {
            save: Some((period, Box::new(move |simulation| Ok(simulation.save(&path)?)))),
            ..self
        }
    }
}

impl<M: Model> Run<'_, M> {
    /// Hands the callbacks the output and the traced events that precede `failed_at`, in order.
    pub(super) fn deliver(
        &mut self,
        committed: &mut Committed<M>,
        failed_at: Option<Key>,
        tie_shuffle: Option<u64>,
    ) {
        if let Some(take) = &mut self.on_output {
            for (key, lp, output) in in_order(&mut committed.outputs, failed_at) {
                take(M::Time::decode(key.time), lp, output);
            }
        }
        if let Some(take) = &mut self.on_event {
            for (key, lp, traced) in in_order(&mut committed.traced, failed_at) {
                let key = tie_shuffle.map_or(key, |seed| key.shuffled(seed));
                take(TracedEvent {
                    time: M::Time::decode(key.time),
                    lp,
                    sender: Some(key.sender()).filter(|&sender| sender != LpId::OUTSIDE),
                    depth: key.moment().depth,
                    priority: key.priority(),
                    send_count: key.send_count(),
                    event: traced.event,
                    effects_hash: traced.effects_hash,
                });
            }
        }
    }
}

/// Takes the items of events before `failed_at`. The sort is stable, so one event's keep their order.
fn in_order<T>(
    items: &mut Vec<(Key, LpId, T)>,
    failed_at: Option<Key>,
) -> impl Iterator<Item = (Key, LpId, T)> {
    items.sort_by_key(|item| item.0);
    items.drain(..).take_while(move |item| failed_at.is_none_or(|failed_at| item.0 < failed_at))
}

/// A committed event, as [`Run::on_event`] gives it.
#[non_exhaustive]
pub struct TracedEvent<M: Model> {
    /// When it ran.
    pub time: M::Time,
    /// Where it ran.
    pub lp: LpId,
    /// The LP that sent it, unless it was injected.
    pub sender: Option<LpId>,
    /// The length of the chain of zero-delay sends that led to it.
    pub depth: u32,
    /// Its priority.
    pub priority: i16,
    /// How many events its sender had sent before it.
    pub send_count: u64,
    /// The event itself.
    pub event: M::Event,
    /// A hash of what its handler did: the receivers and times of its sends, and its updates of
    /// measures. It is for comparing two runs of one build.
    pub effects_hash: u64,
}

impl<M: Model> Default for Run<'_, M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<M: Model> fmt::Debug for Run<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("end", &self.end)
            .field("until", &self.condition)
            .finish_non_exhaustive()
    }
}

/// Stops a simulation's run from any thread.
#[derive(Clone, Debug)]
pub struct StopHandle(pub(super) Arc<Flag>);

impl StopHandle {
    /// Ends the run under way at its next consistent cut, with [`StopReason::Interrupt`]. If no run is
    /// under way, or it ends for another reason first, the next run is ended at its start.
    ///
    /// [`StopReason::Interrupt`]: crate::StopReason::Interrupt
    pub fn stop(&self) {
        self.0.raise();
    }
}
