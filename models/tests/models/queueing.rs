mod answers;
mod behaviour;
mod capacity;
mod fuzz;
mod generated;
mod input;
mod jmva;
mod jsimg;
mod recording;
mod routing;
mod stations;
mod tandem;
mod ties;
mod toml;
mod warnings;

use serde_json::{Value, json};
use warpline::{Report, Run, Simulation};
use warpline_models::queueing::{Queueing, Setting, VisitRecord, WithVisits};
use warpline_models::text::{InputError, Source};

use crate::theory::{Replications, in_every_mode};

/// M/M/1 at a load of 0.5. Most tests change it through settings.
const QUEUE: &str = r#"
[[source]]
name = "in"
interarrival = { dist = "exponential", mean = 2 }
to = "q"

[[station]]
name = "q"
service = { dist = "exponential", mean = 1 }
to = "sink"
"#;

/// A trace's "path" is its own text, so tests need no files.
fn parse(text: &str, settings: &[&str]) -> Result<Queueing, InputError> {
    let settings: Vec<Setting> = settings.iter().map(|text| text.parse().unwrap()).collect();
    Queueing::parse(&Source::new("net", text), &settings, |path| {
        Ok(Source::new("trace", path.to_str().unwrap()))
    })
}

fn model(text: &str, settings: &[&str]) -> Queueing {
    parse(text, settings).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_refused(text: &str, settings: &[&str], words: &str) {
    let message = parse(text, settings).map(drop).unwrap_err().to_string();
    assert!(message.contains(words), "no `{words}` in: {message}");
}

fn results(simulation: &Simulation<Queueing>, report: &Report<f64>) -> Value {
    json!(Queueing::results(simulation, report))
}

fn run(text: &str, settings: &[&str], warmup: f64, end: f64) -> Value {
    in_every_mode(&model(text, settings), warmup, end, results)
}

/// Checks the figure at each JSON pointer against a hand calculation.
#[track_caller]
fn assert_figures(results: &Value, expected: &[(&str, f64)]) {
    for &(pointer, exact) in expected {
        let found = results.pointer(pointer).and_then(Value::as_f64).expect(pointer);
        assert!((found - exact).abs() < 1e-9, "{pointer} is {found}, not {exact}");
    }
}

/// A `[[source]]`. Its further `keys` are separated by semicolons.
fn source(name: &str, to: &str, keys: &str) -> String {
    format!("[[source]]\nname = '{name}'\nto = {to}\n{}\n", keys.replace("; ", "\n"))
}

/// A `[[station]]`. Its further `keys` are separated by semicolons.
fn station(name: &str, service: &str, to: &str, keys: &str) -> String {
    let keys = keys.replace("; ", "\n");
    format!("[[station]]\nname = '{name}'\nservice = {service}\nto = {to}\n{keys}\n")
}

fn constant(value: f64) -> String {
    format!("{{ dist = 'constant', value = {value} }}")
}

fn exponential(mean: f64) -> String {
    format!("{{ dist = 'exponential', mean = {mean} }}")
}

fn trace(values: &[f64]) -> String {
    format!("{{ dist = 'trace', values = {values:?} }}")
}

/// The keys of a source whose jobs come at `times`, and then not for a long while.
fn arriving_at(times: &[f64]) -> String {
    let gaps = times.iter().zip([&0.0].into_iter().chain(times)).map(|(time, last)| time - last);
    format!("interarrival = {}", trace(&gaps.chain([1e6]).collect::<Vec<_>>()))
}

fn poisson(rate: f64) -> String {
    format!("interarrival = {}", exponential(rate.recip()))
}

/// Each visit that ends before `end`, as `STATION JOB: ARRIVED-LEFT OUTCOME`.
fn visits(text: &str, settings: &[&str], end: f64) -> Vec<String> {
    run(text, settings, 0.0, end);
    let model = WithVisits(model(text, settings));
    let mut visits = Vec::new();
    let note = |time, _, visit| {
        let VisitRecord { station, job, arrived, left, outcome, .. } = model.record(time, &visit);
        let (origin, number) = job.unwrap();
        let outcome = if outcome == "served" { String::new() } else { format!(" {outcome}") };
        visits.push(format!("{station} {origin}{number}: {arrived}-{left}{outcome}"));
    };
    Simulation::new(model.clone()).run(Run::new().end(end).on_output(note)).unwrap();
    visits
}

fn replicate(text: &str, settings: &[&str], end: f64) -> Replications {
    Replications::new(&model(text, settings), end, results)
}

fn shared(name: &str) -> String {
    let folder = std::env::var("WARPLINE_SHARED").expect("WARPLINE_SHARED names the folder");
    std::fs::read_to_string(format!("{folder}/data/queueing/{name}")).unwrap()
}

/// Exact mean-value analysis of one class: its throughput, and the mean jobs at each queue.
fn mean_value_analysis(jobs: u32, think: f64, demands: &[f64]) -> (f64, Vec<f64>) {
    (1..=jobs).fold((0.0, vec![0.0; demands.len()]), |(_, queues), n| {
        let times: Vec<_> = demands.iter().zip(queues).map(|(d, q)| d * (1.0 + q)).collect();
        let throughput = f64::from(n) / (think + times.iter().sum::<f64>());
        (throughput, times.iter().map(|time| throughput * time).collect())
    })
}
