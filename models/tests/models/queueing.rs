mod answers;
mod behaviour;
mod input;
mod jmva;
mod toml;

use serde_json::{Value, json};
use warpline::{Report, Simulation};
use warpline_models::queueing::{Queueing, Setting};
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
