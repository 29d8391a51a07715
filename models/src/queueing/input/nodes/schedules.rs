//! Reading values that change with the time, or with the number of jobs.

use crate::queueing::input::times::{self, TIME, is_time};
use crate::queueing::input::tree::{Fault, Value};
use crate::queueing::schedule::{ByLoad, Schedule};

/// Reads a table of `times`, an optional `period`, and a list under `key` whose items `read` reads.
pub(super) fn schedule<T: Copy + Into<f64>>(
    table: &Value,
    key: &str,
    read: impl FnMut(&Value) -> Result<T, Fault>,
) -> Result<Schedule<T>, Fault> {
    let mut last = None;
    let start = |value: &Value| {
        let time = value.number(TIME, is_time)?;
        match last.replace(time) {
            None if time > 0.0 => Err(value.spot.fault("a schedule must begin at time 0")),
            Some(last) if time <= last => Err(value.expected(&format!("a time after {last}"))),
            _ => Ok(time),
        }
    };
    let starts = times::items(table.require("times")?, start)?;
    let values = times::items(table.require(key)?, read)?;
    if values.len() != starts.len() {
        return Err(table.blame().fault(format!("`times` and `{key}` differ in length")));
    }
    if values.iter().all(|&value| value.into() == 0.0) {
        return Err(table.require(key)?.spot.fault(format!("all the `{key}` are 0")));
    }
    let last = starts[starts.len() - 1];
    let what = format!("a period longer than the last of the times, {last}");
    let period = table.get("period").map(|period| period.number(&what, |t| is_time(t) && t > last));
    Ok(Schedule {
        intervals: starts.into_iter().zip(values).collect(),
        period: period.transpose()?,
    })
}

/// Reads a list of tables, each of which holds from its number of `jobs` on.
pub(super) fn by_load<T>(
    list: &Value,
    mut read: impl FnMut(&Value) -> Result<T, Fault>,
) -> Result<ByLoad<T>, Fault> {
    let mut least = 0;
    let range = |table: &Value| {
        let value = read(table)?;
        let jobs = table.require("jobs")?.whole(least..=u32::MAX - 1);
        let jobs = jobs.map_err(|fault| fault.hint("list the ranges by rising `jobs`"))?;
        least = jobs + 1;
        Ok((jobs, value))
    };
    times::items(list, range).map(ByLoad::new)
}
