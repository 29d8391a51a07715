//! Splits a TOML file into parts that can be parsed one at a time.
//!
//! A large network is a long list of tables, which TOML can spell in two ways: as many
//! `[[station]]` headers, or as `station = [{ … }, { … }]`. Each such header begins a new part. The
//! tables in such a list are blanked out of their part, and parsed separately.

use std::borrow::Cow;
use std::ops::Range;

use toml_parser::lexer::TokenKind;

pub(super) struct Part {
    pub span: Range<usize>,
    /// Whether it begins with `[[key]]`. Only the first part of a file does not.
    pub has_header: bool,
    /// The inline tables that are items of an outermost list, in the order of the file.
    listed_tables: Vec<Range<usize>>,
}

impl Part {
    pub fn whole(text: &str) -> Self {
        Self { span: 0..text.len(), has_header: false, listed_tables: Vec::new() }
    }

    /// The part's text, with spaces between the braces of each listed table.
    pub fn outline<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let mut outline = Cow::Borrowed(&text[self.span.clone()]);
        for table in &self.listed_tables {
            let inside = table.start + 1 - self.span.start..table.end - 1 - self.span.start;
            let spaces = " ".repeat(inside.len());
            outline.to_mut().replace_range(inside, &spaces);
        }
        outline
    }

    /// The listed table that begins at `offset` of the file.
    pub fn listed_table(&self, offset: usize) -> Option<&Range<usize>> {
        let index = self.listed_tables.binary_search_by_key(&offset, |table| table.start);
        index.ok().map(|index| &self.listed_tables[index])
    }
}

/// The kind and span of each token of `text`, without spaces and comments.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = (TokenKind, Range<usize>)> {
    let tokens = toml_parser::Source::new(text).lex();
    tokens
        .filter(|token| !matches!(token.kind(), TokenKind::Whitespace | TokenKind::Comment))
        .map(|token| (token.kind(), token.span().start()..token.span().end()))
}

/// The parts of `text`, which together cover it. This checks nothing: the parser finds each syntax
/// error in the part that holds it.
pub(super) fn split(text: &str) -> Vec<Part> {
    use TokenKind::{LeftCurlyBracket, LeftSquareBracket, RightCurlyBracket, RightSquareBracket};

    let (mut parts, mut part) = (Vec::new(), Part::whole(text));
    let mut open_brackets = Vec::new();
    let mut at_line_start = true;
    for (kind, span) in tokens(text) {
        if at_line_start && open_brackets.is_empty() && begins_list_header(&text[span.start..]) {
            let next = Part { span: span.start..text.len(), has_header: true, ..Part::whole(text) };
            part.span.end = span.start;
            parts.push(std::mem::replace(&mut part, next));
        }
        at_line_start = kind == TokenKind::Newline;
        match kind {
            LeftSquareBracket | LeftCurlyBracket => open_brackets.push((kind, span.start)),
            RightSquareBracket => drop(open_brackets.pop()),
            RightCurlyBracket => {
                if let [(LeftSquareBracket, _), (LeftCurlyBracket, start)] = open_brackets[..] {
                    part.listed_tables.push(start..span.end);
                }
                open_brackets.pop();
            }
            _ => {}
        }
    }
    parts.push(part);
    parts
}

/// Whether `text` begins with `[[key]]`. A dotted key, as in `[[key.inner]]`, does not count: that
/// header adds to the table before it.
fn begins_list_header(text: &str) -> bool {
    let Some(rest) = text.strip_prefix("[[") else { return false };
    tokens(rest).nth(1).is_some_and(|(kind, _)| kind == TokenKind::RightSquareBracket)
}
