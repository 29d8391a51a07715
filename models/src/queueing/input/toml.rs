//! TOML text as a tree of values.

use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::tree::{Entry, Fault, Kind, Spot, Value};

/// The largest file. Parsing takes some forty times the text's size in memory.
const MAX_BYTES: usize = 32 << 20;

pub(super) fn read(text: &str) -> Result<Value, Fault> {
    if text.len() > MAX_BYTES {
        let limit = MAX_BYTES >> 20;
        return Err(Spot::WholeFile.fault(format!("a network may have at most {limit} MiB")));
    }
    match DeTable::parse(text) {
        Ok(root) => {
            Ok(Value { spot: Spot::WholeFile, kind: table(root.into_inner(), &Spot::from) })
        }
        Err(error) => Err(syntax_fault(text, &error)),
    }
}

/// A lone value, such as `0.9` or `{ a = 1 }`, all of it placed at `spot`.
pub(super) fn read_value(text: &str, spot: Spot) -> Result<Value, Fault> {
    match DeValue::parse(text) {
        Ok(parsed) => Ok(value(parsed, &|_| spot)),
        Err(error) => Err(spot.fault(format!("not a TOML value: {}", error.message()))),
    }
}

fn syntax_fault(text: &str, error: &toml::de::Error) -> Fault {
    let spot = error.span().map_or(Spot::WholeFile, Spot::from);
    let fault = spot.fault(format!("not valid TOML: {}", error.message()));
    let rest = error.span().and_then(|span| text.get(span.start..)).unwrap_or_default();
    match rest.lines().next().and_then(|line| line.chars().find(|c| !c.is_ascii())) {
        Some('\u{2018}'..='\u{201f}') => fault.hint("use straight quotes, not curly ones"),
        Some(c) if c.is_whitespace() => fault.hint("replace the no-break space with a plain one"),
        Some(c) if c.is_alphabetic() => {
            fault.hint("a name with accents needs quotes, as in to = { \"caf\u{e9}\" = 1 }")
        }
        _ => fault,
    }
}

type Place<'a> = dyn Fn(Range<usize>) -> Spot + 'a;

/// The parser bounds the depth of nesting, and so of this recursion.
fn value(parsed: Spanned<DeValue>, place: &Place) -> Value {
    let spot = place(parsed.span());
    let number = |number: Option<f64>| number.map_or(Kind::Other("huge number"), Kind::Number);
    let kind = match parsed.into_inner() {
        DeValue::String(text) => Kind::Text(text.into_owned()),
        DeValue::Integer(n) => {
            number(i64::from_str_radix(n.as_str(), n.radix()).ok().map(|n| n as f64))
        }
        DeValue::Float(n) => number(n.as_str().parse().ok()),
        DeValue::Array(items) => Kind::List(items.into_iter().map(|v| value(v, place)).collect()),
        DeValue::Table(entries) => table(entries, place),
        other => Kind::Other(other.type_str()),
    };
    Value { spot, kind }
}

fn table(parsed: DeTable, place: &Place) -> Kind {
    let mut parsed: Vec<_> = parsed.into_iter().collect();
    parsed.sort_by_key(|(key, _)| key.span().start);
    let entries = parsed.into_iter().map(|(key, item)| Entry {
        spot: place(key.span()),
        key: key.into_inner().into_owned(),
        value: value(item, place),
    });
    Kind::Table(entries.collect())
}
