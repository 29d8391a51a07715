//! A model's results, whatever their shape, as named values and tables for people.

use serde_json::{Map, Value};
use warpline_models::text::printable;

use crate::numbers;
use crate::runner::Results;

/// Items of a list that are shown: about a line's worth.
const MAX_LIST_ITEMS: usize = 12;

/// Columns of a table that are shown. Only a table with a column for each of the user's names,
/// such as job classes, has more.
const MAX_COLUMNS: usize = 24;

/// Writes a number that is not a count, given its path in the results.
type Figure<'a> = &'a dyn Fn(&str, f64) -> String;

pub(super) struct Layout<'a> {
    figure: Figure<'a>,
    pub(super) facts: Vec<(String, String)>,
    pub(super) tables: Vec<Table>,
    /// Whether anything was left out.
    pub(super) abridged: bool,
}

pub(super) struct Table {
    /// The first header is the table's name, and its column holds the names of the rows.
    pub(super) headers: Vec<String>,
    pub(super) rows: Vec<Vec<String>>,
}

impl<'f> Layout<'f> {
    /// Lays out `results`, with at most `max_rows` facts, and as many rows in each table.
    pub(super) fn of(results: &Results, max_rows: usize) -> Self {
        Self::with(results, max_rows, &|_, value| numbers::real(value))
    }

    /// As [`of`](Self::of), with `figure` to write the numbers.
    pub(super) fn with(results: &Results, max_rows: usize, figure: Figure<'f>) -> Self {
        let mut layout = Self { figure, facts: Vec::new(), tables: Vec::new(), abridged: false };
        match results.abridged(max_rows.max(MAX_COLUMNS)) {
            Ok((value, is_cut)) => {
                layout.abridged = is_cut;
                match &value {
                    Value::Object(fields) => layout.add_fields("", fields, max_rows),
                    other => layout.add("results", other, max_rows),
                }
            }
            Err(cause) => layout.facts.push(("cannot be shown".to_owned(), cause.to_string())),
        }
        layout
    }

    fn add_fields(&mut self, path: &str, fields: &Map<String, Value>, max_rows: usize) {
        for (key, value) in fields {
            self.add(&joined(path, key), value, max_rows);
        }
    }

    fn add(&mut self, path: &str, value: &Value, max_rows: usize) {
        if let Some(records) = records(value) {
            self.abridged |= records.len() > max_rows;
            self.add_table(path, &records[..records.len().min(max_rows)]);
        } else if let Value::Object(fields) = value {
            self.add_fields(path, fields, max_rows);
        } else if self.facts.len() < max_rows {
            let text = self.cell(path, value);
            self.facts.push((path.to_owned(), text));
        } else {
            self.abridged = true;
        }
    }

    fn add_table(&mut self, path: &str, records: &[(String, &Map<String, Value>)]) {
        let mut table = Table { headers: vec![path.to_owned()], rows: Vec::new() };
        for (name, record) in records {
            let mut row = vec![printable(name)];
            for (header, value) in self.flattened(record) {
                let known = table.headers.iter().skip(1).position(|known| *known == header);
                let column = known.map_or(table.headers.len(), |position| position + 1);
                if column > MAX_COLUMNS {
                    self.abridged = true;
                    continue;
                }
                let text = self.cell(&format!("{path}.{name}.{header}"), value);
                table.headers.extend(known.is_none().then_some(header));
                row.resize(table.headers.len(), String::new());
                row[column] = text;
            }
            table.rows.push(row);
        }
        table.rows.iter_mut().for_each(|row| row.resize(table.headers.len(), String::new()));
        self.tables.push(table);
    }

    /// The values of a record, and of the objects in it. A table has no room for a third level.
    fn flattened<'a>(&mut self, record: &'a Map<String, Value>) -> Vec<(String, &'a Value)> {
        let mut cells = Vec::new();
        for (key, value) in record {
            let key = joined("", key);
            match value {
                Value::Object(inner) => {
                    cells.extend(inner.iter().map(|(name, value)| (joined(&key, name), value)));
                }
                value => cells.push((key, value)),
            }
        }
        let all = cells.len();
        cells.retain(|(_, value)| !value.is_object() && records(value).is_none());
        self.abridged |= cells.len() < all;
        cells
    }

    fn cell(&mut self, path: &str, value: &Value) -> String {
        match value {
            Value::Null => "-".to_owned(),
            Value::String(text) => printable(text),
            Value::Number(number) => match (number.as_u64(), number.as_f64()) {
                (Some(count), _) => numbers::count(count),
                (None, Some(real)) => (self.figure)(path, real),
                (None, None) => number.to_string(),
            },
            Value::Array(items) => {
                let mut shown: Vec<_> =
                    items.iter().take(MAX_LIST_ITEMS).map(|item| self.cell(path, item)).collect();
                if items.len() > MAX_LIST_ITEMS {
                    self.abridged = true;
                    shown.push("...".to_owned());
                }
                format!("[{}]", shown.join("; "))
            }
            Value::Bool(_) | Value::Object(_) => printable(&value.to_string()),
        }
    }
}

/// The rows of a list of objects, or of a map whose values are objects with the same first key.
fn records(value: &Value) -> Option<Vec<(String, &Map<String, Value>)>> {
    let records: Vec<_> = match value {
        Value::Array(items) => {
            let numbered = items.iter().enumerate();
            numbered
                .map(|(index, item)| Some((index.to_string(), item.as_object()?)))
                .collect::<Option<_>>()?
        }
        Value::Object(fields) => fields
            .iter()
            .map(|(key, item)| Some((key.clone(), item.as_object()?)))
            .collect::<Option<_>>()?,
        _ => return None,
    };
    let first_key = records.first()?.1.keys().next();
    let alike = records.iter().all(|(_, record)| record.keys().next() == first_key);
    (alike || value.is_array()).then_some(records)
}

fn joined(path: &str, key: &str) -> String {
    if path.is_empty() { printable(key) } else { format!("{path}.{}", printable(key)) }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_map_of_objects_is_a_table_and_the_rest_are_facts() {
        let results = json!({
            "delay": {"mean": 0.5, "max": null},
            "stations": {"web": {"jobs": 1200, "wait": {"p50": 2.0}}, "d\u{1b}b": {"jobs": 3}},
        });
        let Layout { facts, tables, abridged, .. } = Layout::of(&Results::new(results), 10);
        let fact = |name: &str, value: &str| (name.to_owned(), value.to_owned());
        assert_eq!(facts, [fact("delay.mean", "0.5"), fact("delay.max", "-")]);
        assert_eq!(tables[0].headers, ["stations", "jobs", "wait.p50"]);
        assert_eq!(tables[0].rows, [["web", "1,200", "2"], ["d\u{fffd}b", "3", ""]]);
        assert!(!abridged);
    }

    #[test]
    fn a_layout_says_that_it_left_rows_out() {
        let layout =
            Layout::of(&Results::new(json!({"links": [{"load": 1}, {"load": 2}, {"load": 3}]})), 2);
        assert_eq!(layout.tables[0].rows.len(), 2);
        assert!(layout.abridged);
    }
}
