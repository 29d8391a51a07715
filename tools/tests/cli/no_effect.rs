//! Options that look meaningful but change nothing get a warning, and other options get none.

use serde_json::{Value, json};

use crate::support::Sandbox;

const RUN: &str = "run phold --lps 4 --lookahead 0.5 --end 2";
const STUDY: &str = "study phold --lps 4 --end 2 --no-store";

fn warnings(dir: &Sandbox, args: &str) -> Vec<String> {
    let stderr = dir.ok(args).stderr;
    stderr.lines().filter_map(|line| line.strip_prefix("warning: ")).map(str::to_owned).collect()
}

#[test]
fn an_option_with_no_effect_is_named_with_the_reason() {
    let dir = Sandbox::new();
    dir.write("a.bench", dir.ok("example logic").stdout);
    dir.write("a.vectors", dir.ok("example vectors").stdout);
    dir.write("a.csts", dir.ok("example repairman").stdout);
    for (base, flags, warning) in [
        (RUN, "--mode sequential --checkpoint-interval 4", "--checkpoint-interval has no effect"),
        (RUN, "--mode conservative --cancellation lazy", "conservative mode never rolls back"),
        (RUN, "--mode sequential --no-pin", "--no-pin has no effect"),
        (RUN, "--sample-every 1", "only --json, --report and --save keep the samples"),
        (RUN, "--sample-every 3 --json", "only time 0 is sampled"),
        (RUN, "--save s --save-every 2h --wall-limit 1h", "--wall-limit ends the run first"),
        (RUN, "--hot 0.5", "--hot has no effect, because --work is 0"),
        (RUN, "--warmup 1", "--warmup has no effect"),
        (RUN, "--seed 1 --seed=2", "--seed 1 has no effect, because --seed 2 comes after it"),
        (RUN, "--lps 8", "--lps 4 has no effect"),
        ("run csts a.csts --end 1", "--set N=2 --set N=3", "--set N=2 has no effect"),
        ("run logic a.bench --vectors a.vectors", "--seed 1", "the inputs come from --vectors"),
        ("check a.csts --unity", "--max-states 5", "--max-states has no effect"),
        (STUDY, "--sweep lps=2,3", "--lps has no effect, because `lps` is swept"),
        (STUDY, "--sweep depth-limit=5,6", "the engine never changes the results"),
        (STUDY, "--independent", "the study has one point"),
        (STUDY, "--digest", "--digest has no effect"),
        (STUDY, "--sample-every 1", "--sample-every has no effect"),
        (STUDY, "--end 3", "--end 2 has no effect"),
    ] {
        let found = warnings(&dir, &format!("{base} {flags}"));
        assert!(found.iter().any(|line| line.contains(warning)), "{base} {flags}: {found:?}");
    }
}

#[test]
fn the_same_options_get_no_warning_where_they_have_an_effect() {
    let dir = Sandbox::new();
    dir.write("a.csts", dir.ok("example repairman").stdout);
    for (base, flags) in [
        (RUN, "--mode optimistic --threads 2 --checkpoint-interval 4 --cancellation lazy --no-pin"),
        (RUN, "--sample-every 2 --json --hot 0.5 --work 1 --seed 1 --seed 1"),
        ("run csts a.csts --end 1", "--set N=2 --set walk=1"),
        (STUDY, "--sweep remote=0.1,0.9 --independent"),
    ] {
        assert_eq!(warnings(&dir, &format!("{base} {flags}")), [""; 0], "{base} {flags}");
    }
}

#[test]
fn warnings_from_before_and_after_a_run_reach_its_json_and_its_report() {
    let dir = Sandbox::new();
    assert_eq!(dir.json(RUN)["warnings"], json!([]));
    let ran = dir.ok("run phold --lps 4 --hot 0.5 --until 'events >= 9' --collection prospective \
         --json --report run.html");
    let printed: Vec<_> = ran.stderr.lines().map(|line| &line["warning: ".len()..]).collect();
    assert!(printed[0].contains("--hot") && printed[1].contains("prospective"), "{printed:?}");
    assert_eq!(serde_json::from_str::<Value>(&ran.stdout).unwrap()["warnings"], json!(printed));
    assert!(printed.iter().all(|warning| dir.read("run.html").contains(warning)));
}

#[test]
fn a_warning_about_the_command_line_is_not_stored_with_a_studys_runs() {
    let (dir, study) = (Sandbox::new(), STUDY.replace("--no-store", "--store runs"));
    assert_eq!(warnings(&dir, &format!("{study} --digest")).len(), 1);
    assert_eq!(warnings(&dir, &study), [""; 0]);
}
