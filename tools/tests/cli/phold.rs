//! `warpline run phold` against programs that share no code with it.

mod reference;

use std::process::Command;

use serde_json::Value;

use crate::support::{MODES, Sandbox, answers, shared};
use reference::{STANDARD, Stop, Workload};

const THREADS: [u32; 4] = [1, 2, 3, 8];

/// Sequential mode, and each parallel engine that takes the workload on each number of threads.
fn engines(has_lookahead: bool) -> Vec<String> {
    let modes = ["optimistic"].into_iter().chain(has_lookahead.then_some("conservative"));
    let parallel = modes.flat_map(|mode| THREADS.map(|n| format!("--mode {mode} --threads {n}")));
    parallel.chain(["--mode sequential", "--mode auto"].map(str::to_owned)).collect()
}

fn count_and_checksum(run: &Value) -> (u64, &str) {
    (run["committed_events"].as_u64().unwrap(), run["results"]["checksum"].as_str().unwrap())
}

#[track_caller]
fn assert_agrees(run: &Value, expected: &Stop, flags: &str) {
    assert_eq!(count_and_checksum(run), (expected.events, &*expected.checksum), "{flags}");
}

#[test]
fn every_option_means_what_the_reference_takes_it_to_in_every_engine() {
    let dir = Sandbox::new();
    for workload in [
        Workload { lps: 512, ..STANDARD },
        Workload { lps: 64, population: 8, remote: 0.1, lookahead: 0.1, seed: 3, ..STANDARD },
        Workload { lps: 7, remote: 1.0, ..STANDARD },
        Workload { lps: 50, state_bytes: 4100, ..STANDARD },
        Workload { lps: 101, work: 40, hot: 0.25, ..STANDARD },
        Workload { lps: 30, population: 3, lookahead: 1.0, ..STANDARD },
    ] {
        let expected = workload.run_while(|time, _| time < 60.0);
        for engine in engines(workload.lookahead > 0.0) {
            let flags = format!("{} --end 60 {engine}", workload.flags());
            assert_agrees(&dir.json(&format!("run phold {flags}")), &expected, &flags);
        }
    }
}

#[test]
fn with_no_options_it_commits_as_many_events_as_ross_and_devastator() {
    assert_eq!(Sandbox::new().json("run phold")["committed_events"], 8_190_728);
}

const MILLIONTH_EVENT: [&str; 2] = ["events >= 1000000", "events == 1000000 && time > 1"];

#[test]
fn every_mode_stops_at_the_millionth_event_of_the_reference() {
    let dir = Sandbox::new();
    let [sequential, optimistic, conservative] = MODES;
    let cases: [(f64, &[&str]); 2] = [(0.0, &[sequential, optimistic, ""]), (0.1, &[conservative])];
    for (lookahead, modes) in cases {
        let workload = Workload { lookahead, ..STANDARD };
        let expected = workload.run_while(|_, events| events < 1_000_000);
        for (condition, mode) in modes.iter().flat_map(|mode| MILLIONTH_EVENT.map(|c| (c, mode))) {
            let flags = format!("--lookahead {lookahead} --until '{condition}' {mode}");
            let run = dir.json(&format!("run phold {flags}"));
            assert_agrees(&run, &expected, &flags);
            assert_eq!(run["end_time"], expected.last_time, "{flags}");
        }
    }
}

/// The one-thread program that defines the workloads, compiled.
struct Yardstick(Sandbox);

impl Yardstick {
    fn build() -> Self {
        let dir = Sandbox::new();
        let mut rustc = Command::new("rustc");
        rustc.arg("-O").arg(shared("yardstick/heap_phold.rs")).arg("-o").arg(dir.path("yardstick"));
        assert!(rustc.status().unwrap().success());
        Self(dir)
    }

    #[track_caller]
    fn assert_agrees(&self, flags: &str, runs: &[Value]) {
        let printed = Command::new(self.0.path("yardstick")).args(flags.split(' ')).output();
        let expected: Value = serde_json::from_slice(&printed.unwrap().stdout).unwrap();
        let expected = (
            expected["committed_events"].as_u64().unwrap(),
            expected["checksum"].as_str().unwrap(),
        );
        for run in runs {
            assert_eq!(count_and_checksum(run), expected, "{flags}: {run}");
        }
    }
}

#[test]
#[ignore = "needs WARPLINE_SHARED"]
fn shared_yardstick_agrees_on_all_seven_workloads() {
    let (yardstick, dir) = (Yardstick::build(), Sandbox::new());
    // Each with the counter of what it is meant to stress.
    for (flags, counter) in [
        ("--lps 8192 --remote 0.25 --end 30", "rollbacks"),
        ("--lps 4096 --population 16 --remote 0.1 --lookahead 0.1 --end 3", "null_messages"),
        ("--lps 1048576 --remote 0.25 --end 0.25", "gvt_rounds"),
        ("--lps 64 --remote 1 --end 2000", "rollbacks"),
        ("--lps 1024 --remote 0.25 --state-bytes 16384 --end 100", "coasted_events"),
        ("--lps 1024 --remote 0.25 --work 1000 --end 30", "rollbacks"),
        // Placement deals the hot LPs out among the clusters, so this one needs no steal.
        ("--lps 1024 --remote 0.25 --work 4000 --hot 0.25 --end 60", "gvt_rounds"),
    ] {
        let engines = engines(flags.contains("--lookahead"));
        let runs: Vec<_> =
            engines.iter().map(|engine| dir.json(&format!("run phold {flags} {engine}"))).collect();
        yardstick.assert_agrees(flags, &runs);
        assert!(runs.iter().any(|run| run[counter].as_u64() > Some(0)), "{flags}: no {counter}");
    }
}

#[test]
#[ignore = "needs WARPLINE_SHARED"]
fn shared_yardstick_agrees_when_ended_just_after_the_millionth_event() {
    let (yardstick, dir) = (Yardstick::build(), Sandbox::new());
    let [sequential, optimistic, conservative] = MODES;
    let cases = [(0.0, [sequential, optimistic]), (0.1, [conservative, "--mode auto"])];
    for (lookahead, modes) in cases {
        let model = format!("--lookahead {lookahead}");
        let run = |until, mode| dir.json(&format!("run phold {model} --until '{until}' {mode}"));
        let runs = modes.map(|mode| MILLIONTH_EVENT.map(|until| run(until, mode))).concat();
        assert!(runs.iter().all(|run| answers(run) == answers(&runs[0])), "{runs:?}");
        let just_after = runs[0]["end_time"].as_f64().unwrap().next_up();
        yardstick.assert_agrees(&format!("{model} --end {just_after}"), &runs);
    }
}
