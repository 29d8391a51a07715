//! A model's results, of any type.
//!
//! They stay in the model's own type, because a tree of JSON values takes about ten times the
//! memory. They are serialized straight to the output, or abridged for people to read.

use std::cell::Cell;
use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::Value;
use serde_json::ser::{CompactFormatter, Formatter};

pub(crate) struct Results(Box<dyn erased_serde::Serialize + Send>);

impl Results {
    pub(crate) fn new(results: impl Serialize + Send + 'static) -> Self {
        Self(Box::new(results))
    }

    /// The results as JSON, with only the first `most` items of each array and object, and
    /// whether any were left out.
    pub(crate) fn abridged(&self, most: usize) -> serde_json::Result<(Value, bool)> {
        let skipping = Cell::new(false);
        let mut writer = Skipper { text: Vec::new(), skipping: &skipping, has_skipped: false };
        let formatter = Abridger { most, items: Vec::new(), skipping: &skipping };
        self.serialize(&mut serde_json::Serializer::with_formatter(&mut writer, formatter))?;
        Ok((serde_json::from_slice(&writer.text)?, writer.has_skipped))
    }
}

impl Serialize for Results {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        erased_serde::serialize(&*self.0, serializer)
    }
}

/// The value of a measure. Counts are read as `f64`, but scripts expect `7` and not `7.0`.
pub(crate) struct Reading(pub(crate) Option<f64>);

impl Serialize for Reading {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Some(whole) if whole.fract() == 0.0 && whole.abs() < i64::MAX as f64 => {
                serializer.serialize_i64(whole as i64)
            }
            other => other.serialize(serializer),
        }
    }
}

/// A writer that drops its input while `skipping` is set.
struct Skipper<'a> {
    text: Vec<u8>,
    skipping: &'a Cell<bool>,
    has_skipped: bool,
}

impl Write for Skipper<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.skipping.get() {
            self.has_skipped = true;
        } else {
            self.text.extend_from_slice(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A JSON formatter that sets `skipping` while any open array or object has too many items.
struct Abridger<'a> {
    most: usize,
    /// How many items each open array or object has had so far.
    items: Vec<usize>,
    skipping: &'a Cell<bool>,
}

impl Abridger<'_> {
    fn begin_item(&mut self) {
        if let Some(items) = self.items.last_mut() {
            *items += 1;
        }
        self.update();
    }

    fn close(&mut self) {
        self.items.pop();
        self.update();
    }

    fn update(&self) {
        self.skipping.set(self.items.iter().any(|&items| items > self.most));
    }
}

impl Formatter for Abridger<'_> {
    fn begin_array<W: Write + ?Sized>(&mut self, to: &mut W) -> io::Result<()> {
        self.items.push(0);
        CompactFormatter.begin_array(to)
    }

    fn begin_array_value<W: Write + ?Sized>(&mut self, to: &mut W, first: bool) -> io::Result<()> {
        self.begin_item();
        CompactFormatter.begin_array_value(to, first)
    }

    fn end_array<W: Write + ?Sized>(&mut self, to: &mut W) -> io::Result<()> {
        self.close();
        CompactFormatter.end_array(to)
    }

    fn begin_object<W: Write + ?Sized>(&mut self, to: &mut W) -> io::Result<()> {
        self.items.push(0);
        CompactFormatter.begin_object(to)
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, to: &mut W, first: bool) -> io::Result<()> {
        self.begin_item();
        CompactFormatter.begin_object_key(to, first)
    }

    fn end_object<W: Write + ?Sized>(&mut self, to: &mut W) -> io::Result<()> {
        self.close();
        CompactFormatter.end_object(to)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn abridging_cuts_every_level_and_goes_on_after_a_cut() {
        let whole =
            json!({"a": [[1, 2, 3], [], {"x": [4]}], "b": {"c": 5, "d": "]", "e": 6}, "f": 7});
        let abridged = json!({"a": [[1, 2], []], "b": {"c": 5, "d": "]"}});
        assert_eq!(Results::new(whole.clone()).abridged(2).unwrap(), (abridged, true));
        assert_eq!(Results::new(whole.clone()).abridged(3).unwrap(), (whole, false));
    }
}
