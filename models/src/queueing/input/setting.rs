//! Changes to a network's file that are given apart from it, so that a study can sweep them.

use std::fmt;
use std::str::FromStr;

use super::nodes::CLASS_KEYS;
use super::toml;
use super::tree::{Entry, Fault, Kind, Spot, Value};

/// No path of the format has more keys after the name, as in `service.CLASS.mean`.
const MAX_KEYS: usize = 3;

/// Keys that say the same thing in two ways. Setting one removes the other.
const ALTERNATIVES: [[&str; 2]; 4] =
    [["mean", "rate"], ["mean", "scale"], ["means", "rates"], ["values", "file"]];

/// A value that replaces the file's, parsed from `NAME.KEY=VALUE`, as in `web.service.mean=0.9`.
///
/// The name is that of a node, a region or a class. The value is TOML, or a bare word.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    path: String,
    value: String,
}

/// Text that is no [`Setting`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected NAME.KEY=VALUE, such as web.service.mean=0.9")]
#[non_exhaustive]
pub struct InvalidSetting;

impl FromStr for Setting {
    type Err = InvalidSetting;

    fn from_str(text: &str) -> Result<Self, InvalidSetting> {
        let (path, value) = text.split_once('=').ok_or(InvalidSetting)?;
        let (path, value) = (path.trim().to_owned(), value.trim().to_owned());
        if path.contains('.') && !value.is_empty() {
            Ok(Self { path, value })
        } else {
            Err(InvalidSetting)
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.path, self.value)
    }
}

impl Setting {
    /// Writes the value into the tree. Whether it makes sense there is checked with the rest.
    pub(super) fn apply(&self, root: &mut Value, spot: Spot) -> Result<(), Fault> {
        let value = if self.value.starts_with(['{', '[', '"', '\'']) {
            toml::read_value(&self.value, spot)?
        } else {
            let kind = self.value.parse().map_or(Kind::Text(self.value.clone()), Kind::Number);
            Value { spot, kind }
        };
        let mut items = items(root);
        // A name may hold dots, so the longest that fits is meant.
        let fitting = items.iter().enumerate().filter_map(|(index, (is_class, item))| {
            let keys = self.path.strip_prefix(name(item)?)?.strip_prefix('.')?;
            Some((keys.len(), *is_class != CLASS_KEYS.contains(&keys), index, keys))
        });
        let Some((_, _, index, keys)) = fitting.min() else {
            let word = self.path.split('.').next().unwrap_or_default();
            return Err(spot.unknown(
                "name",
                word,
                items.iter().filter_map(|(_, item)| name(item)),
            ));
        };
        write(items[index].1, keys, value, MAX_KEYS)
    }
}

/// Scales the file's probabilities in a route to share what the settings' ones leave, so that one
/// of them can be swept alone.
pub(super) fn make_room<T>(entries: &[Entry], hops: &mut [(f64, T)]) {
    let is_set = |entry: &Entry| matches!(entry.value.spot, Spot::Setting(_));
    let sum = |set: bool| -> f64 {
        let chosen = entries.iter().zip(&*hops).filter(|(entry, _)| is_set(entry) == set);
        chosen.map(|(_, (probability, _))| probability).sum()
    };
    let (left, kept) = ((1.0 - sum(true)).max(0.0), sum(false));
    if kept > 0.0 && entries.iter().any(is_set) {
        for (_, (probability, _)) in entries.iter().zip(hops).filter(|(entry, _)| !is_set(entry)) {
            *probability = *probability / kept * left;
        }
    }
}

/// Every `[[table]]` of the file, and whether it is a class.
fn items(root: &mut Value) -> Vec<(bool, &mut Value)> {
    let mut items = Vec::new();
    if let Kind::Table(sections) = &mut root.kind {
        for Entry { key, value, .. } in sections {
            if let Kind::List(list) = &mut value.kind {
                items.extend(list.iter_mut().map(|item| (key == "class", item)));
            }
        }
    }
    items
}

fn name(item: &Value) -> Option<&str> {
    item.get("name")?.text().ok()
}

fn write(table: &mut Value, keys: &str, value: Value, depth: usize) -> Result<(), Fault> {
    let spot = value.spot;
    let Some(depth) = depth.checked_sub(1) else {
        return Err(spot.fault("the path has too many keys"));
    };
    let present = table.entries().iter().map(|entry| entry.key.as_str()).filter(|key| {
        keys.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    });
    let length = present.map(str::len).max().or(keys.find('.')).unwrap_or(keys.len());
    let (key, rest) = (&keys[..length], keys.get(length + 1..));
    let Kind::Table(entries) = &mut table.kind else {
        return Err(spot.fault(format!("the file has no table here to hold `{key}`")));
    };
    if entries.iter().any(|entry| entry.key == "dist") {
        let is_alternative =
            |other| ALTERNATIVES.contains(&[key, other]) || ALTERNATIVES.contains(&[other, key]);
        let replaced = entries.iter().position(|entry| is_alternative(&entry.key));
        if let Some(index) = replaced {
            entries.remove(index);
        }
    }
    let index = entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
        let value = Value { spot, kind: Kind::Table(Vec::new()) };
        entries.push(Entry { key: key.to_owned(), spot, value });
        entries.len() - 1
    });
    match rest {
        Some(rest) => return write(&mut entries[index].value, rest, value, depth),
        None => entries[index].value = value,
    }
    Ok(())
}
