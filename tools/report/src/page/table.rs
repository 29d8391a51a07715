//! A table whose columns of numbers are aligned on the decimal point.

use crate::html::{element, escape};

/// The cells that stand for a missing number.
const BLANKS: [&str; 3] = ["", "-", "–"];

pub(super) fn html(headers: &[&str], rows: &[Vec<String>]) -> String {
    // For each column of numbers, the most digits after a point.
    let decimals: Vec<Option<usize>> = (0..headers.len())
        .map(|column| {
            let mut cells = rows.iter().filter_map(|row| row.get(column));
            let widest = cells.try_fold(0, |most, cell| Some(decimals_of(cell)?.max(most)));
            widest.filter(|_| column > 0)
        })
        .collect();
    let mut html = "<div class=\"table\" tabindex=\"0\"><table>\n<tr>".to_owned();
    for (header, decimals) in headers.iter().zip(&decimals) {
        let class = if decimals.is_some() { " class=\"number\"" } else { "" };
        html += &format!("<th{class}>{}</th>", escape(header));
    }
    html += "</tr>\n";
    for row in rows {
        html += "<tr>";
        html.extend(row.iter().zip(&decimals).map(|(text, &decimals)| cell(text, decimals)));
        html += "</tr>\n";
    }
    html + "</table></div>\n"
}

fn cell(text: &str, column_decimals: Option<usize>) -> String {
    let Some((most, own)) = column_decimals.zip(decimals_of(text)) else {
        return element("td", text);
    };
    // The style sheet pads the cell by the width of this many digits. A point is half as wide.
    let missing = (most - own) as f64 + if own == 0 && most > 0 { 0.5 } else { 0.0 };
    let style = if missing > 0.0 { format!(" style=\"--pad:{missing}\"") } else { String::new() };
    format!("<td class=\"number\"{style}>{}</td>", escape(text))
}

/// The digits after the point, if `text` is a number as [`crate::numbers`] writes them or a blank.
fn decimals_of(text: &str) -> Option<usize> {
    if let Some((mean, _)) = text.split_once(" ± ") {
        return decimals_of(mean).and(Some(0));
    }
    let digits = text.trim_end_matches('%').replace(',', "");
    let is_number = digits.parse::<f64>().is_ok_and(f64::is_finite);
    (is_number || BLANKS.contains(&text))
        .then(|| digits.split_once('.').map_or(0, |(_, fraction)| fraction.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_columns_of_numbers_are_aligned_and_short_fractions_are_padded() {
        let rows = [["1", "1,200.5", "fast"], ["2", "0.125", "7"]].map(|row| row.map(String::from));
        let html = html(&["row", "x", "kind"], &rows.map(Vec::from));
        assert!(html.contains("<td class=\"number\" style=\"--pad:2\">1,200.5</td>"), "{html}");
        assert!(html.contains("<td class=\"number\">0.125</td>"));
        assert!(html.contains("<td>1</td>") && html.contains("<td>7</td>"));
    }
}
