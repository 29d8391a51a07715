//! The syntax of GML: nested lists of keys and values.

use winnow::combinator::{alt, repeat};
use winnow::error::EmptyError;
use winnow::token::{take_till, take_while};
use winnow::{Parser, Result};

use super::units;
use crate::text::{InputError, Source};

const FORMAT: &str = "a map looks like `graph [ node [ id 0 ] node [ id 1 ] \
                      edge [ source 0 target 1 ] ]`, and a value with spaces needs quotes";

/// The quotes that word processors put in place of `"`. Any of them opens or closes a string.
const CURLY_QUOTES: [char; 5] = ['“', '”', '„', '«', '»'];

const SINGLE_QUOTES: [char; 4] = ['\'', '‘', '’', '‚'];

/// How far ahead the end of a string in single quotes is looked for. The bound keeps a file with
/// many stray quotes from taking quadratic time.
const MAX_SINGLE_QUOTED_BYTES: usize = 400;

/// The longest character entity decoded, `&#x10ffff;`.
const MAX_ENTITY_BYTES: usize = 10;

/// A list directly inside `graph`, such as a node or an edge. All text is a slice of the source.
pub(super) struct List<'a> {
    pub kind: &'a str,
    /// Each key with its value, in the order of the file.
    pub fields: Vec<(&'a str, &'a str)>,
}

impl<'a> List<'a> {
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

/// Whether a value may end just before `rest`.
fn is_boundary(rest: &str) -> bool {
    rest.chars().next().is_none_or(|c| c.is_whitespace() || "]#".contains(c))
}

/// Splits `text` at the first of `quotes` that a value may end with.
fn split_at_closing<'a>(text: &'a str, quotes: &[char]) -> Option<(&'a str, &'a str)> {
    let mut ends = text.match_indices(quotes).map(|(at, quote)| (at, at + quote.len()));
    let (end, rest) = ends.find(|&(_, rest)| is_boundary(&text[rest..]))?;
    Some((&text[..end], &text[rest..]))
}

/// Splits what follows an opening double quote into the string and the text after it.
fn double_quoted(text: &str, opened_straight: bool) -> Option<(&str, &str)> {
    let straight = opened_straight.then(|| text.split_once('"')).flatten();
    if straight.is_some_and(|(_, rest)| is_boundary(rest)) {
        return straight;
    }
    // An editor may have curled either quote of the pair, or both.
    let (end, rest) =
        text.match_indices(|c| c == '"' || CURLY_QUOTES.contains(&c)).find_map(|(at, quote)| {
            let rest = &text[at + quote.len()..];
            (quote == "\"" || is_boundary(rest)).then_some((at, rest))
        })?;
    Some((&text[..end], rest))
}

/// The same for a single quote. Such a string must end on its line and within its list, since an
/// unquoted word such as `'s-Hertogenbosch` may start with an apostrophe.
fn single_quoted(text: &str) -> Option<(&str, &str)> {
    let near = &text[..text.floor_char_boundary(MAX_SINGLE_QUOTED_BYTES)];
    let line = near.split(['\n', ']']).next()?;
    let (string, rest) = split_at_closing(line, &SINGLE_QUOTES)?;
    Some((string, &text[line.len() - rest.len()..]))
}

fn word(text: &str) -> &str {
    text.split(|c: char| c.is_whitespace() || "[]\"#".contains(c)).next().unwrap_or(text)
}

/// Splits the value at the start of `text` from what follows it. `None` if there is no value.
fn value(text: &str) -> Option<(&str, &str)> {
    let first = text.chars().next()?;
    let inner = &text[first.len_utf8()..];
    if first == '"' || CURLY_QUOTES.contains(&first) {
        return double_quoted(inner, first == '"').map(|(string, rest)| (string.trim(), rest));
    }
    if SINGLE_QUOTES.contains(&first)
        && let Some((string, rest)) = single_quoted(inner)
    {
        return Some((string.trim(), rest));
    }
    let bare = word(text);
    // People leave out the quotes in `latency 50 ms`. A unit that is followed by a value is a key.
    let after = text[bare.len()..].trim_start_matches([' ', '\t']);
    let unit = word(after);
    let has_unit = bare.parse::<f64>().is_ok()
        && units::is_unit(unit)
        && !starts_with_value(&after[unit.len()..]);
    let length = if has_unit { text.len() - after.len() + unit.len() } else { bare.len() };
    (length > 0).then(|| text.split_at(length))
}

/// Whether `text` goes on with a number, a string or a list, and not with a key or a `]`.
fn starts_with_value(text: &str) -> bool {
    text.trim_start().starts_with(|c: char| !c.is_alphabetic() && !"]#".contains(c))
}

/// Reads one item at a time, so that deep nesting needs no stack and a large file no syntax tree.
struct Reader<'a> {
    source: &'a Source,
    rest: &'a str,
    /// The number of lists that are open.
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
        match value(self.rest) {
            Some((value, rest)) => {
                self.rest = rest;
                Ok(Some(Item::Field(key, value)))
            }
            None if self.rest.starts_with('"') || self.rest.starts_with(CURLY_QUOTES) => {
                Err(self.error("this quote is never closed"))
            }
            None => Err(self.error(&format!("expected a value for `{key}`"))),
        }
    }

    /// Reads the rest of the list just opened, and hands each list in it to `nested`, which must
    /// read it to its end.
    fn list(
        &mut self,
        kind: &'a str,
        mut nested: impl FnMut(&mut Self, &'a str) -> Result<(), InputError>,
    ) -> Result<List<'a>, InputError> {
        let mut fields = Vec::new();
        loop {
            match self.next()? {
                Some(Item::Field(key, value)) => fields.push((key, value)),
                Some(Item::Open(key)) => nested(self, key)?,
                Some(Item::Close) | None => return Ok(List { kind, fields }),
            }
        }
    }

    /// Skips the list that was just opened.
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
    mut visit: impl FnMut(List<'a>) -> Result<(), InputError>,
) -> Result<List<'a>, InputError> {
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
                    |reader: &mut Reader<'a>, kind| visit(reader.list(kind, Reader::skip)?);
                graph = Some(reader.list(key, member)?);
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
