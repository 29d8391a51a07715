//! Refusals, warnings and settings.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use warpline::{Mode, Simulation};
use warpline_models::queueing::{EXAMPLE, Queueing};
use warpline_models::text::{self, Source};

use super::{QUEUE, assert_refused, model, parse, results, run};

#[test]
fn a_mistake_in_the_file_is_named_with_its_place_or_a_suggestion() {
    for (right, wrong, words) in [
        ("service =", "servise =", "net:9:1: unknown key `servise`"),
        ("service =", "servise =", "did you mean `service`?"),
        ("[[station]]", "[[stations]]", "did you mean `station`?"),
        ("[[station]]", "[station]", "[[station]]"),
        ("to = \"sink\"", "to = \"snik\"", "did you mean `sink`?"),
        ("to = \"sink\"", "to = \"in\"", "`in` is a source"),
        ("to = \"sink\"", "", "net:7:1: `to` is missing"),
        (
            "to = \"sink\"",
            "to = { q = 0.2, sink = 0.7 }",
            "net:10:6: the probabilities sum to 0.9,",
        ),
        ("to = \"sink\"", "to = { q = -1, sink = 2 }", "expected a probability"),
        ("to = \"sink\"", "to = { sink = \"1\" }", "expected a probability"),
        ("to = \"sink\"", "to = \u{201c}sink\u{201d}", "straight quotes"),
        ("to = \"sink\"", "to = { caf\u{e9} = 1 }", "needs quotes"),
        ("name = \"q\"", "name = \"in\"", "`in` is used twice"),
        ("name = \"q\"", "name = \"sink\"", "kept for the way out"),
        ("dist = \"exponential\"", "dsit = \"exponential\"", "did you mean `dist`?"),
        ("exponential", "exponental", "did you mean `exponential`?"),
        ("mean = 1", "mean = nan", "expected a time"),
        ("mean = 1", "mean = 1, rate = 1", "not both"),
        ("mean = 2", "mean = 0", "between arrivals is 0"),
        ("[[source]]", "version = 2\n[[source]]", "reads version 1"),
    ] {
        assert_refused(&QUEUE.replace(right, wrong), &[], words);
    }
    assert_refused("", &[], "no station");
    assert_refused(&QUEUE[QUEUE.find("[[station]]").unwrap()..], &[], "no jobs");
    assert_refused(&format!("a = {}", "[".repeat(100_000)), &[], "not valid TOML");
}

#[test]
fn a_bad_setting_is_quoted_in_its_error() {
    for (setting, words) in [
        ("wbe.servers=2", "--set wbe.servers=2: unknown name `wbe`"),
        ("web.service.maen=2", "did you mean `mean`?"),
        ("web.servers=1.5", "--set web.servers=1.5: expected a whole number"),
        ("web.capacity=1", "counts the jobs in service too"),
        (
            "web.to.visitor={sink=0.9}",
            "--set web.to.visitor={sink=0.9}: the probabilities sum to 0.9",
        ),
        ("web.servers.x=1", "no table here"),
        ("web.a.b.c.d=1", "too many keys"),
        ("web.to={", "not a TOML value"),
        ("web.jobs=3", "jobs by class"),
        ("web.jobs.buyer=21", "do not fit"),
        ("payment.jobs.buyer=4000000000", "from 0 to 1000000"),
        ("payment.servers=2", "takes no `servers`"),
        ("orders.class=byer", "did you mean `buyer`?"),
        ("payment.service.max=0.1", "below `min`"),
        ("payment.service={dist='pareto', shape=1, scale=1}", "shape above 1"),
    ] {
        assert_refused(EXAMPLE, &[setting], words);
    }
}

#[test]
fn a_network_that_jobs_could_not_get_through_is_refused() {
    for (setting, words) in [
        ("payment.to=sink", "to the sink, unjoined"),
        ("payment.to=payment", "never reach a join"),
        ("payment.to=web", "both inside and outside"),
        ("payment.capacity=5", "cannot have a `capacity`"),
        ("web.to.visitor=confirm", "that no fork has split"),
        ("database.to={buyer='confirm'}", "class `visitor`, but has no `to`"),
        ("database.service={buyer={dist='constant', value=1}}", "has no `service`"),
        ("buyer.reference=web", "cannot be the reference station"),
    ] {
        assert_refused(EXAMPLE, &[setting], words);
    }
    assert_refused(QUEUE, &["q.to=q", "q.service.mean=0"], "with no time passing");
}

#[test]
fn a_setting_acts_as_the_same_edit_of_the_file() {
    let text = QUEUE.replace("\"q\"", "\"q.1\"");
    let set = run(&text, &["q.1.service.mean=9", "q.1.service.rate=4"], 0.0, 100.0);
    assert_eq!(set, run(&text.replace("mean = 1", "mean = 0.25"), &[], 0.0, 100.0));
    assert_ne!(set, run(&text, &[], 0.0, 100.0));
}

#[test]
fn the_other_probabilities_of_a_route_share_what_a_setting_leaves() {
    let with = |route| {
        let delay = "name = 'r'\nservice = { dist = 'constant', value = 0.1 }\nto = 'sink'";
        format!("{}[[station]]\n{delay}", QUEUE.replace("\"sink\"", route))
    };
    let text = with("{ q = 0.5, r = 0.125, sink = 0.375 }");
    let edited = with("{ q = 0.25, r = 0.1875, sink = 0.5625 }");
    assert_eq!(run(&text, &["q.to.q=0.25"], 0.0, 500.0), run(&edited, &[], 0.0, 500.0));
    assert_refused(&text, &["q.to.q=0.75", "q.to.r=0.5"], "the probabilities sum to 1.25");
}

#[test]
fn only_a_station_whose_queue_grows_without_bound_is_called_overloaded() {
    let warnings = |text, settings: &[&str]| model(text, settings).warnings().join("\n");
    assert_eq!(warnings(EXAMPLE, &[]), "");
    assert_eq!(warnings(QUEUE, &["q.service.mean=1.99"]), "");
    assert_eq!(warnings(QUEUE, &["q.service.mean=3", "q.servers=2"]), "");
    assert_eq!(warnings(QUEUE, &["q.service.mean=3", "q.capacity=9"]), "");
    assert_eq!(warnings(QUEUE, &["q.service.mean=3", "q.discipline=delay"]), "");
    assert!(
        warnings(QUEUE, &["q.service.mean=3"]).contains("`q` is overloaded: its load is 1.500")
    );
    assert!(warnings(QUEUE, &["q.to={q=0.5, sink=0.5}"]).contains("its load is 1.000"));
    // A full web tier passes on no more than it serves.
    assert_eq!(warnings(EXAMPLE, &["visits.interarrival.mean=0.001"]), "");
    assert!(warnings(EXAMPLE, &["database.service.buyer.mean=0.4"]).contains("load is 1.120"));
}

#[test]
fn traps_leaks_and_idle_stations_get_warnings() {
    let warns = |settings: &[&str], words| {
        assert!(model(QUEUE, settings).warnings().join("\n").contains(words), "{words}");
    };
    warns(&["q.to=q", "q.discipline=delay"], "can never reach the sink");
    warns(&["in.to=sink"], "no job ever reaches `q`");
    warns(&["in.to=sink", "q.to=q", "q.jobs=1", "q.capacity=1"], "lost for good");
}

#[test]
fn the_default_end_follows_the_unit_of_time() {
    assert_eq!(model(QUEUE, &[]).default_end(), 1e6);
    assert_eq!(
        model(QUEUE, &["in.interarrival.mean=2e-6", "q.service.mean=1e-6"]).default_end(),
        1.0
    );
}

#[test]
fn a_trace_may_come_from_a_spreadsheet_but_not_be_ambiguous() {
    let setting = |lines: &str| format!("q.service={{dist='trace', file={lines:?}}}");
    let saved = setting("sep=,\r\nseconds,\r\n\"0.5\",\r\n\r\n 1.5e0 # slow\r\n");
    assert_eq!(run(QUEUE, &[&saved], 0.0, 50.0), run(QUEUE, &[&setting("0.5\n1.5")], 0.0, 50.0));
    assert!(model(QUEUE, &[&saved]).warnings()[0].contains("`seconds` was taken for a heading"));
    assert_refused(QUEUE, &[&setting("1\n2,5")], "trace:2:1: `2,5` is not a number");
    assert_refused(QUEUE, &[&setting("time;job\n1;7")], "a trace has one column");
    for code in ["#DIV/0!", "#N/A", "#NAME?", "#WERT!"] {
        let lines = format!("1 # slow!\n{code},\n2");
        assert_refused(QUEUE, &[&setting(&lines)], &format!("trace:2:1: `{code}` is not a number"));
    }
    assert_refused(QUEUE, &[&setting("-1")], "expected a time");
    assert_refused(QUEUE, &[&setting("inf\n1")], "expected a time");
    assert_refused(QUEUE, &[&setting("# nothing")], "holds no times");
}

#[test]
fn a_file_gives_the_same_results_however_it_was_saved() {
    let text = QUEUE.replace("\"q\"", "\"caf\u{e9}\"");
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let expected = run(&text, &[], 0.0, 100.0);
    assert!(expected["stations"]["caf\u{e9}"].is_object());
    for bytes in [
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|latin| latin as u8).collect(),
    ] {
        let source = Source::from_bytes("net", &bytes).unwrap();
        let model = Queueing::parse(&source, &[], |path| text::read(path)).unwrap();
        let mut simulation = Simulation::new(model);
        let report = simulation.run_until(100.0).unwrap();
        assert_eq!(results(&simulation, &report), expected);
    }
}

fn rewiring() -> impl Strategy<Value = String> {
    let node = || prop::sample::select(&["web", "checkout", "database", "payment", "confirm"][..]);
    let target = || prop_oneof![4 => node(), 1 => Just("sink")];
    let class = prop::sample::select(&["buyer", "visitor"][..]);
    prop_oneof![
        (node(), target()).prop_map(|(from, to)| format!("{from}.to={to}")),
        (node(), target()).prop_map(|(from, to)| format!("{from}.to={{{to}=0.5, confirm=0.5}}")),
        (target(), target()).prop_map(|(a, b)| format!("checkout.to=['{a}', '{b}']")),
        (node(), class).prop_map(|(at, class)| format!("{at}.jobs.{class}=2")),
        target().prop_map(|to| format!("visits.to={to}")),
        node().prop_map(|at| format!("{at}.discipline=ps")),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_network_that_is_accepted_runs(settings in prop::collection::vec(rewiring(), 1..4)) {
        let settings: Vec<_> = settings.iter().map(String::as_str).collect();
        if let Ok(model) = parse(EXAMPLE, &settings) {
            let outcome = Simulation::new(model).mode(Mode::Sequential).run_until(5.0);
            prop_assert!(outcome.is_ok(), "{:?}", outcome.err());
        }
    }
}
