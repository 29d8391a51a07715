//! Simulations on 1 to 16 ranks of a simulated network, against the interpreter.

use std::collections::BTreeMap;
use std::time::Duration;

use warpline::{
    Condition, Error, Identity, Mode, Ranks, Run, Simulation, SnapshotErrorKind, StopReason,
};

use crate::generated::behaviour::Payload;
use crate::generated::comparison::{Case, Comparison};
use crate::generated::formula::Formula;
use crate::generated::model::Generated;
use crate::generated::with_any_types;
use crate::support::clock::Clock;
use crate::support::engine::{Engine, Workers};
use crate::support::network::{Turns, on_network, on_ranks};
use crate::support::random::Random;
use crate::support::script::{Script, start_all};
use crate::support::{assert_mentions, assert_refused, event_error, seeds};

/// The ranks share a mode and an audit. Each has threads, a schedule and checkpoints of its own.
fn draw_engines(random: &mut Random, turns: Turns, lookahead: bool) -> Vec<Engine> {
    let real = turns == Turns::Threads;
    let ranks =
        if real { 2 + random.below(2) } else { random.pick(&[1, 2, 2, 2, 3, 3, 4, 5, 8, 16]) };
    let Engine { mode, audit, .. } = Engine::draw(random, real, lookahead);
    let mode = if mode == Mode::Sequential { Mode::Optimistic } else { mode };
    let own = |_| Engine {
        mode,
        audit,
        threads: Some(random.pick(&[1, 1, 2, 3])),
        ..Engine::draw(random, real, lookahead)
    };
    (0..ranks).map(own).collect()
}

fn check<T: Clock, C: Payload>(
    random: &mut Random,
    turns: Turns,
    seen: &mut BTreeMap<String, u32>,
) {
    let case = Case::<T>::draw::<C>(random);
    let engines = draw_engines(random, turns, case.behaviour.conservative);
    let formula = random.percent(40).then(|| Formula::draw(random, &case.instants, 2));
    let (pause, limits_memory, seed) = (case.some_time(random), random.percent(20), random.word());
    let mut plain = Comparison::<T, C>::new(&case);
    plain.switch_to(Engine::SEQUENTIAL);
    let expected = plain.run_until(case.end);
    let expected = plain.exact_results(&expected);

    let outcomes = on_ranks(engines.len() as u32, turns, random, |ranks| {
        let mut comparison = Comparison::<T, C>::distributed(&case, &ranks);
        comparison.switch_to(engines[ranks.rank() as usize]);
        if limits_memory {
            comparison.change(|simulation| simulation.memory_limit(case.bytes));
        }
        let first = match &formula {
            Some(formula) => comparison.run_until_holds(formula, case.end, &mut Random(seed)),
            None => comparison.run_until(pause),
        };
        let outcome = comparison.run_until(case.end);
        assert_eq!(comparison.exact_results(&outcome), expected);
        (first.map(|report| report.stop_reason), outcome)
    });
    let (first, outcome) = &outcomes[0];
    let counters = outcome.as_ref().map(|report| report.counters).unwrap_or_default();
    for (what, happened) in [
        (format!("{} ranks", engines.len()), true),
        (engines[0].mode.to_string(), true),
        ("conditions".to_owned(), *first == Ok(StopReason::Condition)),
        ("failures".to_owned(), outcome.is_err()),
        ("anti-messages".to_owned(), counters.anti_messages > 0),
        ("null messages".to_owned(), counters.null_messages > 0),
        ("skipped GVT reports".to_owned(), counters.gvt_reports_skipped > 0),
    ] {
        *seen.entry(what).or_default() += u32::from(happened);
    }
}

#[test]
fn simulated_ranks_agree_with_the_interpreter() {
    let mut seen = BTreeMap::new();
    if seeds::each(200, |random| with_any_types!(check(random, Turns::Seeded, &mut seen))) {
        println!("{seen:?}");
        assert!(seen.len() == 7 + 4 + 5 && seen.values().all(|&runs| runs >= 5), "{seen:?}");
    }
}

#[test]
fn ranks_on_real_threads_agree_with_the_interpreter() {
    seeds::each(20, |random| with_any_types!(check(random, Turns::Threads, &mut BTreeMap::new())));
}

fn check_snapshot<T: Clock, C: Payload>(random: &mut Random) {
    let case = Case::<T>::draw::<C>(random);
    let [before, after] =
        [(); 2].map(|()| draw_engines(random, Turns::Seeded, case.behaviour.conservative));
    let (pause, folder) = (case.some_time(random), tempfile::tempdir().unwrap());
    let path = folder.path().join("run.snapshot");
    let saved = on_ranks(before.len() as u32, Turns::Seeded, random, |ranks| {
        let mut comparison = Comparison::<T, C>::distributed(&case, &ranks);
        comparison.switch_to(before[ranks.rank() as usize]);
        comparison.run_until(pause).is_ok() && comparison.simulation.save(&path) == Ok(())
    });
    assert_eq!(saved, vec![path.exists(); before.len()]);
    on_ranks(after.len() as u32, Turns::Seeded, random, |ranks| {
        // The first part is run only to bring the interpreter and the output to the snapshot's time.
        let mut comparison = Comparison::<T, C>::distributed(&case, &ranks);
        comparison.switch_to(after[ranks.rank() as usize]);
        assert_eq!(comparison.run_until(pause).is_ok(), saved[0]);
        if saved[0] {
            let model = Generated::new(&case.behaviour);
            let resumed = Simulation::resume_distributed(model, &path, &ranks).unwrap();
            comparison.simulation = resumed.depth_limit(case.behaviour.depth_limit);
            comparison.switch_to(after[ranks.rank() as usize]);
            _ = comparison.run_until(case.end);
        }
    });
}

#[test]
fn a_snapshot_moves_between_any_numbers_of_ranks() {
    seeds::each(40, |random| with_any_types!(check_snapshot(random)));
}

/// Calls `program` on three ranks with a simulation of `script`.
fn on_three<T: Send>(
    script: &Script,
    program: impl Fn(Simulation<Script>, Ranks) -> T + Sync,
) -> Vec<T> {
    on_ranks(3, Turns::Seeded, &mut Random(1), |ranks| {
        program(simulation(script.clone(), &ranks), ranks)
    })
}

fn simulation(script: Script, ranks: &Ranks) -> Simulation<Script> {
    Engine::new(Mode::Optimistic, 1, Workers::Fair).apply(Simulation::distributed(script, ranks))
}

#[test]
fn each_rank_holds_only_its_share_and_whole_groups() {
    let mut script = Script::random_hops(300);
    script.placement = Some((0..300).map(|lp| lp % 6).collect());
    let expected = script.expected(20).states.into_iter().fold(0, u64::wrapping_add);
    let shares = on_three(&script, |mut simulation, _| {
        simulation.run_until(20).unwrap();
        assert_eq!(simulation.fold_states(|&state| state, u64::wrapping_add), Ok(Some(expected)));
        (0..300).filter(|&lp| simulation.state(lp).is_some()).collect::<Vec<u32>>()
    });
    for (rank, share) in (0..).zip(shares) {
        assert_eq!(share, Vec::from_iter((0..300).filter(|lp| lp % 6 / 2 == rank)));
    }
}

#[test]
#[should_panic(expected = "Simulation::gather")]
fn reading_all_states_without_gathering_them_is_loud() {
    on_three(&Script::random_hops(30), |mut simulation, _| {
        simulation.run_until(5).unwrap();
        simulation.states().count()
    });
}

#[test]
fn the_trace_injected_events_and_predicates_are_those_of_one_process() {
    let traced = |mut simulation: Simulation<Script>, takes_trace: bool| {
        let mut trace = Vec::new();
        simulation.inject(7, 3, 0).unwrap();
        simulation.run_until(4).unwrap();
        simulation.inject(2, 9, 0).unwrap();
        let mut run = Run::new()
            .predicate("often", |_, &visits| visits >= 5)
            .until(Condition::for_all_lps("often"));
        if takes_trace {
            run = run.trace_lps([1, 8]).on_event(|it| trace.push((it.time, it.lp, it.event)));
        }
        (simulation.run(run).unwrap().end_time, trace)
    };
    let script = Script::ring(9, 1, 100);
    let (time, trace) = traced(script.on(Engine::SEQUENTIAL), true);
    let got = on_three(&script, |simulation, ranks| traced(simulation, ranks.rank() == 0));
    assert!(trace.len() > 5);
    assert_eq!(got, [(time, trace), (time, Vec::new()), (time, Vec::new())]);
}

#[test]
fn a_stop_or_a_wall_limit_on_one_rank_ends_the_run_on_all_at_one_time() {
    let script = Script::random_hops(30);
    for reason in [StopReason::Interrupt, StopReason::WallLimit] {
        let ends = on_three(&script, |mut simulation, ranks| {
            let stop = simulation.stop_handle();
            let run = match (ranks.rank(), reason) {
                (2, StopReason::WallLimit) => Run::new().wall_limit(Duration::from_millis(5)),
                (2, _) => Run::new().on_progress(move |at| {
                    if at.time > 0.0 {
                        stop.stop()
                    }
                }),
                _ => Run::new(),
            };
            simulation.run(run).map(|report| (report.stop_reason, report.end_time)).unwrap()
        });
        assert_eq!(ends, [(reason, ends[0].1); 3]);
    }
}

#[test]
fn of_several_failures_every_rank_reports_the_first() {
    let script = Script::new(6, start_all(1), |_, _, cx| match (cx.me().get(), cx.now()) {
        (5, 7) | (0, 8) => cx.fail("it broke"),
        _ => cx.send(cx.me(), 1, 0),
    });
    for outcome in on_three(&script, |mut simulation, _| simulation.run_until(99)) {
        assert_mentions(event_error(outcome), &["LP 5 at time 7: it broke"]);
    }
}

#[test]
fn a_memory_limit_on_one_rank_ends_all() {
    let script = Script::new(3, start_all(1), |_, _, cx| {
        (0..=u32::from(cx.me().get() == 2)).for_each(|_| cx.send(cx.me(), 1, 0));
    });
    for outcome in on_three(&script, |simulation, _| simulation.memory_limit(1 << 20).run_until(99))
    {
        assert!(matches!(outcome, Err(Error::MemoryLimit { .. })), "{outcome:?}");
    }
}

#[test]
fn ranks_that_differ_are_refused_by_name_and_can_then_go_on() {
    let script = Script::random_hops(30);
    on_three(&script, |same, ranks| {
        let rank = u64::from(ranks.rank());
        let mut other = script.clone();
        other.identity = Identity::new("script").parameter("size", rank / 2);
        assert_refused(
            simulation(other, &ranks).run_until(9),
            &["`size` is 0 on rank 0, but 1 on rank 2"],
        );
        let mut same = same.seed(rank);
        assert_refused(same.run_until(9), &["the seed is 0 on rank 0, but 1 on rank 1"]);
        let mut same = same.seed(0);
        assert_refused(same.run_until(9 + rank), &["the end time is 9 on rank 0, but 10"]);
        assert_eq!(same.run_until(9).unwrap().end_time, 9);
        assert_refused(same.mode(Mode::Sequential).run_until(10), &["sequential", "3 ranks"]);
    });
}

#[test]
fn a_rank_that_leaves_or_does_something_else_is_an_error_and_no_hang() {
    for words in ["rank 1 has left", "out of step"] {
        let outcomes = on_three(&Script::random_hops(30), |mut simulation, ranks| {
            // News of a failure can overtake the end of the operation before, which then fails too.
            let all_started = ranks.all_reduce((), |(), ()| ()).err();
            all_started.or_else(|| match ranks.rank() {
                1 if words == "out of step" => ranks.all_reduce(0, |a, _| a).err(),
                1 => None,
                _ => simulation.run_until(9).err(),
            })
        });
        [0, 2]
            .into_iter()
            .for_each(|rank| assert_mentions(outcomes[rank].as_ref().unwrap(), &[words]));
    }
}

#[test]
fn a_save_that_fails_does_so_on_every_rank_and_the_run_can_go_on() {
    let folder = tempfile::tempdir().unwrap();
    on_three(&Script::random_hops(30), |mut simulation, _| {
        simulation.run_until(5).unwrap();
        let error = simulation.save(folder.path().join("missing/run.snapshot")).unwrap_err();
        assert_eq!(error.kind(), SnapshotErrorKind::Io(std::io::ErrorKind::NotFound));
        assert_eq!(simulation.run_until(9).unwrap().end_time, 9);
    });
}

/// Prints the counts that `docs/distributed.md` quotes, with `--nocapture`.
#[test]
fn an_event_for_another_rank_takes_its_header_and_its_payload_and_a_round_few_frames() {
    println!(
        "| ranks | bytes an event | frames an event | frames a GVT round for each link of the tree |"
    );
    for count in [2, 4, 8, 16] {
        let (reports, traffic) =
            on_network(count, Turns::Seeded, (1 << 20, 0), &mut Random(1), |ranks| {
                simulation(Script::random_hops(512 * count), &ranks)
                    .mode(Mode::Conservative)
                    .run_until(100)
                    .unwrap()
            });
        let (counters, others) = (reports[0].counters, f64::from(count - 1));
        let sends = (counters.committed_events + 2 * 512 * u64::from(count)) as f64;
        let (bytes, frames) =
            (traffic.event_bytes as f64 / sends, traffic.event_frames as f64 / sends);
        let votes = traffic.vote_frames as f64 / counters.gvt_rounds as f64 / others;
        println!("| {count} | {bytes:.1} | {frames:.3} | {votes:.1} |");
        // A header takes 32 bytes, a random word 9.5 on average, and a frame's own heading about 12.
        let expected = 41.5 * others / f64::from(count) + 12.0 * frames;
        assert!((bytes / expected - 1.0).abs() < 0.05, "{bytes} and not {expected}");
        assert!((2.0..8.0).contains(&votes), "{votes}");
    }
}
