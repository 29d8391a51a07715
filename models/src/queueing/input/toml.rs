//! Reads TOML text into a tree of values.
//!
//! The parser's own tree takes about forty times the size of the text. So a file is parsed in
//! [`parts`] of about one table each, and only our smaller tree is ever held whole.

mod mistakes;
mod parts;
mod write;

use std::ops::Range;

use indexmap::IndexMap;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub(super) use self::mistakes::explain;
use self::parts::Part;
pub(super) use self::write::write;
use super::tree::{Entry, Fault, Kind, Spot, Value};

/// The largest file. The tree of values takes up to ten times as much memory.
const MAX_BYTES: usize = 32 << 20;

pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Result<Value, Fault> {
    if text.len() > MAX_BYTES {
        let limit = MAX_BYTES >> 20;
        return Err(Spot::WholeFile.fault(format!("a network may have at most {limit} MiB")));
    }
    let entries = match read_in_parts(text)? {
        Some(entries) => entries,
        None => read_part(text, &Part::whole(text))?,
    };
    warnings.extend(mistakes::ambiguous_list_warning(text));
    Ok(Value { spot: Spot::WholeFile, kind: Kind::Table(entries) })
}

/// Reads a single value, such as `0.9` or `{ a = 1 }`. Every part of it gets the same `spot`.
pub(super) fn read_value(text: &str, spot: Spot) -> Result<Value, Fault> {
    let parsed = DeValue::parse(text).map_err(|error| mistakes::in_value(text, &error, spot))?;
    Converter { spot: &|_| spot, blanked: &|_| None }.value(parsed)
}

/// The file's top-level entries, or `None` if a part refers to a table of an earlier one, so that
/// the parts cannot be read separately.
fn read_in_parts(text: &str) -> Result<Option<Vec<Entry>>, Fault> {
    // With each entry, whether `[[key]]` headers made it, so that another may extend it.
    let mut root = IndexMap::<String, (Entry, bool)>::new();
    for part in parts::split(text) {
        for (index, entry) in read_part(text, &part)?.into_iter().enumerate() {
            let is_header = part.has_header && index == 0;
            let Some((earlier, extensible)) = root.get_mut(&entry.key) else {
                root.insert(entry.key.clone(), (entry, is_header));
                continue;
            };
            match (&mut earlier.value.kind, entry.value.kind) {
                (Kind::List(tables), Kind::List(more)) if *extensible && is_header => {
                    tables.extend(more);
                }
                _ => return Ok(None),
            }
        }
    }
    Ok(Some(root.into_values().map(|(entry, _)| entry).collect()))
}

fn read_part(text: &str, part: &Part) -> Result<Vec<Entry>, Fault> {
    let start = part.span.start;
    let outline = part.outline(text);
    let parsed = DeTable::parse(&outline).map_err(|e| mistakes::in_file(text, &part.span, &e))?;
    let blanked = |offset| part.listed_table(start + offset).map(|span| read_table(text, span));
    Converter { spot: &|span| shifted(span, start), blanked: &blanked }.entries(parsed.into_inner())
}

/// Reads the inline table at `span`.
fn read_table(text: &str, span: &Range<usize>) -> Result<Value, Fault> {
    let parsed = DeValue::parse(&text[span.clone()]);
    let parsed = parsed.map_err(|error| mistakes::in_file(text, span, &error))?;
    Converter { spot: &|inner| shifted(inner, span.start), blanked: &|_| None }.value(parsed)
}

fn shifted(span: Range<usize>, by: usize) -> Spot {
    (span.start + by..span.end + by).into()
}

/// Converts the parser's tree into ours.
struct Converter<'a> {
    /// The spot for a span of the text that was parsed.
    spot: &'a dyn Fn(Range<usize>) -> Spot,
    /// Reads the table at an offset of that text, if its contents were blanked out for the parser.
    blanked: &'a dyn Fn(usize) -> Option<Result<Value, Fault>>,
}

impl Converter<'_> {
    /// The parser limits the depth of nesting, which limits this recursion too.
    fn value(&self, parsed: Spanned<DeValue>) -> Result<Value, Fault> {
        let span = parsed.span();
        let number = |number: Option<f64>| number.map_or(Kind::Other("huge number"), Kind::Number);
        let kind = match parsed.into_inner() {
            DeValue::String(text) => Kind::Text(text.into_owned()),
            DeValue::Integer(n) => {
                number(i64::from_str_radix(n.as_str(), n.radix()).ok().map(|n| n as f64))
            }
            DeValue::Boolean(value) => Kind::Bool(value),
            DeValue::Float(n) => number(n.as_str().parse().ok()),
            DeValue::Array(items) => {
                let mut values = Vec::with_capacity(items.len());
                for item in items {
                    values.push(self.value(item)?);
                }
                Kind::List(values)
            }
            DeValue::Table(entries) => match (self.blanked)(span.start) {
                Some(table) => return table,
                None => Kind::Table(self.entries(entries)?),
            },
            other => Kind::Other(other.type_str()),
        };
        Ok(Value { spot: (self.spot)(span), kind })
    }

    /// A table's entries, in the order of the file.
    fn entries(&self, parsed: DeTable) -> Result<Vec<Entry>, Fault> {
        let mut parsed: Vec<_> = parsed.into_iter().collect();
        parsed.sort_by_key(|(key, _)| key.span().start);
        // `collect` into a `Result` would leave spare capacity in each of a large file's tables.
        let mut entries = Vec::with_capacity(parsed.len());
        for (key, item) in parsed {
            let (spot, value) = ((self.spot)(key.span()), self.value(item)?);
            entries.push(Entry { key: key.into_inner().into_owned(), spot, value });
        }
        Ok(entries)
    }
}
