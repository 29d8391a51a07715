//! A specification as a model for the kernel.
//!
//! Each part of the allocation graph is an LP that keeps copies of the variables that it reads. A
//! change reaches those copies as an event with no delay. One instant is therefore a series of
//! rounds, which are the depths in the kernel's event order. An LP fires only in the rounds that
//! are its turns, after it has received that round's updates, and neighbours never share a turn. So
//! every firing sees all earlier firings that affect it, and the kernel's event order is a legal
//! UNITY interleaving.

mod process;
mod program;
mod results;
mod state;

use std::fmt;
use std::sync::Arc;

use warpline::{Context, Identity, Link, Lookahead, LpId, Measures, Model, Persistent};

use super::allocation::Allocation;
use super::spec::Spec;
use super::time_flow::TimeFlow;
use crate::InvalidOption;
use process::Process;
use program::{MeasureHandle, Program};
pub use results::{Reading, Results};
pub use state::{Event, Firing, State};

/// Enough for a bubble sort of 400 numbers in one instant, and a fraction of a second's work.
const DEFAULT_MAX_FIRINGS: u32 = 100_000;

/// How a specification is run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The time flow mechanism.
    pub time_flow: TimeFlow,
    /// How many firings an LP may make at one instant, beyond one for each of its couplings, before
    /// the run fails for not reaching a fixed point.
    pub max_firings: u32,
    /// Whether every firing is emitted as a [`Firing`].
    pub trace: bool,
    /// Whether the results hold the final value of every variable.
    pub final_variables: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            time_flow: TimeFlow::NextEvent,
            max_firings: DEFAULT_MAX_FIRINGS,
            trace: false,
            final_variables: false,
        }
    }
}

/// A [`Spec`] mapped to LPs, ready to run. Cloning it is cheap.
#[derive(Clone)]
pub struct Csts {
    mapping: Arc<Mapping>,
    options: Options,
}

struct Mapping {
    spec: Spec,
    allocation: Allocation,
    programs: Vec<Program>,
    measures: Measures,
    handles: Vec<MeasureHandle>,
}

impl Csts {
    /// Maps `spec` to LPs.
    ///
    /// # Errors
    /// If the time step is not a positive number.
    pub fn new(spec: Spec, options: Options) -> Result<Self, InvalidOption> {
        if let TimeFlow::FixedIncrement(step) = options.time_flow
            && !(step.is_finite() && step > 0.0)
        {
            return Err(InvalidOption::new(
                "step",
                format!("it must be a positive number, not {step}"),
            ));
        }
        let allocation = Allocation::of(&spec);
        let programs = Program::all(&spec, &allocation);
        let mut measures = Measures::new();
        let handles =
            spec.measures.iter().map(|each| MeasureHandle::new(each, &mut measures)).collect();
        let mapping = Arc::new(Mapping { spec, allocation, programs, measures, handles });
        Ok(Self { mapping, options })
    }
}

impl fmt::Debug for Csts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Csts").field("options", &self.options).finish_non_exhaustive()
    }
}

impl Model for Csts {
    type Time = f64;
    type State = State;
    type Event = Event;
    type Output = Firing;

    fn lps(&self) -> u32 {
        self.mapping.programs.len() as u32
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        let mut state = State::default();
        Process::new(self, &mut state, cx).start();
        state
    }

    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        Process::new(self, state, cx).handle(*event);
    }

    fn measures(&self) -> Measures {
        self.mapping.measures.clone()
    }

    fn lookahead(&self) -> Lookahead<f64> {
        let lp = |part: usize| LpId::new(part as u32);
        let arcs = self.mapping.allocation.arcs.keys();
        Lookahead::links(arcs.map(|&(writer, reader)| Link::new(lp(writer), lp(reader), 0.0)))
    }

    fn state_heap_bytes(state: &State) -> usize {
        state.heap_bytes()
    }
}

impl Persistent for Csts {
    fn identity(&self) -> Identity {
        let spec = &self.mapping.spec;
        let step = match self.options.time_flow {
            TimeFlow::NextEvent => "none".to_owned(),
            TimeFlow::FixedIncrement(step) => step.to_string(),
        };
        let identity = Identity::new("csts")
            .content("specification", spec.source.text().as_bytes())
            .parameter("step", step);
        spec.constants.iter().fold(identity, |identity, (name, value)| {
            identity.parameter(format!("constant {name}"), spec.show(value))
        })
    }
}
