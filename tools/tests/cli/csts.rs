//! `run csts`, `run repairman` and `check`.

use serde_json::{Value, json};

use crate::support::{MODES, Sandbox, answers};

fn with_repairman() -> Sandbox {
    let dir = Sandbox::new();
    dir.write("r.csts", dir.ok("example repairman").stdout);
    dir
}

#[test]
fn the_repairman_has_the_exact_uptime() {
    let args = "run repairman --machines 6 --failure-rate 0.02 --walk 1 --repair constant:5";
    let uptime = Sandbox::new().json(args)["results"]["uptime"].as_f64().unwrap();
    assert!((uptime / 0.808836 - 1.0).abs() < 0.005, "{uptime}");
}

#[test]
fn the_repairman_is_the_bundled_file_with_its_constants_set() {
    let dir = with_repairman();
    let file = "csts r.csts --set N=3 --set failure_rate=0.1 --set walk=1 --set repair=4 \
        --set exponential_repair=true";
    let flags = "repairman --machines 3 --failure-rate 0.1 --walk 1 --repair exponential:4";
    for (one, other) in [("csts r.csts", "repairman"), (file, flags)] {
        let run = |model| answers(&dir.json(&format!("run {model} --end 500 --digest")));
        assert_eq!(run(one), run(other));
    }
}

#[test]
fn a_condition_on_repairs_stops_each_engine_at_the_same_repair() {
    let run =
        |mode| Sandbox::new().json(&format!("run repairman --until 'repairs >= 1000' {mode}"));
    let runs = [MODES[0], MODES[1], "--mode auto"].map(|mode| answers(&run(mode)));
    assert_eq!(runs[0]["results"]["repairs"], 1000);
    assert_eq!(runs[0]["stop_reason"], "condition");
    assert!(runs.iter().all(|run| *run == runs[0]), "{runs:?}");
}

#[test]
fn firings_and_final_variables_follow_the_step() {
    let dir = Sandbox::new();
    dir.write(
        "a.csts",
        "var n: int = 0 time t = 1.5 coupling add at t do n := n + 1, t := now + 2.5",
    );
    let run = dir.json("run csts a.csts --step 1 --end 6 --variables --firings out.csv");
    assert_eq!(run["results"], json!({"lps": 1, "variables": {"n": 2, "t": 7.5}}));
    assert_eq!(
        dir.read("out.csv"),
        "time,lp,coupling,assignments\n2,0,\"add\",\"n := 1, t := 4.5\"\n\
         5,0,\"add\",\"n := 2, t := 7.5\"\n"
    );
}

#[test]
fn a_snapshot_resumes_only_with_the_same_constants_and_step() {
    let dir = with_repairman();
    dir.ok("run csts r.csts --end 100 --save s");
    let resumed = dir.json("run csts r.csts --end 300 --resume s --mode optimistic --threads 2");
    assert_eq!(answers(&resumed), answers(&dir.json("run csts r.csts --end 300")));
    assert!(dir.refused("run csts r.csts --resume s --set walk=1").contains("walk"));
    assert!(dir.refused("run csts r.csts --resume s --step 1").contains("step"));
}

#[test]
fn no_fixed_point_fails_the_run() {
    let dir = Sandbox::new();
    dir.write("a.csts", "var x: bool = true\ncoupling flip do x := not x");
    assert!(dir.exiting_with(1, "run csts a.csts").stderr.contains("`flip` (a.csts:2)"));
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let dir = with_repairman();
    dir.write("bad.csts", "var x: bool = true\r\ncoupling c when x do y := false");
    for (args, words) in [
        ("run csts bad.csts", "bad.csts:2:22: unknown name `y`"),
        ("check bad.csts", "bad.csts:2:22: unknown name `y`"),
        ("check missing.csts", "missing.csts: cannot read"),
        ("check r.csts --set N", "NAME=VALUE"),
        ("check r.csts --set n=3", "did you mean `N`"),
        ("check r.csts --step 1", "--unity"),
        ("check r.csts --unity --json", "cannot be used with"),
        ("run csts r.csts --firings r.csts", "r.csts"),
        ("run csts --step 0", "positive"),
        ("run repairman --machines 0", "--machines"),
        ("run repairman --walk -1", "positive"),
        ("run repairman --walk 0,5", "decimal comma"),
        ("run repairman --failure-rate nan", "positive"),
        ("run repairman --repair 2", "constant:B or exponential:MEAN"),
        ("run repairman --repair exponential:0", "positive"),
    ] {
        let message = dir.refused(args);
        assert!(message.contains(words), "{args}: {message}");
    }
}

#[test]
fn a_refuted_conjecture_is_shown_but_does_not_fail_the_check() {
    let text = with_repairman().ok("check r.csts --set N=3").stdout;
    for words in [
        "holds  one_in_repair\n",
        "holds  repaired (3 instances)\n",
        "fails  fail, rule 1 (3 instances)\n",
        "may be spurious: step",
    ] {
        assert!(text.contains(words), "{words}{text}");
    }
}

#[test]
fn a_refuted_property_fails_the_check_with_a_trace() {
    let dir = with_repairman();
    dir.write("slip.csts", dir.read("r.csts").replace("arrive_time[next(m)]", "arrive_time[m]"));
    let ran = dir.exiting_with(1, "check slip.csts --set N=3");
    assert!(ran.stderr.contains("`repaired` fails"), "{}", ran.stderr);
    assert!(ran.stdout.contains("repaired[0] fails: state[0] == down leads-to state[0] == up"));
    let ran = dir.exiting_with(1, "check slip.csts --set N=3 --json");
    let document: Value = serde_json::from_str(&ran.stdout).unwrap();
    let last = document["properties"].as_array().unwrap().last().unwrap();
    assert_eq!((&document["passed"], &last["verdict"]), (&json!(false), &json!("fails")));
    assert_eq!(last["trace"]["steps"][0]["coupling"], Value::Null);
}

#[test]
fn an_undecided_property_is_no_pass() {
    let ran = with_repairman().exiting_with(1, "check r.csts --max-states 20");
    assert!(
        ran.stdout.contains("within the bound of 20 states") && ran.stderr.contains("undecided")
    );
}

#[test]
fn check_prints_the_program_and_the_drawings() {
    let dir = with_repairman();
    assert!(dir.ok("check r.csts --unity --step 2").stdout.contains("now := now + 2 if atFP"));
    for (graph, words) in [("couplings", "state[3] = down"), ("allocation", "LP 4")] {
        let text = dir.ok(&format!("check r.csts --dot {graph}")).stdout;
        assert!(text.starts_with("digraph") && text.contains(words), "{text}");
    }
}

#[test]
fn a_refuted_ensures_shows_each_run_that_needs_another_coupling() {
    let dir = Sandbox::new();
    dir.write(
        "a.csts",
        "var n: 0..2 = 0 coupling skip when n == 0 do n := 1
        coupling finish for i in 0..1 when n == i do n := 2 property done: true ensures n == 2",
    );
    let text = dir.exiting_with(1, "check a.csts").stdout;
    for words in ["only by `finish[0]`", "must serve this run too", "only by `finish[1]`"] {
        assert!(text.contains(words), "{words}{text}");
    }
}

#[test]
fn a_constant_that_is_never_used_gets_a_warning_from_run_and_from_check() {
    let dir = Sandbox::new();
    dir.write("a.csts", "const rate = 2 var x: bool = true coupling c when x do x := false");
    for command in ["run csts", "check"] {
        let warning = dir.ok(&format!("{command} a.csts --set rate=3")).stderr;
        assert!(warning.contains("a.csts:1") && warning.contains("`rate`"), "{warning}");
    }
}
