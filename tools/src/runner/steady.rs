//! The options of a single long run: `--warmup auto`, and intervals by batch means.

use std::str::FromStr;

use clap::{ArgMatches, Args, FromArgMatches};
use warpline_study::steady::BatchMeans;

use super::VirtualTime;
use crate::failure::Failure;
use crate::study::command::options::{parse_share, parse_target};

/// The value of `--warmup`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Warmup {
    /// To be found by a pilot run.
    Auto,
    Until(VirtualTime),
}

impl Warmup {
    pub(crate) fn time(self) -> Option<VirtualTime> {
        match self {
            Self::Auto => None,
            Self::Until(time) => Some(time),
        }
    }
}

impl FromStr for Warmup {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        text.parse().map(Self::Until).map_err(|expected| format!("{expected}, or auto"))
    }
}

// Only `run` has these. A study has options of the same names, about its replications.
#[derive(Args)]
#[command(next_help_heading = "Intervals from one long run")]
#[group(skip)]
pub(crate) struct BatchMeansOptions {
    /// Give confidence intervals for the means and rates, by batch means
    #[arg(long)]
    batch_means: bool,

    /// Run until the measure's interval is within this share of its mean, as in response.mean=1%
    #[arg(long, value_name = "MEASURE=PERCENT", value_parser = parse_target)]
    precision: Vec<(String, f64)>,

    /// Confidence level of the intervals; implies --batch-means [default: 95%]
    #[arg(long, value_name = "PERCENT", value_parser = parse_share)]
    confidence: Option<f64>,
}

impl BatchMeansOptions {
    /// What `matches` ask for, if they are those of `run`.
    pub(super) fn read(matches: &ArgMatches) -> Result<Option<BatchMeans>, Failure> {
        if !matches.ids().any(|id| id == "batch_means") {
            return Ok(None);
        }
        let Self { batch_means, precision, confidence } = Self::from_arg_matches(matches)?;
        let wanted = batch_means || !precision.is_empty() || confidence.is_some();
        let asked = confidence.into_iter().fold(BatchMeans::new(), BatchMeans::confidence);
        let asked = precision.iter().fold(asked, |asked, (name, x)| asked.precision(name, *x));
        Ok(wanted.then_some(asked))
    }
}
