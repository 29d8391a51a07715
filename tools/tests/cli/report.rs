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
        "run queueing --end 1e6 --until 'completed >= 10000' --digest",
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

/// By the traffic equations, `front` is busy 40% of the time, `back` 75% and `think` holds 5 jobs.
const LINE: &str = r#"
    source = [{ name = "in", interarrival = { dist = "constant", value = 1 }, to = "front" }]
    station = [
        { name = "front", service = { dist = "constant", value = 0.4 }, to = "think" },
        { name = "think", discipline = "delay", service = { dist = "constant", value = 5 }, to = "back" },
        { name = "back", servers = 2, service = { dist = "constant", value = 1.5 }, to = "sink" },
    ]
"#;

#[track_caller]
fn assert_in_order(page: &str, parts: &[&str]) {
    let body = page.split_once("<body>").unwrap().1;
    parts.iter().fold(body, |rest, part| {
        rest.split_once(part).unwrap_or_else(|| panic!("`{part}` is missing or early")).1
    });
}

#[test]
fn a_queueing_report_leads_with_the_bottleneck_and_ends_with_the_engine() {
    let dir = Sandbox::new();
    dir.write("line.toml", LINE);
    dir.ok("run queueing line.toml --warmup 20 --end 120 --report run.html");
    let page = dir.read("run.html");
    assert_in_order(
        &page,
        &[
            "The bottleneck is <code>back</code>.",
            "is busy 75.0% of the time; the next busiest is <code>front</code>, at 40.0%.",
            "The mean response time is 6.9,",
            "<figcaption>The network",
            "delay, 5 jobs",
            "<figcaption>Utilization",
            "<h2>Results",
            "Mean response</th>",
            "<h2>The engine",
        ],
    );
    assert!(!page.contains("500.0%") && !page.contains("mean_response"));
    // The delay station's row: its throughput of 1, no utilization, and then its 5 jobs.
    let row = page.split_once("<td>think</td>").unwrap().1;
    assert_in_order(&format!("<body>{}", row.lines().nth(1).unwrap()), &[">1<", ">-<", ">5<"]);
}

#[test]
fn a_report_has_the_distribution_of_the_response_time() {
    let dir = crate::study::with_queue();
    dir.ok("run queueing mm1.toml --end 20000 --report run.html");
    let page = dir.read("run.html");
    let figure = page.split("<figcaption>Response, distribution").nth(1).unwrap();
    let columns = figure.split("</figure>").next().unwrap().split("<rect").skip(1);
    let height = |column: &str| column.split("height=\"").nth(1)?.split('"').next()?.parse().ok();
    let heights: Vec<f64> = columns.map(|column| height(column).unwrap()).collect();
    // The response is exponential with mean 1. Columns are 0.2 wide, so five of them fall by e.
    let [near, far] = [0, 5].map(|first| heights[first..first + 5].iter().sum::<f64>());
    assert!((near / far - std::f64::consts::E).abs() < 0.25, "{heights:?}");
}

#[test]
fn an_unstable_station_comes_first_in_the_reports_of_runs_and_studies() {
    let dir = Sandbox::new();
    dir.write("line.toml", LINE);
    dir.ok("run queueing line.toml --end 100 --set back.servers=1 --report run.html");
    let unstable = "<code>back</code> is unstable";
    assert_in_order(&dir.read("run.html"), &["<h2>Warning", "back", "<h2>Findings", unstable]);

    dir.ok(
        "study queueing line.toml --end 100 --sweep back.servers=1,5 --no-store --report s.html",
    );
    let page = dir.read("s.html");
    let moved = "The bottleneck is <code>front</code> (at back.servers=5).";
    assert_in_order(&page, &["<h2>Warning", "<h2>Findings", unstable, moved]);
    assert!(page.contains("stations.back.utilization") && !page.contains("think.utilization"));
}
