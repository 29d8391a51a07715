//! An axis of a plot: its range, its ticks and their labels.

use std::f64::consts::LN_2;
use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use plotters::coord::types::RangedCoordf64;

use crate::html::shortened;
use crate::{numbers, printable};

/// The most ticks on an axis of numbers.
const MAX_TICKS: usize = 8;

/// The characters of all labels under a plot that fit side by side.
const LABEL_ROW_CHARS: usize = 40;

/// The room left around the data, as a share of its spread, so that no marker is cut.
const PADDING: f64 = 0.04;

/// Values closer than this, relative to their size, would get ticks with equal labels.
const MIN_RELATIVE_SPREAD: f64 = 1e-4;

/// Smaller values are drawn as zero, and larger ones at the edge, so that working out the ticks
/// cannot overflow.
const MAGNITUDES: Range<f64> = 1e-100..1e100;

#[derive(Clone)]
pub(super) struct Axis {
    /// In logarithms, if the axis is logarithmic.
    range: Range<f64>,
    logarithmic: bool,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis that covers `values`, of which there is at least one. If they are all whole numbers,
    /// so are the ticks.
    pub(super) fn linear(values: &[f64]) -> Self {
        let range = padded(values.iter().copied());
        let spread = range.end - range.start;
        let mut ticks = RangedCoordf64::from(range.clone()).key_points(MAX_TICKS);
        if spread < MAX_TICKS as f64 && values.iter().all(|value| value.fract() == 0.0) {
            let whole = range.start.ceil() as i64..=range.end.floor() as i64;
            ticks = whole.map(|tick| tick as f64).collect();
        }
        let label = |tick: f64| match spread {
            // Ticks are sums of steps, which may miss zero by a rounding error.
            _ if tick.abs() < spread * f64::EPSILON.sqrt() => "0".to_owned(),
            1e4..1e12 => numbers::prefixed(tick, numbers::ALL_DIGITS),
            _ => numbers::real(tick),
        };
        let ticks = ticks.into_iter().map(|tick| (tick, label(tick))).collect();
        Self { range, logarithmic: false, ticks }
    }

    /// A logarithmic axis that covers 1 and the positive `values`, with ticks at powers of √2.
    pub(super) fn doublings(values: impl Iterator<Item = f64>) -> Self {
        let logarithms = values.filter(|&value| value > 0.0).map(f64::ln);
        let range = padded(logarithms.chain([-PADDING, PADDING]));
        let [low, high] = [range.start, range.end].map(|end| 2.0 * end / LN_2);
        let stride = ((high - low) as usize).div_ceil(2 * MAX_TICKS).next_power_of_two() as i32;
        let powers = (low.ceil() as i32..=high.floor() as i32).filter(|power| power % stride == 0);
        let ticks = powers.map(|power| (f64::from(power) / 2.0).exp2());
        let ticks = ticks.map(|tick| (tick, numbers::significant(tick, 3))).collect();
        Self { range, logarithmic: true, ticks }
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
        let stride = labels.len().div_ceil(MAX_TICKS).max(1);
        let room = LABEL_ROW_CHARS / labels.len().div_ceil(stride).max(1);
        let shorten = |label: &str| shortened(&printable(label), room - 1);
        let ticks = (0u32..).zip(labels).step_by(stride);
        let ticks = ticks.map(|(index, label)| (f64::from(index), shorten(label))).collect();
        Self { range: -0.5..labels.len() as f64 - 0.5, logarithmic: false, ticks }
    }

    /// Drops ticks evenly until their labels fit in one row.
    pub(super) fn side_by_side(mut self) -> Self {
        while self.ticks.len() > 2
            && self.ticks.len() * (self.longest_label() as usize + 1) > LABEL_ROW_CHARS
        {
            self.ticks = self.ticks.into_iter().step_by(2).collect();
        }
        self
    }

    /// The characters of the longest label.
    pub(super) fn longest_label(&self) -> u32 {
        self.ticks.iter().map(|(_, label)| label.chars().count() as u32).max().unwrap_or(0)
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

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> String {
        axis.ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn an_axis_of_whole_numbers_has_no_tick_between_them() {
        assert_eq!(labels(Axis::linear(&[1.0, 2.0, 4.0])), "1 2 3 4");
        assert_eq!(labels(Axis::linear(&[1.0, 2.5])), "1 1.2 1.4 1.6 1.8 2 2.2 2.4");
    }

    #[test]
    fn large_ticks_have_a_prefix() {
        assert_eq!(labels(Axis::linear(&[0.0, 1.5e6])), "0 200k 400k 600k 800k 1M 1.2M 1.4M");
    }
}
