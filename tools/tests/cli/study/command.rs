//! `warpline study` on one machine.

use std::fs;
use std::process::Stdio;
use std::time::Duration;

use serde_json::{Value, json};

use super::with_queue;
use crate::support::{MODES, Sandbox};

const RESPONSE: &str = "stations.desk.mean_response";
const SMALL: &str = "study queueing mm1.toml --end 200 --replications 3";

fn figure(point: &Value, key: &str) -> f64 {
    point["measures"][RESPONSE][key].as_f64().unwrap()
}

/// The mean response of M/M/1 is 1 ÷ (μ − λ) = 1. Of 200 intervals at 95%, the number that cover it
/// has mean 190 and standard deviation 3.1, and lies from 182 to 197 with probability 0.99. With
/// five replications, normal quantiles in place of Student's would cover 176.
#[test]
fn over_200_seeds_the_intervals_cover_the_true_mm1_mean_95_percent_of_the_time() {
    let dir = with_queue();
    let covers = |seed: &u32| {
        let study = dir.json(&format!(
            "study queueing mm1.toml --warmup 50 --end 2050 --replications 5 --seed {seed} \
             --measure {RESPONSE} --threads 1 --no-store"
        ));
        (figure(&study["points"][0], "low")..=figure(&study["points"][0], "high")).contains(&1.0)
    };
    let covered = (0..200).filter(covers).count();
    println!("{covered} of 200 intervals cover the true mean");
    assert!((182..=197).contains(&covered), "{covered} of 200");
}

#[test]
fn one_command_leads_from_a_file_to_precise_estimates_and_plots() {
    let dir = with_queue();
    let study = dir.json(&format!(
        "study queueing mm1.toml --warmup 50 --end 5000 --sweep desk.service.mean=0.2:0.6:0.2 \
         --precision results.{RESPONSE}=1% --measure '*.desk.utilization' \
         --csv a.csv --runs-csv b.csv --report c.html"
    ));
    let points = study["points"].as_array().unwrap();
    let mut runs = 0;
    for (point, service) in points.iter().zip([0.2, 0.4, 0.6]) {
        assert_eq!(point["parameters"], json!({"desk.service.mean": service}));
        let (mean, half_width) = (figure(point, "mean"), figure(point, "half_width"));
        assert!(half_width <= 0.01 * mean && point["precision_met"] == true);
        assert!((mean - service / (1.0 - service)).abs() < 2.0 * half_width, "{point}");
        runs += point["seeds"].as_array().unwrap().len();
    }
    assert_eq!(dir.read("a.csv").lines().count(), 1 + 2 * 3);
    assert_eq!(dir.read("b.csv").lines().count(), 1 + 2 * runs);
    assert_eq!(dir.read("c.html").matches("<svg").count(), 2);
}

#[test]
fn a_runs_seed_repeats_it_in_warpline_run() {
    let dir = with_queue();
    let study = dir.json(&format!("{SMALL} --seed 5 --independent --sweep desk.servers=1,2"));
    let point = &study["points"][1];
    let seed = &point["seeds"][2];
    let run =
        dir.json(&format!("run queueing mm1.toml --end 200 --set desk.servers=2 --seed {seed}"));
    let response = &run["results"]["stations"]["desk"]["mean_response"];
    assert_eq!(&point["measures"][RESPONSE]["values"][2], response);
}

#[test]
fn every_mode_and_division_of_cores_gives_the_same_study() {
    let dir = Sandbox::new();
    let study =
        "study phold --lps 8 --lookahead 0.5 --sweep end=5,10 --precision events=5% --no-store";
    let expected = dir.json(&format!("{study} --cores 1"));
    for flags in MODES.into_iter().chain(["--cores 3", "--cores 2 --jobs 1"]) {
        assert_eq!(dir.json(&format!("{study} {flags}")), expected, "{flags}");
    }
    assert_eq!(fs::read_dir(dir.path("")).unwrap().count(), 0);
}

#[test]
fn model_files_can_be_swept() {
    let dir = with_queue();
    dir.write("slow.toml", dir.read("mm1.toml").replace("0.5", "0.8"));
    let files =
        dir.json("study queueing --end 200 --replications 3 --sweep file=mm1.toml,slow.toml");
    let means = dir.json(&format!("{SMALL} --sweep desk.service.mean=0.5,0.8"));
    assert_eq!(files["points"][1]["measures"], means["points"][1]["measures"]);
}

#[cfg(unix)]
#[test]
fn a_study_that_is_killed_or_interrupted_picks_up_where_it_stopped() {
    let dir = with_queue();
    let study = "study queueing mm1.toml --end 2000 --cores 1 --replications";
    for (signal, code) in [("KILL", None), ("INT", Some(130))] {
        let mut endless = dir.command(&format!("{study} 100000 --store {signal} --csv never.csv"));
        let mut child = endless.stderr(Stdio::null()).spawn().unwrap();
        let journal = dir.path(signal).join("share-0-of-1.0.runs");
        let kept = || fs::read_to_string(&journal).unwrap_or_default().matches('\n').count();
        while kept() < 3 {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(Duration::from_millis(1));
        }
        let kill = format!("kill -{signal} {}", child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(child.wait().unwrap().code(), code);
        assert!(!dir.path("never.csv").exists());

        let (found, more) = (kept() - 1, kept() + 2);
        let resumed = dir.ok(&format!("{study} {more} --store {signal} --json"));
        assert!(resumed.stderr.contains(&format!("found {found} run(s)")), "{}", resumed.stderr);
        assert_eq!(resumed.stdout, dir.ok(&format!("{study} {more} --no-store --json")).stdout);
    }
}

#[test]
fn the_default_store_follows_the_contents_of_the_file() {
    let dir = with_queue();
    assert!(dir.ok(SMALL).stderr.contains("keeping runs in queueing-"));
    dir.write("mm1.toml", format!("\u{feff}{}", dir.read("mm1.toml").replace('\n', "\r\n")));
    let respelled = SMALL.replace("mm1", "./mm1");
    assert!(dir.ok(&format!("{respelled} --mode sequential")).stderr.contains("found 3 run(s)"));
    dir.write("mm1.toml", dir.read("mm1.toml").replace("0.5", "0.6"));
    assert!(dir.ok(SMALL).stderr.contains("keeping runs in queueing-"));
}

#[test]
fn a_store_of_other_options_or_another_file_is_refused_by_name() {
    let dir = with_queue();
    let study = format!("{SMALL} --store kept");
    dir.ok(&study);
    for (flags, difference) in [
        ("--end 300", "end is `200` there and `300` here"),
        ("--warmup 5", "warmup is not set there"),
        ("--set desk.servers=2", "desk.servers is not set there"),
        ("--until 'completed > 5'", "until is not set there"),
    ] {
        let message = dir.refused(&format!("{study} {flags}"));
        assert!(
            message.contains(&format!("kept belongs to another study: {difference}")),
            "{message}"
        );
    }
    dir.write("mm1.toml", dir.read("mm1.toml").replace("0.5", "0.6"));
    assert!(dir.refused(&study).contains("checksum.mm1.toml is `crc32:"));
}

#[test]
fn bad_usage_is_refused_and_no_file_is_lost() {
    let dir = with_queue();
    dir.write("old.csv", "old");
    let model = dir.read("mm1.toml");
    for (flags, cause) in [
        ("--sweep desk.servers=1,0", "at desk.servers=0"),
        ("--sweep dsek.servers=1", "desk"),
        ("--sweep seed=1,2", "cannot be swept"),
        ("--sweep depth-limit=5 --sweep depth_limit=6", "swept twice"),
        ("--sweep end", "NAME=VALUES"),
        ("--precision events=1", "% sign"),
        ("--precision mean_response=1%", "did you mean `"),
        ("--max-replications 50", "--precision"),
        ("--wall-limit 1s", "machine's speed"),
        ("--share 4/4", "count from 0"),
        ("--share 0/4 --no-store", "needs a store"),
        ("--store mm1.toml", "cannot make the folder"),
        ("--report mm1.toml", "needs that file"),
        ("--report old.csv", "needs that file"),
        ("--store kept --report kept/study.json", "needs that file"),
        ("--report nowhere/a.html", "folder does not exist"),
    ] {
        let message = dir.refused(&format!("{SMALL} --csv old.csv {flags}"));
        assert!(message.contains(cause), "{flags}: {message}");
    }
    assert!(dir.refused("study merge nowhere").contains("no study is stored here"));
    assert_eq!((dir.read("old.csv").as_str(), dir.read("mm1.toml")), ("old", model));
}

#[test]
fn a_failed_run_is_named_with_its_seed() {
    let study = "study phold --lps 100000 --memory-limit 1MiB --cores 1 --no-store";
    let message = Sandbox::new().exiting_with(1, study).stderr;
    assert!(message.contains("in replication 0 (seed 0)"), "{message}");
}

#[test]
fn every_model_takes_the_options_of_a_study() {
    let dir = Sandbox::new();
    let help = dir.ok("study --help").stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let models: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(models.contains(&"phold") && models.contains(&"queueing"), "{help}");
    for model in models.into_iter().filter(|&model| model != "merge") {
        let study = dir.json(&format!("study {model} --end 1 --replications 2"));
        assert_eq!(study["points"][0]["measures"]["events"]["n"], 2, "{model}");
    }
}

#[test]
fn the_warning_about_an_overloaded_station_reaches_the_json_and_the_page_even_after_a_merge() {
    let dir = with_queue();
    let study = "study queueing mm1.toml --end 100 --sweep desk.service.mean=0.5,2 --store runs";
    for command in [study, "study merge runs"] {
        let results = dir.json(&format!("{command} --report study.html"));
        assert_eq!(results["points"][0]["warnings"], json!([]));
        let warning = results["warnings"][0].as_str().unwrap();
        assert!(warning.contains("desk") && warning.ends_with("(at desk.service.mean=2)"));
        let page = dir.read("study.html");
        assert!(page.find("(at desk.service.mean=2)").unwrap() < page.find("Findings").unwrap());
    }
}

/// A limit on the size of files stands in for the disk: with its signal ignored, writes fail.
#[cfg(unix)]
#[test]
fn a_disk_that_fills_in_mid_study_exits_with_1_and_keeps_the_runs_and_the_old_report() {
    let dir = with_queue();
    let study = "study queueing mm1.toml --end 100 --replications 40 --report old.html";
    dir.write("old.html", "old");
    for blocks in [0, 16] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" {study} --store runs");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_warpline")]).current_dir(dir.path(""));
        let full = crate::support::Ran::from(shell.output().unwrap());
        assert!(full.code == 1 && full.stderr.contains("cannot write the file"), "{full:?}");
        assert_eq!(dir.read("old.html"), "old");
    }
    let resumed = dir.ok(&format!("{study} --store runs --json"));
    assert!(resumed.stderr.contains("found ") && !resumed.stderr.contains("warning"));
    assert_eq!(resumed.stdout, dir.ok(&format!("{study} --no-store --json")).stdout);
}
