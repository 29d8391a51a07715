//! Saving, resuming and interrupting a run.

use std::fs;
use std::process::{Child, Stdio};
use std::thread;
use std::time::Duration;

use crate::support::{MODES, PHOLD, Sandbox, answers};

/// An endless run, which is killed if its test fails first.
struct Endless(Option<Child>);

impl Endless {
    /// Starts the run, and waits for its first periodic snapshot.
    fn saving(dir: &Sandbox, args: &str) -> Self {
        let args = format!("{args} --end inf --save run.snapshot --save-every 10ms --json");
        let child = dir.command(&args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut run = Self(Some(child.unwrap()));
        while !dir.path("run.snapshot").exists() {
            assert_eq!(run.0.as_mut().unwrap().try_wait().unwrap(), None, "{args} ended");
            thread::sleep(Duration::from_millis(2));
        }
        run
    }
}

impl Drop for Endless {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            child.kill().and_then(|()| child.wait()).unwrap();
        }
    }
}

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
        let mut run = Endless::saving(&dir, &format!("{PHOLD} --seed 5 --digest {mode}"));
        let kill = format!("kill -{signal} {}", run.0.as_ref().unwrap().id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        let ran = crate::support::Ran::from(run.0.take().unwrap().wait_with_output().unwrap());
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
    dir.write("short", &good[..good.len() / 2]);
    dir.write("text", "This is a letter, and no snapshot at all.");
    for (flags, named) in [
        ("--resume missing", "missing"),
        ("--resume short", "short"),
        ("--resume text", "text"),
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
