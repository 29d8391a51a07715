//! An error in an input file, shown so that no file can flood or garble the terminal.

use std::fmt;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use super::Source;

/// Characters quoted on each side of the spot, and of the spot itself: about one terminal line.
const QUOTED_CHARS: usize = 40;

/// The longest message or hint shown. Only one that quotes an absurd name is longer.
const MAX_MESSAGE_CHARS: usize = 600;

/// What is wrong with an input file, and where.
///
/// It is shown as `file:line:column: cause`, then the line with the spot marked, then any hint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    file: String,
    message: String,
    spot: Option<Spot>,
    hint: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Spot {
    line: usize,
    column: usize,
    before: String,
    marked: String,
    after: String,
}

impl InputError {
    /// An error about a file as a whole. [`Source::error`] makes one that points at a spot.
    pub fn new(file: impl Into<String>, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            file: file.into(),
            message: message.into(),
            spot: None,
            hint: None,
        }))
    }

    /// Adds advice on what to do.
    #[must_use]
    pub fn hint(mut self, text: impl Into<String>) -> Self {
        self.0.hint = Some(text.into());
        self
    }

    /// The cause, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The line of the spot, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.spot.as_ref().map(|spot| spot.line)
    }

    /// The column of the spot, counted in characters from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.spot.as_ref().map(|spot| spot.column)
    }

    pub(super) fn pointing_at(mut self, source: &Source, span: Range<usize>) -> Self {
        let text = source.text();
        // The end of a file is the end of its last line, not the empty line after it.
        let last = text.strip_suffix('\n').unwrap_or(text).len();
        let start = text.floor_char_boundary(span.start.min(last));
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
        let end = text.ceil_char_boundary(span.end.clamp(start, line_end));
        let before = &text[line_start..start];
        self.0.spot = Some(Spot {
            line: source.line_of(start),
            column: before.chars().count() + 1,
            before: tail(before, QUOTED_CHARS),
            marked: head(&text[start..end], QUOTED_CHARS),
            after: head(&text[end..line_end], QUOTED_CHARS),
        });
        self
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, message, spot, hint } = &*self.0;
        let (file, message) = (printable(file), abridged(message));
        match spot {
            None => write!(f, "{file}: {message}")?,
            Some(Spot { line, column, before, marked, after }) => {
                let margin = " ".repeat(line.to_string().len());
                let indent = " ".repeat(before.width());
                let carets = "^".repeat(marked.width().max(1));
                writeln!(f, "{file}:{line}:{column}: {message}")?;
                writeln!(f, " {line} | {before}{marked}{after}")?;
                write!(f, " {margin} | {indent}{carets}")?;
            }
        }
        hint.iter().try_for_each(|hint| write!(f, "\nhint: {}", abridged(hint)))
    }
}

impl std::error::Error for InputError {}

/// `text` on one line, with the characters that steer a terminal replaced.
pub fn printable(text: &str) -> String {
    let replace = |c: char| match c {
        '\t' | '\n' => ' ',
        // These reverse the direction of the text that follows.
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    };
    text.chars().map(replace).collect()
}

/// Keeps both ends of an overlong message, since the cause may follow the name that it quotes.
fn abridged(message: &str) -> String {
    if message.chars().nth(MAX_MESSAGE_CHARS).is_none() {
        return printable(message);
    }
    head(message, MAX_MESSAGE_CHARS / 4) + &tail(message, MAX_MESSAGE_CHARS / 4)
}

fn head(text: &str, chars: usize) -> String {
    match text.char_indices().nth(chars) {
        Some((cut, _)) => printable(&text[..cut]) + "...",
        None => printable(text),
    }
}

fn tail(text: &str, chars: usize) -> String {
    match text.char_indices().nth_back(chars - 1) {
        Some((cut, _)) if cut > 0 => format!("...{}", printable(&text[cut..])),
        _ => printable(text),
    }
}
