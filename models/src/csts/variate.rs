//! Random variates.

use rand::Rng;
use rand_distr::{Exp1, Gamma, StandardNormal, Triangular};

use super::expr::Kind;

/// The most parameters that any variate takes.
pub(super) const MAX_PARAMETERS: usize = 3;

/// A variate's parameters, with zeros for those that it lacks.
pub(super) type Parameters = [f64; MAX_PARAMETERS];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Variate {
    Exponential,
    Uniform,
    Triangular,
    Erlang,
    Normal,
    Lognormal,
    Bernoulli,
    UniformInt,
}

impl Variate {
    pub const ALL: [Self; 8] = [
        Self::Exponential,
        Self::Uniform,
        Self::Triangular,
        Self::Erlang,
        Self::Normal,
        Self::Lognormal,
        Self::Bernoulli,
        Self::UniformInt,
    ];

    /// The name, the parameters, and what they must satisfy.
    pub fn signature(self) -> (&'static str, &'static [&'static str], &'static str) {
        match self {
            Self::Exponential => ("exponential", &["mean"], "mean > 0"),
            Self::Uniform => ("uniform", &["low", "high"], "low <= high"),
            Self::Triangular => ("triangular", &["low", "mode", "high"], "low <= mode <= high"),
            Self::Erlang => ("erlang", &["stages", "mean"], "whole stages >= 1 and mean > 0"),
            Self::Normal => ("normal", &["mean", "deviation"], "deviation >= 0"),
            Self::Lognormal => ("lognormal", &["mu", "sigma"], "sigma >= 0"),
            Self::Bernoulli => ("bernoulli", &["p"], "0 <= p <= 1"),
            Self::UniformInt => ("uniform_int", &["low", "high"], "low <= high"),
        }
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Bernoulli => Kind::Bool,
            Self::UniformInt => Kind::Int,
            _ => Kind::Real,
        }
    }

    pub fn accepts(self, [a, b, c]: Parameters) -> bool {
        [a, b, c].iter().all(|parameter| parameter.is_finite())
            && match self {
                Self::Exponential => a > 0.0,
                Self::Uniform | Self::UniformInt => a <= b,
                Self::Triangular => a <= b && b <= c,
                Self::Erlang => a >= 1.0 && a.fract() == 0.0 && b > 0.0,
                Self::Normal | Self::Lognormal => b >= 0.0,
                Self::Bernoulli => (0.0..=1.0).contains(&a),
            }
    }

    /// One draw, for parameters that this [`accepts`](Self::accepts).
    pub fn sample(self, [a, b, c]: Parameters, rng: &mut impl Rng) -> f64 {
        match self {
            Self::Exponential => a * rng.sample::<f64, _>(Exp1),
            Self::Uniform => a + (b - a) * rng.random::<f64>(),
            Self::Triangular => Triangular::new(a, c, b).map_or(a, |shape| rng.sample(shape)),
            Self::Erlang => Gamma::new(a, b / a).map_or(0.0, |shape| rng.sample(shape)),
            Self::Normal => a + b * rng.sample::<f64, _>(StandardNormal),
            Self::Lognormal => (a + b * rng.sample::<f64, _>(StandardNormal)).exp(),
            Self::Bernoulli => f64::from(rng.random_bool(a)),
            Self::UniformInt => rng.random_range(a as i64..=b as i64) as f64,
        }
    }
}
