//! The object that `--json` prints. Scripts depend on its keys: add, but never rename.

use serde::Serialize;
use serde_json::{Map, Value, json};
use warpline::{Choice, Counters, Mode, Series, StopReason};

use super::Finished;
use crate::catalog::Moment;

#[derive(Serialize)]
struct Document<'a> {
    model: &'a str,
    version: &'a str,
    mode: Mode,
    threads: usize,
    seed: u64,
    warmup: Moment,
    end_time: Moment,
    stop_reason: StopReason,
    wall_seconds: f64,
    #[serde(flatten)]
    counters: Counters,
    #[serde(skip_serializing_if = "Option::is_none")]
    digest: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<Value>,
    choices: &'a [Choice],
    measures: Map<String, Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    series: Option<Map<String, Value>>,
    results: &'a Value,
}

pub(super) fn text(Finished { model, loaded, outcome, .. }: &Finished<'_>) -> String {
    let until = loaded.settings().until.as_ref().map(|condition| {
        json!({
            "condition": condition,
            "detection": outcome.detection,
            "collection": outcome.collection,
        })
    });
    let sampled =
        loaded.settings().sample_every.is_some() || outcome.series.rows().next().is_some();
    let document = Document {
        model,
        version: warpline::VERSION,
        mode: outcome.mode,
        threads: outcome.threads,
        seed: outcome.seed,
        warmup: outcome.warmup,
        end_time: outcome.end_time,
        stop_reason: outcome.stop_reason,
        wall_seconds: outcome.wall.as_secs_f64(),
        counters: outcome.counters,
        digest: outcome.digest.map(|digest| format!("{digest:016x}")),
        until,
        choices: &outcome.choices,
        measures: outcome.measures.iter().map(|(name, value)| (name, number(value))).collect(),
        series: sampled.then(|| columns(&outcome.series)),
        results: &outcome.results,
    };
    format!("{}\n", json!(document))
}

/// One array for each name, as data frames are built from.
fn columns(series: &Series) -> Map<String, Value> {
    let times = ("time".to_owned(), series.rows().map(|(time, _)| number(Some(time))).collect());
    let measures = series.names().iter().enumerate().map(|(column, name)| {
        (name.clone(), series.rows().map(|(_, values)| number(values[column])).collect())
    });
    [times].into_iter().chain(measures).collect()
}

/// Counts are read as `f64`, but scripts expect `7`, not `7.0`.
fn number(value: Option<f64>) -> Value {
    match value {
        Some(whole) if whole.fract() == 0.0 && whole.abs() < i64::MAX as f64 => json!(whole as i64),
        other => json!(other),
    }
}
