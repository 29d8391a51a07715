//! Lookahead that depends on an LP's state.

use rand::Rng;
use warpline::{Cause, Context, Link, Lookahead, Mode, Promise};

use crate::support::engine::{Engine, Workers};
use crate::support::script::{Script, results, start_all};
use crate::support::{assert_mentions, assert_refused, event_error, seeds};

/// A state holds the time at which the server is free, and above it the next service time.
const SERVICE_SHIFT: u32 = 32;

fn free_at_and_service(state: u64) -> (u64, u64) {
    (state % (1 << SERVICE_SHIFT), state >> SERVICE_SHIFT)
}

/// Servers on a ring, with links of no lookahead to both neighbours. A service takes 0 to 99 ticks.
fn servers(count: u32) -> Script {
    let draw = |cx: &mut Context<Script>| cx.rng().random_range(0..100_u64) << SERVICE_SHIFT;
    let init = move |cx: &mut Context<Script>| {
        (0..2).for_each(|job| cx.send(cx.me(), 0, job));
        draw(cx)
    };
    let mut script = Script::new(count, init, move |state, &job, cx| {
        let (free_at, service) = free_at_and_service(*state);
        let leaves = free_at.max(cx.now()) + service;
        let step = if cx.rng().random() { 1 } else { count - 1 };
        cx.send_at((cx.me().get() + step) % count, leaves, job);
        cx.emit(leaves);
        *state = leaves | draw(cx);
    });
    let links =
        (0..count).flat_map(|lp| [1, count - 1].map(|step| Link::new(lp, (lp + step) % count, 0)));
    script.lookahead = Some(Lookahead::links(links).with_promises());
    script.promise = |&state| {
        let (free_at, service) = free_at_and_service(state);
        Some(Promise::new(free_at, service))
    };
    script
}

#[test]
fn promises_give_the_sequential_result_on_links_of_no_lookahead() {
    seeds::each(150, |random| {
        let (script, real_threads) = (servers(3 + random.below(30)), random.percent(20));
        let engine = Engine::draw(random, real_threads, true);
        assert_eq!(results(script.on(engine), 2000).0, script.expected(2000));
    });
}

#[test]
fn promises_let_clusters_run_without_waiting_for_gvt() {
    let rounds = |promising: bool| {
        let mut script = servers(64);
        if !promising {
            script.promise = |_| None;
        }
        let engine = Engine::new(Mode::Conservative, 2, Workers::Fair);
        results(script.on(engine), 20_000).1.counters.gvt_rounds
    };
    // Without them each of nearly 20,000 timestamps needs a round of its own.
    assert!(
        rounds(false) > 10_000 && rounds(true) < 2000,
        "{} and {}",
        rounds(false),
        rounds(true)
    );
}

#[test]
fn conservative_mode_still_refuses_such_a_cycle_unless_promises_are_declared() {
    let script = servers(2).links([(0, 1, 0), (1, 0, 0)]);
    let engine = Engine::new(Mode::Conservative, 2, Workers::Fair);
    assert_refused(script.on(engine).run_until(10), &["zero lookahead"]);
}

#[test]
fn a_broken_promise_is_the_same_error_in_every_mode() {
    // Each LP promises the time in its state. At time 20, LP 1 breaks its promise of 25.
    let script = |send_for: u64, then_promise: u64| {
        let mut script = Script::new(2, start_all(10), move |promised, _, cx| match cx.now() {
            10 => {
                *promised = 25;
                cx.send(cx.me(), 10, 0);
            }
            20 if cx.me().get() == 1 => {
                *promised = then_promise;
                cx.send_at(0, send_for, 0);
            }
            _ => {}
        });
        script.promise = |&promised| Some(Promise::new(promised, 0));
        script.lookahead = Some(Lookahead::none().with_promises());
        script
    };
    script(25, 25)
        .in_every_mode()
        .for_each(|mut kept| assert_eq!(kept.run_until(99).unwrap().end_time, 25));
    for (script, words) in
        [(script(24, 25), "to LP 0 for time 24"), (script(25, 24), "only time 24")]
    {
        for mut simulation in script.in_every_mode() {
            let error = event_error(simulation.run_until(99));
            assert!(matches!(error.cause(), Cause::Lookahead(_)));
            assert_mentions(error, &["LP 1 at time 20", words, "before 25"]);
        }
    }
}
