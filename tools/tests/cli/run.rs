//! `warpline run`: its output, its engine flags and its refusals.

use std::io;
use std::process::Stdio;

use serde_json::Value;

use crate::support::{MODES, PHOLD, Ran, Sandbox, answers};

#[test]
fn the_json_is_one_object_with_the_promised_keys() {
    let ran = Sandbox::new()
        .ok(&format!("{PHOLD} --end 50 --mode optimistic --threads 3 --seed 7 --json"));
    assert_eq!(ran.stderr, "");
    let run: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!(run["mode"], "optimistic");
    assert_eq!(run["threads"], 3);
    assert_eq!(run["seed"], 7);
    assert_eq!(run["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!(run["end_time"], 50.0);
    assert_eq!(run["stop_reason"], "end");
    assert!(run["wall_seconds"].as_f64().unwrap() > 0.0);
    assert!(run["results"]["checksum"].is_string() && run.get("digest").is_none());
    let count = |key: &str| run[key].as_u64().unwrap_or_else(|| panic!("no {key}"));
    assert_eq!(count("executed_events"), count("committed_events") + count("rolled_back_events"));
    assert!(count("gvt_rounds") > 0 && count("checkpoints") > 0 && count("null_messages") == 0);
    assert!(["rollbacks", "steals", "coasted_events"].iter().all(|&key| run[key].is_u64()));
}

#[test]
fn no_engine_flag_changes_the_answers_but_the_seed_does() {
    let dir = Sandbox::new();
    let run = |flags: &str| answers(&dir.json(&format!("{PHOLD} --end 100 --digest {flags}")));
    let expected = run("");
    let tunings = [
        "--checkpoint-interval 5",
        "--cancellation lazy",
        "--memory-limit 8MiB",
        "--no-pin",
        "--audit",
    ];
    let tuned = tunings.map(|flags| format!("--mode optimistic --threads 2 {flags}"));
    for flags in MODES.into_iter().chain(tuned.iter().map(String::as_str)) {
        assert_eq!(run(flags), expected, "{flags}");
    }
    assert_ne!(run("--seed 1")["digest"], expected["digest"]);
}

#[test]
fn a_longer_checkpoint_interval_takes_fewer_checkpoints() {
    let dir = Sandbox::new();
    let checkpoints_per_event = |interval: u32| {
        let run = dir.json(&format!(
            "{PHOLD} --end 200 --state-bytes 1024 --mode optimistic --threads 2 \
             --checkpoint-interval {interval}"
        ));
        run["checkpoints"].as_f64().unwrap() / run["executed_events"].as_f64().unwrap()
    };
    assert!(checkpoints_per_event(16) < checkpoints_per_event(1) / 2.0);
}

#[test]
fn auto_says_what_it_picked_and_why() {
    let run = Sandbox::new().json(&format!("{PHOLD} --end 50"));
    assert_ne!(run["mode"], "auto");
    assert_ne!(run["choices"][0]["reason"].as_str().unwrap(), "");
}

#[test]
fn the_summary_shows_the_same_results_as_the_json() {
    let (dir, args) = (Sandbox::new(), format!("{PHOLD} --end 5"));
    let (summary, run) = (dir.ok(&args).stdout, dir.json(&args));
    assert!(summary.starts_with("phold: reached the end time, 5\n"), "{summary}");
    assert!(summary.contains(&run["committed_events"].to_string()), "{summary}");
    assert!(summary.contains(run["results"]["checksum"].as_str().unwrap()), "{summary}");
}

#[test]
fn flags_work_on_either_side_of_the_model_and_the_last_wins() {
    let run = Sandbox::new().json("run --seed 3 --end 1 phold --lps 0 --lps 2 --end 9 --end 2");
    assert_eq!((&run["seed"], &run["end_time"]), (&3.into(), &2.0.into()));
}

#[test]
fn bad_options_are_refused_with_their_name() {
    let dir = Sandbox::new();
    for (flags, named) in [
        ("--threads 0", "--threads"),
        ("--threads 1000000", "--threads"),
        ("--mode sequential --threads 2", "--threads"),
        ("--mode fast", "optimistic"),
        ("--mode conservative --lookahead 0", "lookahead"),
        ("--end -1", "--end"),
        ("--end nan", "--end"),
        ("--warmup inf", "warm"),
        ("--sample-every 0", "sampl"),
        ("--wall-limit soon", "--wall-limit"),
        ("--wall-limit -1", "--wall-limit"),
        ("--memory-limit lots", "--memory-limit"),
        ("--checkpoint-interval 0", "--checkpoint-interval"),
        ("--depth-limit 0", "--depth-limit"),
        ("--stable", "--until"),
        ("--save-every 1s", "--save"),
        ("--remote -0.5", "remote"),
        ("--lps 4000000000", "4000000000"),
        ("--state-bytes 1000000000000", "state"),
    ] {
        let refusal = dir.refused(&format!("{PHOLD} --end 1 {flags}"));
        assert!(refusal.contains(named), "{flags}: {refusal}");
    }
}

#[test]
fn a_model_too_large_for_the_memory_limit_fails_and_names_the_flag() {
    let args = "run phold --lps 4096 --state-bytes 16384 --memory-limit 1MiB --end 5";
    let ran = Sandbox::new().exiting_with(1, args);
    assert!(ran.stderr.contains("--memory-limit"), "{}", ran.stderr);
    assert_eq!(ran.stdout, "");
}

#[test]
fn a_model_that_barely_fits_the_memory_limit_finishes_with_the_same_answers() {
    let dir = Sandbox::new();
    // The states alone take 4 MiB.
    let run = format!("{PHOLD} --state-bytes 65536 --end 30 --digest --memory-limit 5MiB");
    let [sequential, others @ ..] = MODES.map(|mode| answers(&dir.json(&format!("{run} {mode}"))));
    assert!(others.iter().all(|other| *other == sequential), "{others:?}");
}

#[test]
fn an_unwritable_path_is_refused_before_a_run_that_would_never_end() {
    let dir = Sandbox::new();
    for (flags, cause) in [
        ("--report nowhere/run.html", "folder does not exist"),
        ("--save nowhere/run.snapshot", "folder does not exist"),
        ("--report .", "is a folder"),
        ("--save one --report ./one", "another purpose"),
        ("--resume one --report one", "another purpose"),
    ] {
        let refusal = dir.refused(&format!("{PHOLD} --end inf {flags}"));
        assert!(refusal.contains(cause), "{flags}: {refusal}");
    }
    assert_eq!(dir.path("").read_dir().unwrap().count(), 0);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let dir = Sandbox::new();
    for args in ["models", "completions bash", "run phold --end 1", "run phold --end 1 --json"] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let ran = Ran::from(dir.command(args).stdout(Stdio::from(writer)).output().unwrap());
        assert_eq!((ran.code, ran.stderr.as_str()), (0, ""), "{args}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_fails_the_report_but_not_the_results() {
    let ran = Sandbox::new().exiting_with(1, &format!("{PHOLD} --end 1 --report /dev/full"));
    assert!(ran.stderr.contains("cannot write /dev/full"), "{}", ran.stderr);
    assert!(ran.stdout.contains("checksum"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_model_that_outgrows_the_memory_limit_while_it_is_built_is_stopped() {
    // Building this circuit of 1.5 million gates takes hundreds of megabytes.
    for command in ["run logic", "study logic --no-store --jobs 1"] {
        let args = format!("{command} --bits 512 --memory-limit 1MiB");
        let stderr = Sandbox::new().exiting_with(1, &args).stderr;
        assert!(stderr.contains("the process has taken"), "{stderr}");
        assert!(stderr.contains("the memory limit of 1.0 MiB"), "{stderr}");
    }
}
