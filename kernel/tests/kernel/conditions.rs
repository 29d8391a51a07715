//! Stop conditions.

use std::collections::BTreeSet;
use std::time::Duration;

use warpline::{
    Collection, Condition, Detection, Measures, Mode, Relation, Run, Simulation, StopReason,
};

use crate::generated::behaviour::Payload;
use crate::generated::comparison::{Case, Comparison};
use crate::generated::formula::Formula;
use crate::generated::with_any_types;
use crate::support::clock::Clock;
use crate::support::engine::{Engine, Workers};
use crate::support::random::Random;
use crate::support::script::{Script, start_all};
use crate::support::{assert_mentions, assert_refused, seeds};

/// Checks one generated condition against the interpreter. If the condition stops the run, adds the
/// mode and the methods that were used to `seen`.
fn check<T: Clock, C: Payload>(
    random: &mut Random,
    real_threads: bool,
    seen: &mut BTreeSet<String>,
) {
    let case = Case::<T>::draw::<C>(random);
    let mut comparison = Comparison::<T, C>::new(&case);
    comparison.switch_to(Engine::draw(random, real_threads, case.behaviour.conservative));
    if random.percent(15) {
        comparison.change(|simulation| simulation.memory_limit(case.bytes));
    }
    let formula = Formula::draw(random, &case.instants, 2);
    let outcome = comparison.run_until_holds(&formula, case.end, random);
    if let Some(report) = outcome.ok().filter(|it| it.stop_reason == StopReason::Condition) {
        let (detection, collection) = (report.detection.unwrap(), report.collection.unwrap());
        seen.insert(format!("{detection} {collection}"));
        seen.insert(format!("{} {collection}", report.mode));
    }
    // Events that were rolled back to reach the stop time must still run when the simulation
    // continues.
    let (outcome, mut unbroken) = (comparison.run_until(case.end), Comparison::<T, C>::new(&case));
    unbroken.switch_to(Engine::SEQUENTIAL);
    let expected = unbroken.run_until(case.end);
    assert_eq!(comparison.exact_results(&outcome), unbroken.exact_results(&expected));
}

#[test]
fn simulated_workers_stop_where_checking_every_timestamp_does() {
    let mut seen = BTreeSet::new();
    if seeds::each(600, |random| with_any_types!(check(random, false, &mut seen))) {
        assert_eq!(seen.len(), (4 + 4) * 3, "each collection in each mode and detection: {seen:?}");
    }
}

#[test]
fn real_threads_stop_where_checking_every_timestamp_does() {
    seeds::each(60, |random| with_any_types!(check(random, true, &mut BTreeSet::new())));
}

fn check_measures_only<T: Clock, C: Payload>(random: &mut Random, stops: &mut u32) {
    let case = Case::<T>::draw::<C>(random);
    let (mut comparison, real_threads) = (Comparison::<T, C>::new(&case), random.percent(15));
    comparison.switch_to(Engine::draw(random, real_threads, case.behaviour.conservative));
    let formula = Formula::draw(random, &case.instants, 2);
    let outcome = comparison.measure_until_holds(&formula, case.end, random);
    if outcome.is_ok_and(|report| report.stop_reason == StopReason::Condition) {
        assert!(comparison.simulation.state(0).is_none());
        assert_refused(comparison.simulation.run_until(case.end), &["measures-only", "states"]);
        *stops += 1;
    }
}

#[test]
fn measures_only_collection_gives_the_measures_and_output_at_the_stop_time() {
    let mut stops = 0;
    if seeds::each(200, |random| with_any_types!(check_measures_only(random, &mut stops))) {
        assert!(stops >= 50, "{stops}");
    }
}

#[test]
fn measures_only_collection_saves_no_state_and_refuses_a_digest() {
    let run = || {
        Run::new().until(parsed("done >= 30 && queue == 1").collection(Collection::MeasuresOnly))
    };
    let simulation = || Simulation::new(jobs_and_queue()).mode(Mode::Conservative).threads(2);
    let report = simulation().run(run()).unwrap();
    assert_eq!(
        (report.end_time, report.counters.checkpoints, report.counters.rollbacks),
        (35, 0, 0)
    );
    assert_refused(simulation().digest(true).run(run()), &["measures-only", "digest"]);
}

/// A journal this long is divided among the workers.
#[test]
fn workers_that_share_a_journal_find_its_first_time() {
    let mut measures = Measures::new();
    let ticks = measures.counter("ticks");
    let script = Script::new(100, start_all(1), move |_, _, cx| {
        cx.count(ticks, 1);
        cx.send(cx.me(), 1, 0);
    });
    let script = script.uniform(1).measuring(measures);
    for (text, time) in
        [("ticks == 12300", 123), ("events == 45600 or time == 457", 456), ("ticks != 0", 1)]
    {
        for workers in [Workers::Threads, Workers::Fair] {
            let condition = Condition::parse(text, &script.measures).unwrap();
            let mut simulation = script.on(Engine::new(Mode::Optimistic, 5, workers));
            assert_eq!(
                simulation.run(Run::new().end(1000).until(condition)).unwrap().end_time,
                time
            );
        }
    }
}

/// One event goes round five LPs, and is at LP `t % 5` at time `t`.
#[test]
fn conditions_over_lps_hold_when_the_predicate_does_for_all_or_for_some() {
    let (all, some) = (Condition::for_all_lps, Condition::for_some_lp);
    for (condition, time) in [
        (some("thrice"), 10),
        (all("thrice"), 14),
        (some("last and twice"), 9),
        (all("thrice").and(some("last and twice")), 99),
        (all("at most once").and(Condition::compare("time", Relation::AtLeast, 4.0)), 4),
        (all("at most once").and(Condition::compare("time", Relation::AtLeast, 5.0)), 99),
        (some("odd").and(Condition::compare("time", Relation::AtLeast, 9.0)), 10),
    ] {
        for collection in [Collection::Retrospective, Collection::Dissociative] {
            for mut simulation in Script::ring(5, 1, 100).in_every_mode() {
                // The count of LPs must start from the states that an earlier run has left.
                simulation.run_until(2).unwrap();
                let run = Run::new()
                    .predicate("thrice", |_, &visits| visits == 3)
                    .predicate("at most once", |_, &visits| visits <= 1)
                    .predicate("odd", |_, &visits| visits % 2 == 1)
                    .predicate("last and twice", |lp, &visits| lp.get() == 4 && visits == 2);
                let report = simulation.run(run.until(condition.clone().collection(collection)));
                assert_eq!(report.unwrap().end_time, time, "{condition:?}");
            }
        }
    }
    let unknown = Run::new().until(all("idle"));
    assert_refused(
        Simulation::new(Script::ring(5, 1, 100)).run(unknown),
        &["`idle`", "Run::predicate"],
    );
}

#[test]
fn all_and_some_range_over_the_measures_of_each_lp() {
    let mut measures = Measures::new();
    let visits = measures.each("visits", 5, Measures::counter);
    let hops = measures.each("hops", 5, Measures::counter);
    let ring = Script::ring(5, 1, 100).measuring(measures).then(move |_, cx| {
        cx.count(visits[cx.me().index()], 1);
        cx.count(hops[cx.me().index()], cx.now());
    });
    for (text, time) in [
        ("all(visits[*] >= 2)", 9),
        ("some (visits[*] == 2)", 5),
        // LP 3 is visited at 3 and 8.
        ("some(visits[*] == 2 and hops[*] == 11)", 8),
    ] {
        let condition = Condition::parse(text, &ring.measures).unwrap();
        let report = Simulation::new(ring.clone()).run(Run::new().until(condition));
        assert_eq!(report.unwrap().end_time, time, "{text}");
    }
    for (text, word) in [
        ("all(time > 1)", "`*`"),
        ("all(visit[*] > 1)", "visit[*]"),
        ("all(some(hops[*] > 1))", "within"),
    ] {
        assert_mentions(Condition::parse(text, &ring.measures).unwrap_err(), &[word]);
    }
}

/// At each tick from 1, LP 0 counts a job as done and adds 1 to the gauge `queue`, and LP 1
/// subtracts 1. At every seventh tick LP 1 subtracts nothing, and at the next it subtracts 2. So
/// `queue` ends a tick at 1 only if that tick is a multiple of 7.
fn jobs_and_queue() -> Script {
    let mut measures = Measures::new();
    let (done, queue) = (measures.counter("done"), measures.gauge("queue"));
    let script = Script::new(2, start_all(1), move |_, _, cx| {
        cx.send(cx.me(), 1, 0);
        match (cx.me().get(), cx.now() % 7) {
            (0, _) => {
                cx.count(done, 1);
                cx.adjust(queue, 1.0);
            }
            (_, 0) => {}
            (_, 1) if cx.now() > 1 => cx.adjust(queue, -2.0),
            _ => cx.adjust(queue, -1.0),
        }
    });
    script.uniform(1).measuring(measures)
}

fn parsed(text: &str) -> Condition {
    Condition::parse(text, &jobs_and_queue().measures).unwrap()
}

#[test]
fn stability_decides_the_detection_method_and_each_method_finds_the_first_time() {
    for (text, detection, time) in [
        ("done >= 30", Detection::Interval, 30),
        ("30 < done and time > 3 or events >= 1_000", Detection::Interval, 31),
        // The queue is also 1 between the two events of every tick, but a condition is tested only
        // after the last event of a time.
        ("queue == 1", Detection::Exhaustive, 7),
        ("done >= 30 || queue > 0", Detection::Exhaustive, 7),
        ("done >= 30 && queue == 1", Detection::IntervalThenExhaustive, 35),
        ("time == 3 || time == 9 && done > 5", Detection::Exhaustive, 3),
        ("(time == 3 || time == 9) && done > 5", Detection::IntervalThenExhaustive, 9),
        ("queue.mean >= 0.125", Detection::Exhaustive, 8),
    ] {
        for mut simulation in jobs_and_queue().in_every_mode() {
            let report = simulation.run(Run::new().until(parsed(text))).unwrap();
            assert_eq!((report.detection, report.end_time), (Some(detection), time), "{text}");
            assert_eq!(report.counters.committed_events, 2 * time);
        }
    }
}

#[test]
fn a_closure_gets_interval_detection_only_if_it_is_declared_stable() {
    let closure = Condition::from_fn(|readings| readings.events() >= 20);
    for (condition, detection) in
        [(closure.clone(), Detection::Exhaustive), (closure.stable(), Detection::Interval)]
    {
        let report = Simulation::new(jobs_and_queue()).run(Run::new().until(condition)).unwrap();
        assert_eq!((report.detection, report.end_time), (Some(detection), 10));
    }
}

#[test]
fn methods_that_need_stability_are_refused_without_it() {
    let mut simulation = Simulation::new(jobs_and_queue()).mode(Mode::Sequential);
    let nonstable = || parsed("done >= 30 && queue == 1");
    for (condition, word) in [
        (nonstable().collection(Collection::Prospective), "prospective"),
        (nonstable().detection(Detection::Interval), "interval"),
    ] {
        assert_refused(simulation.run(Run::new().until(condition)), &[word, "stable"]);
    }
    assert_eq!(simulation.run(Run::new().until(nonstable())).unwrap().end_time, 35);
}

#[test]
fn an_error_in_a_condition_shows_its_column_and_the_known_measures() {
    let too_deep = "(".repeat(100_000);
    assert_eq!(Condition::parse(&too_deep, &Measures::new()).unwrap_err().column(), 66);
    for (text, column) in [
        ("", 1),
        ("dome >= 3", 1),
        ("done = 3", 6),
        ("done >= ", 9),
        ("done >= 3x", 9),
        ("done >= 1e999", 9),
        ("done >= 3 & queue == 0", 11),
        ("(done >= 3", 11),
        ("done\u{a0}>= 3 && größe > 1", 14),
    ] {
        let error = Condition::parse(text, &jobs_and_queue().measures).unwrap_err();
        assert_eq!(error.column(), column, "{error}");
        let pointer = format!("\n  {text}\n  {}^", " ".repeat(column - 1));
        assert_mentions(error, &["time, events, done, queue, queue.mean", &pointer]);
    }
    let unknown = Condition::compare("dome", Relation::AtLeast, 3.0);
    assert_refused(
        Simulation::new(jobs_and_queue()).run(Run::new().until(unknown)),
        &["`dome`", "done"],
    );
}

#[test]
fn a_condition_that_never_holds_ends_at_the_end_the_wall_limit_or_the_last_event() {
    let script = Script::ring(3, 2, 50);
    for collection in [Collection::Dissociative, Collection::Retrospective] {
        let never = Condition::compare("events", Relation::Equal, 0.5).collection(collection);
        let run = || Run::new().until(never.clone());
        for engine in script.engines() {
            let mut simulation = script.on(engine);
            let ends = [run().end(31), run()].map(|run| simulation.run(run).unwrap());
            let ends = ends.map(|report| (report.stop_reason, report.end_time));
            assert_eq!(ends, [(StopReason::End, 31), (StopReason::Drained, 98)]);
            let report = jobs_and_queue()
                .on(engine)
                .run(run().wall_limit(Duration::from_millis(2)))
                .unwrap();
            assert_eq!(report.stop_reason, StopReason::WallLimit);
            assert_eq!(report.counters.committed_events, 2 * report.end_time.saturating_sub(1));
        }
    }
}
