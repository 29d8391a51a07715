//! Translates JMT's distributions and its strategies for service times.

use std::collections::BTreeMap;

use super::formula::evaluate;
use super::model::Node;
use super::parameter::Parameter;
use super::{Output, unsupported};
use crate::queueing::input::tree::{Fault, Spot, Value};
use crate::queueing::input::xml::Element;

/// The most load-dependent times that a file's formulas may expand to.
pub(super) const MAX_FORMULA_VALUES: usize = 100_000;

/// How far a formula is followed where the number of jobs has no limit.
const OPEN_RANGE_JOBS: u32 = 1000;

/// How far a range's stated mean may be from that of its distribution, as a share.
const MEAN_TOLERANCE: f64 = 1e-4;

/// A distribution in our format.
pub(super) struct Time {
    pub value: Value,
    /// The mean, where it follows simply from the parameters.
    pub mean: Option<f64>,
}

impl Time {
    pub fn is_exponential(&self) -> bool {
        self.is("exponential")
    }

    fn is(&self, name: &str) -> bool {
        self.value.get("dist").is_some_and(|dist| dist.text().ok() == Some(name))
    }
}

pub(super) fn zero(at: Spot) -> Value {
    at.table([("dist", at.text("constant")), ("value", at.number(0))])
}

/// The time of a `strategy` that does not depend on the load, or `None` if it is disabled.
pub(super) fn independent(
    strategy: Parameter,
    node: &Node,
    output: &mut Output,
) -> Result<Option<Time>, Fault> {
    match strategy.kind() {
        _ if strategy.is_null() => Ok(None),
        "DisabledServiceTimeStrategy" => Ok(None),
        "ZeroServiceTimeStrategy" => {
            Ok(Some(Time { value: zero(strategy.spot()), mean: Some(0.0) }))
        }
        "ServiceTimeStrategy" => distribution(strategy, node, output).map(Some),
        other => Err(unsupported(strategy.0, node.label, &format!("the strategy `{other}`"))),
    }
}

/// The `service` of one class at a station that holds up to `most_jobs`.
pub(super) fn service(
    strategy: Parameter,
    node: &Node,
    most_jobs: Option<u32>,
    output: &mut Output,
) -> Result<Option<Value>, Fault> {
    if strategy.kind() != "LoadDependentStrategy" {
        return Ok(independent(strategy, node, output)?.map(|time| time.value));
    }
    let ranges = ranges(strategy)?;
    let mut steps = Vec::new();
    for (&from, &range) in &ranges {
        let next = ranges.range(from..).nth(1).map(|(&next, _)| next - 1);
        // JMT applies the first range to any smaller number of jobs too.
        let from = if steps.is_empty() { 1 } else { from };
        let last = next.into_iter().chain(most_jobs).min().map(|last| last.max(from));
        steps.extend(range_steps(range, node, from, last, output)?);
    }
    Ok(Some(strategy.spot().list(steps)))
}

/// The ranges of a load-dependent `strategy`, by the number of jobs at which each begins.
pub(super) fn ranges<'a>(strategy: Parameter<'a>) -> Result<BTreeMap<u32, Parameter<'a>>, Fault> {
    let from = |range: Parameter| Ok(range.field("from")?.parse(Element::whole)?.max(1));
    strategy.listed().map(|range| from(range).map(|from| (from, range))).collect()
}

/// The steps of our `service` list for `from` to `last` jobs. JMT gives a range a distribution, and
/// a formula in `n`, the number of jobs, that replaces its mean.
fn range_steps(
    range: Parameter,
    node: &Node,
    from: u32,
    last: Option<u32>,
    output: &mut Output,
) -> Result<Vec<Value>, Fault> {
    let at = range.spot();
    let step = |jobs: u32, time: &Value| {
        let entries = time.entries().iter().map(|entry| (entry.key.as_str(), entry.value.clone()));
        at.table([("jobs", at.number(jobs))].into_iter().chain(entries))
    };
    let time = distribution(range, node, output)?;
    let function = range.items().find(|item| item.name() == "function" && !item.is_null());
    let Some(function) = function else { return Ok(vec![step(from, &time.value)]) };
    let formula = function.text()?.trim();
    let mean_at = |jobs: u32| {
        evaluate(formula, f64::from(jobs))
            .ok_or_else(|| unsupported(function.0, node.label, &format!("the formula `{formula}`")))
    };
    let is_constant = formula.parse::<f64>().is_ok() || !formula.contains(['n', 'N']);
    let (name, key) = if time.is_exponential() {
        ("exponential", "mean")
    } else if time.is("constant") {
        ("constant", "value")
    } else {
        let stated = mean_at(from)?;
        if is_constant && time.mean.is_some_and(|m| (m - stated).abs() <= MEAN_TOLERANCE * m) {
            return Ok(vec![step(from, &time.value)]);
        }
        let feature = "a load-dependent mean for a time that is not exponential or deterministic";
        return Err(unsupported(function.0, node.label, feature));
    };
    let last = match last {
        _ if is_constant => from,
        Some(last) => last,
        None => {
            let last = from.saturating_add(OPEN_RANGE_JOBS - 1);
            output.warnings.push(format!(
                "the formula `{formula}` at `{}` keeps its value beyond {last} jobs",
                node.label
            ));
            last
        }
    };
    let too_many = || {
        range
            .0
            .fault(format!("formulas may give at most {MAX_FORMULA_VALUES} service times in all"))
    };
    let left = output.formula_budget.checked_sub((last - from) as usize);
    output.formula_budget = left.ok_or_else(too_many)?;
    let time = |mean| at.table([("dist", at.text(name)), (key, function.spot().number(mean))]);
    (from..=last).map(|jobs| Ok(step(jobs, &time(mean_at(jobs)?)))).collect()
}

/// The distribution within `holder`, which JMT writes as an object of the distribution's class
/// followed by an object with its parameters.
pub(super) fn distribution(
    holder: Parameter,
    node: &Node,
    output: &mut Output,
) -> Result<Time, Fault> {
    let parameters = holder.field("distrPar")?;
    let kind = holder.items().take_while(|item| item.name() != "distrPar").last();
    let kind = kind.ok_or_else(|| holder.0.fault("the distribution is missing here"))?;
    let at = parameters.spot();
    let get = |name| parameters.number(name);
    // A fault in a value that is passed on unchanged points at the value itself.
    let copy = |name| Ok::<_, Fault>(parameters.field(name)?.spot().number(get(name)?));
    let pair = |first: f64, second: f64| at.list([at.number(first), at.number(second)]);
    let (name, entries, mean) = match kind.kind() {
        "DeterministicDistr" => ("constant", vec![("value", copy("t")?)], Some(get("t")?)),
        "Exponential" => {
            ("exponential", vec![("rate", copy("lambda")?)], Some(get("lambda")?.recip()))
        }
        "Uniform" => {
            let mean = get("min")?.midpoint(get("max")?);
            ("uniform", vec![("min", copy("min")?), ("max", copy("max")?)], Some(mean))
        }
        "Erlang" => {
            // `alpha` is the rate of one phase.
            let mean = get("r")? / get("alpha")?;
            ("erlang", vec![("phases", copy("r")?), ("mean", at.number(mean))], Some(mean))
        }
        "HyperExp" => {
            let (p, first, second) = (get("p")?, get("lambda1")?.recip(), get("lambda2")?.recip());
            let entries = vec![("means", pair(first, second)), ("probabilities", pair(p, 1.0 - p))];
            ("hyperexponential", entries, Some(p * first + (1.0 - p) * second))
        }
        "CoxianDistr" => {
            let (first, second) = (get("lambda0")?, get("lambda1")?);
            let entries = vec![("rates", pair(first, second)), ("exits", at.list([copy("phi0")?]))];
            ("coxian", entries, Some(first.recip() + (1.0 - get("phi0")?) / second))
        }
        "GammaDistr" => {
            let mean = get("alpha")? * get("beta")?;
            ("gamma", vec![("shape", copy("alpha")?), ("scale", copy("beta")?)], Some(mean))
        }
        "Pareto" => {
            let mean = get("k")? * get("alpha")? / (get("alpha")? - 1.0);
            ("pareto", vec![("shape", copy("alpha")?), ("scale", copy("k")?)], Some(mean))
        }
        "Lognormal" => {
            // `mu` and `sigma` describe the logarithm of the time.
            let variance = get("sigma")?.powi(2);
            let mean = (parameters.field("mu")?.parse(Element::signed)? + variance / 2.0).exp();
            let cv = variance.exp_m1().sqrt();
            ("lognormal", vec![("mean", at.number(mean)), ("cv", at.number(cv))], Some(mean))
        }
        "Weibull" => ("weibull", vec![("shape", copy("r")?), ("scale", copy("alpha")?)], None),
        "Normal" => {
            ("normal", vec![("mean", copy("mean")?), ("sd", copy("standardDeviation")?)], None)
        }
        "PhaseTypeDistr" => {
            let initial = parameters.field("alpha")?.listed().map(signed);
            let row = |row: Parameter| row.items().map(signed).collect::<Result<Vec<_>, _>>();
            let rows = parameters.field("T")?.items().map(|each| Ok(each.spot().list(row(each)?)));
            let initial = at.list(initial.collect::<Result<Vec<_>, _>>()?);
            let matrix = at.list(rows.collect::<Result<Vec<_>, Fault>>()?);
            ("phase-type", vec![("initial", initial), ("matrix", matrix)], None)
        }
        "Replayer" => {
            ("trace", vec![("file", trace_path(parameters.field("fileName")?, output)?)], None)
        }
        _ => {
            let feature = format!("the distribution `{}`", kind.name());
            return Err(unsupported(kind.0, node.label, &feature));
        }
    };
    Ok(Time { value: at.table([("dist", at.text(name))].into_iter().chain(entries)), mean })
}

fn signed(parameter: Parameter) -> Result<Value, Fault> {
    Ok(parameter.spot().number(parameter.parse(Element::signed)?))
}

/// JMT stores a trace's full path. One from Windows cannot exist on another system, so there the
/// file is looked for beside the model.
fn trace_path(parameter: Parameter, output: &mut Output) -> Result<Value, Fault> {
    let path = parameter.text()?.trim();
    let Some((_, file)) = path.rsplit_once('\\').filter(|_| !cfg!(windows)) else {
        return Ok(parameter.spot().text(path));
    };
    output.warnings.push(format!("the trace `{path}` is read from `{file}`, beside the model"));
    Ok(parameter.spot().text(file))
}
