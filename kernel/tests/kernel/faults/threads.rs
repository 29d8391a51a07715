//! Starting and stopping worker threads, and the CPUs that they use.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::thread;
use std::time::Duration;

use warpline::{Condition, Mode, Relation, Run, Simulation, StopHandle, StopReason};

use crate::support::engine::{Engine, Workers};
use crate::support::random::{Random, fold};
use crate::support::script::{Script, results};
use crate::support::seeds;
use crate::support::spy::Spy;
use crate::support::tracked::{CopyCounter, Tracked};

thread_local! {
    /// A counted copy that is dropped when its thread ends, so a thread that is left running shows
    /// in the count.
    static THREAD_MARKER: RefCell<Option<CopyCounter>> = const { RefCell::new(None) };
}

fn stop_at_random(random: &mut Random, counter: CopyCounter) {
    let (spy, handle) = Spy::<Option<StopHandle>>::pair();
    let (caller, stop_time, cause) =
        (thread::current().id(), random.below(12).into(), random.below(5));
    let script = Script::<u64, Tracked>::new(
        4,
        move |cx| {
            cx.send(cx.me(), 0, counter.track(cx.me().get().into(), 8));
            counter.track(0, 8)
        },
        move |state, event, cx| {
            if thread::current().id() != caller {
                THREAD_MARKER.set(Some(state.counter().clone()));
            }
            state.word = fold(state.word, event.word);
            cx.send(state.word as u32 % 4, 1 + (state.word >> 63), state.clone());
            match cause {
                0 if cx.now() >= stop_time => spy.note(|stop| stop.iter().for_each(|it| it.stop())),
                1 if cx.now() >= stop_time => panic!("as planned"),
                _ => {}
            }
        },
    );
    let real_threads = random.percent(25);
    let mut simulation = script.uniform(1).on(Engine::draw(random, real_threads, true));
    handle.note(|handle| *handle = Some(simulation.stop_handle()));
    let run = match cause {
        2 => Run::new().end(stop_time),
        3 => Run::new()
            .until(Condition::compare("events", Relation::AtLeast, stop_time as f64))
            .end(30),
        4 => Run::new().wall_limit(Duration::from_micros(20 * stop_time)).end(30),
        _ => Run::new().end(30),
    };
    assert_eq!(simulation.run(run).is_err(), cause == 1);
}

#[test]
fn fault_09_tiny_runs_stopped_at_random_leave_no_thread_state_or_event_behind() {
    let counter = CopyCounter::default();
    seeds::each(2000, |random| {
        stop_at_random(random, counter.clone());
        assert_eq!(counter.alive(), 1);
    });
}

#[test]
fn fault_10_a_token_between_idle_workers_is_never_lost() {
    // The sleeps are long enough for the other workers to park.
    let script = Script::ring(4, 1000, 200).then(|_, cx| {
        if cx.now() % 50_000 == 0 {
            thread::sleep(Duration::from_millis(3));
        }
    });
    for simulation in script.in_every_mode() {
        let (results, report) = results(simulation.threads(4), u64::MAX);
        assert_eq!(results.states, [50; 4]);
        assert_eq!((report.stop_reason, report.end_time), (StopReason::Drained, 199_000));
    }
}

fn allowed_cpus() -> Vec<usize> {
    core_affinity::get_core_ids().unwrap().iter().map(|cpu| cpu.id).collect()
}

/// Runs `body` on a thread that may use only the last CPU, as `taskset` would arrange.
fn on_one_cpu(body: impl FnOnce() + Send) {
    let confined = || {
        let id = allowed_cpus().pop().unwrap();
        assert!(core_affinity::set_for_current(core_affinity::CoreId { id }));
        body();
    };
    thread::scope(|scope| scope.spawn(confined).join().unwrap());
}

/// Runs two closures at once. The threads are joined explicitly, because ThreadSanitizer cannot see
/// the implicit join at the end of a scope.
fn side_by_side(first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
    thread::scope(|scope| {
        for thread in [scope.spawn(first), scope.spawn(second)] {
            thread.join().unwrap();
        }
    });
}

/// The sets of CPUs on which handlers were allowed to run.
fn masks(settings: impl Fn(Simulation<Script>) -> Simulation<Script>) -> BTreeSet<Vec<usize>> {
    let (spy, masks) = Spy::<BTreeSet<_>>::pair();
    let script =
        Script::random_hops(8).then(move |_, _| _ = spy.note(|it| it.insert(allowed_cpus())));
    let before = allowed_cpus();
    settings(Simulation::new(script)).run_until(20).unwrap();
    assert_eq!(allowed_cpus(), before, "the caller's own CPUs");
    masks.take()
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "reads a thread's affinity")]
fn fault_19_runs_stay_within_their_cpus_and_only_parallel_ones_are_pinned() {
    let unpinned = || BTreeSet::from([allowed_cpus()]);
    for mode in [Mode::Sequential, Mode::Optimistic, Mode::Conservative, Mode::Auto] {
        assert_eq!(masks(|it| it.mode(mode).threads(1)), unpinned());
        assert_eq!(masks(|it| it.mode(mode).threads(2).pinning(false)), unpinned());
        on_one_cpu(|| {
            assert_eq!(masks(|it| it.mode(mode).threads(2)), unpinned());
            let report = Simulation::new(Script::random_hops(8)).mode(mode).run_until(20).unwrap();
            assert_eq!(report.threads, 1);
        });
    }
    let pinned = || {
        let masks = masks(|it| it.mode(Mode::Optimistic).threads(2));
        let own_cpus = thread::available_parallelism().unwrap().get() >= 2;
        assert!(!own_cpus || masks.iter().all(|mask| mask.len() == 1), "{masks:?}");
        assert!(masks.iter().flatten().all(|cpu| allowed_cpus().contains(cpu)), "{masks:?}");
    };
    side_by_side(pinned, pinned);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "sets a thread's affinity")]
fn fault_20_eight_workers_on_one_cpu_finish() {
    let script = Script::random_hops(512);
    let expected = script.expected(40);
    on_one_cpu(|| {
        for mode in [Mode::Optimistic, Mode::Conservative, Mode::Auto] {
            let (results, report) = results(script.on(Engine::new(mode, 8, Workers::Threads)), 40);
            assert_eq!((&results, report.threads), (&expected, 8));
        }
    });
}

#[test]
fn fault_21_a_tiny_tightly_coupled_model_starts_on_one_thread_by_default() {
    let script = Script::random_hops(4);
    let (results, report) = results(Simulation::new(script.clone()).digest(true), 20_000);
    assert_eq!(results, script.expected(20_000));
    assert_eq!((report.choices[0].mode, report.choices[0].threads), (Mode::Sequential, 1));
}

#[test]
fn fault_23_a_thousand_runs_in_one_process_and_two_at_once_are_each_as_if_alone() {
    let script = Script::random_hops(4);
    let run = |engine, seed| results(script.on(engine).seed(seed), 12).0;
    let alone: Vec<_> = (0..7).map(|seed| run(Engine::SEQUENTIAL, seed)).collect();
    assert_ne!(alone[0], alone[1]);
    let engines: Vec<_> = script.engines().collect();
    let batch = |runs: std::ops::Range<usize>| {
        for nth in runs {
            assert_eq!(run(engines[nth % engines.len()], nth as u64 % 7), alone[nth % 7]);
        }
    };
    batch(0..1000);
    side_by_side(|| batch(0..50), || batch(3..53));
}
