//! An error in an input file. Quoted text is shortened and its control characters are replaced, so
//! that no file can flood or garble the terminal.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::Source;

/// The most characters quoted before, within and after the marked text.
const QUOTED_CHARS: usize = 40;

/// The longest message or hint shown in full. Only one that quotes a very long name exceeds it.
const MAX_MESSAGE_CHARS: usize = 600;

/// What is wrong with an input file, and where.
///
/// It is shown as `file:line:column: cause`, then the line with the mistake marked, then any hint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    file: String,
    message: String,
    excerpt: Option<Excerpt>,
    hint: Option<String>,
}

/// The part of a line that an error quotes.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Excerpt {
    line: usize,
    column: usize,
    text: String,
    /// The bytes of `text` to underline.
    marked: Range<usize>,
}

impl Excerpt {
    /// The numbered line, with carets under the marked text.
    fn render(&self) -> String {
        let snippet = Snippet::source(&self.text)
            .line_start(self.line)
            .fold(false)
            .annotation(AnnotationKind::Primary.span(self.marked.clone()));
        Renderer::plain().render(&[Group::with_level(Level::ERROR).element(snippet)])
    }
}

impl InputError {
    /// An error about a file as a whole. [`Source::error`] makes one that points at a place in it.
    pub fn new(file: impl Into<String>, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            file: file.into(),
            message: message.into(),
            excerpt: None,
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

    /// The line of the mistake, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    /// The column of the mistake, counted in characters from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.excerpt.as_ref().map(|excerpt| excerpt.column)
    }

    pub(super) fn pointing_at(mut self, source: &Source, span: Range<usize>) -> Self {
        let text = source.text();
        // An error at the end of the file quotes its last line, not the empty one after that.
        let last = text.strip_suffix('\n').unwrap_or(text).len();
        let start = text.floor_char_boundary(span.start.min(last));
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
        let end = text.ceil_char_boundary(span.end.clamp(start, line_end));
        let before = &text[line_start..start];
        let column = before.chars().count() + 1;
        let (before, marked) = (tail(before, QUOTED_CHARS), head(&text[start..end], QUOTED_CHARS));
        self.0.excerpt = Some(Excerpt {
            line: source.line_of(start),
            column,
            marked: before.len()..before.len() + marked.len(),
            text: before + &marked + &head(&text[end..line_end], QUOTED_CHARS),
        });
        self
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, message, excerpt, hint } = &*self.0;
        let (file, message) = (printable(file), abridged(message));
        match excerpt {
            None => write!(f, "{file}: {message}")?,
            Some(excerpt @ Excerpt { line, column, .. }) => {
                write!(f, "{file}:{line}:{column}: {message}\n{}", excerpt.render())?;
            }
        }
        hint.iter().try_for_each(|hint| write!(f, "\nhint: {}", abridged(hint)))
    }
}

impl std::error::Error for InputError {}

/// `text` on one line, with the characters that a terminal treats as commands replaced.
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

/// The first `chars` characters, with `...` if that is not all.
fn head(text: &str, chars: usize) -> String {
    match text.char_indices().nth(chars) {
        Some((cut, _)) => printable(&text[..cut]) + "...",
        None => printable(text),
    }
}

/// The last `chars` characters, with `...` if that is not all.
fn tail(text: &str, chars: usize) -> String {
    match text.char_indices().nth_back(chars - 1) {
        Some((cut, _)) if cut > 0 => format!("...{}", printable(&text[cut..])),
        _ => printable(text),
    }
}
