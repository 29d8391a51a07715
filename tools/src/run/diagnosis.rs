//! The LPs and links that cost a parallel run most, for the JSON and for people.

use serde_json::{Value, json};
use warpline::Diagnosis;

use crate::numbers::count;

/// Entries of each list that fit on a line of the summary.
const MAX_NAMED: usize = 3;

pub(super) fn json(diagnosis: &Diagnosis) -> Value {
    let lps = diagnosis.rollback_lps.iter();
    let lps = lps.map(|(lp, events)| json!({"lp": lp.get(), "events": events}));
    let links = diagnosis
        .rollback_links
        .iter()
        .map(|(from, to, events)| json!({"from": from.get(), "to": to.get(), "events": events}));
    let waits = diagnosis.waiting_links.iter().map(|(from, to, time)| {
        json!({"from": from.get(), "to": to.get(), "seconds": time.as_secs_f64()})
    });
    json!({
        "rollback_lps": Value::from_iter(lps),
        "rollback_links": Value::from_iter(links),
        "waiting_links": Value::from_iter(waits),
    })
}

/// A name and a line of text for each list that has entries.
pub(super) fn facts(diagnosis: &Diagnosis) -> impl Iterator<Item = (&'static str, String)> {
    let lps =
        diagnosis.rollback_lps.iter().map(|(lp, events)| format!("{lp} ({})", count(*events)));
    let links = diagnosis.rollback_links.iter();
    let links = links.map(|(from, to, events)| format!("{from} to {to} ({})", count(*events)));
    let waits = diagnosis.waiting_links.iter();
    let waits =
        waits.map(|(from, to, time)| format!("{from} to {to} ({:.3} s)", time.as_secs_f64()));
    let lines = [
        ("LPs with most undone", line(lps)),
        ("links that undid most", line(links)),
        ("links most waited for", line(waits)),
    ];
    lines.into_iter().filter(|(_, line)| !line.is_empty())
}

fn line(entries: impl Iterator<Item = String>) -> String {
    Vec::from_iter(entries.take(MAX_NAMED)).join(", ")
}
