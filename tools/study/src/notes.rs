//! What a run says besides its numbers, and the sentences that sum it up over a whole study.

use std::sync::Arc;

use indexmap::IndexMap;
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

/// Such as `at load=0.8; load=0.9`.
fn places(design: &Design, points: &[usize]) -> String {
    let named: Vec<_> =
        points.iter().take(POINTS_NAMED).map(|&point| design.label(point)).collect();
    let rest = match points.len() - named.len() {
        0 => String::new(),
        rest => format!(" and {rest} more"),
    };
    format!("at {}{rest}", named.join("; "))
}
