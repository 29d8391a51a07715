//! The `.jsimg` files of Java Modelling Tools. Every model here is also converted to TOML, and
//! must give the same results from that.

pub mod build;
mod published;
mod refusals;
mod routing;
mod stations;

use serde_json::Value;
use warpline::{Mode, Simulation};
use warpline_models::queueing::convert;
use warpline_models::text::Source;

use self::build::{Jsimg, exponential, probabilities};
use super::{model, results};

/// M/M/1 at a load of 0.5, with the station `q` as its last node.
fn single_queue() -> Jsimg {
    Jsimg::open(&[exponential(0.5)]).queue("q", &[exponential(1.0)]).links("in q out")
}

fn to_toml(text: &str) -> String {
    convert(&Source::new("net", text)).unwrap_or_else(|error| panic!("{error}")).toml
}

fn run_once(text: &str, end: f64) -> Value {
    let mut simulation = Simulation::new(model(text, &[])).mode(Mode::Sequential);
    let report = simulation.run_until(end).unwrap();
    results(&simulation, &report)
}

struct Found(Value);

/// The results of one run from time 0 to `end`.
fn run(text: &str, end: f64) -> Found {
    let short = end.min(200.0);
    assert_eq!(run_once(&to_toml(text), short), run_once(text, short), "{}", to_toml(text));
    Found(run_once(text, end))
}

impl Found {
    /// Checks the figure at a JSON `pointer` to within a `share` of the `expected` value.
    #[track_caller]
    fn within(&self, share: f64, pointer: &str, expected: f64) -> &Self {
        let found = self.0.pointer(pointer).and_then(Value::as_f64).expect(pointer);
        let is_close = (found - expected).abs() <= share * expected;
        assert!(is_close, "{pointer} is {found}, not {expected}");
        self
    }

    /// For random times, in a run long enough that 3% is several standard errors.
    #[track_caller]
    fn near(&self, pointer: &str, expected: f64) -> &Self {
        self.within(0.03, pointer, expected)
    }

    /// For constant times, where only the start and end of the run disturb a figure.
    #[track_caller]
    fn is(&self, pointer: &str, expected: f64) -> &Self {
        self.within(0.003, pointer, expected)
    }
}

#[test]
fn names_are_kept_whatever_they_hold() {
    let text = single_queue().text().replace("'q'", "'M/M/1 \"B\u{fc}ro\" \\ 1.5 &amp; co'");
    assert!(run(&text, 50.0).0["stations"]["M/M/1 \"B\u{fc}ro\" \\ 1.5 & co"].is_object());
}

#[test]
fn a_station_called_sink_is_renamed_with_a_warning() {
    let text = single_queue().text().replace("'q'", "'sink'");
    assert!(model(&text, &[]).warnings()[0].contains("that node is `sink 2`"));
    assert!(run(&text, 50.0).0["stations"]["sink 2"]["completed"].as_u64() > Some(0));
}

#[test]
fn settings_reach_a_class_of_a_source_or_station() {
    let with = |arrivals, service| {
        let model = Jsimg::open(&[exponential(0.1), exponential(arrivals)]);
        model.queue("q", &[exponential(service), exponential(1.0)]).links("in q out").text()
    };
    let settings = ["in.b.interarrival.rate=0.3", "q.service.a.rate=4"];
    assert_eq!(
        super::run(&with(0.2, 2.0), &settings, 0.0, 100.0),
        super::run(&with(0.3, 4.0), &[], 0.0, 100.0)
    );
}

#[test]
fn the_converted_file_leaves_out_a_class_where_it_never_comes() {
    let times = [exponential(9.0), exponential(9.0)];
    let routes = [probabilities(&[("x", 1.0)]), probabilities(&[("y", 1.0)])];
    let both = Jsimg::open(&[exponential(1.0), exponential(1.0)]).routing(&routes);
    let text = both.queue("x", &times).queue("y", &times).links("in x out, in y out").text();
    assert_eq!(model(&to_toml(&text), &[]).warnings(), [""; 0]);
    run(&text, 20_000.0).near("/stations/y/classes/b/throughput", 1.0);
}

#[test]
fn the_default_run_is_ten_times_that_of_the_same_network_in_toml() {
    let text = single_queue().text();
    assert_eq!(model(&text, &[]).default_end(), 1e7);
    assert_eq!(model(&to_toml(&text), &[]).default_end(), 1e6);
}

#[test]
fn the_converted_file_is_plain_toml() {
    let expected = r#"# Converted from net.

[[class]]
name = "a"

[[source]]
name = "in"
class = "a"
interarrival = { dist = "exponential", rate = 0.5 }
to = "q"

[[station]]
name = "q"
service.a = { dist = "exponential", rate = 1 }
to = { a = "sink" }
"#;
    assert_eq!(to_toml(&single_queue().text()), expected);
}
