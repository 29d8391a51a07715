//! Work that is rolled back must leave no trace.

use std::thread;
use std::time::Duration;

use warpline::{Cause, Collection, Condition, Relation, Run};

use crate::support::engine::{Engine, Workers};
use crate::support::random::fold;
use crate::support::script::{Script, results, start_all};
use crate::support::spy::Spy;
use crate::support::{assert_mentions, event_error, process};

#[test]
fn fault_03_rollbacks_just_before_the_end_with_sends_past_it_match_sequential() {
    let script = Script::<u64>::new(6, start_all(970), |hash, &word, cx| {
        *hash = fold(*hash, word ^ u64::from(cx.me().get()));
        cx.send((*hash % 6) as u32, 1 + (*hash >> 8) % 3, *hash);
        cx.send_at((*hash >> 16) as u32 % 6, 1000 + (*hash >> 24) % 2, *hash);
    });
    let script = script.uniform(1);
    let (expected, mut taken_back) = (script.expected(1000), 0);
    for engine in script.engines().chain(Engine::hostile(3)) {
        let (results, report) = results(script.on(engine), 1000);
        assert_eq!(results, expected);
        taken_back += report.counters.anti_messages;
    }
    assert!(taken_back > 0);
}

const ROUNDS: u64 = 60;

/// In each round of 10 ticks, LP 0 sends LP 1 the number of the round, and LP 1 later sends LP 2
/// the last number that it received. If LP 1 runs ahead of LP 0, it sends a stale number, in an
/// event with the same key as the correct one. LP 2 then calls `on_stale`.
fn relay(on_stale: impl Fn() + Send + Sync + 'static) -> Script {
    let init = |cx: &mut warpline::Context<Script>| {
        if cx.me().get() < 2 {
            cx.send(cx.me(), 10 + 5 * u64::from(cx.me().get()), 0);
        }
        0
    };
    let script = Script::new(3, init, move |heard, &number, cx| {
        let round = cx.now() / 10;
        match (cx.me().get(), number) {
            (1, 1..) => *heard = number,
            (2, _) if number != round => on_stale(),
            (2, _) => cx.emit(number),
            (me, _) => {
                cx.send(me + 1, 1, if me == 0 { round } else { *heard });
                cx.send(me, 10, 0);
            }
        }
    });
    script.uniform(1)
}

fn assert_relayed(script: &Script) {
    let expected: Vec<_> = (1..ROUNDS).map(|round| (10 * round + 6, 2, round)).collect();
    for engine in script.engines().chain(Engine::hostile(3)) {
        assert_eq!(results(script.on(engine), 10 * ROUNDS).0.outputs, expected);
    }
}

#[test]
fn fault_04_only_the_replacement_of_a_cancelled_event_with_the_same_key_commits() {
    let (spy, stale) = Spy::pair();
    assert_relayed(&relay(move || _ = spy.increment()));
    assert!(stale.take() > 0);
}

#[test]
fn fault_07_a_panic_that_only_speculation_reaches_is_silent() {
    let printed = process::alone(|| {
        let (spy, panics) = Spy::pair();
        assert_relayed(&relay(move || panic!("stale number {}", spy.increment())));
        assert!(panics.take() > 0);
    });
    if let Some((out, err)) = printed {
        assert!(!out.contains("stale number") && err.is_empty(), "{out}\n{err}");
    }
}

#[test]
fn fault_07_a_panic_that_commits_is_the_same_error_in_every_mode() {
    // Several LPs panic, and the first in the event order is the one reported.
    let script = Script::<u64>::new(6, start_all(1), |count, _, cx| {
        *count += 1;
        assert!(*count < 40 || cx.me().get() < 2, "count is {count}");
        cx.send(cx.me(), 1, 0);
    });
    for mut simulation in script.uniform(1).in_every_mode() {
        let error = event_error(simulation.run_until(100));
        assert_eq!(error.cause(), &Cause::Panic("count is 40".to_owned()));
        assert_mentions(error, &["LP 2 at time 40:", "count is 40"]);
    }
}

/// The audit fails a run in which a message arrives below GVT. A hostile schedule stalls a
/// simulated worker between running an event, pushing its messages and reporting to GVT. On real
/// threads, a handler sleeps after its send instead.
#[test]
fn fault_08_gvt_never_passes_the_message_of_a_stalled_sender() {
    let plain = Script::random_hops(6);
    let stalling = plain.clone().then(|_, cx| {
        if cx.me().get() == 0 && cx.now() % 16 == 0 {
            thread::sleep(Duration::from_millis(2));
        }
    });
    let (expected, mut rounds) = (plain.expected(100), 0);
    for engine in plain.engines().chain(Engine::hostile(6)) {
        let script = if engine.workers == Workers::Threads { &stalling } else { &plain };
        let (results, report) = results(script.on(engine).audit(true), 100);
        assert_eq!(results, expected);
        rounds += report.counters.gvt_rounds;
    }
    assert!(rounds > 100);
}

#[test]
fn fault_18_the_counters_account_for_every_call_of_the_handler() {
    let (spy, calls) = Spy::pair();
    let script = Script::random_hops(8).then(move |_, _| _ = spy.increment());
    let stop = Condition::compare("events", Relation::AtLeast, 500.0);
    let dissociative = stop.clone().collection(Collection::Dissociative);
    let mut seen = [0; 3];
    for engine in script.engines().chain(Engine::hostile(4)) {
        for condition in [None, Some(stop.clone()), Some(dissociative.clone())] {
            let mut outputs = 0;
            let run = condition.into_iter().fold(Run::new().end(250), Run::until);
            let report = script.on(engine).run(run.on_output(|_, _, _| outputs += 1)).unwrap();
            let counters = report.counters;
            let wasted =
                [counters.rolled_back_events, counters.coasted_events, counters.discarded_events];
            assert_eq!(counters.committed_events, outputs);
            assert_eq!(counters.executed_events, outputs + counters.rolled_back_events);
            assert_eq!(calls.take(), outputs + wasted.iter().sum::<u64>());
            seen.iter_mut().zip(wasted).for_each(|(sum, events)| *sum += events);
        }
    }
    assert!(!seen.contains(&0), "{seen:?}");
}
