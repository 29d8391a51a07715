//! The options that define a study.

use std::path::PathBuf;

use clap::Args;
use serde_json::Number;

use crate::study::{MAX_POINTS, Share, Study};

/// A range includes its end even if rounding leaves it short by this fraction of a step.
const RANGE_TOLERANCE: f64 = 1e-9;

#[derive(Clone)]
struct Sweep {
    name: String,
    values: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Study")]
#[group(skip)]
pub(super) struct StudyOptions {
    /// Try each value of an option: 1,2,5 or FROM:TO:STEP; several sweeps make a grid
    #[arg(long, value_name = "NAME=VALUES", value_parser = parse_sweep)]
    sweep: Vec<Sweep>,

    /// Replications at each point; with --precision, the least number [default: 10]
    #[arg(long, value_name = "N")]
    replications: Option<usize>,

    /// Replicate until the measure's interval is within this share of its mean, as in events=1%
    #[arg(long, value_name = "MEASURE=PERCENT", value_parser = parse_target)]
    precision: Vec<(String, f64)>,

    /// Give up on --precision after this many replications [default: 1000]
    #[arg(long, value_name = "N", requires = "precision")]
    max_replications: Option<usize>,

    /// Confidence level of the intervals
    #[arg(long, value_name = "PERCENT", default_value = "95%", value_parser = parse_share)]
    confidence: f64,

    /// Give every point its own seeds, in place of common random numbers
    #[arg(long)]
    independent: bool,

    /// Cores to divide among the runs [default: all]
    #[arg(long, value_name = "N")]
    pub cores: Option<usize>,

    /// The most runs at a time [default: as many as the cores hold]
    #[arg(long, value_name = "N")]
    pub jobs: Option<usize>,

    /// Keep finished runs in this folder, and go on from them [default: MODEL-CHECKSUM.study]
    #[arg(long, value_name = "FOLDER")]
    pub store: Option<PathBuf>,

    /// Keep no runs on disk
    #[arg(long, conflicts_with = "store")]
    pub no_store: bool,

    /// Make only this share of the runs, counted from 0 [default: as mpirun or Slurm says]
    #[arg(long, value_name = "INDEX/COUNT")]
    pub share: Option<Share>,

    /// Show no progress
    #[arg(long)]
    pub quiet: bool,
}

#[derive(Args)]
pub(super) struct MergeOptions {
    /// Stores of one study; the first says how many replications it takes
    #[arg(value_name = "FOLDER", required = true)]
    pub stores: Vec<PathBuf>,
}

impl StudyOptions {
    /// Warnings about those of these options that change nothing.
    pub fn no_effect(&self) -> Option<String> {
        let is_one_point = self.sweep.iter().all(|sweep| sweep.values.len() == 1);
        (self.independent && is_one_point)
            .then(|| "--independent has no effect, because the study has one point".to_owned())
    }

    pub fn study(&self, model: &str) -> Study {
        let mut study =
            Study::new(model).confidence(self.confidence).common_random_numbers(!self.independent);
        study =
            self.sweep.iter().fold(study, |study, sweep| study.sweep(&sweep.name, &sweep.values));
        study = self.cores.into_iter().fold(study, Study::cores);
        study = self.jobs.into_iter().fold(study, Study::jobs);
        study = self.replications.into_iter().fold(study, Study::replications);
        study = self.max_replications.into_iter().fold(study, Study::max_replications);
        self.precision.iter().fold(study, |study, (name, share)| study.precision(name, *share))
    }
}

/// A measure's name, which may be given as its path in the JSON of `warpline run`.
pub(super) fn measure_name(text: &str) -> &str {
    // The entries of results that are a list have no other name than `results.0` and so on.
    let is_field = |rest: &&str| !rest.starts_with(|c: char| c.is_ascii_digit());
    text.strip_prefix("results.").filter(is_field).unwrap_or(text)
}

pub(crate) fn parse_share(text: &str) -> Result<f64, String> {
    // Parsing `99.9e-2` gives exactly the same `f64` as `0.999`. Dividing 99.9 by 100 does not.
    let decimal = text.trim().strip_suffix('%').map(|percent| format!("{}e-2", percent.trim()));
    let share = decimal.as_deref().unwrap_or(text.trim()).parse().ok();
    share.filter(|share| *share > 0.0 && *share < 1.0).ok_or_else(|| {
        "expected a share between 0 and 1, such as 0.05, or a percentage with its % sign".to_owned()
    })
}

pub(crate) fn parse_target(text: &str) -> Result<(String, f64), String> {
    let (measure, share) =
        text.rsplit_once('=').ok_or("expected MEASURE=PERCENT, such as in_system.mean=1%")?;
    Ok((measure_name(measure.trim()).to_owned(), parse_share(share)?))
}

fn parse_sweep(text: &str) -> Result<Sweep, String> {
    let (name, list) = text.split_once('=').ok_or("expected NAME=VALUES, such as end=10,20")?;
    let mut values = Vec::new();
    for item in list.split(',').map(str::trim) {
        let numbers: Option<Vec<f64>> =
            item.split(':').map(|part| part.trim().parse().ok()).collect();
        match numbers.as_deref() {
            _ if item.is_empty() => return Err("one of the values is empty".to_owned()),
            Some(&[from, to]) => values.extend(range(from, to, 1.0)?),
            Some(&[from, to, step]) => values.extend(range(from, to, step)?),
            // `.5` and `5.` are numbers to a person, but would be text in JSON and in a plot.
            Some(&[value])
                if item.contains('.') && value.is_finite() && item.parse::<Number>().is_err() =>
            {
                values.push(value.to_string());
            }
            _ => values.push(item.to_owned()),
        }
        if values.len() > MAX_POINTS {
            return Err(format!("the sweep exceeds the limit of {MAX_POINTS} values"));
        }
    }
    Ok(Sweep { name: name.trim().trim_start_matches("--").to_owned(), values })
}

/// The values as a person would write them: 0.3, not 0.30000000000000004.
fn range(from: f64, to: f64, step: f64) -> Result<impl Iterator<Item = String>, String> {
    let steps = (to - from) / step;
    if !(steps.is_finite() && step.is_finite() && steps >= 0.0) {
        return Err(format!("steps of {step} do not lead from {from} to {to}; write FROM:TO:STEP"));
    }
    let decimals = |x: f64| x.to_string().split_once('.').map_or(0, |parts| parts.1.len());
    let decimals = decimals(from).max(decimals(step));
    let last = ((steps + RANGE_TOLERANCE) as usize).min(MAX_POINTS);
    Ok((0..=last).map(move |index| {
        let value = from + index as f64 * step;
        // Adding 0 turns -0 into 0.
        (format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0).to_string()
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_include_their_end_and_have_no_rounding_noise() {
        for (text, expected) in [
            ("x=0.1:0.7:0.2", "0.1 0.3 0.5 0.7"),
            ("x=0.3:-0.1:-0.1", "0.3 0.2 0.1 0 -0.1"),
            ("x=1:3, 8,fcfs", "1 2 3 8 fcfs"),
            ("x=.5,2.,1.50,007", "0.5 2 1.50 007"),
            ("x=0:1e3:400", "0 400 800"),
        ] {
            assert_eq!(parse_sweep(text).unwrap().values.join(" "), expected);
        }
    }

    #[test]
    fn ranges_that_never_end_are_refused() {
        for text in ["x=0:1:0", "x=1:0", "x=0:inf", "x=0:1:inf", "x=0:1:1e-300", "x=1,,2"] {
            assert!(parse_sweep(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_field_may_be_named_as_in_a_runs_json_and_a_lists_entry_keeps_its_name() {
        assert_eq!(measure_name("results.mean_wait"), "mean_wait");
        assert_eq!(measure_name("results.0.mean_wait"), "results.0.mean_wait");
    }
}
