//! The HTML page of one run. It leads with the answer: warnings, findings and the model's figures
//! come first, then its tables and its course over time, and the engine last.

mod engine;
mod over_time;
mod results;

use warpline_report::Page;

use super::{Finished, summary};
use crate::files::shown;

/// The samples that a report asks for: enough for a curve, and too few pauses to slow the engine.
pub(super) const SAMPLES: u32 = 100;

/// The most rows of a table. A browser lays out this many without a noticeable delay.
const MAX_ROWS: usize = 1000;

pub(super) fn html(finished: &Finished) -> String {
    let Finished { model, loaded, outcome, .. } = finished;
    let file = loaded.inputs().first().map(|input| format!(" {}", shown(&input.path)));
    let mut page = Page::new(&format!("Run of {model}{}", file.unwrap_or_default()));
    let warmup = match outcome.warmup.as_f64() {
        0.0 => "No warm-up".to_owned(),
        _ => format!("Warm-up to time {}", outcome.warmup.readable()),
    };
    page.paragraph(&format!("{warmup}; {}; seed {}.", summary::ending(finished), outcome.seed));
    page.warnings(&outcome.warnings);
    results::add(&mut page, outcome);
    over_time::add(&mut page, finished);
    engine::add(&mut page, finished);
    page.finish()
}
