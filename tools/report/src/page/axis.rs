//! An axis of a plot: its range, its ticks and their labels.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use plotters::coord::types::RangedCoordf64;

use crate::numbers;

/// As many labels as fit under a plot without touching.
const MAX_TICKS: usize = 8;

/// The characters of all labels under a plot that fit side by side.
const LABEL_ROW_CHARS: usize = 64;

/// The room left around the data, as a share of its spread, so that no marker is cut.
const PADDING: f64 = 0.04;

/// Values closer than this, relative to their size, would get ticks with equal labels.
const MIN_RELATIVE_SPREAD: f64 = 1e-4;

/// The sizes that are told apart. Within them, the arithmetic of ticks cannot overflow.
const MAGNITUDES: Range<f64> = 1e-100..1e100;

#[derive(Clone)]
pub(super) struct Axis {
    /// In logarithms, if the axis is logarithmic.
    range: Range<f64>,
    logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis that covers `values`, of which there is at least one.
    pub(super) fn linear(values: &[f64]) -> Self {
        let range = padded(values.iter().copied());
        let ticks = RangedCoordf64::from(range.clone()).key_points(MAX_TICKS);
        let spread = range.end - range.start;
        let label = |tick: f64| match spread {
            // Ticks are sums of steps, which may miss zero by a rounding error.
            _ if tick.abs() < spread * f64::EPSILON.sqrt() => "0".to_owned(),
            1e6..1e12 => numbers::real(tick / 1e6) + "M",
            _ => numbers::real(tick),
        };
        let ticks = ticks.into_iter().map(|tick| (tick, label(tick))).collect();
        Self { range, logarithmic: false, ticks }
    }

    /// A logarithmic axis with ticks at `values`, or a linear one if some are not positive.
    pub(super) fn logarithmic(values: &[f64]) -> Self {
        if values.iter().any(|&value| value <= 0.0) {
            return Self::linear(values);
        }
        let range = padded(values.iter().map(|value| value.ln()));
        let gap = (range.end - range.start) / MAX_TICKS as f64;
        let mut ticks = values.to_vec();
        ticks.sort_by(f64::total_cmp);
        ticks.dedup_by(|next, kept| next.ln() - kept.ln() < gap);
        let ticks = ticks.into_iter().map(|tick| (tick, numbers::real(tick))).collect();
        Self { range, logarithmic: true, ticks }
    }

    /// An axis with the labels at 0, 1, 2 and so on. Where they do not fit, some are left out.
    pub(super) fn categories(labels: &[String]) -> Self {
        let stride = labels.len().div_ceil(2 * MAX_TICKS).max(1);
        let room = LABEL_ROW_CHARS / labels.len().div_ceil(stride).max(1);
        let shorten = |label: &str| match label.char_indices().nth(room) {
            Some((cut, _)) => format!("{}…", &label[..cut]),
            None => label.to_owned(),
        };
        let ticks = (0u32..).zip(labels).step_by(stride);
        let ticks = ticks.map(|(index, label)| (f64::from(index), shorten(label))).collect();
        Self { range: -0.5..labels.len() as f64 - 0.5, logarithmic: false, ticks }
    }

    pub(super) fn label(&self, value: f64) -> String {
        let tick = self.ticks.iter().find(|(tick, _)| *tick == value);
        tick.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

fn padded(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values
        .map(|value| value.clamp(-MAGNITUDES.end, MAGNITUDES.end))
        .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let size = low.abs().max(high.abs());
    if size < MAGNITUDES.start {
        return -PADDING..1.0;
    }
    let padding = if high - low < size * MIN_RELATIVE_SPREAD { size } else { high - low } * PADDING;
    low - padding..high + padding
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let position = if self.logarithmic { value.ln() } else { *value };
        let share = (position - self.range.start) / (self.range.end - self.range.start);
        first + (share.clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|(tick, _)| *tick).collect()
    }

    fn range(&self) -> Range<f64> {
        let Range { start, end } = self.range;
        if self.logarithmic { start.exp()..end.exp() } else { start..end }
    }
}
