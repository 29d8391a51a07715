//! When one run stops, and who hears of it on the way.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::Simulation;
use crate::condition::Condition;
use crate::error::Error;
use crate::id::LpId;
use crate::model::Model;
use crate::report::Progress;
use crate::sync::Flag;

type OnOutput<'a, M> = Box<dyn FnMut(<M as Model>::Time, LpId, <M as Model>::Output) + 'a>;
type OnProgress<'a> = Box<dyn FnMut(&Progress<'_>) + 'a>;
type Save<'a, M> = Box<dyn Fn(&Simulation<M>) -> Result<(), Error> + 'a>;

/// One run of a [`Simulation`]. It stops at the first of its limits, or when no event is left.
///
/// Callbacks run on the calling thread while the workers pause, so they may borrow freely.
#[must_use]
pub struct Run<'a, M: Model> {
    pub(super) end: Option<M::Time>,
    pub(super) condition: Option<Condition>,
    pub(super) wall_limit: Option<Duration>,
    pub(super) on_output: Option<OnOutput<'a, M>>,
    pub(super) on_progress: Option<OnProgress<'a>>,
    pub(super) save: Option<(Duration, Save<'a, M>)>,
}

impl<'a, M: Model> Run<'a, M> {
    /// A run with no limit.
    pub fn new() -> Self {
        Self {
            end: None,
            condition: None,
            wall_limit: None,
            on_output: None,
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

    /// Stops at the first consistent cut after this much real time.
    pub fn wall_limit(self, limit: Duration) -> Self {
        Self { wall_limit: Some(limit), ..self }
    }

    /// Takes what committed events [`emit`](crate::Context::emit), with their time and LP, in the
    /// event order and while the run goes on. Without it, output is dropped.
    pub fn on_output(self, take: impl FnMut(M::Time, LpId, M::Output) + 'a) -> Self {
        Self { on_output: Some(Box::new(take)), ..self }
    }

    /// Is called ten or more times a second, unless single instants take longer, and at the end.
    pub fn on_progress(self, look: impl FnMut(&Progress<'_>) + 'a) -> Self {
        Self { on_progress: Some(Box::new(look)), ..self }
    }

    /// Calls [`Simulation::save`] whenever `period` of real time has passed since the last save.
    #[cfg(feature = "serde")]
    pub fn save_every(self, path: impl Into<std::path::PathBuf>, period: Duration) -> Self
    where
        M: super::Persistent,
    {
        let path = path.into();
        Self {
            save: Some((period, Box::new(move |simulation| Ok(simulation.save(&path)?)))),
            ..self
        }
    }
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
    /// Ends the run under way at its next consistent cut, or else the next run at its start.
    pub fn stop(&self) {
        self.0.raise();
    }
}
