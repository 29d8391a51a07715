//! `--trace`, `--shuffle-ties` and the diagnosis: ways to look inside a run.

use crate::support::{MODES, PHOLD, Sandbox, answers};

/// With no random part in its delays, every LP has one event at each whole time from 1 on.
const TICKING: &str = "run phold --lps 8 --lookahead 1 --remote 0 --end 6";

/// The time and the LP of each row of a trace.
fn rows(csv: &str) -> Vec<(f64, u32)> {
    assert!(csv.starts_with("time,lp,sender,depth,priority,event\n"), "{csv}");
    let cells = csv.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>());
    cells.map(|cells| (cells[0].parse().unwrap(), cells[1].parse().unwrap())).collect()
}

#[test]
fn the_trace_has_each_committed_event_in_order_and_is_the_same_in_every_mode() {
    let dir = Sandbox::new();
    let traces = MODES.map(|mode| {
        let run = dir.json(&format!("{PHOLD} --end 50 --trace t.csv {mode}"));
        let rows = rows(&dir.read("t.csv"));
        assert_eq!(run["committed_events"], rows.len(), "{mode}");
        assert!(rows.is_sorted_by_key(|row| row.0), "{mode}");
        dir.read("t.csv")
    });
    assert!(traces.iter().all(|trace| *trace == traces[0]));
}

#[test]
fn the_trace_is_filtered_by_lp_and_time() {
    let dir = Sandbox::new();
    dir.ok(&format!("{TICKING} --trace t.csv --trace-lps 1,5-6 --trace-from 2 --trace-to 4"));
    let expected = [(2.0, 1), (2.0, 5), (2.0, 6), (3.0, 1), (3.0, 5), (3.0, 6)];
    assert_eq!(rows(&dir.read("t.csv")), expected);
}

#[test]
fn the_trace_shares_a_run_with_the_models_own_files_and_its_ticks() {
    let dir = Sandbox::new();
    let run = "run logic --bits 2 --random-vectors 9";
    dir.ok(&format!("{run} --outputs alone"));
    dir.ok(&format!("{run} --outputs traced --trace t.csv --trace-from 30"));
    assert_eq!(dir.read("traced"), dir.read("alone"));
    let rows = rows(&dir.read("t.csv"));
    assert!(!rows.is_empty() && rows.iter().all(|row| row.0 >= 30.0), "{rows:?}");
}

#[test]
fn a_trace_that_cannot_be_made_is_refused() {
    let dir = Sandbox::new();
    for (flags, cause) in [
        ("--trace-lps 1", "need --trace"),
        ("--trace t --trace-lps 3-8", "no LP 8"),
        ("--trace t --trace-lps 5-3", "such as 3 or 5-9"),
        ("--trace t --report t", "another purpose"),
        ("--shuffle-ties 1 --save s", "cannot be saved"),
    ] {
        let refusal = dir.refused(&format!("{TICKING} {flags}"));
        assert!(refusal.contains(cause), "{flags}: {refusal}");
    }
    let empty = dir.ok(&format!("{TICKING} --trace t --trace-from 6")).stderr;
    assert!(empty.contains("the trace is empty"), "{empty}");
}

#[test]
fn shuffled_ties_run_the_same_events_in_another_order_that_every_mode_agrees_on() {
    let dir = Sandbox::new();
    let traced = |flags: &str| {
        let run = dir.json(&format!("{TICKING} --trace t.csv --digest {flags}"));
        (rows(&dir.read("t.csv")), answers(&run))
    };
    let [shuffled, others @ ..] = MODES.map(|mode| traced(&format!("--shuffle-ties 1 {mode}")));
    assert!(others.iter().all(|other| *other == shuffled));

    let (mut order, plain) = (shuffled.0, traced("").0);
    assert!(order != plain && order != traced("--shuffle-ties 2").0);
    order.sort_by(|one, other| one.partial_cmp(other).unwrap());
    assert_eq!(order, plain);
}

#[test]
fn the_diagnosis_names_lps_exactly_when_events_were_rolled_back() {
    let dir = Sandbox::new();
    for mode in ["--mode sequential", "--mode optimistic --threads 2"] {
        let run = dir.json(&format!("run phold --lps 64 --remote 1 --end 500 {mode}"));
        let undone = run["rolled_back_events"].as_u64().unwrap();
        let lps = run["diagnosis"]["rollback_lps"].as_array().unwrap();
        assert_eq!(lps.is_empty(), undone == 0, "{run}");
        assert!(lps.iter().map(|lp| lp["events"].as_u64().unwrap()).sum::<u64>() <= undone);
    }
}
