//! Pausing a simulation, changing it, and continuing it.

use std::collections::HashSet;
use std::path::Path;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use warpline::{Mode, Run, Simulation, StopReason};

use crate::generated::behaviour::{Event, Payload};
use crate::generated::comparison::{Case, Comparison, Outcome};
use crate::generated::formula::Formula;
use crate::generated::model::Generated;
use crate::generated::with_any_types;
use crate::support::clock::Clock;
use crate::support::engine::{Engine, Workers};
use crate::support::random::Random;
use crate::support::script::{Script, results, run_with_output};
use crate::support::spy::Spy;
use crate::support::{assert_refused, seeds};

/// Interrupts a run at an arbitrary time, by a stop request at its first progress report or by a
/// wall-clock limit, and compares it with the interpreter at that time.
fn interrupt<T: Clock, C: Payload>(
    comparison: &mut Comparison<T, C>,
    end: T,
    random: &mut Random,
) -> Outcome<T> {
    let (handle, limit) = (comparison.simulation.stop_handle(), Duration::from_micros(300));
    let (run, reason) = match random.percent(50) {
        true => (Run::new().on_progress(move |_| handle.stop()), StopReason::Interrupt),
        false => (Run::new().wall_limit(limit), StopReason::WallLimit),
    };
    let outcome = comparison.simulate(run.end(end));
    let stopped = outcome.as_ref().ok().filter(|report| report.stop_reason == reason);
    let expected =
        comparison.interpreter.run(stopped.map_or(end, |report| report.end_time), |_| false);
    let renamed =
        |(why, time)| (stopped.filter(|_| why == StopReason::End).map_or(why, |_| reason), time);
    comparison.compare(&outcome, expected.map(renamed));
    comparison.is_stop_pending = reason == StopReason::Interrupt && stopped.is_none();
    outcome
}

/// Runs one generated model in several parts, each on another engine, with injected events and
/// snapshots between them.
fn run_in_parts<T: Clock, C: Payload>(random: &mut Random, real_threads: bool, snapshot: &Path) {
    let mut case = Case::<T>::draw::<C>(random);
    case.behaviour.reachable = None;
    let mut ends: Vec<_> = (0..4).map(|_| case.some_time(random)).chain([case.end]).collect();
    ends.sort_by_key(|end| end.rank());
    let mut comparison = Comparison::<T, C>::new(&case);
    for end in ends {
        for _ in 0..random.below(3) {
            let (to, time) = (random.below(case.behaviour.lps), case.some_time(random));
            let (event, now) = (
                Event::new(random.word(), Some(2)),
                &comparison.interpreter.environment.statistics,
            );
            let open = time >= comparison.simulation.now() && (now.events == 0 || time > now.time);
            assert_eq!(
                comparison.simulation.inject(to, time, event.clone()).is_ok(),
                open,
                "at {time}"
            );
            if open {
                comparison.interpreter.inject(to, time, event);
            }
        }
        if random.percent(15) {
            comparison.log.push("save and resume".to_owned());
            comparison.simulation.save(snapshot).unwrap();
            let resumed = Simulation::resume(Generated::new(&case.behaviour), snapshot).unwrap();
            comparison.simulation = resumed.depth_limit(case.behaviour.depth_limit);
            comparison.is_stop_pending = false;
        }
        // A stop that came too late for the last run ends the next one that has anything to do.
        if comparison.is_stop_pending && comparison.simulation.pending().next().is_some() {
            assert_eq!(comparison.simulate(Run::new()).unwrap().stop_reason, StopReason::Interrupt);
            comparison.is_stop_pending = false;
        }
        comparison.switch_to(Engine::draw(random, real_threads, case.behaviour.conservative));
        let outcome = match random.below(4) {
            0 => comparison.run_until_holds(&Formula::draw(random, &case.instants, 1), end, random),
            1 if real_threads => interrupt(&mut comparison, end, random),
            _ => comparison.run_until(end),
        };
        if outcome.is_err() {
            return;
        }
    }
}

fn check_runs_in_parts(quick: u64, real_threads: bool) {
    let folder = tempfile::tempdir().unwrap();
    let snapshot = folder.path().join("part.snapshot");
    seeds::each(quick, |random| with_any_types!(run_in_parts(random, real_threads, &snapshot)));
}

#[test]
fn simulated_workers_pause_change_and_go_on_as_the_interpreter_does() {
    check_runs_in_parts(200, false);
}

#[test]
fn real_threads_pause_change_and_go_on_as_the_interpreter_does() {
    check_runs_in_parts(50, true);
}

#[test]
fn another_thread_stops_a_run_at_a_consistent_cut() {
    let script = Script::random_hops(8);
    for mut simulation in script.in_every_mode() {
        let (handle, (running, started)) = (simulation.stop_handle(), mpsc::channel());
        let report = thread::scope(|scope| {
            let stopper = scope.spawn(move || started.recv().map(|()| handle.stop()));
            let report = simulation.run(Run::new().on_progress(move |_| _ = running.send(())));
            stopper.join().unwrap().expect("the run reports progress");
            report.unwrap()
        });
        assert_eq!(report.stop_reason, StopReason::Interrupt);
        let expected = script.expected(report.end_time);
        assert!(simulation.states().eq(&expected.states) && report.digest == expected.digest);
        let later = simulation.run_until(report.end_time + 20).unwrap();
        assert_eq!(later.stop_reason, StopReason::End, "a stop request ends only one run");
    }
}

#[test]
fn a_stop_before_the_run_ends_it_at_its_start() {
    let mut simulation = Simulation::new(Script::random_hops(8));
    simulation.stop_handle().stop();
    let report = simulation.run(Run::new()).unwrap();
    assert_eq!((report.stop_reason, report.counters.committed_events), (StopReason::Interrupt, 0));
}

#[test]
fn progress_shows_committed_values_in_order_and_ends_with_the_report() {
    let script = Script::random_hops(8);
    let outputs = script.expected(400).outputs;
    for mut simulation in script.in_every_mode() {
        let mut looks = Vec::new();
        let run = Run::new().end(400).on_progress(|progress| {
            looks.push((progress.time, progress.counters.committed_events));
        });
        simulation.run(run).unwrap();
        assert!(looks.is_sorted() && looks.last().unwrap().0 == 400.0, "{looks:?}");
        for (time, events) in looks {
            assert_eq!(outputs.partition_point(|output| (output.0 as f64) < time) as u64, events);
        }
    }
}

#[test]
fn a_refused_request_leaves_the_simulation_able_to_go_on() {
    let script = Script::random_hops(4);
    let mut simulation = script.on(Engine::SEQUENTIAL);
    let (_, mut outputs) = run_with_output(&mut simulation, 30);
    assert_refused(simulation.inject(4, 40, 0), &["LP 4", "only 4 LPs"]);
    assert_refused(simulation.inject(0, 29, 0), &["at time 29", "has run to time 30"]);
    assert_refused(simulation.inject(0, u64::MAX, 0), &["no valid time"]);
    assert_refused(simulation.run_until(29), &["end time is 29", "reached 30"]);
    simulation = simulation.seed(1);
    assert_refused(simulation.run_until(40), &["began with seed 0"]);
    simulation = simulation.seed(0).warmup(35);
    assert_refused(simulation.run_until(40), &["began with a warm-up of 0"]);
    let (mut rest, _) = results(simulation.warmup(0).mode(Mode::Optimistic).threads(2), 60);
    outputs.append(&mut rest.outputs);
    rest.outputs = outputs;
    assert_eq!(rest, script.expected(60));
}

#[test]
fn a_stop_that_comes_as_a_run_reaches_its_end_time_stops_the_next_run() {
    for mut simulation in Script::random_hops(8).in_every_mode() {
        let handle = simulation.stop_handle();
        let run = Run::new().end(10).on_progress(|progress| {
            if progress.time == 10.0 {
                handle.stop();
            }
        });
        assert_eq!(simulation.run(run).unwrap().stop_reason, StopReason::End);
        let next = simulation.run_until(20).unwrap();
        assert_eq!((next.stop_reason, next.end_time), (StopReason::Interrupt, 10));
    }
}

#[test]
fn many_short_runs_and_samples_use_the_same_threads() {
    let (spy, threads) = Spy::<HashSet<_>>::pair();
    let script = Script::random_hops(16)
        .then(move |_, _| _ = spy.note(|it| it.insert(thread::current().id())));
    let expected = script.expected(2000).digest;
    for mode in [Mode::Optimistic, Mode::Conservative, Mode::Hybrid] {
        threads.take();
        let mut simulation = script.on(Engine::new(mode, 2, Workers::Threads)).sample_every(3);
        let digests: Vec<_> =
            (1..=200).map(|step| simulation.run_until(10 * step).unwrap().digest).collect();
        assert_eq!((digests[199], threads.take().len()), (expected, 2));
    }
}
