//! Writes a tree of values as TOML that reads back as the same network.

use toml_writer::{ToTomlKey, ToTomlValue};

use crate::queueing::input::tree::{Entry, Kind, Value};

/// `root` must hold only lists of tables, as the tree of a JMT file does.
pub(in crate::queueing::input) fn write(root: &Value) -> String {
    let mut tables: Vec<_> = (root.entries().iter())
        .flat_map(|section| {
            let tables = section.value.list().unwrap_or_default();
            tables.iter().map(|table| (section.key.as_str(), table))
        })
        .collect();
    // Nodes are numbered in the order of their file, and a node's random numbers depend on its
    // number. Keeping the order keeps the results.
    tables.sort_by_key(|&(section, table)| (section != "class", section == "region", table.spot));
    let tables = tables.iter().map(|(section, table)| {
        format!("[[{section}]]\n{}", table.entries().iter().map(lines).collect::<String>())
    });
    tables.collect::<Vec<_>>().join("\n")
}

/// One line for the entry, or one for each class if it holds a table or list for any class.
fn lines(entry: &Entry) -> String {
    let inner = entry.value.entries();
    if inner.iter().any(|entry| matches!(entry.value.kind, Kind::Table(_) | Kind::List(_))) {
        inner.iter().map(|each| format!("{}.{}\n", entry.key.to_toml_key(), pair(each))).collect()
    } else {
        pair(entry) + "\n"
    }
}

fn pair(entry: &Entry) -> String {
    format!("{} = {}", entry.key.to_toml_key(), inline(&entry.value))
}

fn inline(value: &Value) -> String {
    match &value.kind {
        // `Debug` gives the shortest digits that read back as the same number.
        Kind::Number(number) => format!("{number:?}").trim_end_matches(".0").to_owned(),
        Kind::Bool(value) => value.to_string(),
        Kind::Text(text) => text.to_toml_value(),
        Kind::Other(name) => name.to_toml_value(),
        Kind::List(items) => {
            format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", "))
        }
        Kind::Table(entries) => {
            format!("{{ {} }}", entries.iter().map(pair).collect::<Vec<_>>().join(", "))
        }
    }
}
