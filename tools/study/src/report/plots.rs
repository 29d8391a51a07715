//! The plots of one measure.

use indexmap::IndexMap;
use warpline_report::{Plot, heading};

use crate::Results;
use crate::estimate::{Moments, Quantiles};
use crate::results::number;

/// More curves than this cannot be told apart in one plot, so further ones get another.
const MAX_CURVES: usize = 6;

/// How many intervals a plot against the number of replications shows.
const CONVERGENCE_STEPS: usize = 25;

/// Positive values that span this ratio, most of them near the low end, get a logarithmic axis.
const LOG_AXIS_RATIO: f64 = 30.0;

/// The x, the mean and the half-width of each point.
type Curve = Vec<(f64, f64, Option<f64>)>;

impl Results {
    pub(super) fn plots(&self, measure: &str) -> Vec<Plot> {
        let Some(sweep) = self.design.sweeps.first() else {
            return vec![self.convergence(measure)];
        };
        let numeric: Option<Vec<_>> = sweep.values.iter().map(|x| number(x)?.as_f64()).collect();
        let stride = self.points().len() / sweep.values.len();
        let mut curves = IndexMap::<String, Curve>::new();
        for (index, point) in self.points().iter().enumerate() {
            let Some(estimate) = self.shown(point, measure) else { continue };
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
                [(name, _)] if !name.is_empty() => format!("{} at {name}", heading(measure)),
                _ => heading(measure),
            };
            let plot = Plot::new(&title, &sweep.name, "").note(format!("`{measure}`"));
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
        let plot = Plot::new(heading(measure), "replications", "mean so far");
        plot.note(format!("`{measure}`")).estimates(measure, points)
    }
}

/// Whether `values` are spread as 1, 10, 100 are, so that a linear axis would crowd most of them.
fn is_geometric(values: &[f64]) -> bool {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let [least, median, most] = [0, (sorted.len() - 1) / 2, sorted.len() - 1].map(|i| sorted[i]);
    least > 0.0 && most >= LOG_AXIS_RATIO * least && median < most / 4.0
}
