//! The suite, on runs too short to time. Nothing here depends on how long a run takes.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A folder in which the suite runs and leaves its files.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// The standard output of a suite that succeeds, or the errors of one that fails.
    fn suite(&self, args: &str) -> Result<String, String> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_suite"));
        let output = command.current_dir(&self.0).args(args.split(' ')).output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        if output.status.success() { Ok(out) } else { Err(errors) }
    }

    fn read(&self, file: &str) -> String {
        fs::read_to_string(self.0.path().join("target/suite").join(file)).unwrap()
    }

    fn cases(&self, experiment: &str) -> Vec<Value> {
        let report: Value =
            serde_json::from_str(&self.read(&format!("{experiment}.json"))).unwrap();
        report["cases"].as_array().unwrap().clone()
    }

    /// Makes `./peer` a script that notes its arguments and prints `answer`.
    #[cfg(unix)]
    fn peer(&self, answer: &str) {
        // A shell writes the file. If this process did, a child that another test forks at that
        // moment would inherit the open file, and running it would fail with "text file busy".
        let script = format!("#!/bin/sh\necho \"$@\" > arguments\necho '{answer}'\n");
        let mut shell = Command::new("sh");
        shell.args(["-c", "printf %s \"$0\" > peer && chmod +x peer", &script]);
        assert!(shell.current_dir(&self.0).status().unwrap().success());
    }
}

fn of_runs<'a>(case: &'a Value, pointer: &str) -> Vec<&'a Value> {
    case["runs"].as_array().unwrap().iter().map(|run| run.pointer(pointer).unwrap()).collect()
}

#[test]
fn the_plain_heaps_agree_with_the_engine_on_every_model() {
    let folder = Folder::new();
    let names = "standard,lookahead,fat,hotspot,logic,pcs,queueing,network,\
                 mm1,jackson,store,cow-store,datacenter,gossip,market";
    folder.suite(&format!("-w {names} -m sequential -p 1 --scale 0.01")).unwrap();
    let cases = folder.cases("workloads");
    assert_eq!(cases.len(), names.split(',').count());
    for case in &cases {
        assert_eq!(of_runs(case, "/label"), ["heap", "sequential"]);
        let checksums = of_runs(case, "/samples/0/checksum");
        assert!(checksums[0].is_string() && checksums[0] == checksums[1], "{}", case["name"]);
    }
}

#[test]
fn a_ratio_is_the_median_of_those_within_each_round() {
    let folder = Folder::new();
    let table = folder.suite("-w tight -m optimistic -t 2 -p 3 --scale 0.0005").unwrap();
    let case = &folder.cases("workloads")[0];
    let ratio_in = |round| {
        let seconds = of_runs(case, &format!("/samples/{round}/wall_seconds"));
        seconds[0].as_f64().unwrap() / seconds[2].as_f64().unwrap()
    };
    let mut ratios = [0, 1, 2].map(ratio_in);
    ratios.sort_by(f64::total_cmp);
    for (key, expected) in ["min", "median", "max"].into_iter().zip(ratios) {
        let given = of_runs(case, &format!("/figures/ratio_to_heap/{key}"))[2].as_f64().unwrap();
        assert!((given / expected - 1.0).abs() < 1e-12, "{key}: {given} against {expected}");
    }
    assert_eq!(table.trim_end(), folder.read("workloads.md").trim_end());
    assert!(folder.read("workloads.svg").contains("optimistic ×2"));
}

#[test]
fn hybrid_mode_is_compared_with_the_faster_pure_mode() {
    let folder = Folder::new();
    folder.suite("-w market -m optimistic,conservative,hybrid -t 2 -p 1 --scale 0.002").unwrap();
    let case = &folder.cases("workloads")[0];
    assert_eq!(of_runs(case, "/label")[2..], ["optimistic ×2", "conservative ×2", "hybrid ×2"]);
    let seconds = |run: usize| of_runs(case, "/samples/0/wall_seconds")[run].as_f64().unwrap();
    let given = case["runs"][4]["figures"]["ratio_to_best_pure"]["median"].as_f64().unwrap();
    assert!((given * seconds(4) / seconds(2).min(seconds(3)) - 1.0).abs() < 1e-12);
}

#[test]
fn each_further_experiment_varies_what_it_names() {
    let folder = Folder::new();
    let expected = [
        ("scaling", "/label", "optimistic ×2"),
        ("checkpoints", "/engine/checkpoint_interval", "256"),
        ("size", "/problem/model/phold/lps", "640"),
        ("longer", "/problem/end", "750.0"),
        ("stopping", "/samples/0/committed_events", "4800"),
        ("tandem", "/problem/model/tandem/queues", "2"),
        ("cancellation", "/engine/lazy", "true"),
    ];
    for (experiment, pointer, value) in expected {
        folder
            .suite(&format!("{experiment} -w tight -m optimistic -t 2 -p 1 --scale 0.0005"))
            .unwrap();
        let case = &folder.cases(experiment)[0];
        let last = case["runs"].as_array().unwrap().last().unwrap().pointer(pointer).unwrap();
        assert_eq!(last.to_string().trim_matches('"'), value, "{experiment}");
    }
}

#[test]
fn bad_requests_are_refused_before_any_run() {
    let refusals = [
        ("--scale 0", "above 0"),
        ("--threads 0", "1..=1024"),
        ("--peer nameless", "NAME=PATH"),
        ("--peer other=missing", "there is no file ./missing"),
        ("--circuit missing.bench", "missing.bench"),
        ("workloads size -w logic", "`size` has nothing to run"),
    ];
    for (args, cause) in refusals {
        let folder = Folder::new();
        let refusal = folder.suite(args).unwrap_err();
        assert!(refusal.contains(cause), "{args}: {refusal}");
        assert!(!folder.0.path().join("target").exists(), "{args}");
    }
}

#[cfg(unix)]
#[test]
fn a_peer_is_given_the_workload_and_must_agree() {
    let (folder, args) = (Folder::new(), "-w tight -m sequential -t 3 -p 1 --scale 0.0005");
    folder.suite(args).unwrap();
    let events = of_runs(&folder.cases("workloads")[0], "/samples/0/committed_events")[0].clone();
    let with_peer = |answer: String| {
        folder.peer(&answer);
        folder.suite(&format!("{args} --peer <b>=peer"))
    };

    with_peer(format!(r#"{{"committed_events":{events},"wall_seconds":2}}"#)).unwrap();
    assert_eq!(
        fs::read_to_string(folder.0.path().join("arguments")).unwrap(),
        "--lps 64 --population 1 --remote 1 --lookahead 0 --state-bytes 8 --work 0 --hot 1 \
         --end 75 --threads 3\n"
    );
    assert!(folder.read("workloads.svg").contains("&lt;b&gt; ×3"));

    let wrong = [
        (r#"{"committed_events":1,"wall_seconds":2}"#.to_owned(), "committed 1 events"),
        (format!(r#"{{"committed_events":{events},"wall_seconds":2,"checksum":"0"}}"#), "checksum"),
        ("done".to_owned(), "one JSON object"),
    ];
    for (answer, cause) in wrong {
        let refusal = with_peer(answer).unwrap_err();
        assert!(refusal.contains("tight, <b> ×3") && refusal.contains(cause), "{refusal}");
    }
}
