//! `--warmup auto`, `--batch-means` and `--precision` in a single run.

use serde_json::{Value, json};

use crate::study::with_queue;
use crate::support::{MODES, PHOLD, Sandbox, answers};

/// In the steady state, this M/M/1 queue has a mean response of 1 and is busy half of the time.
const QUEUE: &str = "run queueing mm1.toml";

fn interval(run: &Value, measure: &str) -> [f64; 2] {
    ["mean", "half_width"].map(|key| run["batch_means"]["measures"][measure][key].as_f64().unwrap())
}

#[test]
fn an_automatic_warmup_gives_the_run_that_the_same_number_gives() {
    let dir = with_queue();
    let command = format!("{QUEUE} --end 5000");
    let found = dir.json(&format!("{command} --warmup auto --digest"));
    let given = dir.json(&format!("{command} --warmup {} --digest", found["warmup"]));
    assert_eq!((answers(&found), &found["warnings"]), (answers(&given), &json!([])));
}

#[test]
fn a_queue_that_grows_for_ever_is_said_to_have_no_warmup_in_runs_and_studies() {
    let dir = with_queue();
    let flags = "queueing mm1.toml --end 2000 --set desk.service.mean=2 --warmup auto";
    for command in [format!("run {flags}"), format!("study {flags} --replications 2 --no-store")] {
        let warnings = dir.json(&command)["warnings"].to_string();
        assert!(warnings.contains("no end of the warm-up was found"), "{warnings}");
    }
}

#[test]
fn a_run_stops_at_its_precision_at_the_same_time_in_every_mode() {
    let dir = with_queue();
    let command = format!("{QUEUE} --warmup auto --precision stations.desk.mean_response=6%");
    let run = dir.json(&command);
    let [mean, half_width] = interval(&run, "stations.desk.mean_response");
    assert!(half_width <= 0.06 * mean && (mean - 1.0).abs() < 2.0 * half_width, "{mean}");
    let reported = run["results"]["stations"]["desk"]["mean_response"].as_f64().unwrap();
    assert!((mean - reported).abs() < 1e-12 && run["batch_means"]["precision_met"] == true);
    for mode in MODES {
        let other = dir.json(&format!("{command} {mode}"));
        assert_eq!((answers(&other), &other["batch_means"]), (answers(&run), &run["batch_means"]));
    }
}

#[test]
fn batch_means_change_no_answer_and_cover_the_models_own_averages() {
    let (dir, command) = (with_queue(), format!("{QUEUE} --warmup 100 --end 20000"));
    let run = dir.json(&format!("{command} --confidence 99.9%"));
    assert_eq!(answers(&run), answers(&dir.json(&command)));
    for (measure, truth) in [("stations.desk.utilization", 0.5), ("completed.rate", 1.0)] {
        let [mean, half_width] = interval(&run, measure);
        assert!((mean - truth).abs() < half_width && half_width < 0.04, "{measure}");
    }
    let printed = dir.ok(&format!("{command} --batch-means")).stdout;
    assert!(printed.contains("95% intervals from 20 batch means") && printed.contains(" ± "));
}

#[test]
fn a_precision_that_is_out_of_reach_ends_at_the_end_time_with_a_warning() {
    let run = with_queue().json(&format!("{QUEUE} --end 5000 --precision response.mean=0.1%"));
    assert_eq!(
        (&run["end_time"], &run["batch_means"]["precision_met"]),
        (&json!(5000.0), &json!(false))
    );
    assert!(run["warnings"].to_string().contains("the target was 0.1%"));
}

#[test]
fn a_model_that_counts_ticks_has_batch_means_too() {
    let dir = Sandbox::new();
    dir.write("ring.bench", "INPUT(a)\nOUTPUT(b)\nb = NOT(a)\n");
    let command = "run logic ring.bench --end 1001";
    let run = dir.json(&format!("{command} --batch-means --warmup auto"));
    let plain = dir.json(&format!("{command} --warmup {}", run["warmup"]));
    assert!(run["warmup"].is_u64() && answers(&run) == answers(&plain));
}

#[test]
fn a_run_in_steps_keeps_its_wall_limit_and_its_periodic_saves() {
    let dir = Sandbox::new();
    let command = format!("{PHOLD} --end inf --batch-means --save state");
    assert_eq!(dir.json(&format!("{command} --wall-limit 50ms"))["stop_reason"], "wall_limit");
    std::fs::remove_file(dir.path("state")).unwrap();

    // This run never ends, so only a periodic save can make the file.
    let mut endless = dir.command(&format!("{command} --save-every 20ms")).spawn().unwrap();
    while !dir.path("state").exists() {
        assert_eq!(endless.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    endless.kill().unwrap();
    endless.wait().unwrap();
}

#[test]
fn an_unknown_target_or_a_mistyped_warmup_is_refused() {
    let dir = with_queue();
    assert!(dir.refused(&format!("{QUEUE} --precision response=1%")).contains("`response.mean`?"));
    assert!(dir.refused(&format!("{QUEUE} --warmup atuo")).contains("or auto"));
}
