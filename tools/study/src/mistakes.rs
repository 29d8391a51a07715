//! Finds mistakes in a study's own code that would otherwise pass for results.

use warpline_report::printable;

use crate::Point;
use crate::design::Design;
use crate::notes::{Notes, Seeding};

const SEED_CURE: &str =
    "make the simulation with `trial.simulation(model)`, or give it `trial.seed()`";

/// What is wrong with the randomness of one point's replications.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SeedMistake {
    /// The seed was not used, and every replication is the same run.
    Ignored,
    /// The seed was not used, and the replications differ for some other reason.
    NotRepeatable,
    /// The seed was used, or may have been, and changed nothing.
    NoEffect,
}

impl SeedMistake {
    pub fn of<'a>(point: &Point, notes: impl Iterator<Item = &'a Notes>) -> Option<Self> {
        let seedings: Vec<_> = notes.map(|notes| notes.seeding).collect();
        let mut measures = point.measures.values();
        let identical = measures.all(|measure| measure.values.array_windows().all(|[a, b]| a == b));
        match identical {
            _ if seedings.len() < 2 => None,
            true if seedings.contains(&Seeding::Seed) => Some(Self::NoEffect),
            true => Some(Self::Ignored),
            false => seedings.iter().all(|&s| s == Seeding::Nothing).then_some(Self::NotRepeatable),
        }
    }

    pub fn warning(self) -> String {
        match self {
            Self::Ignored => format!(
                "the runs ignore their seeds, so every replication is the same run and there are \
                 no intervals: {SEED_CURE}"
            ),
            Self::NotRepeatable => {
                format!("the runs ignore their seeds, so the study cannot be repeated: {SEED_CURE}")
            }
            Self::NoEffect => "every replication gave the same values, so ± 0 is right only if \
                               nothing random affects them; if something should, check that the \
                               model does not fix its own seed"
                .to_owned(),
        }
    }
}

/// A warning for each swept parameter that no run read, or that changed nothing. `unread` has the
/// names that every run left unread.
pub(crate) fn idle_sweeps(design: &Design, points: &[Point], unread: &[&str]) -> Vec<String> {
    let mut stride = points.len();
    let mut warnings = Vec::new();
    for sweep in &design.sweeps {
        stride /= sweep.values.len();
        // The points that differ from the one `stride` earlier in this parameter alone.
        let is_later = |point: &usize| !(point / stride).is_multiple_of(sweep.values.len());
        let mut later = (0..points.len()).filter(is_later);
        let name = printable(&sweep.name);
        if unread.contains(&sweep.name.as_str()) {
            warnings.push(format!(
                "`{name}` is swept, but no run reads it: pass `trial.get(\"{name}\")?` to the model"
            ));
        } else if sweep.values.len() > 1
            && later.all(|point| have_equal_runs(&points[point], &points[point - stride]))
        {
            warnings.push(format!(
                "`{name}` is swept, but each of its values gives exactly the same results: check \
                 that the model uses it, or sweep a wider range"
            ));
        }
    }
    warnings
}

/// Whether the replications that both points have gave the same values.
fn have_equal_runs(one: &Point, other: &Point) -> bool {
    one.measures.len() == other.measures.len()
        && one.measures.iter().all(|(name, measure)| {
            let agree = |values: &[_]| values.iter().zip(&measure.values).all(|(a, b)| a == b);
            other.values(name).is_some_and(agree)
        })
}
