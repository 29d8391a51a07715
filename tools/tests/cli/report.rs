//! `warpline run --report`.

use crate::support::{PHOLD, Sandbox, answers};

#[test]
fn the_report_is_one_page_with_the_results_and_the_engines_plots() {
    let dir = Sandbox::new();
    let run =
        dir.json(&format!("{PHOLD} --end 2000 --mode optimistic --threads 2 --report run.html"));
    let page = dir.read("run.html");
    assert!(page.contains(run["results"]["checksum"].as_str().unwrap()));
    for plot in [
        "Events",
        "GVT",
        "Event rate",
        "Efficiency",
        "Window",
        "Checkpoint interval",
        "Load",
        "Steals",
    ] {
        assert!(
            page.contains(&format!("<figcaption>{plot}</figcaption>\n<svg")),
            "no plot of {plot}"
        );
    }
    assert!(page.contains("worker 1") && page.contains("speed"));
    assert!(
        ["<script", "<link", "src=", "href=", "url(", "NaN"]
            .iter()
            .all(|text| !page.contains(text))
    );
}

#[test]
fn a_report_samples_the_model_and_changes_no_answer() {
    let (dir, args) = (Sandbox::new(), format!("{PHOLD} --end 200 --digest"));
    let reported = dir.json(&format!("{args} --report run.html"));
    assert_eq!(answers(&reported), answers(&dir.json(&args)));
    assert_eq!(reported["series"], dir.json(&format!("{args} --sample-every 2"))["series"]);
}

/// The gaps between the points of the first curve that is plotted over virtual time.
fn gaps_of_first_curve(page: &str) -> Vec<i32> {
    let plots = page.split("over virtual time").nth(1).unwrap();
    let curve = plots.split("stroke-width=\"4\" points=\"").nth(1).unwrap();
    let points = curve.split('"').next().unwrap().split_whitespace();
    let xs: Vec<i32> =
        points.map(|point| point.split(',').next().unwrap().parse().unwrap()).collect();
    xs.array_windows().map(|[from, to]| to - from).collect()
}

#[test]
fn a_run_of_unknown_length_is_sampled_evenly_and_gives_the_same_answers() {
    let dir = Sandbox::new();
    for args in [
        "run queueing --warmup 100 --until 'completed >= 10000' --digest",
        "run queueing --until 'in_system >= 18 && time > 500' --digest",
        "run queueing --end 500 --save state --digest",
    ] {
        let reported = dir.json(&format!("{args} --report run.html"));
        assert_eq!(answers(&reported), answers(&dir.json(args)));
        let gaps = gaps_of_first_curve(&dir.read("run.html"));
        // The last gap ends where the run did, and coordinates are rounded to whole numbers.
        let even = &gaps[..gaps.len() - 1];
        let spread = even.iter().max().unwrap() - even.iter().min().unwrap();
        assert!(even.len() >= 75 && spread <= 1, "{args}: {gaps:?}");
    }
}

#[test]
fn the_report_has_its_command_as_text() {
    let dir = Sandbox::new();
    dir.ok(&format!("{PHOLD} --until 'events<0||time>1' --report run.html"));
    let command = format!("warpline {PHOLD} --until 'events&lt;0||time&gt;1' --report run.html");
    assert!(dir.read("run.html").contains(&command));
}

#[test]
fn a_run_of_no_events_still_has_a_report() {
    let dir = Sandbox::new();
    dir.ok(&format!("{PHOLD} --end 0 --report run.html"));
    assert!(dir.read("run.html").contains("too short to tell"));
}

#[test]
fn a_refused_run_leaves_the_old_report_whole() {
    let dir = Sandbox::new();
    dir.write("run.html", "old");
    dir.refused("run phold --mode conservative --report run.html");
    assert_eq!(dir.read("run.html"), "old");
    assert_eq!(dir.path("").read_dir().unwrap().count(), 1);
}
