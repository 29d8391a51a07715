//! The choice of engine, timers, lazy cancellation and placement. The differential tests show that
//! none of them changes a result. These tests show that each has its intended effect.

use warpline::{
    Cancellation, Cause, CheckpointInterval, Context, Mode, Model, Run, Simulation, StopReason,
    Timer,
};

use crate::support::engine::{Engine, Workers};
use crate::support::random::fold;
use crate::support::script::{Script, results, start_all};
use crate::support::{assert_mentions, event_error};

#[test]
fn an_explicit_mode_and_thread_count_are_obeyed() {
    for (mode, threads) in [(Mode::Sequential, 1), (Mode::Optimistic, 3), (Mode::Conservative, 3)] {
        let report =
            Simulation::new(Script::random_hops(8)).mode(mode).threads(3).run_until(30).unwrap();
        assert_eq!((report.mode, report.threads, report.choices), (mode, threads, vec![]));
        assert_eq!(report.counters.checkpoints > 0, mode == Mode::Optimistic);
        assert_eq!(report.counters.null_messages > 0, mode == Mode::Conservative);
    }
}

#[test]
fn auto_says_what_it_picked_and_why_and_never_picks_a_mode_that_cannot_run() {
    let mut script = Script::random_hops(3000);
    let expected = script.expected(40);
    for lookahead in [script.lookahead.take(), None] {
        script.lookahead = lookahead;
        let (results, report) = results(Simulation::new(script.clone()).digest(true), 40);
        assert!(results == expected);
        assert!(report.mode != Mode::Auto && report.choices[0].time == 0.0, "{report:?}");
        for choice in report.choices {
            assert!(!choice.reason.is_empty() && choice.mode != Mode::Auto, "{choice:?}");
            assert!(choice.mode != Mode::Conservative || script.lookahead.is_some());
        }
    }
}

#[test]
fn lazy_cancellation_sends_no_anti_message_for_a_send_that_is_repeated_after_a_rollback() {
    // Every LP sends to its neighbour at regular times. What it receives has no effect on what it
    // sends, so it repeats the same sends after a rollback.
    let script = Script::<u64>::new(4, start_all(0), |hash, &word, cx| match word {
        0 => {
            cx.send(cx.me(), 3, 0);
            cx.send((cx.me().get() + 1) % 4, 1, 1 + cx.now());
        }
        _ => *hash = fold(*hash, word),
    });
    let expected = script.expected(300);
    let totals = |cancellation| {
        Engine::hostile(4).fold((0, 0), |(sent, saved), engine| {
            let (results, report) = results(script.on(engine).cancellation(cancellation), 300);
            assert_eq!(results, expected);
            (sent + report.counters.anti_messages, saved + report.counters.anti_messages_saved)
        })
    };
    let (aggressive, lazy) = (totals(Cancellation::Aggressive), totals(Cancellation::Lazy));
    assert!(aggressive.1 == 0 && lazy.1 > 0 && lazy.0 < aggressive.0, "{aggressive:?} {lazy:?}");
}

#[test]
fn a_fixed_checkpoint_interval_sets_how_often_states_are_saved() {
    let script = Script::<u64>::new(2, start_all(0), |_, _, cx| cx.send(cx.me(), 1, 0));
    for interval in [1, 10, 100] {
        let simulation = script.on(Engine::new(Mode::Optimistic, 2, Workers::Fair));
        let simulation = simulation.checkpoint_interval(CheckpointInterval::Fixed(interval));
        assert_eq!(results(simulation, 1000).1.counters.checkpoints, 2000 / u64::from(interval));
    }
}

#[test]
fn placement_keeps_linked_lps_together() {
    // There are two rings, one of the even and one of the odd LPs. A placement by number would cut
    // both, and then null messages would be needed.
    let script = Script::<u64>::new(16, start_all(0), |_, _, cx| {
        cx.send((cx.me().get() + 2) % 16, 1, 0);
    });
    let script = script.links((0..16).map(|lp| (lp, (lp + 2) % 16, 1)));
    let (_, report) = results(script.on(Engine::new(Mode::Conservative, 2, Workers::Fair)), 100);
    assert_eq!((report.counters.committed_events, report.counters.null_messages), (1600, 0));
}

/// LP 0 sends a request every 10 ticks, and times out after 7. LP 1 takes 2 to 9 ticks to reply.
struct Timeouts {
    server_cancels: bool,
}

#[derive(Clone, PartialEq)]
enum Event {
    Start,
    Request(Timer),
    Reply(Timer),
    Timeout,
}

const REQUESTS: u64 = 80;

fn reply_ticks(request: u64) -> u64 {
    1 + fold(1, request) % 8
}

impl Model for Timeouts {
    type Time = u64;
    type State = ();
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        2
    }

    fn lookahead(&self) -> warpline::Lookahead<u64> {
        warpline::Lookahead::uniform(1)
    }

    fn init(&self, cx: &mut Context<Self>) {
        if cx.me().get() == 0 {
            (0..REQUESTS).for_each(|request| cx.send(0, 10 * request, Event::Start));
            let never = cx.set_timer(1 << 40, Event::Timeout);
            cx.cancel(never);
        }
    }

    fn handle(&self, (): &mut (), event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::Start => {
                let timer = cx.set_timer(7, Event::Timeout);
                cx.send(1, 1, Event::Request(timer));
            }
            Event::Request(timer) if !self.server_cancels => {
                cx.send(0, reply_ticks(cx.now() / 10), Event::Reply(timer));
            }
            Event::Request(timer) | Event::Reply(timer) => cx.cancel(timer),
            Event::Timeout => cx.emit(()),
        }
    }
}

#[test]
fn a_timer_runs_unless_it_is_cancelled_first_even_by_a_straggler() {
    // In a tie the timer, whose sender has the lower number, comes first.
    let late = (0..REQUESTS).filter(|&request| 1 + reply_ticks(request) >= 7);
    let expected: Vec<_> = late.map(|request| 10 * request + 7).collect();
    let mut rollbacks = 0;
    for engine in Engine::all(true).chain(Engine::hostile(2)) {
        let mut simulation = engine.apply(Simulation::new(Timeouts { server_cancels: false }));
        let mut timeouts = Vec::new();
        let report =
            simulation.run(Run::new().on_output(|time, _, ()| timeouts.push(time))).unwrap();
        assert_eq!(timeouts, expected, "{engine:?}");
        assert_eq!(report.counters.committed_events, 3 * REQUESTS + expected.len() as u64);
        assert!(report.stop_reason == StopReason::Drained && report.end_time < 10 * REQUESTS);
        rollbacks += report.counters.rollbacks;
    }
    assert!(rollbacks > 0);
}

#[test]
fn cancelling_another_lps_timer_is_an_error() {
    for engine in Engine::all(true) {
        let mut simulation = engine.apply(Simulation::new(Timeouts { server_cancels: true }));
        let error = event_error(simulation.run(Run::new()));
        assert!(matches!(error.cause(), Cause::Misuse(_)));
        assert_mentions(error, &["LP 1 at time 1:", "belongs to LP 0"]);
    }
}
