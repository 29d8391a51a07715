//! What a model says about its own results.

use crate::{BarChart, Network, Plot};

/// The part of a report that only the model can give: its findings in words, and figures that
/// show them. The report puts it before the tables.
///
/// ```
/// use warpline_report::{BarChart, Overview};
///
/// let chart = BarChart::new("Utilization").utilization("lathe", 0.93).utilization("saw", 0.4);
/// let overview = Overview::new()
///     .conclusion("The bottleneck is the lathe.")
///     .finding("It is busy 93% of the time.")
///     .chart(chart);
/// assert_eq!(overview.conclusions(), ["The bottleneck is the lathe."]);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Overview {
    conclusions: Vec<String>,
    findings: Vec<String>,
    hidden: Vec<String>,
    pub(crate) network: Option<Network>,
    pub(crate) charts: Vec<BarChart>,
    pub(crate) plots: Vec<Plot>,
}

impl Overview {
    /// An overview with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a sentence that has no figures in it, so that it can hold for many runs. It comes
    /// first in the report of a run, and the report of a study says at which points it held.
    pub fn conclusion(mut self, sentence: impl Into<String>) -> Self {
        self.conclusions.push(sentence.into());
        self
    }

    /// Adds a sentence about this run alone.
    pub fn finding(mut self, sentence: impl Into<String>) -> Self {
        self.findings.push(sentence.into());
        self
    }

    /// Keeps the result at `path`, such as `stations.think.utilization`, off the page because it
    /// would mislead there. JSON and CSV keep it.
    pub fn hide(mut self, path: impl Into<String>) -> Self {
        self.hidden.push(path.into());
        self
    }

    /// Sets the drawing of the model's structure.
    pub fn network(self, network: Network) -> Self {
        Self { network: Some(network), ..self }
    }

    /// Adds a bar chart, unless it has no bars.
    pub fn chart(mut self, chart: BarChart) -> Self {
        self.charts.extend((!chart.is_empty()).then_some(chart));
        self
    }

    /// Adds a plot, unless it has no points.
    pub fn plot(mut self, plot: Plot) -> Self {
        self.plots.extend((!plot.is_empty()).then_some(plot));
        self
    }

    /// The sentences added with [`conclusion`](Self::conclusion).
    pub fn conclusions(&self) -> &[String] {
        &self.conclusions
    }

    /// The sentences added with [`finding`](Self::finding).
    pub fn findings(&self) -> &[String] {
        &self.findings
    }

    /// The paths given to [`hide`](Self::hide).
    pub fn hidden(&self) -> &[String] {
        &self.hidden
    }
}
