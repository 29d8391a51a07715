//! Names the cause of common mistakes in TOML, where the parser would report only a symptom.

use std::ops::Range;

use toml::de::Error;
use toml_parser::lexer::TokenKind;

use super::parts::tokens;
use super::shifted;
use crate::queueing::input::tree::{DECIMAL_COMMA_HINT, Fault, Spot};

/// The fault for an `error` in parsing the `part` of a file's `text`.
pub(super) fn in_file(text: &str, part: &Range<usize>, error: &Error) -> Fault {
    let text = &text[part.clone()];
    let rest = error.span().and_then(|span| text.get(span.start..)).unwrap_or_default();
    let rest_of_line = rest.lines().next().unwrap_or_default();
    let line_end = text.len() - rest.len() + rest_of_line.len();
    if let Some(number) = comma_in_number(text).filter(|number| number.start < line_end) {
        return comma_fault(&text[number.clone()], shifted(number, part.start));
    }
    let spot = error.span().map_or(Spot::WholeFile, |span| shifted(span, part.start));
    let fault = spot.fault(format!("not valid TOML: {}", error.message()));
    if text[..line_end].rsplit('\n').next().is_some_and(|line| line.starts_with("```")) {
        return fault.hint("delete the ``` lines, which belong to Markdown");
    }
    match rest_of_line.chars().find(|c| !c.is_ascii()) {
        Some('\u{2018}'..='\u{201f}') => fault.hint("use straight quotes, not curly ones"),
        Some('\u{2010}'..='\u{2015}' | '\u{2212}') => fault.hint("replace the dash with a plain -"),
        Some(c) if c.is_whitespace() => fault.hint("replace the no-break space with a plain one"),
        Some(c) if c.is_alphabetic() => {
            fault.hint("a name with accents needs quotes, as in to = { \"caf\u{e9}\" = 1 }")
        }
        _ => fault,
    }
}

/// The fault for an `error` in parsing the value of a setting.
pub(super) fn in_value(text: &str, error: &Error, spot: Spot) -> Fault {
    match comma_in_number(text) {
        Some(number) => comma_fault(&text[number], spot),
        None => spot.fault(format!("not a TOML value: {}", error.message())),
    }
}

fn comma_fault(number: &str, spot: Spot) -> Fault {
    spot.fault(format!("the number `{number}` has a comma in it")).hint(DECIMAL_COMMA_HINT)
}

/// The first `= 1,5` in `text`, from its first digit to its last. This is always a syntax error,
/// unless the `5` is the next key of an inline table.
fn comma_in_number(text: &str) -> Option<Range<usize>> {
    tokens(text).filter(|(kind, _)| *kind == TokenKind::Equals).find_map(|(_, equals)| {
        let value = text[equals.end..].trim_start_matches([' ', '\t']);
        let is_numeric = |c: char| c.is_ascii_digit() || ",.eE+-".contains(c);
        let (number, after) = value.split_at(value.find(|c| !is_numeric(c)).unwrap_or(value.len()));
        let is_key = after.starts_with(|c: char| c.is_alphabetic() || c == '_')
            || after.trim_start_matches([' ', '\t']).starts_with('=');
        let number = number.trim_end_matches(',');
        let start = text.len() - value.len();
        (has_comma_between_digits(number) && !is_key).then_some(start..start + number.len())
    })
}

fn has_comma_between_digits(text: &str) -> bool {
    text.as_bytes().windows(3).any(|bytes| matches!(bytes, [b'0'..=b'9', b',', b'0'..=b'9']))
}

/// The lists that look like `[0,5, 1,5]`: whole numbers, with a space after only some commas. They
/// are valid TOML, but the writer probably meant `[0.5, 1.5]`.
fn ambiguous_lists(text: &str) -> impl Iterator<Item = Range<usize>> {
    tokens(text).filter(|(kind, _)| *kind == TokenKind::LeftSquareBracket).filter_map(
        |(_, open)| {
            let rest = &text[open.end..];
            let length =
                rest.find(|c: char| !(c.is_ascii_digit() || c.is_whitespace() || c == ','))?;
            let items = rest[..length].trim_end();
            // A line break after a comma only wraps a long list.
            let is_ambiguous = items.contains(", ") && has_comma_between_digits(items);
            (is_ambiguous && rest[length..].starts_with(']'))
                .then(|| open.start..open.end + length + 1)
        },
    )
}

pub(super) fn ambiguous_list_warning(text: &str) -> Option<String> {
    let list = ambiguous_lists(text).next()?;
    let line = text[..list.start].matches('\n').count() + 1;
    let count = text[list].split(',').filter(|item| item.contains(char::is_numeric)).count();
    Some(format!(
        "the list on line {line} is read as {count} whole numbers; if some of its commas are \
         decimal commas, write points instead"
    ))
}

/// Adds a hint about decimal commas to a fault that overlaps an ambiguous list in `text`.
pub(in crate::queueing::input) fn explain(text: &str, fault: Fault) -> Fault {
    let Fault::At { spot: Spot::File { start, end }, hint: None, .. } = fault else { return fault };
    let overlaps = |list: Range<usize>| list.start < end as usize && (start as usize) < list.end;
    if ambiguous_lists(text).any(overlaps) { fault.hint(DECIMAL_COMMA_HINT) } else { fault }
}
