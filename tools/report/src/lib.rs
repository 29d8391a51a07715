//! Results for people to read: self-contained HTML pages with plots, readable numbers, and files
//! that are replaced in one step. The `warpline` command, its studies and the benchmarks share it.

pub mod files;
pub mod numbers;
#[cfg(feature = "html")]
mod page;

#[cfg(feature = "html")]
pub use page::{Page, Plot};

/// `text` on one line, with `�` in place of each character that could garble a terminal or a page.
pub fn printable(text: &str) -> String {
    let changes_direction = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(['\t', '\n'], " ").replace(|c: char| c.is_control() || changes_direction(c), "�")
}
