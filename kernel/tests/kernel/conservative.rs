//! Declared lookahead, and the guarantees of Chandy and Misra's protocol.

use warpline::{Cause, Context, Link, Lookahead, Mode, Run, Simulation, StopReason};

use crate::support::engine::{Engine, Workers};
use crate::support::random::fold;
use crate::support::script::{Results, Script, results, start_all, start_at_lp_0};
use crate::support::spy::Spy;
use crate::support::tracked::{CopyCounter, Tracked};
use crate::support::{assert_mentions, assert_refused, event_error};

fn engines(threads: usize) -> impl Iterator<Item = Engine> {
    let workers = [Workers::Threads, Workers::Fair].into_iter().chain((0..4).map(Workers::Hostile));
    workers.map(move |workers| Engine::new(Mode::Conservative, threads, workers))
}

/// Runs with a cluster for each LP, and checks that no state was saved and nothing undone.
fn run_apart(
    script: &Script,
    engine: Engine,
    end: u64,
) -> (Results<u64, u64>, warpline::Report<u64>) {
    let mut script = script.clone();
    script.placement = Some((0..script.lps).collect());
    let (results, report) = results(script.on(engine).audit(true), end);
    assert_eq!((report.counters.rolled_back_events, report.counters.checkpoints), (0, 0));
    (results, report)
}

#[test]
fn a_send_that_breaks_the_declaration_is_the_same_error_in_every_mode() {
    let sending = |to: u32, delay| {
        Script::<u64>::new(3, start_at_lp_0(10), move |_, _, cx| cx.send(to, delay, 0))
    };
    let links = [(0, 1, 9), (0, 1, 5), (2, 0, 1)];
    for (script, message) in [
        (sending(1, 4).uniform(5), "to LP 1 for time 14, sooner than the declared lookahead of 5"),
        (
            sending(1, 4).links(links),
            "to LP 1 for time 14, sooner than the declared lookahead of 5",
        ),
        (sending(2, 99).links(links), "to LP 2, but declared no link"),
    ] {
        for mut simulation in script.in_every_mode() {
            let error = event_error(simulation.run_until(50));
            assert!(matches!(error.cause(), Cause::Lookahead(_)));
            assert_mentions(error, &["LP 0 at time 10:", message]);
        }
    }
}

#[test]
fn an_invalid_lookahead_or_link_is_refused() {
    let link = |to: u32, least| Link::new(0, to, least);
    for (lookahead, words) in [
        (Lookahead::uniform(f64::NAN), ["lookahead", "NaN"]),
        (Lookahead::links([link(1, -2.0)]), ["from LP 0 to LP 1", "-2"]),
        (Lookahead::links([link(7, 1.0)]), ["from LP 0 to LP 7", "only 2 LPs"]),
        (Lookahead::links([link(1, 1.0).weight(-1.0)]), ["from LP 0 to LP 1", "weight"]),
        (Lookahead::links([Link::new(7, 7, 1.0)]), ["from LP 7 to LP 7", "only 2 LPs"]),
    ] {
        let mut script = Script::<f64>::new(2, |_| 0, |_, _, _| ());
        script.lookahead = Some(lookahead);
        assert_refused(Simulation::new(script).run_until(1.0), &words);
    }
}

#[test]
fn a_model_with_no_lookahead_is_refused_with_its_cycle() {
    let idle = |lps| Script::<u64>::new(lps, |_| 0, |_, _, _| ());
    let long_ring = (0..100_000).map(|lp| (lp, (lp + 1) % 100_000, 0));
    for (script, words) in [
        (idle(2), ["declares no lookahead", "LP 0 -> LP 1 -> LP 0"]),
        (idle(2).uniform(0), ["lookahead is zero", "LP 0 -> LP 1 -> LP 0"]),
        (idle(100_000).links(long_ring), ["LP 0 -> LP 1 -> LP 2", "(99976 more) -> LP 0"]),
    ] {
        assert_refused(Simulation::new(script).mode(Mode::Conservative).run_until(1), &words);
    }
}

/// Chandy and Misra's example of deadlock: a fork sends every job down one of two branches, so the
/// merge never receives a message from the other.
#[test]
fn a_merge_with_a_silent_branch_does_not_deadlock() {
    let [source, fork, busy, silent, merge, sink] = [0, 1, 2, 3, 4, 5];
    let script = Script::<u64>::new(6, start_at_lp_0(0), move |_, &job, cx| match cx.me().get() {
        0 => {
            cx.send(source, 10, job + 1);
            cx.send(fork, 0, job);
        }
        1 => cx.send(busy, 0, job),
        2 => cx.send(merge, 3, job),
        4 => cx.send(sink, 0, job),
        _ => cx.emit(job),
    });
    let branches = [busy, silent].map(|branch| [(fork, branch, 0), (branch, merge, 3)]);
    let script =
        script.links([[(source, fork, 0), (merge, sink, 0)], branches[0], branches[1]].concat());
    let expected: Vec<_> = (0..100).map(|job| (10 * job + 3, sink, job)).collect();
    for engine in engines(6) {
        let (results, report) = run_apart(&script, engine, 1000);
        assert_eq!((&results.outputs, report.stop_reason), (&expected, StopReason::End));
        assert!(report.counters.null_messages > 0);
    }
}

#[test]
fn a_tandem_of_queues_follows_lindleys_recursion() {
    const QUEUES: u32 = 5;
    let service = |queue: u32, job| 1 + fold(queue.into(), job) % 9;
    let script = Script::<u64>::new(QUEUES + 1, start_at_lp_0(0), move |free_at, &job, cx| {
        let me = cx.me().get();
        if me == QUEUES {
            return cx.emit(job);
        } else if me == 0 && job < 199 {
            cx.send(0, 6, job + 1);
        }
        *free_at = cx.now().max(*free_at) + service(me, job);
        cx.send_at(me + 1, *free_at, job);
    });
    let script = script.links((0..QUEUES).map(|queue| (queue, queue + 1, 1)));
    let mut free_at = [0; QUEUES as usize];
    let departure = |job| {
        let leaves = (0..).zip(&mut free_at).fold(6 * job, |arrival: u64, (queue, free_at)| {
            *free_at = arrival.max(*free_at) + service(queue, job);
            *free_at
        });
        (leaves, QUEUES, job)
    };
    let expected: Vec<_> = (0..200).map(departure).collect();
    for engine in engines(2).chain(engines(6)) {
        let (results, report) = run_apart(&script, engine, u64::MAX);
        assert_eq!((&results.outputs, report.stop_reason), (&expected, StopReason::Drained));
    }
}

#[test]
fn a_cycle_runs_if_one_of_its_links_has_lookahead() {
    let script = Script::<u64>::new(4, start_at_lp_0(0), |visits, _, cx| {
        *visits += 1;
        cx.send((cx.me().get() + 1) % 4, u64::from(cx.me().get() == 3), 0);
    });
    let mut script = script.links([(0, 1, 0), (1, 2, 0), (2, 3, 0), (3, 0, 1)]);
    // This placement gives the two clusters a cycle with no lookahead, although the LPs have none.
    script.placement = Some(vec![0, 1, 0, 1]);
    for engine in engines(2) {
        assert_eq!(results(script.on(engine), 40).0.states, [40; 4]);
    }
}

#[test]
fn idle_gaps_cost_few_null_messages_and_a_run_ends_when_no_event_is_left() {
    const GAP: u64 = 1 << 40;
    for engine in engines(3) {
        let (results, report) = run_apart(&Script::ring(3, GAP, 30), engine, u64::MAX);
        assert_eq!((results.states, report.end_time), (vec![10; 3], 29 * GAP));
        assert_eq!(report.stop_reason, StopReason::Drained);
        // On real threads the count keeps growing while the operating system holds a worker back,
        // so only the fair simulated schedule has a bound.
        let null_messages = report.counters.null_messages;
        assert!(engine.workers != Workers::Fair || null_messages < 30 * 100, "{null_messages}");
    }
}

#[test]
fn a_short_link_does_not_slow_the_clusters_that_it_does_not_join() {
    let script = Script::<u64>::new(3, start_all(0), |_, _, cx| cx.send(cx.me(), 1, 0));
    let rounds = |script: Script| {
        let fair = Engine::new(Mode::Conservative, 3, Workers::Fair);
        run_apart(&script, fair, 5000).1.counters.null_messages
    };
    let one_short = rounds(script.clone().links([(0, 1, 1), (1, 2, 500), (2, 0, 500)]));
    let all_short = rounds(script.links([(0, 1, 1), (1, 2, 1), (2, 0, 1)]));
    assert!(10 * one_short < all_short, "{one_short} and {all_short} null messages");
}

/// LP 0 is a source that never waits for LP 1, the consumer, which has several events to run for
/// each job. `spy` gets the most jobs that ever waited at once.
fn flood(job_bytes: usize, spy: Spy<usize>) -> Script<u64, Tracked> {
    let jobs = CopyCounter::default();
    let init = |cx: &mut Context<Script<u64, Tracked>>| {
        let periodic = CopyCounter::default().track(0, 0);
        cx.send(cx.me(), 0, periodic.clone());
        periodic
    };
    let script = Script::new(2, init, move |_, event, cx| {
        if cx.me().get() == 0 {
            spy.note(|peak| *peak = jobs.alive().max(*peak));
            cx.send(0, 4, event.clone());
            cx.send(1, 1, jobs.track(1, job_bytes));
        } else if event.word == 0 {
            cx.send(1, 1, event.clone());
        }
    });
    script.links([(0, 1, 1)])
}

#[test]
fn a_fast_source_cannot_flood_a_slow_consumer() {
    const JOBS: u64 = 80_000;
    let (spy, peak) = Spy::pair();
    let script = flood(0, spy);
    for engine in engines(2).take(3) {
        let report = script.on(engine).run(Run::new().end(4 * JOBS)).unwrap();
        assert_eq!(report.counters.committed_events, 6 * JOBS);
        let waiting = peak.take();
        assert!(waiting < 40_000, "{waiting} jobs waited at once");
    }
}

#[test]
fn a_fast_source_of_large_events_keeps_to_the_memory_limit() {
    let (spy, peak) = Spy::pair();
    let script = flood(10 << 10, spy);
    for engine in engines(2).chain(Engine::hostile(2)) {
        let report = script.on(engine).memory_limit(1000 << 10).run_until(4000).unwrap();
        assert_eq!(report.counters.committed_events, 6000);
        let waiting = peak.take();
        assert!(waiting <= 200, "{waiting} jobs waited at once, and 100 fit the limit");
    }
}
