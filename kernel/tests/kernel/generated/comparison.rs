//! A simulation and the interpreter, run side by side and compared at every stop.

use std::collections::HashSet;
use std::mem;

use warpline::{
    Cause, Collection, Detection, Error, Model, Ranks, Report, Run, Simulation, StopReason,
};

use super::behaviour::{Behaviour, Payload};
use super::formula::Formula;
use super::interpreter::{Experiment, Failure, Interpreter};
use super::model::Generated;
use super::statistics::Statistics;
use crate::support::clock::Clock;
use crate::support::engine::Engine;
use crate::support::random::Random;

/// Upper bounds on the bytes of an LP, an event and an output. They give a memory limit that a run
/// must fit.
const ITEM_BYTES: [usize; 3] = [256, 160, 64];

/// A generated model, with facts about it from a preliminary run of the interpreter.
pub struct Case<T> {
    pub behaviour: Behaviour<T>,
    pub experiment: Experiment<T>,
    /// An end time that takes at most a few thousand events to reach.
    pub end: T,
    /// The measures after each timestamp before the end.
    pub instants: Vec<Statistics<T>>,
    /// An upper bound on the memory of the committed simulation.
    pub bytes: u64,
}

impl<T: Clock> Case<T> {
    pub fn draw<C: Payload>(random: &mut Random) -> Self {
        let mut behaviour = Behaviour::draw(random);
        let mut experiment = Experiment { seed: random.word(), warmup: T::ZERO, step: None };
        let mut preview = Interpreter::<T, C>::new(&behaviour, experiment);
        let mut reachable: HashSet<_> = preview.states.iter().map(|lp| lp.payload.hash()).collect();
        let (events, mut times, mut bytes) = (random.pick(&[30, 400, 1500, 3000]), Vec::new(), 0);
        while let Some(time) = preview.next_time().filter(|_| preview.failure.is_none()) {
            if times.last() != Some(&time) {
                if times.len() >= events {
                    break;
                }
                preview.environment.outputs.clear();
            }
            let (lp, environment) = (preview.step(), &preview.environment);
            reachable.insert(preview.states[lp].payload.hash());
            let items =
                [preview.states.len(), environment.pending.len(), environment.outputs.len()];
            bytes = bytes.max(items.iter().zip(ITEM_BYTES).map(|(count, each)| count * each).sum());
            times.push(time);
        }
        let last = times.last().copied().unwrap_or(T::ZERO);
        let end = preview.next_time().filter(|&next| next > last && preview.failure.is_none());
        let end = end.unwrap_or(last.plus(T::of(4.0)).unwrap());
        if random.percent(40) && !times.is_empty() {
            experiment.warmup = random.pick(&times);
        }
        if random.percent(25) {
            experiment.step = T::of(end.as_f64() / random.pick(&[2.0, 7.0, 20.0])).plus(T::of(1.0));
        }
        behaviour.reachable = random.percent(25).then_some(reachable);
        let mut instants = Vec::new();
        let _ = Interpreter::<T, C>::new(&behaviour, experiment).run(end, |statistics| {
            instants.push(*statistics);
            false
        });
        Self { behaviour, experiment, end, instants, bytes: bytes as u64 + (64 << 10) }
    }

    /// The time of some event, or one a little later, but not after the end.
    pub fn some_time(&self, random: &mut Random) -> T {
        let time =
            if self.instants.is_empty() { T::ZERO } else { random.pick(&self.instants).time };
        let time = time.plus(T::of(random.pick(&[0.0, 0.0, 1.0]))).unwrap();
        if time < self.end { time } else { self.end }
    }

    pub fn simulation<C: Payload>(&self) -> Simulation<Generated<T, C>> {
        self.apply(Simulation::new(Generated::new(&self.behaviour)))
    }

    fn apply<C: Payload>(
        &self,
        simulation: Simulation<Generated<T, C>>,
    ) -> Simulation<Generated<T, C>> {
        let Experiment { seed, warmup, step } = self.experiment;
        let simulation = simulation
            .seed(seed)
            .warmup(warmup)
            .digest(true)
            .depth_limit(self.behaviour.depth_limit);
        step.into_iter().fold(simulation, Simulation::sample_every)
    }
}

pub type Outcome<T> = Result<Report<T>, Error>;

pub struct Comparison<'a, T: Clock, C: Payload> {
    pub simulation: Simulation<Generated<T, C>>,
    pub interpreter: Interpreter<'a, T, C>,
    case: &'a Case<T>,
    outputs: Vec<(T, u32, u64)>,
    /// The steps so far, which are printed if the comparison fails.
    pub log: Vec<String>,
    /// Whether a stop has been asked for that no run has used up.
    pub is_stop_pending: bool,
    /// Only rank 0 of a distributed simulation has the output and all states to compare.
    rank: u32,
}

impl<'a, T: Clock, C: Payload> Comparison<'a, T, C> {
    pub fn new(case: &'a Case<T>) -> Self {
        Self {
            simulation: case.simulation(),
            interpreter: Interpreter::new(&case.behaviour, case.experiment),
            case,
            outputs: Vec::new(),
            log: Vec::new(),
            is_stop_pending: false,
            rank: 0,
        }
    }

    pub fn distributed(case: &'a Case<T>, ranks: &Ranks) -> Self {
        let mut comparison = Self::new(case);
        comparison.simulation =
            case.apply(Simulation::distributed(Generated::new(&case.behaviour), ranks));
        comparison.rank = ranks.rank();
        comparison
    }

    pub fn change(
        &mut self,
        how: impl FnOnce(Simulation<Generated<T, C>>) -> Simulation<Generated<T, C>>,
    ) {
        self.simulation = how(mem::replace(&mut self.simulation, self.case.simulation()));
    }

    pub fn switch_to(&mut self, engine: Engine) {
        self.log.push(format!("{engine:?}"));
        self.change(|simulation| engine.apply(simulation));
    }

    /// Runs the simulation alone.
    pub fn simulate<'r>(&'r mut self, run: Run<'r, Generated<T, C>>) -> Outcome<T> {
        let outputs = &mut self.outputs;
        let run = run.on_output(|time, lp, output| outputs.push((time, lp.get(), output)));
        let report = self.simulation.run(run)?;
        self.simulation.gather().map(|()| report)
    }

    /// Runs both, and compares them.
    pub fn run_until(&mut self, end: T) -> Outcome<T> {
        let outcome = self.simulate(Run::new().end(end));
        let expected = self.interpreter.run(end, |_| false);
        self.compare(&outcome, expected);
        outcome
    }

    /// Runs both until `formula` holds, and compares all but the states.
    pub fn measure_until_holds(
        &mut self,
        formula: &Formula,
        end: T,
        random: &mut Random,
    ) -> Outcome<T> {
        self.change(|simulation| simulation.digest(false));
        let condition = formula.condition(random, &self.simulation.model().measures());
        self.log.push(format!("measures only, until {formula:?}"));
        let outcome = self
            .simulate(Run::new().end(end).until(condition.collection(Collection::MeasuresOnly)));
        let expected = self.interpreter.run(end, |now| formula.holds(&|name| now.get(name)));
        self.compare(&outcome, expected);
        outcome
    }

    /// Runs both until `formula` holds, with random methods of detection and collection that are
    /// valid for it.
    pub fn run_until_holds(
        &mut self,
        formula: &Formula,
        end: T,
        random: &mut Random,
    ) -> Outcome<T> {
        use {Collection::*, Detection::*};
        let ways = if formula.is_stable() { 3 } else { 2 };
        let collection = random.pick(&[Dissociative, Retrospective, Prospective][..ways]);
        let detection =
            random.pick(&[Exhaustive, IntervalThenExhaustive, SideBySide, Interval][..=ways]);
        let mut condition = formula.condition(random, &self.simulation.model().measures());
        if random.percent(50) {
            condition = condition.detection(detection);
        }
        self.log.push(format!("until {formula:?}, {collection}, perhaps {detection}"));
        let outcome = self.simulate(Run::new().end(end).until(condition.collection(collection)));
        // A prospective run may stop at any later time, or meet a failure first.
        let earliest = match &outcome {
            _ if collection != Prospective => T::ZERO,
            Ok(report) if report.stop_reason == StopReason::Condition => report.end_time,
            Ok(_) => T::ZERO,
            Err(_) => end,
        };
        let holds =
            |now: &Statistics<T>| now.time >= earliest && formula.holds(&|name| now.get(name));
        let expected = self.interpreter.run(end, holds);
        self.compare(&outcome, expected);
        outcome.inspect(|report| assert_eq!(report.collection, Some(collection)))
    }

    pub fn compare(&self, outcome: &Outcome<T>, expected: Result<(StopReason, T), Failure>) {
        let (simulation, environment) = (&self.simulation, &self.interpreter.environment);
        let got = outcome.as_ref().map(|report| (report.stop_reason, report.end_time));
        assert_eq!(got.map_err(failure_of), expected, "how the run ended");
        assert_same(
            "output",
            self.outputs.iter(),
            environment.outputs.iter().filter(|_| self.rank == 0),
        );
        let Ok(report) = outcome else { return };

        if self.rank == 0 && report.collection != Some(Collection::MeasuresOnly) {
            self.compare_states();
        }
        environment.statistics.at(report.end_time).assert_match(|name| report.measures.get(name));
        let series = simulation.series();
        assert_eq!(series.rows().len(), self.interpreter.samples.len(), "samples");
        for ((time, row), expected) in series.rows().zip(&self.interpreter.samples) {
            let column = |name: &str| series.names().iter().position(|known| known == name);
            expected.assert_match(|name| column(name).map_or(Some(time), |column| row[column]));
        }
        assert_eq!(report.counters.committed_events, environment.statistics.events);
    }

    fn compare_states(&self) {
        let (simulation, environment) = (&self.simulation, &self.interpreter.environment);
        let states = self.interpreter.states.iter().map(|state| &state.payload);
        assert_same("state", simulation.states().map(|state| &state.payload), states);
        assert_same(
            "pending event",
            simulation.pending().map(|(time, lp, event)| (time, lp.get(), event)),
            environment.pending.values().map(|(time, lp, event)| (*time, *lp, event)),
        );
    }

    /// The results that the interpreter cannot give exactly, but that must be the same to the bit
    /// in every mode.
    pub fn exact_results(&self, outcome: &Outcome<T>) -> String {
        match outcome {
            Ok(report) => {
                let measures: Vec<_> = report.measures.iter().collect();
                format!("{:?} {measures:?} {:?}", report.digest, self.simulation.series())
            }
            Err(error) => error.to_string(),
        }
    }
}

impl<T: Clock, C: Payload> Drop for Comparison<'_, T, C> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let mut behaviour = self.case.behaviour.clone();
            behaviour.reachable.iter_mut().for_each(HashSet::clear);
            eprintln!("{behaviour:?}\n{:?}\n{}", self.case.experiment, self.log.join("\n"));
        }
    }
}

fn failure_of(error: &Error) -> Failure {
    let Error::Event(error) = error else { panic!("the run failed: {error}") };
    let mut cause = error.cause().clone();
    if let Cause::BadTime(text)
    | Cause::NoSuchLp(text)
    | Cause::Lookahead(text)
    | Cause::Limit(text) = &mut cause
    {
        text.clear();
    }
    Failure { lp: error.lp().get(), time: error.time(), cause }
}

/// Compares two sequences, and shows only their first difference.
fn assert_same<V: PartialEq + std::fmt::Debug>(
    what: &str,
    mut got: impl Iterator<Item = V>,
    mut expected: impl Iterator<Item = V>,
) {
    for index in 0.. {
        match (got.next(), expected.next()) {
            (None, None) => return,
            (got, expected) => assert_eq!(got, expected, "{what} {index}"),
        }
    }
}
