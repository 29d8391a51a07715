//! Simulation against theory: independent replications, and Student's t interval.

use serde_json::Value;
use warpline::{Mode, Model, Report, Simulation};

const REPLICATIONS: u64 = 10;

/// Student's t for 9 degrees of freedom at 99.9%, as the tests make some hundred comparisons.
const T: f64 = 4.781;

/// An interval wider than this share of the true value would show too little.
const MAX_HALF_WIDTH: f64 = 0.1;

type Results<M> = fn(&Simulation<M>, &Report<f64>) -> Value;

/// The results of seed 0, after checking that every mode gives the same ones and the same digest.
pub fn in_every_mode<M>(model: &M, warmup: f64, end: f64, results: Results<M>) -> Value
where
    M: Model<Time = f64> + Clone,
{
    let run = |mode, threads| {
        let simulation = Simulation::new(model.clone()).warmup(warmup).digest(true);
        let mut simulation = simulation.mode(mode).threads(threads).pinning(false);
        let report = simulation.run_until(end).unwrap();
        (results(&simulation, &report), report.digest)
    };
    let expected = run(Mode::Sequential, 1);
    for mode in [Mode::Optimistic, Mode::Conservative, Mode::Hybrid, Mode::Auto] {
        assert_eq!(run(mode, 2), expected, "{mode}");
    }
    expected.0
}

pub struct Replications(Vec<Value>);

impl Replications {
    /// The first replication runs in every mode. A twentieth of each is warm-up.
    pub fn new<M: Model<Time = f64> + Clone>(model: &M, end: f64, results: Results<M>) -> Self {
        let warmup = end / 20.0;
        let others = (1..REPLICATIONS).map(|seed| {
            let simulation = Simulation::new(model.clone()).mode(Mode::Sequential);
            let mut simulation = simulation.seed(seed).warmup(warmup);
            let report = simulation.run_until(end).unwrap();
            results(&simulation, &report)
        });
        Self(others.chain([in_every_mode(model, warmup, end, results)]).collect())
    }

    /// Checks that the interval for the figure at a JSON `pointer` is narrow and holds `exact`.
    #[track_caller]
    pub fn cover(&self, pointer: &str, exact: f64) -> &Self {
        let figure = |results: &Value| results.pointer(pointer).and_then(Value::as_f64);
        let samples: Vec<_> =
            self.0.iter().map(|results| figure(results).expect(pointer)).collect();
        let n = samples.len() as f64;
        let mean = samples.iter().sum::<f64>() / n;
        let variance = samples.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (n - 1.0);
        let half_width = T * (variance / n).sqrt();
        let found = format!("{pointer} is {mean} ± {half_width}; theory gives {exact}");
        assert!((mean - exact).abs() <= half_width, "{found}");
        assert!(half_width <= MAX_HALF_WIDTH * exact, "too wide: {found}");
        self
    }
}

/// Erlang's loss formula, by its recursion on the number of servers.
pub fn erlang_b(servers: u32, load: f64) -> f64 {
    (1..=servers).fold(1.0, |loss, n| load * loss / (f64::from(n) + load * loss))
}
