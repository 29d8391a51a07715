//! Finds the keys of a map that look as if they affect the run, but do not.
//!
//! Real maps carry many descriptive keys, such as `Country`, so an unknown key alone is no reason to
//! warn. A key is reported if it resembles one that is read, or names a quantity that another
//! simulator would use.

use indexmap::IndexMap;

use crate::network::gml::List;
use crate::text::{Source, suggest};
use crate::warning::{self, quoted};

/// Comparing a key with the known ones is slow, so only this many different keys are compared.
const MAX_COMPARED_KEYS: usize = 1000;

/// Parts of the names that other tools give to the properties of links and routers.
const QUANTITIES: [&str; 17] = [
    "bandwidth",
    "bitrate",
    "bw",
    "buffer",
    "capacity",
    "cost",
    "delay",
    "dist",
    "distance",
    "jitter",
    "latency",
    "length",
    "loss",
    "metric",
    "queue",
    "speed",
    "weight",
];

/// Descriptive keys of the Internet Topology Zoo and of drawing programs that resemble known ones.
const DESCRIPTIVE: [&str; 6] = ["id", "label", "LinkType", "LinkNote", "LinkStatus", "Created"];

pub(super) struct UnusedKeys<'a> {
    source: &'a Source,
    /// Each unknown key with the kind of its list, and how to show it if it is worth a warning.
    unknown: IndexMap<(&'a str, &'a str), Option<String>>,
    /// Keys whose value differs from that of an earlier key, or a synonym, in the same list.
    repeated: Vec<&'a str>,
    /// Unquoted labels that seem to go on after a space.
    cut_labels: Vec<&'a str>,
}

impl<'a> UnusedKeys<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, unknown: IndexMap::new(), repeated: Vec::new(), cut_labels: Vec::new() }
    }

    /// Checks the keys of `list` against the `known` groups of synonyms.
    pub fn check(&mut self, list: &List<'a>, known: &[&[&str]]) {
        let is_in = |key: &str, group: &[&str]| group.iter().any(|k| k.eq_ignore_ascii_case(key));
        let mut previous: Option<(&str, &'a str)> = None;
        let mut used = vec![None; known.len()];
        for &(key, value) in list.fields.iter().filter(|(_, value)| !value.is_empty()) {
            if let Some(group) = known.iter().position(|group| is_in(key, group)) {
                let used = *used[group].get_or_insert_with(|| list.get(known[group]));
                self.repeated.extend((used != Some(value)).then_some(key));
            } else if let Some(("label", label)) = previous
                && self.is_one_phrase(label, value)
            {
                self.cut_labels.push(label);
            } else if !is_in(key, &DESCRIPTIVE) {
                self.note(list.kind, key, &known.concat());
            }
            previous = Some((key, value));
        }
    }

    /// Checks the name of a list inside `graph` that is neither a node nor an edge.
    pub fn check_kind(&mut self, kind: &'a str) {
        let synonyms = [("link", "edge"), ("arc", "edge"), ("vertex", "node")];
        match synonyms.iter().find(|(word, _)| word.eq_ignore_ascii_case(kind)) {
            Some((_, meant)) => drop(self.unknown.insert(("", kind), Some(misspelt(kind, meant)))),
            None => self.note("", kind, &["node", "edge"]),
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let shown: Vec<_> = self
            .unknown
            .iter()
            .filter_map(|((_, key), shown)| Some((key, shown.clone()?)))
            .collect();
        let unknown = shown.first().map(|(first, _)| {
            let keys = warning::listed(shown.iter().map(|(_, shown)| shown.clone()));
            warning::at(self.source, first, &format!("some keys have no effect: {keys}"))
        });
        let about = |parts: &[&str], text| warning::about_each(self.source, parts, text);
        let repeated =
            about(&self.repeated, "a list gives two values for one thing, so these have no effect");
        let cut = about(&self.cut_labels, "a label without quotes ends at its first space");
        [unknown, repeated, cut].into_iter().flatten()
    }

    fn note(&mut self, kind: &'a str, key: &'a str, known: &[&str]) {
        if self.unknown.len() < MAX_COMPARED_KEYS {
            self.unknown.entry((kind, key)).or_insert_with(|| match suggest(key, known) {
                Some(meant) => Some(misspelt(key, meant)),
                None => names_a_quantity(key).then(|| quoted(key)),
            });
        }
    }

    /// Whether the text from `first` to `last` is just words and spaces, as in `Rio de Janeiro`.
    fn is_one_phrase(&self, first: &str, last: &str) -> bool {
        let span = self.source.span_of(first).start..self.source.span_of(last).end;
        self.source.text()[span].chars().all(|c| c == ' ' || c.is_alphabetic())
    }
}

fn misspelt(key: &str, meant: &str) -> String {
    format!("{} (did you mean `{meant}`?)", quoted(key))
}

/// Whether a word of a key such as `packet_loss` or `LinkCapacity` is one of the [`QUANTITIES`].
fn names_a_quantity(key: &str) -> bool {
    let key = key.to_lowercase();
    let mut words = key.split(['_', '-', '.']).map(|word| word.trim_start_matches("link"));
    words.any(|word| QUANTITIES.contains(&word))
}
