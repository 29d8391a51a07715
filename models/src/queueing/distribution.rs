//! The distributions of service and interarrival times.

use std::sync::Arc;

use rand::Rng;
use rand_distr::{Exp1, Gamma, LogNormal, Pareto};
use warpline::Stream;

/// A distribution of times, with the figures that lookahead and load are worked out from.
#[derive(Clone, Debug)]
pub(super) struct Distribution {
    pub shape: Shape,
    pub mean: f64,
    /// No sample is smaller.
    pub least: f64,
}

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Constant,
    Uniform {
        width: f64,
    },
    Exponential,
    Erlang(Box<Gamma<f64>>),
    /// The mean of each exponential branch.
    Hyperexponential(Choice<f64>),
    Lognormal(LogNormal<f64>),
    Pareto(Pareto<f64>),
    /// Replayed in order, over and over. Never empty.
    Trace(Arc<[f64]>),
}

impl Distribution {
    /// The next time. `cursor` is the caller's place in a trace.
    pub fn sample(&self, random: &mut Stream, cursor: &mut u32) -> f64 {
        let time = match &self.shape {
            Shape::Constant => self.mean,
            Shape::Uniform { width } => self.least + width * random.random::<f64>(),
            Shape::Exponential => self.mean * random.sample::<f64, _>(Exp1),
            Shape::Erlang(gamma) => random.sample(**gamma),
            Shape::Hyperexponential(means) => means.pick(random) * random.sample::<f64, _>(Exp1),
            Shape::Lognormal(lognormal) => random.sample(lognormal),
            Shape::Pareto(pareto) => random.sample(pareto),
            Shape::Trace(times) => {
                let time = times[*cursor as usize];
                *cursor = (*cursor + 1) % times.len() as u32;
                time
            }
        };
        time.max(self.least)
    }
}

/// A random choice that takes one number from the stream whatever the probabilities are, so that
/// runs which differ in them stay in step.
#[derive(Clone, Debug)]
pub(super) struct Choice<T> {
    /// Each outcome with its cumulative probability. The last has exactly 1.
    outcomes: Arc<[(f64, T)]>,
}

impl<T: Copy> Choice<T> {
    /// Some weight must be positive. Outcomes of weight 0 are left out.
    pub fn new(weights: &[(f64, T)]) -> Self {
        let total: f64 = weights.iter().map(|(weight, _)| weight).sum();
        let mut sum = 0.0;
        let outcomes =
            weights.iter().filter(|(weight, _)| *weight > 0.0).map(|&(weight, outcome)| {
                sum += weight;
                (sum / total, outcome)
            });
        Self { outcomes: outcomes.collect() }
    }

    pub fn pick(&self, random: &mut Stream) -> T {
        let draw: f64 = random.random();
        self.outcomes[self.outcomes.partition_point(|&(bound, _)| bound <= draw)].1
    }

    /// Each outcome with its probability.
    pub fn iter(&self) -> impl Iterator<Item = (f64, T)> {
        self.outcomes.iter().scan(0.0, |below, &(bound, outcome)| {
            Some((bound - std::mem::replace(below, bound), outcome))
        })
    }
}
