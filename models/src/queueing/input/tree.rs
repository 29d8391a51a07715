//! The tree of values that every file format is read into. Each value records where it was written,
//! so that a fault in it can point there.

use std::ops::{Range, RangeInclusive};

use super::Setting;
use crate::text::{InputError, Source, suggest};

/// A hint lists the known words only if there are this few.
const MAX_LISTED: usize = 12;

pub(super) const DECIMAL_COMMA_HINT: &str =
    "write numbers with a decimal point and no thousands separator, as in 1234.5";

/// Whether `text` would be a number if its comma were a decimal point or a thousands separator.
pub(super) fn has_decimal_comma(text: &str) -> bool {
    text.contains(',') && text.trim().replace(',', "").parse::<f64>().is_ok()
}

/// Where a value was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Spot {
    WholeFile,
    /// A range of bytes in the file. The offsets are small because a tree holds millions of them.
    File {
        start: u32,
        end: u32,
    },
    /// The index of a setting in the list of those given.
    Setting(usize),
}

impl From<Range<usize>> for Spot {
    fn from(span: Range<usize>) -> Self {
        let offset = |offset| u32::try_from(offset).unwrap_or(u32::MAX);
        Self::File { start: offset(span.start), end: offset(span.end) }
    }
}

impl Spot {
    pub fn fault(self, message: impl Into<String>) -> Fault {
        Fault::At { spot: self, message: message.into(), hint: None }
    }

    /// A number written here. This and the next four build the tree for a file that is not TOML.
    pub fn number(self, number: impl Into<f64>) -> Value {
        Value { spot: self, kind: Kind::Number(number.into()) }
    }

    pub fn boolean(self, value: bool) -> Value {
        Value { spot: self, kind: Kind::Bool(value) }
    }

    pub fn text(self, text: &str) -> Value {
        Value { spot: self, kind: Kind::Text(text.to_owned()) }
    }

    pub fn list(self, items: impl IntoIterator<Item = Value>) -> Value {
        Value { spot: self, kind: Kind::List(items.into_iter().collect()) }
    }

    pub fn table<'a>(self, entries: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
        let entry = |(key, value): (&str, Value)| Entry { key: key.into(), spot: self, value };
        Value { spot: self, kind: Kind::Table(entries.into_iter().map(entry).collect()) }
    }

    /// A fault about a `word` that is not among the `known` ones, with a suggestion.
    pub fn unknown<'a>(
        self,
        what: &str,
        word: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Fault {
        let fault = self.fault(format!("unknown {what} `{word}`"));
        let known: Vec<_> = known.into_iter().filter(|name| !name.is_empty()).collect();
        match suggest(word, &known) {
            Some(near) => fault.hint(format!("did you mean `{near}`?")),
            None if known.is_empty() => fault.hint("the file declares none"),
            None if known.len() > MAX_LISTED => fault,
            None => fault.hint(format!("choose from `{}`", known.join("`, `"))),
        }
    }
}

/// A mistake in the input. It becomes an [`InputError`] once the file's text is at hand.
#[derive(Debug)]
pub(super) enum Fault {
    At { spot: Spot, message: String, hint: Option<String> },
    InTrace(InputError),
}

impl Fault {
    pub fn hint(mut self, text: impl Into<String>) -> Self {
        if let Self::At { hint, .. } = &mut self {
            *hint = Some(text.into());
        }
        self
    }

    pub fn into_error(self, source: &Source, settings: &[Setting]) -> InputError {
        let (spot, message, hint) = match self {
            Self::At { spot, message, hint } => (spot, message, hint),
            Self::InTrace(error) => return error,
        };
        let error = match spot {
            Spot::WholeFile => InputError::new(source.name(), message),
            Spot::File { start, end } => source.error(start as usize..end as usize, message),
            Spot::Setting(index) => InputError::new(format!("--set {}", settings[index]), message),
        };
        hint.into_iter().fold(error, InputError::hint)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Value {
    pub spot: Spot,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Number(f64),
    Bool(bool),
    Text(String),
    List(Vec<Value>),
    Table(Vec<Entry>),
    /// The name of a type that the format never uses, such as a date.
    Other(&'static str),
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub key: String,
    pub spot: Spot,
    pub value: Value,
}

impl Value {
    pub fn expected(&self, what: &str) -> Fault {
        let found = match &self.kind {
            Kind::Number(number) => format!("{number:?}").trim_end_matches(".0").to_owned(),
            Kind::Text(text) => format!("the text \"{text}\""),
            Kind::Bool(value) => value.to_string(),
            Kind::List(_) => "a list".to_owned(),
            Kind::Table(_) => "a table".to_owned(),
            Kind::Other(name) => format!("a {name}"),
        };
        let fault = self.spot.fault(format!("expected {what}, found {found}"));
        match &self.kind {
            Kind::Text(text) if has_decimal_comma(text) => fault.hint(DECIMAL_COMMA_HINT),
            Kind::Text(text) if text.parse::<f64>().is_ok() => fault.hint("a number has no quotes"),
            _ => fault,
        }
    }

    pub fn text(&self) -> Result<&str, Fault> {
        match &self.kind {
            Kind::Text(text) => Ok(text),
            _ => Err(self.expected("text in quotes")),
        }
    }

    /// The number, if `fits` accepts it. `what` describes the acceptable numbers for the error.
    pub fn number(&self, what: &str, fits: impl Fn(f64) -> bool) -> Result<f64, Fault> {
        match self.kind {
            Kind::Number(number) if fits(number) => Ok(number.abs()),
            _ => Err(self.expected(what)),
        }
    }

    pub fn whole(&self, range: RangeInclusive<u32>) -> Result<u32, Fault> {
        match self.kind {
            Kind::Number(n) if f64::from(n as u32) == n && range.contains(&(n as u32)) => {
                Ok(n as u32)
            }
            _ => {
                let (low, high) = range.into_inner();
                Err(self.expected(&format!("a whole number from {low} to {high}")))
            }
        }
    }

    pub fn list(&self) -> Result<&[Value], Fault> {
        match &self.kind {
            Kind::List(items) => Ok(items),
            _ => Err(self.expected("a list")),
        }
    }

    /// The entries, if this is a table, and otherwise an empty slice.
    pub fn entries(&self) -> &[Entry] {
        match &self.kind {
            Kind::Table(entries) => entries,
            _ => &[],
        }
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.entries().iter().find(|entry| entry.key == key).map(|entry| &entry.value)
    }

    pub fn require(&self, key: &str) -> Result<&Value, Fault> {
        self.get(key).ok_or_else(|| self.spot.fault(format!("`{key}` is missing")))
    }

    /// Checks that this is a table, with no key but the `known` ones.
    pub fn allow(&self, known: &[&str]) -> Result<(), Fault> {
        let Kind::Table(entries) = &self.kind else { return Err(self.expected("a table")) };
        match entries.iter().find(|entry| !known.contains(&entry.key.as_str())) {
            Some(entry) => Err(entry.spot.unknown("key", &entry.key, known.iter().copied())),
            None => Ok(()),
        }
    }

    /// Looks this text up in `known`, ignoring case.
    pub fn keyword<T: Copy>(&self, what: &str, known: &[(&str, T)]) -> Result<T, Fault> {
        let word = self.text()?;
        match known.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)) {
            Some(&(_, meaning)) => Ok(meaning),
            None => Err(self.spot.unknown(what, word, known.iter().map(|&(name, _)| name))),
        }
    }

    /// Where to point for a fault in this table as a whole: at the last setting that changed one of
    /// its entries, or else at the table.
    pub fn blame(&self) -> Spot {
        let settings = self.entries().iter().map(|entry| entry.value.spot);
        settings.filter(|spot| matches!(spot, Spot::Setting(_))).max().unwrap_or(self.spot)
    }
}
