//! Hybrid mode, and LPs that must not speculate.

use std::collections::BTreeMap;

use warpline::{Collection, Condition, Mode, Relation, Run, Simulation};

use crate::support::assert_refused;
use crate::support::engine::{Engine, Workers};
use crate::support::script::{Script, results};
use crate::support::spy::Spy;

fn hybrid_engines() -> impl Iterator<Item = Engine> {
    let hostile = Engine::hostile(3).map(|engine| Engine { mode: Mode::Hybrid, ..engine });
    hostile.chain([Engine::new(Mode::Hybrid, 2, Workers::Threads)])
}

#[test]
fn events_that_lookahead_proves_safe_keep_no_history() {
    let script = Script::random_hops(64);
    let (got, report) = results(script.on(Engine::new(Mode::Hybrid, 4, Workers::Fair)), 200);
    assert_eq!(got, script.expected(200));
    assert_eq!((report.mode, report.counters.checkpoints), (Mode::Hybrid, 0));
}

/// LPs 0 to 3 pass tokens round with no declared lookahead, and feed LP 4 over a link that has some.
#[test]
fn a_model_where_only_some_links_have_lookahead_gives_the_sequential_result() {
    let mut script = Script::random_hops(4).then(|&hash, cx| {
        if hash % 3 == 0 && cx.me().get() < 4 {
            cx.send(4, 20, 4 * (hash >> 2));
        }
    });
    let pairs = (0..5).flat_map(|from| (0..4).map(move |to| (from, to, 0)));
    script = script.links(pairs.chain((0..4).map(|from| (from, 4, 20))));
    script.lps = 5;
    let (expected, mut rollbacks) = (script.expected(120), 0);
    for engine in hybrid_engines() {
        let (got, report) = results(script.on(engine), 120);
        assert_eq!(got, expected);
        rollbacks += report.counters.rollbacks;
    }
    assert!(rollbacks > 0, "nothing was speculated");
}

#[test]
fn the_handler_of_an_lp_that_must_not_speculate_runs_once_for_each_event() {
    let (spy, calls) = Spy::<BTreeMap<u32, u64>>::pair();
    let mut script = Script::random_hops(8).then(move |_, cx| {
        spy.note(|calls| *calls.entry(cx.me().get()).or_default() += 1);
    });
    (script.lookahead, script.non_speculating) = (None, vec![2, 7]);
    let (expected, committed, mut others_repeated) = (script.expected(150), calls.take(), false);
    for engine in hybrid_engines().chain([Engine::new(Mode::Auto, 3, Workers::Hostile(1))]) {
        assert_eq!(results(script.on(engine), 150).0, expected);
        let calls = calls.take();
        assert_eq!([calls[&2], calls[&7]], [committed[&2], committed[&7]]);
        others_repeated |= calls != committed;
    }
    assert!(others_repeated, "no other LP speculated");
}

#[test]
fn a_run_that_could_repeat_such_a_handler_is_refused_with_the_reason() {
    let mut script = Script::random_hops(4);
    script.non_speculating = vec![3];
    let simulation = || Simulation::new(script.clone());
    assert_refused(simulation().mode(Mode::Optimistic).run_until(9), &["LP 3", "use hybrid mode"]);
    assert_refused(simulation().audit(true).run_until(9), &["LP 3", "audit"]);
    let condition = Condition::compare("events", Relation::AtLeast, 5.0);
    assert_refused(simulation().run(Run::new().until(condition.clone())), &["LP 3", "prospective"]);
    simulation().run(Run::new().until(condition.collection(Collection::Prospective))).unwrap();
}
