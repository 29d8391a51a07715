//! One self-contained HTML page of text, tables and plots. It has no script and loads nothing.

mod table;

use crate::html::{element, sentence};
use crate::numbers::count;
use crate::{Overview, Plot};

const STYLE: &str = include_str!("page/style.css");

/// Tells the browser to run and load nothing, in case a user's text is ever left unescaped.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

/// More warnings than this would push the findings off the screen, so the rest are folded away.
const MAX_OPEN_WARNINGS: usize = 8;

/// A page under construction. Every method takes plain text, and escapes it. In paragraphs,
/// warnings and findings, text between backticks is set as code.
#[derive(Clone, Debug)]
pub struct Page {
    html: String,
}

impl Page {
    /// A page with `title` as its first heading.
    pub fn new(title: &str) -> Self {
        let html = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
             {}<style>\n{STYLE}</style>\n</head>\n<body>\n{}",
            element("title", title),
            element("h1", title),
        );
        Self { html }
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) {
        self.html += &element("h2", text);
    }

    /// Starts a part of a section.
    pub fn subheading(&mut self, text: &str) {
        self.html += &element("h3", text);
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) {
        self.html += &sentence("p", text);
    }

    /// Adds text that is meant to be copied, such as a command.
    pub fn code(&mut self, text: &str) {
        self.html += &element("pre", text);
    }

    /// Adds a box of warnings, unless there are none.
    pub fn warnings(&mut self, warnings: &[String]) {
        if warnings.is_empty() {
            return;
        }
        self.html += "<section class=\"warnings\">\n";
        self.heading(if warnings.len() == 1 { "Warning" } else { "Warnings" });
        let (open, rest) = warnings.split_at(warnings.len().min(MAX_OPEN_WARNINGS));
        self.list(open);
        if !rest.is_empty() {
            self.folded(&format!("{} more", count(rest.len() as u64)), |page| page.list(rest));
        }
        self.html += "</section>\n";
    }

    /// Adds a box of findings, a sentence or two each, unless there are none.
    pub fn findings(&mut self, findings: impl IntoIterator<Item: AsRef<str>>) {
        let mut findings = findings.into_iter().peekable();
        if findings.peek().is_some() {
            self.html += "<section class=\"findings\">\n";
            self.heading("Findings");
            self.list(findings);
            self.html += "</section>\n";
        }
    }

    /// Adds named values, side by side.
    pub fn facts(&mut self, facts: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) {
        self.html += "<dl>\n";
        for (name, value) in facts {
            let (name, value) = (element("dt", name.as_ref()), element("dd", value.as_ref()));
            self.html += &format!("<div>{name}{value}</div>\n");
        }
        self.html += "</dl>\n";
    }

    /// Adds a table. The first column names the rows, and other columns that hold only numbers are
    /// aligned on their decimal points.
    pub fn table(
        &mut self,
        headers: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) {
        let headers: Vec<&str> = headers.iter().map(AsRef::as_ref).collect();
        self.html += &table::html(&headers, &Vec::from_iter(rows));
    }

    /// Adds a grid of plots.
    pub fn plots(&mut self, plots: impl IntoIterator<Item = Plot>) {
        self.grid(plots.into_iter().map(|plot| plot.figure()));
    }

    /// Adds the figures of `overview`: its network, then its charts and plots.
    pub fn figures(&mut self, overview: &Overview) {
        self.html.extend(overview.network.iter().map(|network| network.figure()));
        let charts = overview.charts.iter().map(|chart| chart.figure());
        self.grid(charts.chain(overview.plots.iter().map(Plot::figure)));
    }

    /// Adds what `content` adds, hidden until the reader clicks on `summary`.
    pub fn folded(&mut self, summary: &str, content: impl FnOnce(&mut Self)) {
        self.html += &format!("<details>\n{}", element("summary", summary));
        content(self);
        self.html += "</details>\n";
    }

    /// The whole page as HTML.
    pub fn finish(self) -> String {
        self.html
            + &element("footer", &format!("Warpline {}", warpline::VERSION))
            + "</body>\n</html>\n"
    }

    fn list(&mut self, items: impl IntoIterator<Item: AsRef<str>>) {
        self.html += "<ul>\n";
        self.html.extend(items.into_iter().map(|item| sentence("li", item.as_ref())));
        self.html += "</ul>\n";
    }

    fn grid(&mut self, figures: impl Iterator<Item = String>) {
        self.html += "<div class=\"plots\">\n";
        self.html.extend(figures);
        self.html += "</div>\n";
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BarChart, Network, Node};

    #[test]
    fn markup_in_a_name_stays_text_wherever_it_is_put() {
        let name = "<b>&";
        let mut network = Network::new(name);
        network.add(Node::resource(name, Some(0.5)).detail(name));
        let chart = || BarChart::new(name).note(name).bar(name, 1.0, name);
        let plot = || {
            Plot::new(name, name, name)
                .note(name)
                .line(name, [(0.0, 1.0)])
                .estimates(name, [(0.0, 2.0, Some(0.5))])
                .categories(vec![name.to_owned()])
        };
        let additions: [&dyn Fn(&mut Page); 12] = [
            &|page| *page = Page::new(name),
            &|page| page.heading(name),
            &|page| page.subheading(name),
            &|page| page.paragraph(&format!("{name} `{name}` `{name}")),
            &|page| page.code(name),
            &|page| page.warnings(&vec![name.to_owned(); 20]),
            &|page| page.folded(name, |page| page.findings([name])),
            &|page| page.facts([(name, name)]),
            &|page| page.table(&[name, name], [vec![name.to_owned(); 2]]),
            &|page| page.plots([plot()]),
            &|page| page.figures(&Overview::new().chart(chart())),
            &|page| page.figures(&Overview::new().network(network.clone())),
        ];
        for add in additions {
            let mut page = Page::new("");
            add(&mut page);
            let html = page.finish();
            assert!(!html.contains("<b>") && html.contains("&lt;b&gt;&amp;"), "{html}");
        }
    }
}
