//! Events at equal times, very small models, and sends to LPs that do not exist.

use warpline::{Cause, Mode, Run, StopReason};

use crate::support::engine::{Engine, Workers};
use crate::support::random::fold;
use crate::support::script::{Script, results, start_all, start_at_lp_0};
use crate::support::{assert_mentions, assert_refused, event_error};

#[test]
fn fault_01_ties_give_one_hash_for_every_mode_thread_count_and_placement() {
    const LPS: u32 = 12;
    let priority = |sender: u32, copy: u32| (sender * 7 + copy / 2) as i16 % 3 - 1;
    let word = |sender: u32, copy: u32| u64::from(1 + sender * 10 + copy);
    // At the times 0, 1 and 2, every LP sends every LP three events.
    let script = Script::<u64>::new(LPS, start_all(0), move |hash, &event, cx| {
        let me = cx.me().get();
        if event > 0 {
            *hash = fold(*hash, event);
        } else if cx.now() < 3 {
            cx.send(me, 1, 0);
            for (to, copy) in (0..LPS).flat_map(|to| [(to, 0), (to, 1), (to, 2)]) {
                cx.send_with_priority(to, 1, priority(me, copy), word(me, copy));
            }
        }
    });
    let mut order: Vec<_> = (0..LPS).flat_map(|lp| [(lp, 0), (lp, 1), (lp, 2)]).collect();
    order.sort_by_key(|&(sender, copy)| (priority(sender, copy), sender, copy));
    let hash = order.repeat(3).iter().fold(0, |hash, &(lp, copy)| fold(hash, word(lp, copy)));

    let placements =
        [None, Some((0..LPS).rev().collect()), Some((0..LPS).map(|lp| lp % 5).collect())];
    for placement in placements {
        let mut script = script.clone().uniform(1);
        script.placement = placement;
        let counts = (1..=LPS as usize).map(|n| Engine::new(Mode::Optimistic, n, Workers::Fair));
        for engine in script.engines().chain(counts) {
            assert_eq!(results(script.on(engine), 9).0.states, [hash; LPS as usize]);
        }
    }
}

#[test]
fn fault_11_a_zero_lookahead_cycle_runs_optimistically_and_is_printed_by_conservative_mode() {
    let script = Script::<u64>::new(5, start_at_lp_0(1), |visits, &hop, cx| {
        *visits += 1;
        if hop < 30 {
            cx.send(cx.me().get() % 3 + 1, 0, hop + 1);
        }
    });
    let script = script.links([(0, 1, 0), (1, 2, 0), (2, 3, 0), (3, 1, 0), (3, 4, 0), (4, 0, 5)]);
    for engine in script.engines() {
        let mut simulation = script.on(engine);
        if engine.mode == Mode::Conservative {
            assert_refused(simulation.run_until(9), &[": LP 1 -> LP 2 -> LP 3 -> LP 1;"]);
            assert_eq!(simulation.states().count(), 0, "nothing has run");
            simulation = simulation.mode(Mode::Optimistic);
        }
        assert_eq!(results(simulation, 9).0.states, [1, 10, 10, 10, 0]);
    }
}

#[test]
fn fault_16_fewer_lps_than_threads_give_the_right_result_and_end_time() {
    for lps in [0, 1, 3, 7] {
        let script = Script::ring(lps, 5, 21);
        for engine in script.engines() {
            let mut simulation = script.on(engine).threads(4);
            let paused = simulation.run_until(52).unwrap();
            let report = simulation.run(Run::new()).unwrap();
            let ends = [&paused, &report].map(|report| (report.stop_reason, report.end_time));
            match lps {
                0 => assert_eq!(ends, [(StopReason::Drained, 0); 2]),
                _ => assert_eq!(ends, [(StopReason::End, 52), (StopReason::Drained, 100)]),
            }
            let visits: Vec<_> = (0..lps).map(|_| 21 / u64::from(lps)).collect();
            assert_eq!(simulation.states().copied().collect::<Vec<_>>(), visits);
        }
    }
}

#[test]
fn fault_24_a_send_to_an_lp_that_does_not_exist_names_sender_time_and_target() {
    for target in [4, u32::MAX] {
        let script = Script::ring(4, 5, 100).then(move |_, cx| {
            if cx.now() == 35 {
                cx.send(target, 1, 0);
            }
        });
        for mut simulation in script.in_every_mode() {
            let error = event_error(simulation.run_until(1000));
            assert!(matches!(error.cause(), Cause::NoSuchLp(_)));
            assert_mentions(error, &["LP 3 at time 35:", &format!("to LP {target},"), "4 LPs"]);
        }
    }
}
