//! The one Rust model that stands for every model written in Python.

use std::sync::Arc;

use clap::Args;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use warpline::{
    Context, Counter, Gauge, Identity, Link, Lookahead, Measures, Model, Persistent, Simulation,
    Tally,
};
use warpline_cli::{LoadError, Runner, Scenario};

use crate::foreign::Handler;
use crate::state::{State, Words};

/// A model written in Python
#[derive(Args)]
struct Options {
    /// Give a parameter a value; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
}

/// A model with the values of its parameters: the class `Instance` of `_binding.py`.
#[derive(FromPyObject)]
struct Instance {
    name: String,
    identity: Vec<(String, String)>,
    lps: u32,
    end: Option<f64>,
    lookahead: Option<f64>,
    links: Option<Vec<(u32, u32, f64)>>,
    /// The kind and the name of each.
    measures: Vec<(String, String)>,
    params: Vec<u64>,
    initial_state: Vec<u64>,
    event_words: usize,
    init: Handler,
    handle: Handler,
}

#[derive(Clone, Copy)]
pub(crate) enum Measure {
    Counter(Counter),
    Gauge(Gauge),
    Tally(Tally),
}

#[derive(Clone)]
pub(crate) struct PythonModel {
    pub(crate) lps: u32,
    pub(crate) event_words: usize,
    pub(crate) params: Arc<[u64]>,
    /// Python names a measure by its index here.
    pub(crate) handles: Arc<[Measure]>,
    initial_state: Words,
    init: Handler,
    handle: Handler,
    measures: Measures,
    lookahead: Arc<Lookahead<f64>>,
    identity: Identity,
}

/// The runner of a `Binding` of `_binding.py`, which keeps the handlers' code alive.
pub(crate) fn runner(binding: Bound<'_, PyAny>) -> PyResult<Runner> {
    // A runner's name must be static. This leaks a few bytes for each run or study.
    let name = binding.getattr("name")?.extract::<String>()?.leak();
    let revision: String = binding.getattr("revision")?.extract()?;
    let keeps_states: bool = binding.getattr("keeps_states")?.extract()?;
    let binding = Arc::new(binding.unbind());
    let runner = Runner::new(name, move |options: Options, _| {
        let instance = Python::attach(|py| {
            let instance = binding.bind(py).call_method1("instance", (options.set,));
            let instance = instance.and_then(|instance| instance.extract::<Instance>());
            instance.map_err(|error| LoadError::from(error.value(py).to_string()))
        })?;
        let end = instance.end;
        let scenario = Scenario::new(PythonModel::from(instance)).end(end).snapshots().comparable();
        let binding = Arc::clone(&binding);
        // Of the hooks that see the stopped simulation, this is the one that changes no result.
        Ok(scenario.warnings(move |simulation, _| {
            let kept = keeps_states.then(|| keep_states(&binding, simulation));
            Vec::from_iter(kept.and_then(Result::err).map(|error| format!("no states: {error}")))
        }))
    });
    Ok(runner.revision(revision))
}

fn keep_states(binding: &Py<PyAny>, simulation: &Simulation<PythonModel>) -> PyResult<()> {
    let words = simulation.states().flat_map(|state| state.fields.get());
    let bytes: Vec<u8> = words.flat_map(|word| word.to_ne_bytes()).collect();
    Python::attach(|py| binding.setattr(py, "states", PyBytes::new(py, &bytes)))
}

impl From<Instance> for PythonModel {
    fn from(instance: Instance) -> Self {
        let mut measures = Measures::new();
        let handles = instance.measures.into_iter().map(|(kind, name)| match kind.as_str() {
            "counter" => Measure::Counter(measures.counter(name)),
            "gauge" => Measure::Gauge(measures.gauge(name)),
            _ => Measure::Tally(measures.tally(name)),
        });
        let lookahead = match instance.links {
            Some(links) => Lookahead::links(links.into_iter().map(|(a, b, t)| Link::new(a, b, t))),
            None => instance.lookahead.map_or_else(Lookahead::none, Lookahead::uniform),
        };
        let identity = (instance.identity.into_iter())
            .fold(Identity::new(instance.name), |all, (name, value)| all.parameter(name, value));
        Self {
            lps: instance.lps,
            event_words: instance.event_words,
            params: instance.params.into(),
            handles: handles.collect(),
            initial_state: Words::new(&instance.initial_state),
            init: instance.init,
            handle: instance.handle,
            measures,
            lookahead: Arc::new(lookahead),
            identity,
        }
    }
}

impl Model for PythonModel {
    type Time = f64;
    type State = State;
    type Event = Words;
    type Output = ();

    fn lps(&self) -> u32 {
        self.lps
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        let mut state = State { fields: self.initial_state.clone(), timers: None };
        self.init.call(self, &mut state, &[], cx);
        state
    }

    #[inline(always)]
    fn handle(&self, state: &mut State, event: &Words, cx: &mut Context<Self>) {
        // A handler reads and writes without checks, and a snapshot could hold any lengths.
        if state.fields.get().len() == self.initial_state.get().len()
            && event.get().len() == self.event_words
        {
            self.handle.call(self, state, event.get(), cx);
        } else {
            cx.fail("the snapshot holds a state or an event of another size than the model's");
        }
    }

    fn measures(&self) -> Measures {
        self.measures.clone()
    }

    fn lookahead(&self) -> Lookahead<f64> {
        (*self.lookahead).clone()
    }

    #[inline]
    fn state_heap_bytes(state: &State) -> usize {
        state.fields.heap_bytes() + state.timers.as_ref().map_or(0, |timers| timers.heap_bytes())
    }

    #[inline]
    fn event_heap_bytes(event: &Words) -> usize {
        event.heap_bytes()
    }
}

impl Persistent for PythonModel {
    fn identity(&self) -> Identity {
        self.identity.clone()
    }
}
