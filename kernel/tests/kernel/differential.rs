//! Every engine against the interpreter, on generated models.

use std::collections::BTreeMap;

use warpline::{Error, Run, StopReason};

use crate::generated::behaviour::Payload;
use crate::generated::comparison::{Case, Comparison, Outcome};
use crate::generated::with_any_types;
use crate::support::clock::Clock;
use crate::support::engine::Engine;
use crate::support::random::Random;
use crate::support::seeds;

/// How many runs of a batch reached each behaviour of the engine that the batch is meant to test.
#[derive(Debug, Default)]
struct Coverage(BTreeMap<&'static str, u64>);

impl Coverage {
    fn note<T>(&mut self, outcome: &Outcome<T>) {
        let counters = outcome.as_ref().map(|report| report.counters).unwrap_or_default();
        let reason = outcome.as_ref().ok().map(|report| report.stop_reason);
        for (what, happened) in [
            ("runs", true),
            ("failures", matches!(outcome, Err(Error::Event(_)))),
            ("drained", reason == Some(StopReason::Drained)),
            ("rollbacks", counters.rollbacks > 0),
            ("anti-messages", counters.anti_messages > 0),
            ("anti-messages saved", counters.anti_messages_saved > 0),
            ("coasting", counters.coasted_events > 0),
            ("steals", counters.steals > 0),
            ("null messages", counters.null_messages > 0),
            ("skipped GVT reports", counters.gvt_reports_skipped > 0),
        ] {
            *self.0.entry(what).or_default() += u64::from(happened);
        }
    }
}

fn check<T: Clock, C: Payload>(random: &mut Random, real_threads: bool, coverage: &mut Coverage) {
    let case = Case::<T>::draw::<C>(random);
    let end = if random.percent(30) { case.some_time(random) } else { case.end };
    let mut plain = Comparison::<T, C>::new(&case);
    plain.switch_to(Engine::SEQUENTIAL);
    let expected = plain.run_until(end);

    let mut comparison = Comparison::<T, C>::new(&case);
    comparison.switch_to(Engine::draw(random, real_threads, case.behaviour.conservative));
    if random.percent(25) {
        comparison.change(|simulation| simulation.memory_limit(case.bytes));
    }
    let outcome = comparison.run_until(end);
    assert_eq!(comparison.exact_results(&outcome), plain.exact_results(&expected));
    coverage.note(&outcome);
}

#[test]
fn simulated_workers_agree_with_the_interpreter() {
    let mut coverage = Coverage::default();
    if seeds::each(600, |random| with_any_types!(check(random, false, &mut coverage))) {
        println!("{coverage:?}");
        assert!(coverage.0.values().all(|&runs| runs >= 10), "{coverage:?}");
    }
}

#[test]
fn real_threads_agree_with_the_interpreter() {
    let mut coverage = Coverage::default();
    if seeds::each(150, |random| with_any_types!(check(random, true, &mut coverage))) {
        println!("{coverage:?}");
        assert!(coverage.0["rollbacks"] > 0 && coverage.0["null messages"] > 0, "{coverage:?}");
    }
}

fn replay<T: Clock, C: Payload>(random: &mut Random) {
    let case = Case::<T>::draw::<C>(random);
    let engine = Engine::draw(random, false, case.behaviour.conservative);
    let counters = || {
        let outcome = engine.apply(case.simulation::<C>()).run(Run::new().end(case.end));
        outcome.map(|report| report.counters)
    };
    assert_eq!(counters(), counters(), "{engine:?}");
}

#[test]
fn a_seed_replays_the_same_steps_of_simulated_workers() {
    seeds::each(30, |random| with_any_types!(replay(random)));
}
