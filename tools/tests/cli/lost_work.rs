//! Signals and full disks, which must not cost the user a run or an old file.

#![cfg(unix)]

use serde_json::Value;

use crate::endless::Endless;
use crate::support::{PHOLD, Ran, Sandbox};

/// Makes every write beyond a file's first 512 bytes fail, as a full disk would.
const SMALL_DISK: &str = "ulimit -f 1";

fn on_small_disk(dir: &Sandbox, args: &str) -> Ran {
    dir.after_shell(SMALL_DISK, args).output().unwrap().into()
}

#[test]
fn a_schedulers_signal_or_a_hangup_saves_the_run_as_sigterm_does() {
    let hangup = can_receive_hangup().then_some("HUP");
    for signal in ["TERM", "USR1", "XCPU"].into_iter().chain(hangup) {
        let dir = Sandbox::new();
        let ran = Endless::saving(&dir, &format!("{PHOLD} --report run.html")).signal(signal);
        assert_eq!(ran.code, 130, "{signal}: {}", ran.stderr);
        assert_eq!(dir.files(), ["run.html", "run.snapshot"], "{signal}");

        let so_far: Value = serde_json::from_str(&ran.stdout).unwrap();
        let saved =
            dir.json(&format!("{PHOLD} --resume run.snapshot --end {}", so_far["end_time"]));
        assert_eq!(saved["results"], so_far["results"], "{signal}");
    }
}

/// A child inherits an ignored SIGHUP, so tests that run under `nohup` cannot send one.
fn can_receive_hangup() -> bool {
    let shell = std::process::Command::new("sh").args(["-c", "kill -HUP $$"]).status();
    cfg!(target_os = "linux") && !shell.unwrap().success()
}

#[test]
fn a_hangup_that_was_ignored_at_the_start_stays_ignored() {
    let dir = Sandbox::new();
    let mut run = Endless::after_shell(&dir, "trap '' HUP", PHOLD);
    run.send("HUP");
    // A run that had stopped would save once or twice more, and then end.
    run.await_saves(&dir, 5);
    assert_eq!(run.signal("TERM").code, 130);
}

#[test]
fn a_killed_run_leaves_no_temporary_report() {
    let dir = Sandbox::new();
    drop(Endless::saving(&dir, &format!("{PHOLD} --report run.html")));
    assert!(dir.files().iter().all(|name| !name.contains("html")), "{:?}", dir.files());
}

#[test]
fn a_save_on_a_full_disk_keeps_the_old_snapshot_prints_the_results_and_exits_with_1() {
    for flags in ["--end 5", "--end inf --save-every 1ms"] {
        let dir = Sandbox::new();
        dir.write("s", "old");
        let ran = on_small_disk(&dir, &format!("{PHOLD} --save s {flags}"));
        assert_eq!(ran.code, 1, "{flags}: {}", ran.stderr);
        assert!(ran.stderr.contains("cannot save to s"), "{flags}: {}", ran.stderr);
        assert!(ran.stdout.contains("checksum"), "{flags}: {}", ran.stdout);
        assert_eq!((dir.files(), dir.read("s")), (vec!["s".to_owned()], "old".to_owned()));
    }
}

#[test]
fn a_report_or_a_table_on_a_full_disk_keeps_the_old_file_and_exits_with_1() {
    for args in [
        "run phold --lps 4 --end 5 --report out",
        "study phold --lps 4 --end 5 --no-store --runs-csv out",
        "run csts --end 100 --firings out",
    ] {
        let dir = Sandbox::new();
        dir.write("out", "old");
        let ran = on_small_disk(&dir, args);
        assert_eq!(ran.code, 1, "{args}: {}", ran.stderr);
        assert!(ran.stderr.contains("cannot write out"), "{args}: {}", ran.stderr);
        assert_eq!(dir.read("out"), "old", "{args}");
    }
}
