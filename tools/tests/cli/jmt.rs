//! The files of Java Modelling Tools in `run`, `study` and `convert`.

use crate::support::Sandbox;

/// The example of docs/jmt.md: a closed network of two nodes.
const REPAIR: &str = include_str!("../../../docs/repair.jsimg");

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("repair.jsimg", REPAIR);
    sandbox
}

#[test]
fn a_jsimg_file_and_its_conversion_give_the_same_results() {
    let sandbox = sandbox();
    assert_eq!(sandbox.ok("convert repair.jsimg --output repair.toml").stdout, "");
    assert_eq!(sandbox.ok("convert repair.jsimg").stdout, sandbox.read("repair.toml"));
    let results = |file| sandbox.json(&format!("run queueing {file} --end 1e5"))["results"].clone();
    let original = results("repair.jsimg");
    assert_eq!(original, results("repair.toml"));
    // With 0 to 3 machines down the odds are 32 : 24 : 12 : 3.
    let utilization = original["stations"]["Repair shop"]["utilization"].as_f64().unwrap();
    assert!((utilization - 39.0 / 71.0).abs() < 0.01, "{utilization}");
}

#[test]
fn a_study_sweeps_a_jsimg_file_by_its_own_names() {
    let sweep = "--sweep 'Repair shop.servers=3,4' --measure 'stations.Repair shop.mean_response'";
    let study =
        sandbox().ok(&format!("study queueing repair.jsimg --end 1e4 {sweep} --replications 2"));
    assert!(study.stdout.contains("stations.Repair shop.mean_response"), "{}", study.stdout);
}

#[test]
fn a_conversion_that_is_refused_leaves_every_file_as_it_was() {
    let sandbox = sandbox();
    sandbox.write("net.jsimg", REPAIR.replace("\"Queue\"", "\"Storage\""));
    sandbox.write("net.toml", "# mine");
    for (args, words) in [
        ("net.jsimg -o net.toml", "node `Working` is a Petri net place"),
        ("net.toml", "not a .jsimg or .jmva file"),
        ("repair.jsimg -o ./repair.jsimg", "would overwrite the input"),
    ] {
        let message = sandbox.refused(&format!("convert {args}"));
        assert!(message.contains(words), "{message}");
    }
    assert_eq!(sandbox.read("net.toml"), "# mine");
    assert_eq!(sandbox.read("repair.jsimg"), REPAIR);
}
