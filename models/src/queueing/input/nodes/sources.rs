//! Reading a source.

use super::{Reader, is_table, routes, schedules};
use crate::queueing::distribution::{Choice, Distribution, Shape};
use crate::queueing::input::times::{self, is_time};
use crate::queueing::input::trace::Traces;
use crate::queueing::input::tree::{Fault, Spot, Value};
use crate::queueing::network::{ClassId, Rule, Source};
use crate::queueing::schedule::Schedule;

pub(super) const KEYS: &[&str] =
    &["name", "class", "interarrival", "to", "routing", "idle_first", "batch", "schedule"];

/// One handler call makes all the jobs of a batch.
const MAX_BATCH: u32 = 100_000;

impl Reader<'_> {
    pub(super) fn source(
        &self,
        table: &Value,
        rules: &mut [Rule],
        traces: &mut Traces,
    ) -> Result<Source, Fault> {
        let class = match table.get("class") {
            None if rules.len() == 1 => ClassId(0),
            _ => table.require("class").and_then(|name| self.class_id(name.text()?, name.spot))?,
        };
        let schedule = table.get("schedule").map(schedule).transpose()?.map(Box::new);
        let rates = table.get("schedule").and_then(|schedule| schedule.get("rates"));
        let time = match (rates, table.get("interarrival")) {
            (Some(_), None) => Distribution { shape: Shape::Exponential, mean: 1.0, least: 0.0 },
            (Some(rates), Some(_)) => {
                let fault = rates.spot.fault("give `rates` or `interarrival`, not both");
                return Err(fault.hint("`factors` in place of `rates` multiply the arrival rate"));
            }
            (None, _) => interarrival(table.require("interarrival")?, traces)?,
        };
        rules[class.index()].time = Some(time);
        Ok(Source { class, batch: table.get("batch").map(batch).transpose()?, schedule })
    }
}

fn interarrival(value: &Value, traces: &mut Traces) -> Result<Distribution, Fault> {
    let time = times::read(value, traces)?;
    if time.mean == 0.0 {
        return Err(value.blame().fault("the mean time between arrivals is 0"));
    }
    Ok(time)
}

fn schedule(table: &Value) -> Result<Schedule<f64>, Fault> {
    table.allow(&["times", "rates", "factors", "period"])?;
    let key =
        if times::instead(table, "factors", &["rates"])?.is_some() { "factors" } else { "rates" };
    schedules::schedule(table, key, |rate| {
        rate.number("0, or a number from 1e-15 to 1e15", is_time)
    })
}

fn batch(value: &Value) -> Result<Choice<u32>, Fault> {
    if !is_table(value) {
        return Ok(Choice::uniform([value.whole(1..=MAX_BATCH)?]));
    }
    let size = |key: &str, spot: Spot| {
        key.parse().ok().filter(|size| (1..=MAX_BATCH).contains(size)).ok_or_else(|| {
            let fault = spot.fault(format!("expected a size from 1 to {MAX_BATCH}, found `{key}`"));
            fault.hint("give each size its probability, as in { 1 = 0.8, 5 = 0.2 }")
        })
    };
    if let Some(name) = value.entries().iter().find(|entry| entry.key == "dist") {
        size(&name.key, name.spot)?;
    }
    routes::probabilities(value, size)
}
