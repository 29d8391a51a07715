//! A histogram with columns of one round width, from bins of any widths.

use std::ops::Range;

use super::Plot;

/// The most columns. Rounding the width up leaves between 40% of this and all of it.
const MAX_COLUMNS: f64 = 50.0;

/// The share of the observations at the high end that may be left out, since a long tail would
/// squeeze all the others into the first columns.
const TAIL: f64 = 0.005;

impl Plot {
    /// A histogram of the observations in `bins`, which are in rising order and each have a count,
    /// as [`Summary::histogram`](warpline::Summary::histogram) gives them. Up to half a percent at
    /// the high end lie beyond the plot.
    pub fn histogram(
        title: impl Into<String>,
        x_label: impl Into<String>,
        bins: impl IntoIterator<Item = (Range<f64>, u64)>,
    ) -> Self {
        let usable = |(bin, count): &(Range<f64>, u64)| {
            *count > 0 && bin.start < bin.end && bin.start.abs().max(bin.end.abs()) < 1e100
        };
        let columns = columns(&bins.into_iter().filter(usable).collect::<Vec<_>>());
        Self { columns, ..Self::new(title, x_label, "% of all").y_from_zero() }
    }
}

/// Each column's extent and percentage. A bin that straddles columns is divided among them.
fn columns(bins: &[(Range<f64>, u64)]) -> Vec<(Range<f64>, f64)> {
    let total: f64 = bins.iter().map(|(_, count)| *count as f64).sum();
    let mut seen = 0.0;
    let last = bins.iter().find(|(_, count)| {
        seen += *count as f64;
        seen >= total * (1.0 - TAIL)
    });
    let (Some((first, _)), Some((last, _))) = (bins.first(), last) else { return Vec::new() };
    // Starting at zero shows how far from it the least value is, unless that wastes half the plot.
    let low = if (0.0..last.end / 2.0).contains(&first.start) { 0.0 } else { first.start };
    let widest_bin = (first.end - first.start).max(last.end - last.start);
    let width = round_up(((last.end - low) / MAX_COLUMNS).max(widest_bin).max(1e-100));
    let indices = (low / width).floor() as i64..(last.end / width).ceil() as i64;
    let column = |index: i64| {
        let extent = index as f64 * width..(index + 1) as f64 * width;
        let part = |(bin, count): &(Range<f64>, u64)| {
            let overlap = bin.end.min(extent.end) - bin.start.max(extent.start);
            *count as f64 * (overlap.max(0.0) / (bin.end - bin.start))
        };
        let share = bins.iter().map(part).sum::<f64>() / total;
        (extent, 100.0 * share)
    };
    indices.map(column).collect()
}

/// The least of 1, 2 or 5 times a power of ten that is at least `value`.
fn round_up(value: f64) -> f64 {
    let power = 10f64.powf(value.log10().floor());
    let mut candidates = [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power);
    candidates.find(|&round| round >= value).unwrap_or(10.0 * power)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_even_spread_in_uneven_bins_gives_level_columns_without_the_outlier() {
        // A thousand observations in each unit from 0 to 100, in bins of widths 0.25 and 0.75.
        let units = (0..100).map(f64::from);
        let bins = units.flat_map(|x| [(x..x + 0.25, 250), (x + 0.25..x + 1.0, 750)]);
        let columns = columns(&bins.chain([(1e6..1e6 + 1.0, 1)]).collect::<Vec<_>>());
        assert_eq!((columns.len(), &columns[49].0), (50, &(98.0..100.0)));
        assert!(columns.iter().all(|(_, percent)| (percent - 2.0).abs() < 1e-3));
    }
}
