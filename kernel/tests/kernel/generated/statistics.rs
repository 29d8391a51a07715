//! The generated models' measures, computed directly from their definitions.

use crate::support::clock::Clock;

/// The values that the interpreter computes exactly. Only these are used in stop conditions.
pub const EXACT: [&str; 7] =
    ["time", "events", "done", "load", "size.count", "size.min", "size.max"];

/// The values that the interpreter rounds differently from the kernel.
pub const ROUNDED: [&str; 3] = ["load.mean", "size.sum", "size.mean"];

#[derive(Clone, Copy, Debug)]
pub struct Statistics<T> {
    pub time: T,
    pub events: u64,
    warmup: T,
    done: u64,
    load: f64,
    /// The integral of `load` from the end of the warm-up to `time`.
    area: f64,
    count: u64,
    sum: f64,
    min: f64,
    max: f64,
}

impl<T: Clock> Statistics<T> {
    pub fn new(warmup: T) -> Self {
        let (min, max) = (f64::INFINITY, f64::NEG_INFINITY);
        let (load, area, sum) = (0.0, 0.0, 0.0);
        Self { time: T::ZERO, events: 0, warmup, done: 0, load, area, count: 0, sum, min, max }
    }

    /// The values at a later time, with no update in between.
    pub fn at(mut self, time: T) -> Self {
        if time > self.warmup {
            let from = if self.time > self.warmup { self.time } else { self.warmup };
            self.area += self.load * time.since(from);
        }
        Self { time, ..self }
    }

    pub fn measure(&mut self, amount: u64, delta: f64, value: f64) {
        self.load += delta;
        if self.time >= self.warmup {
            self.done += amount;
            self.count += 1;
            self.sum += value;
            self.min = self.min.min(value);
            self.max = self.max.max(value);
        }
    }

    pub fn get(&self, name: &str) -> Option<f64> {
        let observed = |value| (self.count > 0).then_some(value);
        match name {
            "time" => Some(self.time.as_f64()),
            "events" => Some(self.events as f64),
            "done" => Some(self.done as f64),
            "load" => Some(self.load),
            "load.mean" => {
                (self.time > self.warmup).then(|| self.area / self.time.since(self.warmup))
            }
            "size.count" => Some(self.count as f64),
            "size.sum" => Some(self.sum),
            "size.mean" => observed(self.sum / self.count as f64),
            "size.min" => observed(self.min),
            "size.max" => observed(self.max),
            _ => unreachable!("no measure is called {name}"),
        }
    }

    pub fn assert_match(&self, get: impl Fn(&str) -> Option<f64>) {
        for name in EXACT {
            assert_eq!(get(name), self.get(name), "{name} at time {}", self.time);
        }
        for name in ROUNDED {
            let (got, expected) = (get(name), self.get(name));
            let near = |(a, b): (f64, f64)| (a - b).abs() <= 1e-9 * (1.0 + b.abs());
            assert!(
                got.zip(expected).map_or(got == expected, near),
                "{name} at time {} is {got:?}, not {expected:?}",
                self.time
            );
        }
    }
}
