//! Recognises a decimal comma, as in `0,5`, which the grammar would take for a separator.

use super::ast::{Node, Span};
use crate::text::{InputError, Source};

/// The span of a number such as `0,5`, if `left` ends in digits, `right` starts with digits, and
/// only a comma is between them.
pub(super) fn between(source: &Source, left: &Span, right: &Span) -> Option<Span> {
    let text = source.text();
    let is_digit = |c: char| c.is_ascii_digit();
    let before = text[..left.end].trim_end_matches(is_digit);
    let after = text[right.start..].trim_start_matches(is_digit);
    let span = before.len()..text.len() - after.len();
    // The digits of `x1` or `2.5` are not the whole part of a number, and those of `5.0` no fraction.
    let is_part_of_more = before.ends_with(|c: char| c.is_alphabetic() || c == '_')
        || before.strip_suffix('.').is_some_and(|rest| rest.ends_with(is_digit))
        || after.strip_prefix('.').is_some_and(|rest| rest.starts_with(is_digit));
    let has_digits = span.start < left.end && right.start < span.end;
    (text.get(left.end..right.start) == Some(",") && has_digits && !is_part_of_more).then_some(span)
}

/// Each place in a list of arguments or values that could be a decimal comma.
pub(crate) fn candidates<'a>(source: &'a Source, items: &'a [Node]) -> impl Iterator<Item = Span> {
    items.windows(2).filter_map(|pair| between(source, &pair[0].span, &pair[1].span))
}

/// A comma in a valid list that was probably meant as a decimal comma: one before a leading zero, or
/// one without a space in a list whose other commas have spaces.
pub(crate) fn suspicious(source: &Source, items: &[Node]) -> Option<Span> {
    let is_spaced = |pair: &[Node]| pair[1].span.start > pair[0].span.end + 1;
    let has_spaces = items.windows(2).any(is_spaced);
    let has_leading_zero = |span: &Span| {
        let fraction = source.text()[span.clone()].split(',').next_back().unwrap_or_default();
        fraction.len() > 1 && fraction.starts_with('0')
    };
    candidates(source, items).find(|span| has_spaces || has_leading_zero(span))
}

pub(crate) fn error(source: &Source, span: Span) -> InputError {
    let number = &source.text()[span.clone()];
    let hint = format!("write `{}`; numbers have no thousands separator", number.replace(',', "."));
    source.error(span, format!("`{number}` has a decimal comma")).hint(hint)
}
