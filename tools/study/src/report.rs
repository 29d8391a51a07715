//! A study's results as an HTML page: warnings and findings first, then plots, tables and settings.

mod findings;
mod plots;

use std::collections::HashSet;

use warpline_report::{Page, heading};

use crate::Results;

/// The plots that are shown without a click: a screen or two.
const OPEN_PLOTS: usize = 9;

/// More plots than this are no longer read, and make the page slow.
const MAX_PLOTS: usize = 60;

/// The most rows in the page's table. The CSV has them all.
const MAX_ROWS: usize = 2000;

impl Results {
    /// One self-contained page. It opens with the warnings and the findings in words. Then it plots
    /// each measure against the first swept parameter, with intervals and a curve for each
    /// combination of the others. With no sweep, it plots them against the number of replications.
    ///
    /// This method needs the feature `html`.
    pub fn html(&self) -> String {
        let mut page = Page::new(&format!("Study of {}", self.design.model));
        page.paragraph(&self.synopsis());
        page.warnings(self.warnings());
        let ranked = self.ranked_measures();
        let telling = self.telling(&ranked);
        page.findings(self.findings(&telling));

        let mut plots = telling.iter().flat_map(|name| self.plots(name));
        let open: Vec<_> = plots.by_ref().take(OPEN_PLOTS).collect();
        let folded: Vec<_> = plots.by_ref().take(MAX_PLOTS - OPEN_PLOTS).collect();
        if !open.is_empty() {
            page.heading("Measures");
            page.plots(open);
        }
        if !folded.is_empty() {
            page.folded(&format!("{} more", folded.len()), |page| {
                page.plots(folded);
                if plots.next().is_some() {
                    page.paragraph("There are more measures than fit here: choose some by name.");
                }
            });
        }

        page.heading("Estimates");
        let mut rows = ranked.iter().flat_map(|name| self.page_rows(name));
        page.table(&self.page_headers(), rows.by_ref().take(MAX_ROWS));
        if rows.next().is_some() {
            page.paragraph(&format!("Only the first {MAX_ROWS} rows are shown; the CSV has all."));
        }

        page.heading("Settings");
        page.facts(self.design.facts());
        page.finish()
    }

    /// The `measures` that are worth a plot: those that differ between runs, and are not another
    /// name for an earlier one.
    fn telling<'a>(&self, measures: &[&'a str]) -> Vec<&'a str> {
        let mut seen = HashSet::new();
        let is_telling = |name: &&str| {
            let shown = self.points().iter().filter(|point| self.shown(point, name).is_some());
            let values = shown.filter_map(|point| point.values(name)).flatten().flatten();
            // Two names for one figure may differ in their last bits, which `f32` drops.
            let rounded: Vec<u32> = values.clone().map(|&value| (value as f32).to_bits()).collect();
            let varies = values.clone().zip(values.skip(1)).any(|(one, next)| one != next);
            varies && (seen.insert(rounded) || self.named.contains(*name))
        };
        measures.iter().copied().filter(is_telling).take(MAX_PLOTS + 1).collect()
    }

    fn page_headers(&self) -> Vec<String> {
        let swept = self.design.sweeps.iter().map(|sweep| sweep.name.as_str());
        let compared = ["Change from first", "±"].into_iter().filter(|_| self.points().len() > 1);
        let figures = ["Runs", "Mean", "±"].into_iter().chain(compared);
        let all = ["Measure"].into_iter().chain(swept).chain(figures).chain(["Name in files"]);
        all.map(String::from).collect()
    }

    /// The rows of one measure. Only the first has its heading and its name.
    fn page_rows(&self, name: &str) -> impl Iterator<Item = Vec<String>> {
        let mut labels = Some([heading(name), name.to_owned()]);
        self.rows_of(name).map(move |mut cells| {
            let [heading, name] = labels.take().unwrap_or_default();
            cells[0] = heading;
            cells.push(name);
            cells
        })
    }
}
