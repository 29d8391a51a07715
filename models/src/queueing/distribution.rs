//! The distributions of service, interarrival and patience times.

use std::sync::Arc;

use rand::{Rng, RngCore};
use rand_distr::{Exp1, Gamma, LogNormal, Normal, Pareto, Weibull};
use warpline::Stream;

use super::clock::later;

/// A distribution of times, with the figures that lookahead and load are computed from.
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
    /// An Erlang distribution is a gamma distribution with a whole shape.
    Gamma(Box<Gamma<f64>>),
    /// The mean of each exponential branch.
    Hyperexponential(Choice<f64>),
    Lognormal(LogNormal<f64>),
    Pareto(Pareto<f64>),
    /// A negative draw is drawn again. Its mean is not negative, so at most half of them are.
    TruncatedNormal(Normal<f64>),
    Weibull(Weibull<f64>),
    PhaseType(Arc<PhaseType>),
    /// Values that are drawn independently, each with its probability.
    Empirical(Choice<f64>),
    /// Replayed in order, over and over. Never empty.
    Trace(Arc<[f64]>),
}

/// The time that a Markov chain takes to leave its phases. A Coxian distribution is one.
#[derive(Debug)]
pub(super) struct PhaseType {
    /// `None` stands for the exit, here and in `phases`.
    pub first: Choice<Option<usize>>,
    /// The mean time in each phase, and the phase that follows it.
    pub phases: Vec<(f64, Choice<Option<usize>>)>,
}

impl PhaseType {
    fn sample(&self, random: &mut Stream) -> f64 {
        let (mut time, mut phase) = (0.0, self.first.pick(random));
        while let Some((mean, next)) = phase.map(|index| &self.phases[index]) {
            time += mean * exponential(random);
            phase = next.pick(random);
        }
        time
    }
}

impl Distribution {
    /// `times` must not be empty.
    pub fn trace(times: Arc<[f64]>) -> Self {
        Self {
            mean: times.iter().sum::<f64>() / times.len() as f64,
            least: times.iter().copied().fold(f64::INFINITY, f64::min),
            shape: Shape::Trace(times),
        }
    }

    pub fn empirical(values: Choice<f64>) -> Self {
        Self {
            mean: values.mean(),
            least: values.outcomes().fold(f64::INFINITY, f64::min),
            shape: Shape::Empirical(values),
        }
    }

    /// The next time. `cursor` is the caller's place in a trace.
    #[inline(always)]
    pub fn sample(&self, random: &mut Stream, cursor: &mut u32) -> f64 {
        // The commonest shape is inlined, and the others are one call away.
        let time = match self.shape {
            Shape::Exponential => self.mean * exponential(random),
            _ => {
                // With copies, the common case can keep the caller's stream in a register.
                let (mut stream, mut place) = (*random, *cursor);
                let time = self.sample_any_shape(&mut stream, &mut place);
                (*random, *cursor) = (stream, place);
                time
            }
        };
        later(time, self.least)
    }

    #[inline(never)]
    fn sample_any_shape(&self, random: &mut Stream, cursor: &mut u32) -> f64 {
        match &self.shape {
            Shape::Constant => self.mean,
            Shape::Uniform { width } => self.least + width * random.random::<f64>(),
            Shape::Exponential => self.mean * exponential(random),
            Shape::Gamma(gamma) => random.sample(**gamma),
            Shape::Hyperexponential(means) => means.pick(random) * exponential(random),
            Shape::Lognormal(lognormal) => random.sample(lognormal),
            Shape::Pareto(pareto) => random.sample(pareto),
            Shape::TruncatedNormal(normal) => loop {
                let time = random.sample(normal);
                if time >= 0.0 {
                    break time;
                }
            },
            Shape::Weibull(weibull) => random.sample(weibull),
            Shape::PhaseType(chain) => chain.sample(random),
            Shape::Empirical(values) => values.pick(random),
            Shape::Trace(times) => {
                let time = times[*cursor as usize];
                *cursor = (*cursor + 1) % times.len() as u32;
                time
            }
        }
    }

    /// Whether the times repeat in a fixed order.
    pub fn is_deterministic(&self) -> bool {
        match &self.shape {
            Shape::Constant | Shape::Trace(_) => true,
            Shape::Uniform { width } => *width == 0.0,
            Shape::Empirical(values) => values.len() == 1,
            _ => self.mean == 0.0,
        }
    }

    /// Whether every time is a number that the user wrote, so that sums of times can be equal.
    pub fn is_discrete(&self) -> bool {
        self.is_deterministic() || matches!(self.shape, Shape::Empirical(_))
    }
}

/// An exponential time with mean 1. `Rng::sample` would not be inlined.
#[inline(always)]
pub(super) fn exponential(random: &mut Stream) -> f64 {
    rand_distr::Distribution::sample(&Exp1, random)
}

/// A random choice that takes one number from the stream whatever the probabilities are, so that
/// runs which differ in them keep drawing the same numbers.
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

    /// Equally likely outcomes. There must be one at least.
    pub fn uniform(outcomes: impl IntoIterator<Item = T>) -> Self {
        Self::new(&outcomes.into_iter().map(|outcome| (1.0, outcome)).collect::<Vec<_>>())
    }

    #[inline(always)]
    pub fn pick(&self, random: &mut Stream) -> T {
        if let [(_, only)] = *self.outcomes {
            // The stream still moves on, but the number need not be computed.
            random.next_u64();
            return only;
        }
        let draw: f64 = random.random();
        match *self.outcomes {
            [(bound, first), (_, second)] => {
                std::hint::select_unpredictable(draw < bound, first, second)
            }
            _ => self.get(self.outcomes.partition_point(|&(bound, _)| bound <= draw)),
        }
    }

    pub fn len(&self) -> usize {
        self.outcomes.len()
    }

    pub fn get(&self, index: usize) -> T {
        self.outcomes[index].1
    }

    pub fn outcomes(&self) -> impl Iterator<Item = T> {
        self.outcomes.iter().map(|&(_, outcome)| outcome)
    }

    /// Each outcome with its probability.
    pub fn iter(&self) -> impl Iterator<Item = (f64, T)> {
        self.outcomes.iter().scan(0.0, |below, &(bound, outcome)| {
            Some((bound - std::mem::replace(below, bound), outcome))
        })
    }
}

impl<T: Copy + Into<f64>> Choice<T> {
    pub fn mean(&self) -> f64 {
        self.iter().map(|(probability, outcome)| probability * outcome.into()).sum()
    }
}
