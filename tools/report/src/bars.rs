//! A chart of one figure across named things. It is HTML, so that long names wrap.

use crate::html::{element, figure};
use crate::numbers::{count, percent};

/// As many bars as make a chart about as tall as the plots beside it, and a few more.
const MAX_BARS: usize = 12;

const BLUE: &str = "#0072b2";

/// Horizontal bars, the longest first. Of many, only the longest are drawn.
#[derive(Clone, Debug)]
#[must_use]
pub struct BarChart {
    title: String,
    note: String,
    /// The value of a bar that fills its track.
    full: f64,
    bars: Vec<Bar>,
}

#[derive(Clone, Debug)]
struct Bar {
    name: String,
    value: f64,
    label: String,
    colour: String,
}

impl BarChart {
    /// A chart with no bars yet.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), note: String::new(), full: 0.0, bars: Vec::new() }
    }

    /// Sets a remark in small print under the chart.
    pub fn note(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    /// Adds a bar with `label` as its value in writing. One that is negative or not finite is left
    /// out.
    pub fn bar(self, name: impl Into<String>, value: f64, label: impl Into<String>) -> Self {
        self.with(Bar { name: name.into(), value, label: label.into(), colour: BLUE.to_owned() })
    }

    /// Adds a bar for a share from 0 to 1, shaded as in a [`Network`](crate::Network).
    pub fn utilization(self, name: impl Into<String>, share: f64) -> Self {
        let bar =
            Bar { name: name.into(), value: share, label: percent(share), colour: shade(share) };
        Self { full: self.full.max(1.0), ..self }.with(bar)
    }

    fn with(mut self, bar: Bar) -> Self {
        if bar.value.is_finite() && bar.value >= 0.0 {
            self.full = self.full.max(bar.value);
            self.bars.push(bar);
        }
        self
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bars.is_empty()
    }

    pub(crate) fn figure(&self) -> String {
        let mut bars: Vec<&Bar> = self.bars.iter().collect();
        bars.sort_by(|one, other| other.value.total_cmp(&one.value));
        let mut body = "<div class=\"bars\">\n".to_owned();
        for Bar { name, value, label, colour } in bars.iter().take(MAX_BARS) {
            let width = 100.0 * value / self.full.max(f64::MIN_POSITIVE);
            body += &element("span", name);
            body += &format!("<div><i style=\"width:{width:.1}%;background:{colour}\"></i></div>");
            body += &element("data", label);
        }
        let note = match bars.len() {
            ..=MAX_BARS => self.note.clone(),
            all => format!("The highest {MAX_BARS} of {}. {}", count(all as u64), self.note),
        };
        figure(&self.title, &(body + "</div>\n"), &note)
    }
}

/// The colour of a utilization: pale yellow when idle, red when always busy. It darkens steadily,
/// so it reads the same in grey and to colour-blind eyes, and dark text stays legible on all of it.
pub(crate) fn shade(utilization: f64) -> String {
    let share = utilization.clamp(0.0, 1.0);
    format!("hsl({:.0} 92% {:.0}%)", 52.0 - 46.0 * share * share, 88.0 - 28.0 * share)
}
