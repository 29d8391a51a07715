//! The object that `--json` prints. Scripts depend on its keys: add, but never rename.
//!
//! It borrows from the run and is written as it is serialized, so printing takes no memory.

use std::io::{self, Write};

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use warpline::{Choice, Collection, Counters, Detection, Mode, Readings, Series, StopReason};
use warpline_study::steady::Intervals;

use super::{Finished, diagnosis};
use crate::runner::{Reading, Results, VirtualTime};

#[derive(Serialize)]
pub(super) struct Document<'a> {
    model: &'a str,
    version: &'a str,
    mode: Mode,
    threads: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    ranks: Option<u32>,
    seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    shuffle_ties: Option<u64>,
    warmup: VirtualTime,
    end_time: VirtualTime,
    stop_reason: StopReason,
    wall_seconds: f64,
    #[serde(flatten)]
    counters: Counters,
    #[serde(skip_serializing_if = "Option::is_none")]
    digest: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<Until<'a>>,
    choices: &'a [Choice],
    diagnosis: serde_json::Value,
    warnings: &'a [String],
    measures: ByName<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    series: Option<Columns<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    batch_means: Option<&'a Intervals>,
    results: &'a Results,
}

#[derive(Serialize)]
struct Until<'a> {
    condition: &'a str,
    detection: Option<Detection>,
    collection: Option<Collection>,
}

impl<'a> Document<'a> {
    pub(super) fn of(Finished { model, ranks, loaded, outcome, .. }: &'a Finished) -> Self {
        let settings = loaded.settings();
        let (detection, collection) = (outcome.detection, outcome.collection);
        let sampled = settings.sample_every.is_some() || outcome.series.rows().next().is_some();
        Self {
            model,
            version: warpline::VERSION,
            mode: outcome.mode,
            threads: outcome.threads,
            ranks: *ranks,
            seed: outcome.seed,
            shuffle_ties: settings.shuffle_ties,
            warmup: outcome.warmup,
            end_time: outcome.end_time,
            stop_reason: outcome.stop_reason,
            wall_seconds: outcome.wall.as_secs_f64(),
            counters: outcome.counters,
            digest: outcome.digest.map(|digest| format!("{digest:016x}")),
            until: settings.until.as_ref().map(|condition| Until {
                condition,
                detection,
                collection,
            }),
            choices: &outcome.choices,
            diagnosis: diagnosis::json(&outcome.diagnosis),
            warnings: &outcome.warnings,
            measures: ByName(&outcome.measures),
            series: sampled.then_some(Columns(&outcome.series)),
            batch_means: outcome.sampled.intervals.as_ref(),
            results: &outcome.results,
        }
    }
}

pub(super) fn write(finished: &Finished, out: &mut dyn Write) -> io::Result<()> {
    serde_json::to_writer(&mut *out, &Document::of(finished))?;
    writeln!(out)
}

/// Readings as an object with a number for each name.
struct ByName<'a>(&'a Readings);

impl Serialize for ByName<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, Reading(value))))
    }
}

/// A series as an object with an array for each name, which is what data frames are built from.
struct Columns<'a>(&'a Series);

impl Serialize for Columns<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let series = self.0;
        let mut columns = serializer.serialize_map(None)?;
        columns.serialize_entry("time", &Array(|| series.rows().map(|(time, _)| Some(time))))?;
        for (column, name) in series.names().iter().enumerate() {
            columns.serialize_entry(name, &Array(|| series.rows().map(|(_, row)| row[column])))?;
        }
        columns.end()
    }
}

/// An array of the readings that the function iterates over.
struct Array<F>(F);

impl<F: Fn() -> I, I: Iterator<Item = Option<f64>>> Serialize for Array<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0().map(Reading))
    }
}
