//! The syntax of GML: nested lists of keys and values.

use winnow::combinator::{alt, delimited, repeat};
use winnow::error::EmptyError;
use winnow::token::{take_till, take_while};
use winnow::{Parser, Result};

use crate::text::{InputError, Source};

const FORMAT: &str = "a map looks like `graph [ node [ id 0 ] node [ id 1 ] \
                      edge [ source 0 target 1 ] ]`";

/// The longest character entity decoded, `&#x10ffff;`.
const MAX_ENTITY_BYTES: usize = 10;

/// A list directly inside `graph`, such as a node or an edge. All text is a slice of the source.
pub(super) struct Record<'a> {
    pub kind: &'a str,
    fields: Vec<(&'a str, &'a str)>,
}

impl<'a> Record<'a> {
    /// The value of the first of `keys` that is there and not blank, preferring the exact case.
    pub fn get(&self, keys: &[&str]) -> Option<&'a str> {
        let find = |same: fn(&str, &str) -> bool| {
            let given = || self.fields.iter().filter(|(_, value)| !value.is_empty());
            keys.iter().find_map(|wanted| given().find(|(key, _)| same(key, wanted)))
        };
        find(|a, b| a == b).or_else(|| find(str::eq_ignore_ascii_case)).map(|&(_, value)| value)
    }
}

enum Item<'a> {
    Open(&'a str),
    Field(&'a str, &'a str),
    Close,
}

fn blank(input: &mut &str) -> Result<(), EmptyError> {
    let comment = ('#', take_till(0.., '\n')).void();
    repeat(0.., alt((take_while(1.., char::is_whitespace).void(), comment))).parse_next(input)
}

fn key<'a>(input: &mut &'a str) -> Result<&'a str, EmptyError> {
    take_while(1.., |c: char| c.is_alphanumeric() || "_-.".contains(c))
        .verify(|key: &str| key.starts_with(|c: char| c.is_alphabetic() || c == '_'))
        .parse_next(input)
}

fn value<'a>(input: &mut &'a str) -> Result<&'a str, EmptyError> {
    let quoted = delimited('"', take_till(0.., '"'), '"').map(str::trim);
    let bare = take_till(1.., |c: char| c.is_whitespace() || "[]\"#".contains(c));
    alt((quoted, bare)).parse_next(input)
}

/// Yields items one at a time, so that neither deep nesting nor bulk takes stack or memory.
struct Reader<'a> {
    source: &'a Source,
    rest: &'a str,
    /// The lists that are open.
    depth: usize,
    in_graph: bool,
}

impl<'a> Reader<'a> {
    fn accept<T>(&mut self, mut parser: impl Parser<&'a str, T, EmptyError>) -> Option<T> {
        blank(&mut self.rest).ok()?;
        let (rest, found) = parser.parse_peek(self.rest).ok()?;
        self.rest = rest;
        Some(found)
    }

    fn error(&self, message: &str) -> InputError {
        let word = self.rest.split(char::is_whitespace).next().unwrap_or(self.rest);
        let verdict = if self.in_graph { "" } else { "this is not a GML map: " };
        self.source.error_at(word, format!("{verdict}{message}")).hint(FORMAT)
    }

    fn next(&mut self) -> Result<Option<Item<'a>>, InputError> {
        if self.depth > 0 && self.accept(']').is_some() {
            self.depth -= 1;
            return Ok(Some(Item::Close));
        }
        let Some(key) = self.accept(key) else {
            return match (self.rest.is_empty(), self.depth) {
                (true, 0) => Ok(None),
                (true, _) => Err(self.error("the file ends before a closing `]`")),
                (false, _) => Err(self.error("expected a key")),
            };
        };
        if self.accept('[').is_some() {
            self.depth += 1;
            return Ok(Some(Item::Open(key)));
        }
        match self.accept(value) {
            Some(value) => Ok(Some(Item::Field(key, value))),
            None if self.rest.starts_with('"') => Err(self.error("this quote is never closed")),
            None => Err(self.error(&format!("expected a value for `{key}`"))),
        }
    }

    /// Reads the rest of the list just opened, and hands each list in it to `nested`, which must
    /// read it to its end.
    fn record(
        &mut self,
        kind: &'a str,
        mut nested: impl FnMut(&mut Self, &'a str) -> Result<(), InputError>,
    ) -> Result<Record<'a>, InputError> {
        let mut fields = Vec::new();
        loop {
            match self.next()? {
                Some(Item::Field(key, value)) => fields.push((key, value)),
                Some(Item::Open(key)) => nested(self, key)?,
                Some(Item::Close) | None => return Ok(Record { kind, fields }),
            }
        }
    }

    /// Passes over the list just opened.
    fn skip(&mut self, key: &'a str) -> Result<(), InputError> {
        let depth = self.depth;
        if depth == 3 && ["node", "edge"].iter().any(|kind| key.eq_ignore_ascii_case(kind)) {
            let message = format!("this `{key}` is inside another list: a `]` is missing above");
            return Err(self.source.error_at(key, message));
        }
        while self.depth >= depth {
            self.next()?;
        }
        Ok(())
    }
}

/// Hands each list in the file's one `graph` to `visit`, and returns the graph's own fields.
pub(super) fn read<'a>(
    source: &'a Source,
    mut visit: impl FnMut(Record<'a>) -> Result<(), InputError>,
) -> Result<Record<'a>, InputError> {
    let mut reader = Reader { source, rest: source.text(), depth: 0, in_graph: false };
    let mut graph = None;
    while let Some(item) = reader.next()? {
        match item {
            Item::Open(key) if graph.is_some() => {
                let message = format!("`{key}` comes after the end of the graph");
                let hint = "a file holds one graph; look for a `]` too many above";
                return Err(source.error_at(key, message).hint(hint));
            }
            Item::Open(key) if key.eq_ignore_ascii_case("graph") => {
                reader.in_graph = true;
                let member =
                    |reader: &mut Reader<'a>, kind| visit(reader.record(kind, Reader::skip)?);
                graph = Some(reader.record(key, member)?);
            }
            Item::Open(key) => reader.skip(key)?,
            Item::Field(..) | Item::Close => {}
        }
    }
    graph.ok_or_else(|| reader.error("it has no `graph [ ... ]`"))
}

/// `text` with entities such as `&amp;` and `&#252;` replaced by their characters.
pub(super) fn unescape(text: &str) -> String {
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let entity = piece.split_once(';').filter(|(name, _)| name.len() + 2 <= MAX_ENTITY_BYTES);
        let decoded = entity.and_then(|(name, rest)| Some((character(name)?, rest)));
        let (character, rest) = decoded.unwrap_or(('&', piece));
        plain.push(character);
        plain.push_str(rest);
    }
    plain
}

fn character(entity: &str) -> Option<char> {
    match entity {
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        "lt" => Some('<'),
        "gt" => Some('>'),
        _ => {
            let number = entity.strip_prefix('#')?;
            let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |hex| (hex, 16));
            char::from_u32(u32::from_str_radix(digits, radix).ok()?)
        }
    }
}
