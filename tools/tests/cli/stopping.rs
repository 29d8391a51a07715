//! Stop conditions, limits and sampling on the command line.

use serde_json::json;

use crate::support::{MODES, PHOLD, Sandbox, answers};

#[test]
fn a_condition_stops_every_mode_and_method_where_an_end_time_just_after_it_would() {
    let dir = Sandbox::new();
    let stable = "--until 'events >= 5000'";
    let first = dir.json(&format!("{PHOLD} {stable} --mode sequential"));
    assert_eq!(
        (&first["committed_events"], &first["stop_reason"]),
        (&json!(5000), &json!("condition"))
    );
    let just_after = first["end_time"].as_f64().unwrap().next_up();
    assert_eq!(dir.json(&format!("{PHOLD} --end {just_after}"))["results"], first["results"]);

    for mode in MODES {
        for (flags, key, used) in [
            (stable, "detection", "interval"),
            ("--until 'events == 5000'", "detection", "exhaustive"),
            ("--until 'events == 5000 && time > 1'", "detection", "interval-then-exhaustive"),
            (&format!("{stable} --detection exhaustive"), "detection", "exhaustive"),
            (&format!("{stable} --collection retrospective"), "collection", "retrospective"),
            (&format!("{stable} --collection dissociative"), "collection", "dissociative"),
        ] {
            let run = dir.json(&format!("{PHOLD} {flags} {mode}"));
            assert_eq!(answers(&run), answers(&first), "{flags} {mode}");
            assert_eq!(run["until"][key], used, "{flags} {mode}");
        }
    }
}

#[test]
fn until_lifts_the_default_end_but_not_a_given_one() {
    let dir = Sandbox::new();
    let args = "run phold --lps 2 --until 'time >= 3000'";
    assert_eq!(dir.json("run phold --lps 2")["end_time"], 1000.0);
    assert!(dir.json(args)["end_time"].as_f64().unwrap() >= 3000.0);
    assert_eq!(dir.json(&format!("{args} --end 10"))["stop_reason"], "end");
    assert!(dir.ok(&format!("{args} --end 10")).stdout.contains("before `time >= 3000` held"));
}

#[test]
fn a_condition_that_never_holds_ends_at_the_wall_limit() {
    let run = Sandbox::new().json(&format!("{PHOLD} --until 'time < 0' --wall-limit 20ms"));
    assert_eq!(run["stop_reason"], "wall_limit");
}

#[test]
fn a_condition_that_never_holds_ends_with_the_last_event() {
    let run = Sandbox::new().json(&format!("{PHOLD} --population 0 --until 'events > 0'"));
    assert_eq!(run["stop_reason"], "drained");
}

#[test]
fn interval_detection_needs_a_stable_condition() {
    let args = format!("{PHOLD} --until 'events == 5' --detection interval");
    assert!(Sandbox::new().refused(&args).contains("needs a stable condition"));
}

#[test]
fn prospective_collection_says_so_and_needs_a_stable_condition() {
    let dir = Sandbox::new();
    let args = format!("{PHOLD} --until 'events != 0' --collection prospective");
    assert!(dir.refused(&args).contains("stable"));
    let ran = dir.ok(&format!("{args} --stable"));
    assert!(ran.stdout.contains("prospective") && ran.stderr.contains("may have held earlier"));
    assert_eq!(dir.json(&format!("{args} --stable"))["until"]["collection"], "prospective");
}

#[test]
fn a_mistake_in_a_condition_is_pointed_at_with_the_known_names() {
    let refusal = Sandbox::new().refused("run phold --until 'time > 1 && evnts > 5'");
    let lines: Vec<&str> = refusal.lines().collect();
    let carets = lines.iter().position(|line| line.contains('^')).unwrap();
    assert_eq!(lines[carets].find('^'), lines[carets - 1].find("evnts"), "{refusal}");
    assert!(refusal.contains("events"), "{refusal}");
}

#[test]
fn the_series_has_a_column_of_even_steps() {
    let dir = Sandbox::new();
    let series = MODES.map(|mode| {
        dir.json(&format!("{PHOLD} --end 10 --sample-every 3 {mode}"))["series"].clone()
    });
    assert_eq!(series[0]["time"], json!([0, 3, 6, 9]));
    assert_eq!(series[0]["events"][2], dir.json(&format!("{PHOLD} --end 6"))["committed_events"]);
    assert!(series.iter().all(|other| *other == series[0]));
}

#[test]
fn a_warm_up_that_outlasts_the_run_gets_a_warning() {
    let dir = Sandbox::new();
    assert!(dir.ok(&format!("{PHOLD} --end 5 --warmup 5")).stderr.contains("nothing is measured"));
    assert_eq!(dir.json(&format!("{PHOLD} --end 5 --warmup 2"))["warmup"], 2.0);
}

#[test]
fn measures_only_collection_and_side_by_side_detection_stop_with_the_same_measures() {
    let dir = Sandbox::new();
    let args = "run queueing --mode optimistic --until 'completed >= 300 or in_system == 99'";
    let exact = dir.json(args);
    let only = dir.json(&format!("{args} --collection measures-only --detection side-by-side"));
    assert_eq!((&only["end_time"], &only["measures"]), (&exact["end_time"], &exact["measures"]));
    assert_eq!(only["results"]["completed"], 300);
    assert!(dir.refused(&format!("{args} --collection measures-only --save s")).contains("--save"));
}
