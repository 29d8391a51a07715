//! A study's results as text for a terminal.

use warpline_report::numbers::real;

use crate::results::percent;
use crate::{Estimate, Point, Results};

impl Results {
    /// A few sentences on what was run and what the intervals are.
    pub fn synopsis(&self) -> String {
        let counts = || self.points().iter().map(|point| point.seeds().len());
        let replications = match (counts().min().unwrap_or(0), counts().max().unwrap_or(0)) {
            (1, 1) => "1 replication".to_owned(),
            (least, most) if least == most => format!("{most} replications"),
            (least, most) => format!("{least} to {most} replications"),
        };
        let numbers = if self.design.common_random_numbers { "common" } else { "independent" };
        let points = match self.points().len() {
            1 => String::new(),
            points => format!(" at each of {points} points, with {numbers} random numbers"),
        };
        let (seed, level) = (self.design.seed, percent(self.rule.confidence));
        let mut text = format!("{replications}{points}; seed {seed}; {level} Student-t intervals.");
        for target in &self.rule.precision {
            text += &format!(" Target: {} within {}.", target.measure, percent(target.relative));
        }
        text
    }

    /// The headings of a table of the estimates, for people to read.
    pub fn headers(&self) -> Vec<String> {
        let swept = self.design.sweeps.iter().map(|sweep| sweep.name.as_str());
        let compared = ["change from first", "±"].into_iter().filter(|_| self.points().len() > 1);
        let all = ["measure"].into_iter().chain(swept).chain(["n", "mean", "±"]).chain(compared);
        all.map(String::from).collect()
    }

    /// The cells under [`headers`](Self::headers), a measure at a time.
    pub fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        let figures = |estimate: Option<Estimate>| {
            let figures = estimate.map_or([None; 2], |found| [found.mean(), found.half_width()]);
            figures.map(|figure| figure.map(real).unwrap_or_default())
        };
        let row = move |name: &str, point: &Point| {
            let estimate = point.estimate(name)?;
            let mut cells = vec![name.to_owned()];
            cells.extend(point.parameters().map(|(_, value)| value.to_owned()));
            cells.push(estimate.count().to_string());
            cells.extend(figures(Some(estimate)));
            if self.points().len() > 1 {
                cells.extend(figures(point.difference(name)));
            }
            Some(cells)
        };
        let names = self.measure_names().into_iter();
        names.flat_map(move |name| self.points().iter().filter_map(move |point| row(name, point)))
    }
}
