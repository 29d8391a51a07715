//! Pausing a simulation, changing it, and going on.

use std::collections::HashSet;
use std::path::Path;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use warpline::{Mode, Run, Simulation, StopReason};

use crate::generated::behaviour::{Cargo, Event};
use crate::generated::formula::Formula;
use crate::generated::model::Generated;
use crate::generated::trial::{Case, Outcome, Trial};
use crate::generated::with_any_types;
use crate::support::clock::Clock;
use crate::support::dice::Dice;
use crate::support::engine::{Engine, Workers};
use crate::support::script::{Script, results, run_with_output};
use crate::support::witness::Witness;
use crate::support::{assert_refused, seeds};

/// Stops wherever the engine is when the run's first progress is shown or its time is up.
fn interrupt<T: Clock, C: Cargo>(trial: &mut Trial<T, C>, end: T, dice: &mut Dice) -> Outcome<T> {
    let (handle, limit) = (trial.simulation.stop_handle(), Duration::from_micros(300));
    let (run, reason) = match dice.percent(50) {
        true => (Run::new().on_progress(move |_| handle.stop()), StopReason::Interrupt),
        false => (Run::new().wall_limit(limit), StopReason::WallLimit),
    };
    let outcome = trial.simulate(run.end(end));
    let stopped = outcome.as_ref().ok().filter(|report| report.stop_reason == reason);
    let expected = trial.interpreter.run(stopped.map_or(end, |report| report.end_time), |_| false);
    let renamed =
        |(why, time)| (stopped.filter(|_| why == StopReason::End).map_or(why, |_| reason), time);
    trial.compare(&outcome, expected.map(renamed));
    trial.is_stop_pending = reason == StopReason::Interrupt && stopped.is_none();
    outcome
}

/// Legs on different engines, with injected events and snapshots between them.
fn journey<T: Clock, C: Cargo>(dice: &mut Dice, real_threads: bool, snapshot: &Path) {
    let mut case = Case::<T>::draw::<C>(dice);
    case.behaviour.reachable = None;
    let mut ends: Vec<_> = (0..4).map(|_| case.some_time(dice)).chain([case.end]).collect();
    ends.sort_by_key(|end| end.rank());
    let mut trial = Trial::<T, C>::new(&case);
    for end in ends {
        for _ in 0..dice.below(3) {
            let (to, time) = (dice.below(case.behaviour.lps), case.some_time(dice));
            let (event, now) =
                (Event::new(dice.roll(), Some(2)), &trial.interpreter.world.statistics);
            let open = time >= trial.simulation.now() && (now.events == 0 || time > now.time);
            assert_eq!(trial.simulation.inject(to, time, event.clone()).is_ok(), open, "at {time}");
            if open {
                trial.interpreter.inject(to, time, event);
            }
        }
        if dice.percent(15) {
            trial.diary.push("save and resume".to_owned());
            trial.simulation.save(snapshot).unwrap();
            let resumed = Simulation::resume(Generated::new(&case.behaviour), snapshot).unwrap();
            trial.simulation = resumed.depth_limit(case.behaviour.depth_limit);
            trial.is_stop_pending = false;
        }
        // A stop that came too late for the last run ends the next one that has anything to do.
        if trial.is_stop_pending && trial.simulation.pending().next().is_some() {
            assert_eq!(trial.simulate(Run::new()).unwrap().stop_reason, StopReason::Interrupt);
            trial.is_stop_pending = false;
        }
        trial.switch_to(Engine::draw(dice, real_threads, case.behaviour.conservative));
        let outcome = match dice.below(4) {
            0 => trial.run_until_holds(&Formula::draw(dice, &case.instants, 1), end, dice),
            1 if real_threads => interrupt(&mut trial, end, dice),
            _ => trial.run_until(end),
        };
        if outcome.is_err() {
            return;
        }
    }
}

fn journeys(quick: u64, real_threads: bool) {
    let folder = tempfile::tempdir().unwrap();
    let snapshot = folder.path().join("journey.snapshot");
    seeds::each(quick, |dice| with_any_types!(journey(dice, real_threads, &snapshot)));
}

#[test]
fn simulated_workers_pause_change_and_go_on_as_the_interpreter_does() {
    journeys(200, false);
}

#[test]
fn real_threads_pause_change_and_go_on_as_the_interpreter_does() {
    journeys(50, true);
}

#[test]
fn another_thread_stops_a_run_at_a_consistent_cut() {
    let script = Script::crowd(8);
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
        assert_eq!(later.stop_reason, StopReason::End, "a stop is used up");
    }
}

#[test]
fn a_stop_before_the_run_ends_it_at_its_start() {
    let mut simulation = Simulation::new(Script::crowd(8));
    simulation.stop_handle().stop();
    let report = simulation.run(Run::new()).unwrap();
    assert_eq!((report.stop_reason, report.counters.committed_events), (StopReason::Interrupt, 0));
}

#[test]
fn progress_shows_committed_values_in_order_and_ends_with_the_report() {
    let script = Script::crowd(8);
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
    let script = Script::crowd(4);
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
    for mut simulation in Script::crowd(8).in_every_mode() {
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
    let (witness, threads) = Witness::<HashSet<_>>::pair();
    let script = Script::crowd(16)
        .then(move |_, _| _ = witness.note(|it| it.insert(thread::current().id())));
    let expected = script.expected(2000).digest;
    for mode in [Mode::Optimistic, Mode::Conservative, Mode::Hybrid] {
        threads.take();
        let mut simulation = script.on(Engine::new(mode, 2, Workers::Threads)).sample_every(3);
        let digests: Vec<_> =
            (1..=200).map(|step| simulation.run_until(10 * step).unwrap().digest).collect();
        assert_eq!((digests[199], threads.take().len()), (expected, 2));
    }
}
