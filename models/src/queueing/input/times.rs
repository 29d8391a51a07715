//! Reading a distribution of times.

use std::f64::consts::{SQRT_2, TAU};
use std::ops::RangeInclusive;

use rand_distr::{Gamma, LogNormal, Normal, Pareto, Weibull};

use super::phases;
use super::trace::Traces;
use super::tree::{Fault, Kind, Spot, Value};
use crate::queueing::distribution::{Choice, Distribution, Shape};

/// The bounds on a time other than 0. They suit any unit, and keep sums far from overflow.
const TIMES: RangeInclusive<f64> = 1e-15..=1e15;

pub(super) const TIME: &str = "a time (0, or from 1e-15 to 1e15)";

/// How far probabilities may be from summing to 1: enough for thirds written as 0.333333.
const SUM_TOLERANCE: f64 = 1e-5;

/// With more phases an Erlang time is a constant for every purpose.
const MAX_PHASES: u32 = 1_000_000;

/// With more spread the mean rests on samples too rare for any run to see.
const MAX_CV: f64 = 1000.0;

/// Outside this range a gamma or Weibull time has too much spread, or is a constant.
const SHAPES: RangeInclusive<f64> = 0.01..=1e6;

type Reader = fn(&Value, &mut Traces) -> Result<Distribution, Fault>;

/// Each distribution, with its keys.
const DISTRIBUTIONS: [(&str, (&[&str], Reader)); 14] = [
    ("constant", (&["dist", "value"], constant)),
    ("uniform", (&["dist", "min", "max"], uniform)),
    ("exponential", (&["dist", "mean", "rate"], exponential)),
    ("erlang", (&["dist", "phases", "mean"], erlang)),
    ("hyperexponential", (&["dist", "mean", "cv", "means", "probabilities"], hyperexponential)),
    ("lognormal", (&["dist", "mean", "cv"], lognormal)),
    ("pareto", (&["dist", "shape", "mean", "scale"], pareto)),
    ("normal", (&["dist", "mean", "sd"], normal)),
    ("gamma", (&["dist", "shape", "mean", "scale"], gamma)),
    ("weibull", (&["dist", "shape", "mean", "scale"], weibull)),
    ("coxian", (&["dist", "means", "rates", "exits"], |table, _| phases::coxian(table))),
    ("phase-type", (&["dist", "initial", "matrix"], |table, _| phases::phase_type(table))),
    ("empirical", (&["dist", "values", "file", "probabilities"], empirical)),
    ("trace", (&["dist", "values", "file"], trace)),
];

pub(super) fn read(table: &Value, traces: &mut Traces) -> Result<Distribution, Fault> {
    read_beside(table, &[], traces)
}

/// Reads a distribution from a table that may also hold the keys `others`.
pub(super) fn read_beside(
    table: &Value,
    others: &[&str],
    traces: &mut Traces,
) -> Result<Distribution, Fault> {
    let example = "write it like { dist = \"exponential\", mean = 1.0 }";
    if !matches!(table.kind, Kind::Table(_)) {
        return Err(table.expected("a distribution").hint(example));
    }
    let Some(name) = table.get("dist") else {
        let keys = DISTRIBUTIONS.iter().flat_map(|(_, (keys, _))| keys.iter().copied());
        table.allow(&keys.chain(others.iter().copied()).collect::<Vec<_>>())?;
        return Err(table.spot.fault("`dist` is missing").hint(example));
    };
    let (keys, reader) = name.keyword("distribution", &DISTRIBUTIONS)?;
    table.allow(&[keys, others].concat())?;
    reader(table, traces)
}

pub(super) fn is_time(time: f64) -> bool {
    time == 0.0 || TIMES.contains(&time)
}

pub(super) fn probability(value: &Value) -> Result<f64, Fault> {
    value.number("a probability from 0 to 1", |p| (0.0..=1.0).contains(&p))
}

/// A choice among outcomes whose probabilities must sum to 1.
pub(super) fn choice<T: Copy>(outcomes: &[(f64, T)], spot: Spot) -> Result<Choice<T>, Fault> {
    let sum = outcomes.iter().fold(0.0, |sum, (probability, _)| sum + probability);
    if (sum - 1.0).abs() > SUM_TOLERANCE {
        let sum = (sum * 1e9).round() / 1e9;
        return Err(spot.fault(format!("the probabilities sum to {sum}, but must sum to 1")));
    }
    Ok(Choice::new(outcomes))
}

fn time(table: &Value, key: &str) -> Result<f64, Fault> {
    table.require(key)?.number(TIME, is_time)
}

pub(super) fn positive(value: &Value) -> Result<f64, Fault> {
    value.number("a number from 1e-15 to 1e15", |number| TIMES.contains(&number))
}

fn cv(table: &Value, least: f64) -> Result<f64, Fault> {
    let what = format!("a coefficient of variation from {least} to {MAX_CV}");
    table.require("cv")?.number(&what, |cv| (least..=MAX_CV).contains(&cv))
}

/// The value of `key`, which is given in place of all the `others`.
pub(super) fn instead<'a>(
    table: &'a Value,
    key: &str,
    others: &[&str],
) -> Result<Option<&'a Value>, Fault> {
    match (table.get(key), others.iter().find(|other| table.get(other).is_some())) {
        (Some(_), Some(other)) => {
            Err(table.blame().fault(format!("give `{key}` or `{other}`, not both")))
        }
        (value, _) => Ok(value),
    }
}

fn constant(table: &Value, _: &mut Traces) -> Result<Distribution, Fault> {
    let value = time(table, "value")?;
    Ok(Distribution { shape: Shape::Constant, mean: value, least: value })
}

fn uniform(table: &Value, _: &mut Traces) -> Result<Distribution, Fault> {
    let (min, max) = (time(table, "min")?, time(table, "max")?);
    if max < min {
        return Err(table.blame().fault(format!("`max` is {max}, which is below `min`, {min}")));
    }
    let shape = Shape::Uniform { width: max - min };
    Ok(Distribution { shape, mean: min.midpoint(max), least: min })
}

fn exponential(table: &Value, _: &mut Traces) -> Result<Distribution, Fault> {
    let mean = match instead(table, "rate", &["mean"])? {
        Some(rate) => positive(rate)?.recip(),
        None => time(table, "mean")?,
    };
    Ok(Distribution { shape: Shape::Exponential, mean, least: 0.0 })
}

fn erlang(table: &Value, _: &mut Traces) -> Result<Distribution, Fault> {
    let phases = f64::from(table.require("phases")?.whole(1..=MAX_PHASES)?);
    let mean = positive(table.require("mean")?)?;
    let gamma = Gamma::new(phases, mean / phases).expect("both are positive");
    Ok(Distribution { shape: Shape::Gamma(Box::new(gamma)), mean, least: 0.0 })
}

fn hyperexponential(table: &Value, _: &mut Traces) -> Result<Distribution, Fault> {
    instead(table, "probabilities", &["mean", "cv"])?;
    let branches = if let Some(means) = instead(table, "means", &["mean", "cv"])? {
        let probabilities = table.require("probabilities")?;
        if probabilities.list()?.len() != means.list()?.len() {
            return Err(table.blame().fault("`probabilities` and `means` differ in length"));
        }
        let pairs = probabilities.list()?.iter().zip(means.list()?);
        let pairs = pairs.map(|(p, mean)| Ok((probability(p)?, positive(mean)?)));
        choice(&pairs.collect::<Result<Vec<_>, Fault>>()?, probabilities.spot)?
    } else {
        // Two branches that each make up half of the mean.
        let (mean, squared) = (positive(table.require("mean")?)?, cv(table, 1.0)?.powi(2));
        let likely = 1.0_f64.midpoint(((squared - 1.0) / (squared + 1.0)).sqrt());
        Choice::new(&[likely, 1.0 - likely].map(|p| (p, mean / (2.0 * p))))
    };
    let mean = branches.mean();
    Ok(Distribution { shape: Shape::Hyperexponential(branches), mean, least: 0.0 })
}

fn lognormal(table: &Value, _: &mut Traces) -> Result<Distribution, Fault> {
    let mean = positive(table.require("mean")?)?;
    let variance = cv(table, 0.0)?.powi(2).ln_1p();
    let lognormal = LogNormal::new(mean.ln() - variance / 2.0, variance.sqrt());
    let shape = Shape::Lognormal(lognormal.expect("the variance is finite"));
    Ok(Distribution { shape, mean, least: 0.0 })
}

fn pareto(table: &Value, _: &mut Traces) -> Result<Distribution, Fault> {
    let shape = table.require("shape")?;
    let shape = shape.number("a shape above 1, which has a mean", |a| a > 1.0 && a.is_finite())?;
    let mean_to_scale = shape / (shape - 1.0);
    let scale = scale(table, mean_to_scale)?;
    let shape = Shape::Pareto(Pareto::new(scale, shape).expect("both are positive"));
    Ok(Distribution { shape, mean: scale * mean_to_scale, least: scale })
}

/// The `scale`, or the one that gives the `mean`.
fn scale(table: &Value, mean_to_scale: f64) -> Result<f64, Fault> {
    match instead(table, "scale", &["mean"])? {
        Some(scale) => positive(scale),
        None => Ok(positive(table.require("mean")?)? / mean_to_scale),
    }
}

fn shape(table: &Value) -> Result<f64, Fault> {
    table.require("shape")?.number("a shape from 0.01 to 1e6", |shape| SHAPES.contains(&shape))
}

fn normal(table: &Value, _: &mut Traces) -> Result<Distribution, Fault> {
    let (centre, sd) = (time(table, "mean")?, time(table, "sd")?);
    if sd == 0.0 {
        return Ok(Distribution { shape: Shape::Constant, mean: centre, least: centre });
    }
    // Truncation raises the mean by the density at the cut over the probability that is kept.
    let z = centre / sd;
    let (density, kept) = ((-z * z / 2.0).exp() / TAU.sqrt(), libm::erfc(-z / SQRT_2) / 2.0);
    let shape = Shape::TruncatedNormal(Normal::new(centre, sd).expect("the deviation is finite"));
    Ok(Distribution { shape, mean: centre + sd * density / kept, least: 0.0 })
}

fn gamma(table: &Value, _: &mut Traces) -> Result<Distribution, Fault> {
    let shape = shape(table)?;
    let scale = scale(table, shape)?;
    let gamma = Gamma::new(shape, scale).expect("both are positive");
    Ok(Distribution { shape: Shape::Gamma(Box::new(gamma)), mean: shape * scale, least: 0.0 })
}

fn weibull(table: &Value, _: &mut Traces) -> Result<Distribution, Fault> {
    let shape = shape(table)?;
    let mean_to_scale = libm::tgamma(1.0 + shape.recip());
    let scale = scale(table, mean_to_scale)?;
    let mean = scale * mean_to_scale;
    if mean > *TIMES.end() {
        return Err(table.blame().fault(format!("the mean would be {mean:e}, which is over 1e15")));
    }
    let weibull = Weibull::new(scale, shape).expect("both are positive");
    Ok(Distribution { shape: Shape::Weibull(weibull), mean, least: 0.0 })
}

/// The items of a list that must have some, each read by `read`.
pub(super) fn items<T>(
    list: &Value,
    read: impl FnMut(&Value) -> Result<T, Fault>,
) -> Result<Vec<T>, Fault> {
    match list.list()? {
        [] => Err(list.spot.fault("the list is empty")),
        items => items.iter().map(read).collect(),
    }
}

fn listed_times(values: &Value) -> Result<Vec<f64>, Fault> {
    items(values, |value| value.number(TIME, is_time))
}

fn trace(table: &Value, traces: &mut Traces) -> Result<Distribution, Fault> {
    match instead(table, "values", &["file"])? {
        Some(values) => Ok(Distribution::trace(listed_times(values)?.into())),
        None => traces.in_order(table.require("file")?),
    }
}

fn empirical(table: &Value, traces: &mut Traces) -> Result<Distribution, Fault> {
    instead(table, "probabilities", &["file"])?;
    let times = match (instead(table, "file", &["values"])?, table.require("values")) {
        (Some(file), _) => return traces.at_random(file),
        (None, values) => listed_times(values?)?,
    };
    let Some(list) = table.get("probabilities") else {
        return Ok(Distribution::empirical(Choice::uniform(times)));
    };
    let probabilities = items(list, probability)?;
    if probabilities.len() != times.len() {
        return Err(table.blame().fault("`probabilities` and `values` differ in length"));
    }
    let pairs: Vec<_> = probabilities.into_iter().zip(times).collect();
    choice(&pairs, list.spot).map(Distribution::empirical)
}
