//! Models that would exhaust memory if the engine let them.

use warpline::{Cause, Error, Run};

use crate::support::engine::Engine;
use crate::support::random::fold;
use crate::support::script::{Script, results, run_with_output, start_all, start_at_lp_0};
use crate::support::spy::Spy;
use crate::support::tracked::{CopyCounter, Tracked};
use crate::support::{assert_mentions, event_error, process};

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "reads the peak memory from /proc")]
fn fault_02_a_zero_delay_chain_a_million_deep_runs_in_constant_memory() {
    let script = Script::<u64>::new(1000, start_at_lp_0(1), |visits, &depth, cx| {
        *visits += 1;
        if depth + 1 < 1_000_000 {
            cx.send((depth + 1) as u32 / 1000, 0, depth + 1);
        }
    });
    let script = script.links((1..1000).map(|lp| (lp - 1, lp, 0)));
    process::alone(|| {
        let growth = process::peak_growth_mib(|| {
            for simulation in script.in_every_mode() {
                let (results, report) = results(simulation.memory_limit(1 << 20), 2);
                assert_eq!((results.states, report.end_time), (vec![1000; 1000], 1));
            }
        });
        assert!(growth < 12, "{growth} MiB, where the keys of the events alone would take 23");
    });
}

#[test]
fn fault_02_an_endless_zero_delay_chain_stops_at_the_depth_limit_and_names_its_lps() {
    let endless = |step| {
        Script::<u64>::new(3, start_at_lp_0(4), move |_, _, cx| {
            cx.send((cx.me().get() + step) % 3, 0, 0);
        })
    };
    let cases = [(endless(1), "LP 0 -> LP 1 -> LP 2"), (endless(0).uniform(1), "LP 0 -> LP 0")];
    for (script, chain) in cases {
        for simulation in script.in_every_mode() {
            let error = event_error(simulation.depth_limit(100).run(Run::new()));
            assert!(matches!(error.cause(), Cause::Limit(_)));
            assert_mentions(error, &["at time 4:", "depth limit of 100", chain]);
        }
    }
}

#[test]
fn fault_05_a_worker_that_races_ahead_keeps_to_a_tight_memory_limit() {
    const STATE_BYTES: usize = 8 << 10;
    const LIMIT: usize = 16 * STATE_BYTES;
    let (counter, (spy, peak)) = (CopyCounter::default(), Spy::<usize>::pair());
    // LP 0 covers virtual time 20 times as fast as LP 1, which now and then sends it a straggler.
    let script = Script::<u64, Tracked>::new(
        2,
        move |cx| {
            cx.send(cx.me(), 1, CopyCounter::default().track(0, 0));
            counter.track(0, STATE_BYTES)
        },
        move |state, event, cx| {
            spy.note(|peak| *peak = state.counter().alive().max(*peak));
            state.word = fold(state.word, event.word);
            if event.word == 0 {
                cx.send(cx.me(), if cx.me().get() == 0 { 20 } else { 1 }, event.clone());
            }
            if cx.me().get() == 1 && cx.now() % 1000 == 0 {
                cx.send(0, 1, event.counter().track(state.word, 0));
            }
        },
    );
    let script = script.uniform(1);
    let words = |states: Vec<Tracked>| states.iter().map(|state| state.word).collect::<Vec<_>>();
    let expected = words(script.expected(3000).states);
    for engine in script.engines().chain(Engine::hostile(2)) {
        let simulation = script.on(engine).memory_limit(LIMIT as u64);
        assert_eq!(words(results(simulation, 3000).0.states), expected);
        let copies = peak.take() - 1;
        assert!(copies * STATE_BYTES <= LIMIT, "{copies} copies of the states");
    }
}

fn doubling(delay: u64) -> Script {
    let script = Script::new(4, start_all(0), move |_, _, cx| {
        cx.emit(0);
        cx.send(cx.me(), delay, 0);
        cx.send((cx.me().get() + delay as u32) % 4, delay, 0);
    });
    script.uniform(1)
}

#[test]
fn fault_06_events_that_multiply_end_in_an_error_that_names_the_memory_limit() {
    for simulation in doubling(1).in_every_mode() {
        let (outcome, outputs) = run_with_output(&mut simulation.memory_limit(256 << 10), 100);
        let Err(error @ Error::MemoryLimit { limit, needed, time, .. }) = &outcome else {
            panic!("{outcome:?}");
        };
        assert_mentions(error, &["memory limit of 256 KiB"]);
        assert!(needed > limit && *time >= 8.0, "{error}");
        for whole in 0..*time as u64 {
            assert_eq!(outputs.iter().filter(|output| output.0 == whole).count(), 4 << whole);
        }
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "reads the peak memory from /proc")]
fn fault_06_events_that_multiply_take_real_memory_in_proportion_to_the_limit() {
    process::alone(|| {
        for script in [doubling(1), doubling(0)] {
            for simulation in script.in_every_mode() {
                // Each run is measured separately, because the allocator keeps the memory that
                // earlier runs freed.
                let growth = process::peak_growth_mib(|| {
                    let outcome = simulation.memory_limit(4 << 20).run(Run::new());
                    assert!(matches!(outcome, Err(Error::MemoryLimit { .. })), "{outcome:?}");
                });
                assert!(growth < 32, "{growth} MiB");
            }
        }
    });
}
