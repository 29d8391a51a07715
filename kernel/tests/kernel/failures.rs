//! The state of a simulation after a handler, a callback or other code of a model has failed.

use std::panic::{self, AssertUnwindSafe};

use warpline::{Cause, Condition, Context, Relation, Run, StopReason};

use crate::support::script::{Script, run_with_output, start_all};
use crate::support::{assert_mentions, event_error, process};

fn failing_at(time: u64) -> Script {
    Script::random_hops(8).then(move |_, cx| {
        if cx.now() >= time {
            cx.fail("out of stock");
        }
    })
}

#[test]
fn the_output_before_a_failure_is_intact_and_later_calls_return_the_same_error() {
    let expected = Script::random_hops(8).expected(50);
    let (time, lp, _) = expected.pending[0];
    for mut simulation in failing_at(50).in_every_mode() {
        let (outcome, outputs) = run_with_output(&mut simulation, 100);
        assert_eq!(outputs, expected.outputs);
        let error = event_error(outcome);
        assert_eq!((error.lp().get(), error.time()), (lp, time as f64));
        assert_eq!(error.cause(), &Cause::Failed("out of stock".to_owned()));
        assert_eq!(event_error(simulation.run_until(200)), error);
        assert_eq!(event_error(simulation.inject(0, 300, 0)), error);
        assert_eq!(simulation.states().count(), 0);
    }
}

#[test]
fn a_failure_after_the_end_or_the_stop_time_does_not_count() {
    for mut simulation in failing_at(50).in_every_mode() {
        let condition = Condition::compare("time", Relation::AtLeast, 45.0);
        let report = simulation.run(Run::new().until(condition)).unwrap();
        assert_eq!(report.stop_reason, StopReason::Condition);
        assert_eq!(simulation.run_until(50).unwrap().stop_reason, StopReason::End);
    }
}

#[test]
fn the_first_lp_whose_init_fails_is_reported() {
    let init = |cx: &mut Context<Script>| 100 / u64::from((cx.me().get() + 1) % 3);
    for mut simulation in Script::new(9, init, |_, _, _| ()).uniform(1).in_every_mode() {
        assert_mentions(event_error(simulation.run_until(1)), &["LP 2 at time 0:", "by zero"]);
    }
}

#[test]
fn a_failed_init_is_reported_even_if_its_lp_receives_an_event_that_sorts_before_it() {
    let init = |cx: &mut Context<Script>| {
        match cx.me().get() {
            0 => cx.send_with_priority(7, 0, i16::MIN, 0),
            7 => cx.fail("no such recipe"),
            _ => {}
        }
        0
    };
    let mut script = Script::new(8, init, |_, _, _| ()).links([(0, 7, 0)]);
    script.placement = Some((0..8).collect());
    for mut simulation in script.in_every_mode() {
        assert_mentions(event_error(simulation.run_until(1)), &["LP 7 at time 0: no such recipe"]);
    }
}

#[test]
fn a_send_into_the_past_is_an_error() {
    let script = Script::<u64>::new(2, start_all(9), |_, _, cx| cx.send_at(1, 8, 0));
    for mut simulation in script.uniform(1).in_every_mode() {
        assert_mentions(event_error(simulation.run_until(20)), &["LP 0 at time 9:", "for time 8"]);
    }
}

#[test]
fn a_panic_outside_a_handler_is_printed_and_passed_on() {
    let printed = process::alone(|| {
        for mut simulation in Script::random_hops(8).in_every_mode() {
            let run = Run::new().end(50).on_output(|_, _, _| panic!("the disk is full"));
            assert!(panic::catch_unwind(AssertUnwindSafe(|| simulation.run(run))).is_err());
            assert_mentions(simulation.run_until(60).unwrap_err(), &["cut short by a panic"]);
        }
    });
    printed.inspect(|(_, err)| assert_mentions(err, &["the disk is full"]));
}
