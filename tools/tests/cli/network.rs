//! `warpline run network`.

use std::fs;

use serde_json::Value;

use crate::support::{MODES, Sandbox, answers, shared};

const CHAIN: &str = r#"graph [
  node [ id 0 label "West" ] node [ id 1 ] node [ id 2 label "East" ]
  edge [ source 0 target 1 LinkSpeedRaw 1e6 ]
  edge [ source 1 target 2 ]
]"#;

fn with_chain() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("chain.gml", CHAIN);
    sandbox
}

#[test]
fn the_starter_file_is_the_default_map_and_runs_alike_in_every_mode() {
    let sandbox = Sandbox::new();
    sandbox.write("map.gml", sandbox.ok("example network").stdout);
    let run = |rest: &str| {
        answers(
            &sandbox.json(&format!("run network --load 2 --queue 5 --end 0.02 --digest {rest}")),
        )
    };
    let reference = run("");
    MODES.into_iter().for_each(|mode| assert_eq!(run(&format!("map.gml {mode}")), reference));
    let [sent, delivered, dropped, in_flight] = ["sent", "delivered", "dropped", "in_flight"]
        .map(|key| reference["results"][key].as_u64().unwrap());
    assert!(delivered > 0 && dropped > 0 && in_flight > 0);
    assert_eq!(sent, delivered + dropped + in_flight);
}

#[test]
fn a_lone_packet_takes_the_stated_defaults() {
    let defaults = "--default-speed 2e6 --default-delay 0.25 --packet-bytes 1000";
    let run = with_chain()
        .json(&format!("run network chain.gml --from West --to east --packets 1 {defaults}"));
    let delay = run["results"]["delay"]["mean"].as_f64().unwrap();
    assert!((delay - (0.25 + 0.008 + 0.25 + 0.004)).abs() < 1e-12, "{delay}");
    assert_eq!(run["stop_reason"], "drained");
}

#[test]
fn missing_coordinates_and_speeds_share_one_warning() {
    let warning = with_chain().ok("run network chain.gml --end 1").stderr;
    assert_eq!(warning.lines().count(), 1, "{warning}");
    assert!(warning.contains("take 1 ms") && warning.contains("1000 Mbit/s"), "{warning}");
}

#[test]
fn a_run_stops_on_a_count_of_delivered_packets() {
    let run = with_chain().json("run network chain.gml --rate 10 --until 'delivered >= 25'");
    assert_eq!((&run["results"]["delivered"], &run["results"]["rate"]), (&25.into(), &10.0.into()));
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let sandbox = with_chain();
    sandbox.write("broken.gml", CHAIN.replace("target 2", "target 9"));
    for (args, wanted) in [
        ("broken.gml", "broken.gml:4:26: no node has the id `9`"),
        ("chain.gml --to Easst", "--to: the map has no node `Easst`; did you mean `East`?"),
        ("--load -1", "--load: it must be from"),
        ("--load 1 --rate 1", "cannot be used with"),
    ] {
        let message = sandbox.refused(&format!("run network {args}"));
        assert!(message.contains(wanted), "{args}: {message}");
    }
}

#[test]
fn a_default_that_no_link_needs_gets_a_warning() {
    let defaults = "--packets 1 --default-speed 1e6 --default-delay 1";
    let unused = Sandbox::new().ok(&format!("run network {defaults}")).stderr;
    assert!(unused.contains("--default-speed has no effect"), "{unused}");
    assert!(unused.contains("--default-delay has no effect"), "{unused}");
    let used = with_chain().ok(&format!("run network chain.gml {defaults}")).stderr;
    assert!(!used.contains("no effect"), "{used}");
}

#[test]
fn a_snapshot_from_before_latencies_were_read_resumes_as_it_was_made() {
    let dir = Sandbox::new();
    dir.write("map.gml", CHAIN.replace("target 2", "target 2 latency \"20 ms\" LinkLabel \"T1\""));
    // The first release took no notice of either key.
    dir.write("as-released.gml", CHAIN);
    dir.ok("run network as-released.gml --end 1 --digest --save old");
    let ran = dir.ok("run network map.gml --end 2 --resume old --json");
    assert!(ran.stderr.contains("as with --basic-map"), "{}", ran.stderr);
    let resumed = answers(&serde_json::from_str(&ran.stdout).unwrap());
    assert_eq!(resumed, answers(&dir.json("run network map.gml --end 2 --digest --basic-map")));
    assert_ne!(resumed, answers(&dir.json("run network map.gml --end 2 --digest")));
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_cases_give_their_right_delays_and_warnings() {
    let lone = "--from West --to East --packets 1";
    for (case, args, ms, warning) in [
        ("number-labels", "--from 1 --to 3 --packets 1", 3.360, "has two readings"),
        ("number-labels", "--from label:1 --to label:3 --packets 1", 1.692, ""),
        ("directed-pair", lone, 1.556, ""),
        ("edge-latency", lone, 50.012, ""),
        ("nan-coordinates", lone, 1.012, "no coordinates"),
        ("planar-coordinates", lone, 1.012, "not in degrees"),
        ("speed-in-label", lone, 0.26824, ""),
    ] {
        let map = shared(&format!("cases/{case}.gml"));
        let ran = Sandbox::new().ok(&format!("run network '{}' {args} --json", map.display()));
        let run: Value = serde_json::from_str(&ran.stdout).unwrap();
        let delay = run["results"]["delay"]["mean"].as_f64().unwrap();
        assert!((delay * 1e3 - ms).abs() < 5e-4, "{case}: {delay}");
        assert!(
            ran.stderr.contains(warning) && ran.stderr.is_empty() == warning.is_empty(),
            "{case}"
        );
    }
}

#[test]
#[ignore = "needs the shared data folder"]
fn shared_maps_all_deliver_packets_with_at_most_one_warning() {
    let maps = fs::read_dir(shared("data/topologies")).unwrap().map(|entry| entry.unwrap().path());
    let maps: Vec<_> = maps.filter(|path| path.extension().is_some_and(|e| e == "gml")).collect();
    assert!(!maps.is_empty());
    for map in maps {
        let ran =
            Sandbox::new().ok(&format!("run network '{}' --packets 20 --json", map.display()));
        assert!(ran.stderr.lines().count() <= 1, "{}", ran.stderr);
        let run: Value = serde_json::from_str(&ran.stdout).unwrap();
        let [sent, delivered, dropped] =
            ["sent", "delivered", "dropped"].map(|key| run["results"][key].as_u64().unwrap());
        assert!(delivered > 0 && sent == delivered + dropped, "{}", map.display());
    }
}
