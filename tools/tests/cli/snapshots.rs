//! Saving, resuming and interrupting a run.

use std::fs;

use crate::endless::Endless;
use crate::support::{MODES, PHOLD, Sandbox, answers};

/// Resumes `run.snapshot` for a while, and compares that with a run that was never stopped.
fn assert_resumes_as_if_unbroken(dir: &Sandbox, mode: &str) {
    let saved = dir.json(&format!("{PHOLD} --resume run.snapshot --until 'events >= 0'"));
    assert!(saved["committed_events"].as_u64().unwrap() > 0);
    let end = saved["end_time"].as_f64().unwrap() + 50.0;
    let resumed = dir.json(&format!("{PHOLD} --resume run.snapshot --end {end} {mode}"));
    let unbroken = dir.json(&format!("{PHOLD} --seed 5 --digest --end {end} --mode sequential"));
    assert_eq!(answers(&resumed), answers(&unbroken));
}

#[test]
fn a_run_saved_killed_and_resumed_in_another_mode_equals_an_unbroken_one() {
    let others = ["--mode optimistic --threads 2", "--mode conservative --threads 3", MODES[0]];
    for (before, after) in MODES.into_iter().zip(others) {
        let dir = Sandbox::new();
        drop(Endless::saving(&dir, &format!("{PHOLD} --seed 5 --digest {before}")));
        assert_resumes_as_if_unbroken(&dir, after);
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_the_results_so_far_saves_them_and_exits_with_130() {
    for (signal, mode) in ["INT", "INT", "TERM"].into_iter().zip(MODES) {
        let dir = Sandbox::new();
        let ran =
            Endless::saving(&dir, &format!("{PHOLD} --seed 5 --digest {mode}")).signal(signal);
        assert_eq!(ran.code, 130, "{}", ran.stderr);
        assert!(ran.stderr.contains("--resume run.snapshot"), "{}", ran.stderr);

        let so_far: serde_json::Value = serde_json::from_str(&ran.stdout).unwrap();
        assert_eq!(so_far["stop_reason"], "interrupt");
        let events = &so_far["committed_events"];
        let exact = dir.json(&format!("{PHOLD} --seed 5 --digest --until 'events >= {events}'"));
        assert_eq!((&so_far["results"], &so_far["digest"]), (&exact["results"], &exact["digest"]));
        assert_resumes_as_if_unbroken(&dir, "");
    }
}

#[test]
fn a_snapshot_can_replace_the_one_it_came_from_and_keeps_the_series() {
    let dir = Sandbox::new();
    dir.ok(&format!("{PHOLD} --end 10 --sample-every 4 --save s"));
    dir.ok(&format!("{PHOLD} --end 20 --resume s --save s"));
    let resumed = dir.json(&format!("{PHOLD} --end 30 --resume s"));
    let unbroken = dir.json(&format!("{PHOLD} --end 30 --sample-every 4"));
    assert_eq!((answers(&resumed), &resumed["series"]), (answers(&unbroken), &unbroken["series"]));
}

#[test]
fn a_snapshot_that_does_not_fit_is_refused_and_left_whole() {
    let dir = Sandbox::new();
    dir.ok(&format!("{PHOLD} --end 10 --save good"));
    let good = fs::read(dir.path("good")).unwrap();
    let changed = |at: usize| {
        let mut bytes = good.clone();
        bytes[at] ^= 2;
        bytes
    };
    dir.write("a", &good[..good.len() / 2]);
    dir.write("b", changed(good.len() / 2));
    // The format's version follows the 8 bytes that name it.
    dir.write("c", changed(8));
    dir.write("d", "This is a letter, and no snapshot at all.");
    dir.write("e", "");
    for (flags, named) in [
        ("--resume missing", "cannot resume from missing"),
        ("--resume a", "from a: it is cut short"),
        ("--resume b", "from b: it is corrupt"),
        ("--resume c", "from c: it is in the newer format 3"),
        ("--resume d", "from d: it is not a Warpline snapshot"),
        ("--resume e", "from e: it is cut short"),
        ("--resume good --lps 65", "lps"),
        ("--resume good --seed 1", "seed"),
        ("--resume good --digest", "digest"),
        ("--resume good --end 5", "10"),
    ] {
        let refusal = dir.refused(&format!("{PHOLD} --save good {flags}"));
        assert!(refusal.contains(named), "{flags}: {refusal}");
    }
    assert_eq!(fs::read(dir.path("good")).unwrap(), good);
}

/// Made by `warpline run phold --lps 8 --lookahead 0.5 --seed 5 --digest --sample-every 4 --end 10
/// --save version1.snapshot`. Users have files like it: if this fails, the format has broken.
#[test]
fn a_snapshot_of_format_1_still_resumes() {
    let dir = Sandbox::new();
    dir.write("old", include_bytes!("snapshots/version1.snapshot"));
    let run = format!("{PHOLD} --lps 8 --end 30");
    let unbroken = dir.json(&format!("{run} --seed 5 --digest --sample-every 4"));
    for mode in MODES {
        let resumed = dir.json(&format!("{run} --resume old {mode}"));
        assert_eq!(answers(&resumed), answers(&unbroken), "{mode}");
        assert_eq!(resumed["series"], unbroken["series"], "{mode}");
    }
}

#[test]
fn a_resume_with_another_set_names_both_values() {
    let dir = Sandbox::new();
    dir.ok("run queueing --end 10 --save s");
    let refusal = dir.refused("run queueing --end 20 --resume s --set web.servers=3");
    assert!(refusal.contains("`set` was not set, and is now web.servers=3"), "{refusal}");
}
