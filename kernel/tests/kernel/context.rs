//! What a handler can learn and do, and what a trace shows of it.

use std::collections::BTreeSet;

use rand::RngCore;
use warpline::{LpId, Mode, Run, Simulation};

use crate::support::engine::{Engine, Workers};
use crate::support::random::fold;
use crate::support::script::{Script, results, run_with_output, start_all, start_at_lp_0};

#[test]
fn a_send_to_many_reaches_each_and_each_knows_its_sender() {
    let script = Script::<u64>::new(5, start_at_lp_0(1), |heard, &event, cx| {
        *heard = cx.sender().map_or(99, |sender| u64::from(sender.get()) + 10 * event);
        if event == 0 {
            cx.send_to_all((2..4).map(LpId::from_index), 1, 7);
        }
    });
    for mut simulation in script.in_every_mode() {
        simulation.inject(4, 3, 1).unwrap();
        assert_eq!(results(simulation, 9).0.states, [0, 0, 70, 70, 99]);
    }
}

#[test]
fn a_delay_can_be_drawn_inside_a_send_and_no_two_draws_are_alike() {
    let script = Script::<u64>::new(6, start_all(1), |_, _, cx| {
        cx.emit(cx.draw().next_u64());
        cx.emit(cx.draw().next_u64());
        cx.send(cx.draw().next_u32() % 6, 1 + cx.draw().next_u64() % 5, 0);
    });
    let expected = script.expected(200);
    let distinct: BTreeSet<_> = expected.outputs.iter().map(|output| output.2).collect();
    assert_eq!(distinct.len(), expected.outputs.len());
    for engine in script.engines().chain(Engine::hostile(3)) {
        assert_eq!(results(script.on(engine), 200).0, expected);
        assert_eq!(results(script.on(Engine { audit: true, ..engine }), 20).0, script.expected(20));
    }
}

#[test]
fn a_trace_shows_the_committed_events_of_the_lps_and_times_asked_for() {
    for mut simulation in Script::ring(3, 10, 100).in_every_mode() {
        let mut trace = Vec::new();
        let run = Run::new().trace_lps([1, 2]).trace_between(20, 70).on_event(|traced| {
            trace.push((traced.time, traced.lp.get(), traced.sender.map(LpId::get), traced.event));
        });
        simulation.run(run).unwrap();
        assert_eq!(trace, [(20, 2, Some(1), 2), (40, 1, Some(0), 4), (50, 2, Some(1), 5)]);
    }
}

/// LPs 1 to 5 each send LP 0 their number for one time. Each also sets a timer and cancels it.
fn simultaneous_arrivals() -> Script {
    let init = |cx: &mut warpline::Context<Script>| {
        if cx.me().get() > 0 {
            cx.send(0, 5, cx.me().get().into());
            let timer = cx.set_timer(5, 77);
            cx.cancel(timer);
        }
        0
    };
    let script = Script::new(6, init, |hash, &from, cx| {
        assert_eq!(cx.sender(), Some(LpId::new(from as u32)));
        *hash = fold(*hash, from);
        cx.emit(from);
    });
    script.uniform(1)
}

#[test]
fn a_seed_shuffles_simultaneous_events_alike_in_every_mode() {
    let script = simultaneous_arrivals();
    let order = |simulation: Simulation<Script>, seed| {
        let (report, outputs) = run_with_output(&mut simulation.shuffle_ties(seed), 9);
        report.unwrap();
        outputs.iter().map(|output| output.2).collect::<Vec<_>>()
    };
    let orders: Vec<_> = (0..60).map(|seed| order(script.on(Engine::SEQUENTIAL), seed)).collect();
    assert!(orders.iter().all(|order| BTreeSet::from_iter(order.clone()) == (1..=5).collect()));
    // 60 draws from the 120 orders give 47 different ones on average, give or take 3.
    assert!(BTreeSet::from_iter(&orders).len() > 35);
    for (seed, engine) in (0..).zip(script.engines()) {
        assert_eq!(order(script.on(engine), seed), orders[seed as usize]);
    }
}

#[test]
fn a_shuffled_run_that_rolls_back_gives_the_sequential_result() {
    let script = Script::random_hops(6);
    let shuffled = |engine| results(script.on(engine).shuffle_ties(3), 100).0;
    let expected = shuffled(Engine::SEQUENTIAL);
    assert_ne!(expected, script.expected(100));
    Engine::hostile(3).for_each(|engine| assert_eq!(shuffled(engine), expected));
}

/// LP 0 would run far ahead on its own events. LP 1 sends it a straggler now and then.
#[test]
fn the_diagnosis_names_the_link_whose_stragglers_cause_the_rollbacks() {
    let script = Script::<u64>::new(3, start_all(1), |_, &event, cx| {
        if event == 0 {
            cx.send(cx.me(), if cx.me().get() == 1 { 2 } else { 50 }, 0);
        }
        if cx.me().get() == 1 && cx.now() % 64 == 1 {
            cx.send(0, 1, 1);
        }
    });
    let mut simulation = script.on(Engine::new(Mode::Optimistic, 3, Workers::Fair));
    let rolled_back = simulation.run_until(20_000).unwrap().counters.rolled_back_events;
    let diagnosis = simulation.diagnosis();
    let [(from, to, events)] = diagnosis.rollback_links[..] else { panic!("{diagnosis:?}") };
    assert_eq!((from.get(), to.get(), &diagnosis.rollback_lps[..]), (1, 0, &[(to, events)][..]));
    assert!((1..=rolled_back).contains(&events));
}

#[test]
fn a_mode_is_read_back_from_its_name() {
    for mode in [Mode::Auto, Mode::Sequential, Mode::Optimistic, Mode::Conservative, Mode::Hybrid] {
        assert_eq!(mode.to_string().parse(), Ok(mode));
    }
    assert!("timewarp".parse::<Mode>().unwrap_err().to_string().contains("optimistic"));
}
