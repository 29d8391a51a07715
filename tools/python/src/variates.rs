//! The distributions that a Python handler draws from less often than the uniform and exponential.

use rand::Rng;
use rand_distr::{Beta, Gamma, LogNormal, Normal, Pareto, Poisson, Triangular, Weibull};
use warpline::Stream;

/// The name and the number of parameters of each distribution, in the order of `_context.py`.
const DISTRIBUTIONS: [(&str, usize); 8] = [
    ("normal", 2),
    ("lognormal", 2),
    ("gamma", 2),
    ("weibull", 2),
    ("pareto", 2),
    ("beta", 2),
    ("triangular", 3),
    ("poisson", 1),
];

/// Draws from the distribution with this index, or says that its parameters are out of range.
pub(crate) fn sample(index: usize, parameters: [f64; 3], rng: &mut Stream) -> Result<f64, String> {
    let &(name, count) = DISTRIBUTIONS.get(index).ok_or("there is no such distribution")?;
    let [a, b, c] = parameters;
    let value = match name {
        _ if !parameters.iter().all(|parameter| parameter.is_finite()) => None,
        "normal" if b >= 0.0 => Normal::new(a, b).ok().map(|d| rng.sample(d)),
        "lognormal" if b >= 0.0 => LogNormal::new(a, b).ok().map(|d| rng.sample(d)),
        "gamma" => Gamma::new(a, b).ok().map(|d| rng.sample(d)),
        "weibull" => Weibull::new(b, a).ok().map(|d| rng.sample(d)),
        "pareto" => Pareto::new(b, a).ok().map(|d| rng.sample(d)),
        "beta" => Beta::new(a, b).ok().map(|d| rng.sample(d)),
        "triangular" => Triangular::new(a, c, b).ok().map(|d| rng.sample(d)),
        "poisson" if a == 0.0 => Some(0.0),
        "poisson" => Poisson::new(a).ok().map(|d| rng.sample(d)),
        _ => None,
    };
    value.ok_or_else(|| out_of_range(name, &parameters[..count]))
}

#[cold]
pub(crate) fn out_of_range(name: &str, parameters: &[f64]) -> String {
    let parameters: Vec<_> = parameters.iter().map(f64::to_string).collect();
    format!("called {name}({}), whose parameters are out of range", parameters.join(", "))
}
