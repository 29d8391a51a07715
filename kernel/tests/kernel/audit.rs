//! The audit catches handlers that are not repeatable.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use warpline::{Cause, Context, Error};

use crate::support::engine::Engine;
use crate::support::script::{Script, start_all};
use crate::support::spy::Spy;
use crate::support::{assert_mentions, event_error};

/// Checks that the audit catches `flaw`, which runs on LP 2 at time 7 of an otherwise repeatable
/// model, and that its message contains `how`.
fn assert_caught(flaw: impl Fn(&mut u64, &mut Context<Script>) + Send + Sync + 'static, how: &str) {
    let script = Script::new(4, start_all(0), move |state, &event, cx| {
        if event == 0 {
            cx.send(cx.me(), 1, 0);
        }
        if (cx.me().get(), cx.now()) == (2, 7) {
            flaw(state, cx);
        }
    });
    for simulation in script.uniform(1).in_every_mode() {
        let error = event_error(simulation.audit(true).run_until(20));
        assert!(matches!(error.cause(), Cause::NotRepeatable(_)));
        assert_mentions(error, &["LP 2 at time 7:", how]);
    }
}

fn outside_random() -> u64 {
    RandomState::new().hash_one(())
}

#[test]
fn hash_map_order_is_caught() {
    let in_any_order = || (1..100).collect::<HashSet<u64>>().into_iter();
    assert_caught(move |_, cx| in_any_order().for_each(|n| cx.send(0, 1, n)), "sent other events");
}

#[test]
fn shared_mutable_state_is_caught() {
    let shared = Spy::default();
    assert_caught(move |state, _| *state = shared.increment(), "left another state");
}

#[test]
fn an_outside_generator_is_caught() {
    assert_caught(|_, cx| cx.emit(outside_random()), "emitted");
    assert_caught(|_, cx| cx.send(0, 1 + outside_random() / 2, 1), "sent other events");
}

#[test]
fn a_handler_that_fails_in_only_one_of_two_calls_is_caught() {
    let shared = Spy::default();
    assert_caught(
        move |_, _| assert!(shared.increment().is_multiple_of(2)),
        "only one of two runs",
    );
}

#[test]
fn an_init_that_is_not_repeatable_is_caught() {
    let init = |cx: &mut Context<Script>| if cx.me().get() == 3 { outside_random() } else { 0 };
    for simulation in Script::new(5, init, |_, _, _| ()).uniform(1).in_every_mode() {
        let error = event_error(simulation.audit(true).run_until(1));
        assert_mentions(error, &["LP 3 at time 0:", "not repeatable"]);
    }
}

#[test]
fn a_coasted_state_that_differs_from_the_original_is_caught() {
    let mut caught = 0;
    for engine in Engine::hostile(4) {
        // The handler gives the same result on the audit's two calls for an event, and another
        // result on a third call, which only coasting forward makes.
        let calls = Spy::<std::collections::HashMap<_, u64>>::default();
        let script = Script::<u64>::new(4, start_all(0), move |state, &token, cx| {
            let event = (cx.me(), cx.now(), token, *state);
            let nth = calls.note(|calls| *calls.entry(event).and_modify(|n| *n += 1).or_default());
            *state += 1 + nth / 2;
            let token = token.max(1 + u64::from(cx.me().get()) * u64::from(cx.now() == 0));
            cx.send((cx.me().get() + 1) % 4, token, token);
        });
        if let Err(Error::Event(error)) = script.on(engine).audit(true).run_until(300) {
            caught += usize::from(error.to_string().contains("coasting forward rebuilt"));
        }
    }
    assert!(caught > 0);
}
