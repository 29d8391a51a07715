//! `warpline run queueing`.

use std::fs;

use serde_json::{Value, json};

use crate::support::{MODES, Sandbox, answers, shared};

const CLOCKWORK: &str = r#"
[[source]]
name = "door"
interarrival = { dist = "constant", value = 4 }
to = "desk"

[[station]]
name = "desk"
service = { dist = "constant", value = 1 }
to = "sink"
"#;

fn with_clockwork() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("desk.toml", CLOCKWORK);
    sandbox
}

#[test]
fn the_small_starter_files_run_alike_in_every_mode_with_no_warning() {
    let sandbox = Sandbox::new();
    for (example, end) in [("queueing", 50), ("queueing-closed", 200)] {
        sandbox.write("net.toml", sandbox.ok(&format!("example {example}")).stdout);
        let [first, rest @ ..] = MODES.map(|mode| {
            let ran =
                sandbox.ok(&format!("run queueing net.toml --end {end} --digest --json {mode}"));
            assert_eq!(ran.stderr, "", "{example} {mode}");
            answers(&serde_json::from_str(&ran.stdout).unwrap())
        });
        assert!(rest.iter().all(|other| *other == first), "{example}");
    }
}

#[test]
fn the_grid_starts_with_ten_thousand_busy_stations() {
    let sandbox = Sandbox::new();
    sandbox.write("grid.toml", sandbox.ok("example queueing-grid").stdout);
    let run = sandbox.json("run queueing grid.toml --end 0.5");
    let stations = run["results"]["stations"].as_object().unwrap();
    assert_eq!(stations.values().filter(|station| station["utilization"] == 1.0).count(), 10_000);
}

#[test]
fn settings_change_the_file_and_figures_start_at_the_warm_up() {
    let settings = "--set desk.service.value=3 --set desk.servers=2";
    let run =
        with_clockwork().json(&format!("run queueing desk.toml {settings} --warmup 8 --end 48"));
    let desk = &run["results"]["stations"]["desk"];
    let figures = ["throughput", "utilization", "mean_jobs", "mean_response", "p99_response"];
    assert_eq!(figures.map(|key| desk[key].as_f64().unwrap()), [0.25, 0.375, 0.75, 3.0, 3.0]);
}

#[test]
fn a_run_stops_on_jobs_completed_or_in_the_system_in_every_mode() {
    let sandbox = with_clockwork();
    for mode in MODES {
        let stop = |rest: &str| {
            sandbox.json(&format!("run queueing desk.toml {rest} {mode}"))["end_time"].as_f64()
        };
        assert_eq!(stop("--until 'completed >= 10'"), Some(41.0));
        assert_eq!(stop("--until 'in_system >= 3' --set desk.service.value=9"), Some(12.0));
    }
}

#[test]
fn a_trace_is_found_beside_the_network() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("bank")).unwrap();
    let traced = CLOCKWORK.replace(r#""constant", value = 1"#, r#""trace", file = "times.csv""#);
    sandbox.write("bank/desk.toml", traced);
    assert!(sandbox.refused("run queueing bank/desk.toml").contains("times.csv: cannot read"));
    sandbox.write("bank/times.csv", "\u{feff}1\r\n2\r\n");
    let run = sandbox.json("run queueing bank/desk.toml --end 19");
    assert_eq!(run["results"]["system"]["mean_response"], 1.5);
}

#[test]
fn an_overloaded_network_runs_with_a_warning() {
    let ran = with_clockwork().ok("run queueing desk.toml --set desk.service.value=5 --end 100");
    assert!(ran.stderr.contains("`desk` is overloaded: its load is 1.250"), "{}", ran.stderr);
}

#[test]
fn the_visits_are_the_same_csv_in_every_mode_and_names_stay_text() {
    let sandbox = Sandbox::new();
    let slow = CLOCKWORK.replace("value = 1 }", "value = 8.1 }\ncapacity = 2");
    sandbox.write("desk.toml", slow.replace("\"desk\"", "\"=desk, left\""));
    for mode in MODES {
        sandbox.ok(&format!("run queueing desk.toml --end 20.5 --visits visits.csv {mode}"));
        let expected = [
            "origin,job,class,station,arrived,started,left,waited,outcome",
            "door,3,,\"'=desk, left\",12.0,,12.0,0.0,dropped",
            "door,1,,\"'=desk, left\",4.0,4.0,12.1,0.0,served",
            "door,5,,\"'=desk, left\",20.0,,20.0,0.0,dropped",
            "door,2,,\"'=desk, left\",8.0,12.1,20.2,4.1,served",
        ];
        let written = fs::read_to_string(sandbox.path("visits.csv")).unwrap();
        assert_eq!(written.lines().collect::<Vec<_>>(), expected, "{mode}");
    }
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let sandbox = with_clockwork();
    sandbox.write("typo.toml", CLOCKWORK.replace("to = \"desk\"", "to = \"dsek\""));
    for (args, wanted) in [
        ("typo.toml", "typo.toml:5:6:"),
        ("typo.toml", "did you mean `desk`?"),
        ("desk.toml --set desk.srevers=2", "did you mean `servers`?"),
        ("desk.toml --set servers", "expected NAME.KEY=VALUE"),
    ] {
        let message = sandbox.refused(&format!("run queueing {args}"));
        assert!(message.contains(wanted), "{args}: {message}");
    }
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_networks_run_unchanged_with_no_options() {
    for (file, pointer, exact) in [
        ("central-server.toml", "/results/stations/cpu/throughput", 30.953),
        ("two-tier.toml", "/results/stations/database/mean_response", 2.625),
        ("2cl_3stat_closed.jmva", "/results/classes/Class1/throughput", 0.14121),
    ] {
        let path = shared("data/queueing").join(file);
        let run = Sandbox::new().json(&format!("run queueing '{}'", path.display()));
        let found = run.pointer(pointer).unwrap().as_f64().unwrap();
        assert!((found / exact - 1.0).abs() < 0.02, "{file}: {found}");
    }
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_cases_of_ties_and_warnings_give_their_right_results() {
    let run = |file: &str, rest: &str| {
        let path = shared("cases").join(file);
        Sandbox::new().json(&format!("run queueing '{}' {rest}", path.display()))
    };
    let figure =
        |run: &Value, pointer: &str| run["results"].pointer(pointer).unwrap().as_f64().unwrap();
    let responses = |run: &Value| {
        ["urgent", "routine"].map(|class| figure(run, &format!("/classes/{class}/mean_response")))
    };
    let is_near =
        |found: [f64; 2], exact: [f64; 2]| (0..2).all(|i| (found[i] / exact[i] - 1.0).abs() < 0.05);

    assert_eq!(figure(&run("loss-ties.toml", "--end 300"), "/system/dropped"), 0.0);
    let sharing = run("sharing-ties.toml", "--end 1000");
    assert_eq!(
        ["/system/dropped", "/system/mean_response"].map(|key| figure(&sharing, key)),
        [0.0, 1.0]
    );
    assert_eq!(responses(&run("priority-ties.toml", "--end 1000")), [1.0, 2.0]);

    let unused = run("priority-unused.toml", "--end 100000");
    assert!(unused["warnings"].to_string().contains("no station uses them"));
    assert!(is_near(responses(&unused), [2.0, 2.0]));
    let used = run("priority-unused.toml", "--end 100000 --set desk.discipline=priority");
    assert_eq!(used["warnings"], json!([]));
    assert!(is_near(responses(&used), [5.0 / 3.0, 7.0 / 3.0]));

    let full = run("full-load.toml", "--end 1000");
    assert_eq!(full["warnings"], json!([]));
    assert_eq!(figure(&full, "/system/mean_response"), 2.0);
}

#[test]
fn promises_carry_conservative_mode_over_a_cycle_of_exponential_stations() {
    let dir = Sandbox::new();
    dir.write("grid.toml", dir.ok("example queueing-grid-exponential").stdout);
    let run = |mode| dir.json(&format!("run queueing grid.toml --end 10 --digest --mode {mode}"));
    let (expected, got) = (run("sequential"), run("conservative --threads 2"));
    assert!(crate::support::answers(&got) == crate::support::answers(&expected));
    // With no lookahead, each event would need a round of GVT.
    let per_round = got["committed_events"].as_u64().unwrap() / got["gvt_rounds"].as_u64().unwrap();
    assert!(per_round >= 10, "{per_round} events a round");
}
