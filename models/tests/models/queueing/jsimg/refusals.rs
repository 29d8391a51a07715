//! What cannot be simulated is refused by name, and what is not used gets a warning.

use super::build::{
    Jsimg, array, exponential, field, load_dependent, object, parameter, probabilities, strategy,
    time,
};
use super::routing::region;
use super::{model, single_queue};
use crate::queueing::assert_refused;

#[test]
fn a_node_of_another_kind_is_refused_with_its_name_and_kind() {
    for (right, wrong, words) in [
        ("'Queue'", "'Storage'", "node `q` is a Petri net place"),
        ("'Queue'", "'Enabling'", "node `q` is a Petri net transition"),
        ("'Queue'", "'Semaphore'", "node `q` is a semaphore"),
        ("'Server'", "'GatedPollingServer'", "node `q` is a polling station"),
        ("'Server'", "'Cache'", "node `q` is a cache"),
        ("'Server'", "'Novelty'", "the sections [Queue, Novelty, Router]"),
    ] {
        assert_refused(&single_queue().text().replace(right, wrong), &[], words);
    }
}

#[test]
fn an_unsupported_feature_is_refused_with_its_node_and_name() {
    let serving = |time| Jsimg::open(&[exponential(0.5)]).queue("q", &[time]).links("in q out");
    let two = [exponential(0.1), exponential(0.1)];
    let sharing = Jsimg::open(&two).station("q", "PSServer", 1, &two).links("in q out");
    let weighted = sharing
        .with(1, array("PSStrategy", &[strategy("DPSStrategy"), strategy("DPSStrategy")]))
        .with(1, array("serviceWeights", &[field("weight", 1), field("weight", 2)]));
    let types = [field("name", "fast"), field("name", "slow")];
    for (model, words) in [
        (serving(time("MMPP2Distr", &[])), "the distribution `MMPP2Distr`"),
        (serving(load_dependent(&[(1, "rand(n)")])), "the formula `rand(n)`"),
        (single_queue().order("SRPTStrategy"), "the queue discipline `SRPTStrategy`"),
        (single_queue().capacity(3, "retrial"), "the drop rule `retrial`"),
        (single_queue().routing(&[strategy("PowerOfK")]), "the routing strategy `PowerOfK`"),
        (single_queue().with(1, array("serverNames", &types)), "servers of several types"),
        (
            single_queue().with(1, array("classParallelism", &[field("n", 2)])),
            "jobs that need several",
        ),
        (
            single_queue().with(1, array("setUpTime", &[exponential(1.0)])),
            "the parameter `setUpTime`",
        ),
        (single_queue().with(2, parameter("novelty", 0)), "the parameter `novelty`"),
        (
            single_queue().with(0, array("Impatience", &[object("Other", "o", "")])),
            "the kind of impatience",
        ),
        (weighted, "processor sharing with unequal shares (`DPSStrategy`)"),
    ] {
        assert_refused(&model.text(), &[], &format!("`q` uses {words}"));
    }
    let join = single_queue().join("j").text().replace("NormalJoin", "PartialJoin");
    assert_refused(&join, &[], "`j` uses the join strategy `PartialJoin`");
    let group = region("<groupConstraint jobGroup='g' maxJobsPerGroup='2'/>");
    assert_refused(&group.text(), &[], "`pool` uses a limit on a group");
    let ranked = region("<globalConstraint maxJobs='5'/>").class(1, "type='open' priority='1'");
    assert_refused(&ranked.text(), &[], "`pool` uses admission by class priority");
}

#[test]
fn a_mistake_in_the_model_is_named() {
    let text = single_queue().text();
    for (right, wrong, words) in [
        ("target='out'", "target='outt'", "did you mean `out`?"),
        ("<connection source='q' target='out'/>", "", "`q` sends no class anywhere"),
        ("<connection source='q'", "<conection source='q'", "did you mean `connection`?"),
        ("<refClass>a", "<refClass>z", "unknown class `z`"),
        ("name='lambda'", "name='lamda'", "is `lamda` a misspelling"),
        (">0.5<", ">0,5<", "with a decimal point"),
        (">-1<", ">1.5<", "expected a whole number, or -1"),
        ("name='out'", "name='q'", "the name `q` is used twice"),
    ] {
        assert_refused(&text.replace(right, wrong), &[], words);
    }
    let leak = single_queue().class(0, "type='closed' customers='1' referenceSource='q'");
    let leak = leak.routing(&[probabilities(&[("out", 1.0)])]);
    assert_refused(&leak.text(), &[], "the closed class `a` is sent to a sink");
}

#[test]
fn what_is_in_the_file_but_not_in_the_run_gets_a_warning() {
    let text = single_queue().router("log").links("log out").text();
    for (right, wrong, words) in [
        ("</sim>", "</sim><jmodel><parametric enabled='true'/></jmodel>", "what-if analysis"),
        ("<sim ", "<sim maxSimulated='500.0' ", "see `--end 500`"),
        ("priority=", "priorty=", "line 4: `priorty` in <userClass> is ignored"),
    ] {
        let warnings = model(&text.replace(right, wrong), &[]).warnings().join("\n");
        assert!(warnings.contains(words), "{warnings}");
    }
    let (before, after) = text.rsplit_once("ServiceTunnel").unwrap();
    let logger = model(&format!("{before}LogTunnel{after}"), &[]);
    assert!(logger.warnings()[0].contains("the logger `log` writes no file"));
    assert!(model(&single_queue().text(), &[]).warnings().is_empty());
}
