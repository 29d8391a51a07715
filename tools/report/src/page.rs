//! One self-contained HTML page of text, tables and plots. It has no script and loads nothing.

mod axis;
mod plot;

pub use plot::Plot;

const STYLE: &str = include_str!("page/style.css");

/// Forbids whatever an escaping mistake might otherwise let a name from a user's file do.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

/// A page under construction. Every method takes plain text, and escapes it.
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

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) {
        self.html += &element("p", text);
    }

    /// Named values, side by side.
    pub fn facts(&mut self, facts: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) {
        self.html += "<dl>\n";
        for (name, value) in facts {
            let (name, value) = (element("dt", name.as_ref()), element("dd", value.as_ref()));
            self.html += &format!("<div>{name}{value}</div>\n");
        }
        self.html += "</dl>\n";
    }

    /// Adds a table.
    pub fn table(&mut self, headers: &[String], rows: impl IntoIterator<Item = Vec<String>>) {
        let row = |tag, cells: &[String]| {
            format!(
                "<tr>{}</tr>\n",
                cells.iter().map(|cell| element(tag, cell)).collect::<String>()
            )
        };
        self.html += "<div class=\"table\"><table>\n";
        // Long names may wrap, or they would push a wide table off the page.
        self.html += &row("th", headers).replace('_', "_<wbr>");
        self.html.extend(rows.into_iter().map(|cells| row("td", &cells)));
        self.html += "</table></div>\n";
    }

    /// A grid of plots.
    pub fn plots(&mut self, plots: impl IntoIterator<Item = Plot>) {
        self.html += "<div class=\"plots\">\n";
        self.html.extend(plots.into_iter().map(|plot| plot.figure()));
        self.html += "</div>\n";
    }

    /// The whole page as HTML.
    pub fn finish(self) -> String {
        self.html
            + &element("footer", &format!("Warpline {}", env!("CARGO_PKG_VERSION")))
            + "</body>\n</html>\n"
    }
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

/// Makes `text` safe between tags. Nothing puts a user's text in an attribute.
fn escape(text: &str) -> String {
    let text = crate::printable(text);
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_a_name_stays_text_wherever_it_is_put() {
        let name = "<b>&";
        let mut page = Page::new(name);
        page.heading(name);
        page.paragraph(name);
        page.facts([(name, name)]);
        page.table(&[name.to_owned()], [vec![name.to_owned()]]);
        page.plots([Plot::new(name, name, name)
            .line(name, [(0.0, 1.0)])
            .estimates(name, [(0.0, 2.0, Some(0.5))])
            .categories(vec![name.to_owned()])]);
        let html = page.finish();
        assert!(!html.contains("<b>"));
        assert_eq!(html.matches("&lt;b&gt;&amp;").count(), 14);
    }

    #[test]
    fn degenerate_data_still_gives_a_plot() {
        let (huge, next) = (f64::MAX, 1.0 + f64::EPSILON);
        for ys in
            [[0.0, 0.0], [5.0, 5.0], [1.0, next], [-huge, huge], [0.0, 5e-324], [f64::NAN, 1.0]]
        {
            let plot = || Plot::new("", "", "").line("", ys.map(|y| (y, y)));
            assert!(plot().figure().contains("<svg"), "{ys:?}");
            assert!(plot().log_x().figure().contains("<svg"), "{ys:?}");
        }
        assert!(Plot::new("", "", "").line("", []).figure().contains("No data"));
    }
}
