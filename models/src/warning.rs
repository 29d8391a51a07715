//! Formats the warnings of the file readers.

use crate::text::{Source, printable};

/// The most items that one warning lists. The rest are counted.
const MAX_LISTED: usize = 8;

/// The most characters of one item that a warning quotes.
const MAX_QUOTED_CHARS: usize = 60;

/// `text`, after the file and line of `part`, which must be a slice of `source`.
pub(crate) fn at(source: &Source, part: &str, text: &str) -> String {
    let line = source.line_of(source.span_of(part).start);
    printable(&format!("{}:{line}: {text}", source.name()))
}

/// One warning that lists `parts`, placed at the first of them. `None` if there are none.
pub(crate) fn about_each(source: &Source, parts: &[&str], text: &str) -> Option<String> {
    let first = parts.first()?;
    Some(at(source, first, &format!("{text}: {}", listed(parts.iter().map(|part| quoted(part))))))
}

/// `text` between backticks, shortened if it is very long.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED_CHARS) {
        Some((cut, _)) => format!("`{}...`", &text[..cut]),
        None => format!("`{text}`"),
    }
}

/// The first few `items`, and the number of the others.
pub(crate) fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let others = items.len().saturating_sub(MAX_LISTED);
    let shown = Vec::from_iter(items.take(MAX_LISTED)).join(", ");
    if others == 0 { shown } else { format!("{shown} and {others} more") }
}
