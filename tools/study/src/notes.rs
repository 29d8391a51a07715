//! What a run says besides its numbers, and the sentences that sum it up over a whole study.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use warpline_report::printable;

use crate::design::Design;

/// How many points a sentence names before it only counts the rest.
const POINTS_NAMED: usize = 4;

/// Stored with each run. Stores of release 0.1.0 have none, so every default means "nothing to say".
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Notes {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub conclusions: Vec<String>,
    /// The measures that would mislead in a table for people.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub hidden: Vec<String>,
    /// The swept parameters that the run never asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unread: Vec<String>,
    pub seeding: Seeding,
}

/// What a run asked its trial for that differs between replications.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Seeding {
    #[default]
    Seed,
    /// The replication's number, from which the run may have made a seed of its own.
    Replication,
    Nothing,
}

impl Notes {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// A sentence, and how many runs at one point said it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Remark {
    pub text: String,
    pub runs: usize,
    pub of: usize,
}

/// The distinct sentences that `pick` finds in the notes of one point's runs. Sentences that differ
/// only in their figures count as one, in the wording of the first run.
pub(crate) fn remarks(runs: &[Arc<Notes>], pick: fn(&Notes) -> &[String]) -> Vec<Remark> {
    let mut found = IndexMap::<_, Remark>::new();
    for notes in runs {
        // Within one run, such sentences are about different things, so they are numbered.
        let mut repeats = IndexMap::<_, usize>::new();
        for text in pick(notes) {
            let words = without_figures(text);
            let repeat = repeats.entry(words.clone()).and_modify(|n| *n += 1).or_default();
            let new = || Remark { text: printable(text), runs: 0, of: runs.len() };
            found.entry((words, *repeat)).or_insert_with(new).runs += 1;
        }
    }
    found.into_values().collect()
}

fn without_figures(text: &str) -> Vec<&str> {
    let is_figure = |word: &str| {
        let bare = word.trim_matches(['(', ')', '.', ';', ':', '%', ',']).replace(',', "");
        bare.parse::<f64>().is_ok()
    };
    text.split_whitespace().filter(|word| !is_figure(word)).collect()
}

/// Each distinct remark of any point, followed by where it was made unless that was in every run.
pub(crate) fn summarize<'a>(
    design: &Design,
    points: impl Iterator<Item = &'a [Remark]>,
) -> Vec<String> {
    let mut found = IndexMap::<&str, (Vec<usize>, usize, usize)>::new();
    for (point, remarks) in points.enumerate() {
        for Remark { text, runs, of } in remarks {
            let (points, all_runs, all_of) = found.entry(text).or_default();
            points.push(point);
            (*all_runs, *all_of) = (*all_runs + runs, *all_of + of);
        }
    }
    let sentence = |(text, (points, runs, of)): (&str, (Vec<usize>, usize, usize))| {
        let places = (points.len() < design.points()).then(|| places(design, &points));
        let share = (runs < of).then(|| format!("in {runs} of {of} runs"));
        let parts: Vec<_> = places.into_iter().chain(share).collect();
        let (body, stop) = text.strip_suffix('.').map_or((text, ""), |body| (body, "."));
        if parts.is_empty() {
            text.to_owned()
        } else {
            format!("{body} ({}){stop}", parts.join(", "))
        }
    };
    found.into_iter().map(sentence).collect()
}

/// Such as `at load=0.8 or 0.9`, or `at load=0.8, servers=1; load=0.9, servers=2`.
fn places(design: &Design, points: &[usize]) -> String {
    let mut values = vec![IndexSet::new(); design.sweeps.len()];
    for &point in points {
        for (values, (_, value)) in values.iter_mut().zip(design.parameters(point)) {
            values.insert(value);
        }
    }
    // Where the points are all combinations of some values, those values describe them.
    if values.iter().map(IndexSet::len).product::<usize>() == points.len() {
        let narrowed =
            design.sweeps.iter().zip(values).filter(|(all, some)| some.len() < all.values.len());
        let ranges = narrowed.map(|(sweep, values)| {
            format!(
                "{}={}",
                sweep.name,
                first_few(values.into_iter().map(String::from).collect(), " or ")
            )
        });
        return printable(&format!("at {}", ranges.collect::<Vec<_>>().join(", ")));
    }
    format!("at {}", first_few(points.iter().map(|&point| design.label(point)).collect(), "; "))
}

fn first_few(items: Vec<String>, separator: &str) -> String {
    match items.split_at(items.len().min(POINTS_NAMED)) {
        (named, []) => named.join(separator),
        (named, rest) => format!("{} and {} more", named.join(separator), rest.len()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Study;

    #[test]
    fn points_are_described_by_the_values_that_they_share_or_else_listed() {
        let design = Study::new("m").sweep("a", 1..=3).sweep("b", 1..=2).design;
        assert_eq!(places(&design, &[0, 1, 4, 5]), "at a=1 or 3");
        assert_eq!(places(&design, &[3]), "at a=2, b=2");
        assert_eq!(places(&design, &[0, 3]), "at a=1, b=1; a=2, b=2");
        assert!(places(&design, &[0, 1, 2, 3, 4]).ends_with("a=2, b=2 and 1 more"));
    }
}
