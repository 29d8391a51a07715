//! The memory limit, and the stated limits on sizes.

use warpline::limits::{MAX_DEPTH, MAX_INLINE_BYTES, MAX_LPS, MAX_STATE_BYTES, MAX_THREADS};
use warpline::{Cause, CheckpointInterval, Context, Error, Mode, Simulation};

use crate::support::engine::{Engine, Workers};
use crate::support::random::fold;
use crate::support::script::{Data, Script, results};
use crate::support::spy::Spy;
use crate::support::tracked::{CopyCounter, Tracked};
use crate::support::{assert_mentions, assert_refused, event_error};

/// Each of 4 LPs passes one event on to the next. `sizes` gives the heap bytes that a state and an
/// event declare at each time.
fn sized(
    sizes: impl Fn(u64) -> (usize, usize) + Copy + Send + Sync + 'static,
) -> Script<u64, Tracked> {
    let step = move |cx: &mut Context<Script<u64, Tracked>>| {
        let (state, event) = sizes(cx.now());
        cx.send((cx.me().get() + 1) % 4, 1, CopyCounter::default().track(0, event));
        CopyCounter::default().track(0, state)
    };
    Script::new(4, step, move |state, _, cx| *state = step(cx)).uniform(1)
}

#[test]
fn declared_heap_data_counts_towards_the_memory_limit() {
    let growing = |time| time as usize * 1024;
    for script in [sized(move |time| (growing(time), 0)), sized(move |time| (0, growing(time)))] {
        for simulation in script.in_every_mode() {
            let mut simulation = simulation.memory_limit(400 << 10);
            simulation.run_until(95).unwrap();
            let outcome = simulation.run_until(100_000);
            let Err(Error::MemoryLimit { time, .. }) = outcome else { panic!("{outcome:?}") };
            assert!((99.0..130.0).contains(&time), "the limit is reached at 100, not {time}");
        }
    }
}

#[test]
fn a_simulation_that_barely_fits_finishes() {
    for simulation in sized(|_| (200 << 10, 50 << 10)).in_every_mode() {
        let report = simulation.memory_limit(1010 << 10).run_until(51).unwrap();
        assert_eq!(report.counters.committed_events, 200);
    }
}

#[test]
fn output_far_larger_than_the_memory_limit_streams_out() {
    let script = Script::random_hops(16).then(|&hash, cx| (0..20).for_each(|_| cx.emit(hash)));
    let expected = script.expected(150);
    assert!(expected.outputs.len() * 40 > 8 * (64 << 10));
    for simulation in script.in_every_mode() {
        assert!(results(simulation.memory_limit(64 << 10), 150).0 == expected);
    }
}

#[test]
fn a_model_too_large_for_the_memory_limit_is_refused_before_it_is_allocated() {
    let many = Script::<u64>::new(MAX_LPS, |_| unreachable!(), |_, _, _| ()).uniform(1);
    let (spy, created) = Spy::pair();
    let heavy = Script::<u64, Tracked>::new(
        100_000,
        move |_| CopyCounter::default().track(spy.increment(), 100 << 20),
        |_, _, _| (),
    );
    for engine in many.engines() {
        let heavy = heavy.clone().uniform(1).on(engine).memory_limit(1 << 30).run_until(1);
        for outcome in [many.on(engine).memory_limit(1 << 30).run_until(1), heavy] {
            assert_mentions(outcome.unwrap_err(), &["at time 0", "memory limit of 1 GiB"]);
        }
        assert!(created.take() < 50, "11 LPs pass the limit");
    }
}

#[test]
fn too_many_lps_are_refused() {
    let script = Script::ring(MAX_LPS + 1, 1, 1);
    for mut simulation in script.in_every_mode() {
        assert_refused(simulation.run_until(1), &["1073741825 LPs", "1073741824"]);
    }
}

#[test]
fn a_state_past_its_limit_is_refused() {
    for mut simulation in sized(|_| (MAX_STATE_BYTES + 1, 0)).in_every_mode() {
        let error = event_error(simulation.run_until(1));
        assert!(matches!(error.cause(), Cause::Limit(_)));
        assert_mentions(error, &["LP 0 at time 0:", "limit is 1 GiB"]);
    }
}

impl Data for [u8; 2 * MAX_INLINE_BYTES] {}

#[test]
fn a_type_too_large_for_the_stack_is_refused() {
    let script = Script::<u64, _>::new(1, |_| [0_u8; 2 * MAX_INLINE_BYTES], |_, _, _| ());
    assert_refused(Simulation::new(script).run_until(1), &["256 KiB", "128 KiB", "box"]);
}

#[test]
fn a_setting_out_of_range_is_refused_by_name() {
    let new = || Simulation::new(Script::ring(2, 1, 5));
    let cases = [
        (new().threads(0), "threads must be from 1 to 1024, not 0"),
        (new().threads(MAX_THREADS + 1), "threads must be from 1 to 1024, not 1025"),
        (new().depth_limit(0), "the depth limit"),
        (new().depth_limit(MAX_DEPTH + 1), "the depth limit"),
        (new().checkpoint_interval(CheckpointInterval::Fixed(0)), "the checkpoint interval"),
        (new().checkpoint_interval(CheckpointInterval::Fixed(u32::MAX)), "the checkpoint interval"),
        (new().sample_every(0), "the sampling step"),
    ];
    for (mut simulation, message) in cases {
        assert_refused(simulation.run_until(9), &[message]);
    }
    for time in [f64::NAN, -1.0] {
        let new = || Simulation::new(Script::<f64>::new(1, |_| 0, |_, _, _| ()));
        assert_refused(new().run_until(time), &["the end time"]);
        assert_refused(new().warmup(time).run_until(1.0), &["the warm-up"]);
    }
}

#[test]
fn a_placement_of_the_wrong_length_is_refused() {
    let mut script = Script::ring(3, 1, 5);
    script.placement = Some(vec![0, 1]);
    assert_refused(Simulation::new(script).run_until(1), &["lists 2 LPs", "has 3"]);
}

/// 64 states of 8 KiB run about 4,600 events. With room for all, each is saved a few times.
#[test]
fn a_shortage_of_memory_never_multiplies_checkpoints() {
    const STATE_BYTES: usize = 8 << 10;
    let init = |cx: &mut Context<Script<u64, Tracked>>| {
        cx.send(cx.me(), 1, CopyCounter::default().track(0, 0));
        CopyCounter::default().track(cx.me().get().into(), STATE_BYTES)
    };
    let script = Script::<u64, Tracked>::new(64, init, |state, event, cx| {
        state.word = fold(state.word, cx.now());
        cx.send(state.word as u32 % 64, 1 + (state.word >> 32) % 10, event.clone());
    });
    let checkpoints = |states_that_fit: usize| {
        let simulation = script.on(Engine::new(Mode::Optimistic, 2, Workers::Fair));
        let mut simulation = simulation.memory_limit((states_that_fit * STATE_BYTES) as u64);
        simulation.run_until(400).unwrap().counters.checkpoints
    };
    let plenty = checkpoints(10_000);
    for states_that_fit in [400, 200, 100, 70] {
        let short = checkpoints(states_that_fit);
        assert!(
            short <= plenty + plenty / 4,
            "{short} with room for {states_that_fit}, not {plenty}"
        );
    }
}
