//! A study's results for people to read: an HTML page.

use indexmap::IndexMap;

use crate::Results;
use crate::estimate::{Moments, Quantiles};
use crate::results::number;
use warpline_report::{Page, Plot};

/// More plots than this are no longer read, and make the page slow.
const MAX_PLOTS: usize = 60;

/// More curves than this cannot be told apart in one plot, so further ones get another.
const MAX_CURVES: usize = 6;

/// The most rows in the page's table. The CSV has them all.
const MAX_ROWS: usize = 2000;

/// How many intervals a plot against the number of replications shows.
const CONVERGENCE_STEPS: usize = 25;

/// Positive values that span this ratio, most of them near the low end, get a logarithmic axis.
const LOG_AXIS_RATIO: f64 = 30.0;

/// The x, the mean and the half-width of each point.
type Curve = Vec<(f64, f64, Option<f64>)>;

impl Results {
    /// One self-contained page: each measure against the first swept parameter, with intervals and
    /// a curve for each combination of the others. With no sweep, against the replications.
    pub fn html(&self) -> String {
        let mut page = Page::new(&format!("Study of {}", self.design.model));
        page.paragraph(&self.synopsis());
        for warning in self.warnings().iter().take(MAX_PLOTS) {
            page.paragraph(&format!("Warning: {warning}."));
        }

        let names = self.measure_names();
        let mut plots = names.iter().filter(|name| self.varies(name)).flat_map(|n| self.plots(n));
        let shown: Vec<_> = plots.by_ref().take(MAX_PLOTS).collect();
        if !shown.is_empty() {
            page.heading("Measures");
            page.plots(shown);
        }
        if plots.next().is_some() {
            page.paragraph(&format!(
                "Only the first {MAX_PLOTS} plots are shown; choose measures to see others."
            ));
        }

        page.heading("Estimates");
        let mut rows = self.rows();
        page.table(&self.headers(), rows.by_ref().take(MAX_ROWS));
        if rows.next().is_some() {
            page.paragraph(&format!("Only the first {MAX_ROWS} rows are shown; the CSV has all."));
        }

        page.heading("Settings");
        page.facts(self.design.facts());
        page.finish()
    }

    /// Whether `measure` is ever different between two runs. If not, a plot would tell nothing.
    fn varies(&self, measure: &str) -> bool {
        let runs = self.points().iter().filter_map(|point| point.values(measure));
        let mut values = runs.flatten().flatten();
        values.next().is_some_and(|first| values.any(|value| value != first))
    }

    fn plots(&self, measure: &str) -> Vec<Plot> {
        let Some(sweep) = self.design.sweeps.first() else {
            return vec![self.convergence(measure)];
        };
        let numeric: Option<Vec<_>> = sweep.values.iter().map(|x| number(x)?.as_f64()).collect();
        let stride = self.points().len() / sweep.values.len();
        let mut curves = IndexMap::<String, Curve>::new();
        for (index, point) in self.points().iter().enumerate() {
            let Some(estimate) = point.estimate(measure) else { continue };
            let Some(mean) = estimate.mean() else { continue };
            let others: Vec<_> =
                point.parameters().skip(1).map(|(a, b)| format!("{a}={b}")).collect();
            let position = index / stride;
            let x = numeric.as_ref().map_or(position as f64, |values| values[position]);
            curves.entry(others.join(", ")).or_default().push((x, mean, estimate.half_width()));
        }
        let plot = |curves: &[(String, Curve)]| {
            // A lone curve has no legend, so the title says which it is.
            let title = match curves {
                [(name, _)] if !name.is_empty() => format!("{measure} at {name}"),
                _ => measure.to_owned(),
            };
            let plot = Plot::new(&title, &sweep.name, "mean");
            let plot = match &numeric {
                None => plot.categories(sweep.values.clone()),
                Some(values) if is_geometric(values) => plot.log_x(),
                Some(_) => plot,
            };
            curves.iter().fold(plot, |plot, (name, points)| plot.estimates(name, points.clone()))
        };
        Vec::from_iter(curves).chunks(MAX_CURVES).map(plot).collect()
    }

    /// The estimate as it stood after each few replications.
    fn convergence(&self, measure: &str) -> Plot {
        let values = self.points()[0].values(measure).unwrap_or_default();
        let step = values.len().div_ceil(CONVERGENCE_STEPS);
        let mut quantiles = Quantiles::new(self.rule.confidence);
        let mut moments = Moments::default();
        let points = (1..).zip(values).filter_map(|(runs, &value)| {
            value.into_iter().for_each(|value| moments.add(value));
            // The interval of two values is so wide that it would flatten the rest.
            let shown = (values.len() - runs).is_multiple_of(step) && runs >= values.len().min(3);
            let estimate = shown.then(|| moments.estimate(&mut quantiles))?;
            Some((runs as f64, estimate.mean()?, estimate.half_width()))
        });
        Plot::new(measure, "replications", "mean so far").estimates(measure, points)
    }
}

fn is_geometric(values: &[f64]) -> bool {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let [least, median, most] = [0, (sorted.len() - 1) / 2, sorted.len() - 1].map(|i| sorted[i]);
    least > 0.0 && most >= LOG_AXIS_RATIO * least && median < most / 4.0
}
