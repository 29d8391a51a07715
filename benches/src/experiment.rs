//! The names of the experiments. `comparisons` says what each one runs.

use std::fmt;

use clap::ValueEnum;

use crate::spelling::spelling;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Experiment {
    /// Every workload in every mode, against a plain heap
    Workloads,
    /// Speed-up over the sequential engine, from one thread to one for each CPU
    Scaling,
    /// The adaptive checkpoint interval against fixed ones, for three sizes of state
    Checkpoints,
    /// Cost per event and memory per LP, at 8,192 LPs and at ten times as many
    Size,
    /// Peak memory of a run ten times as long
    Longer,
    /// The cost of each way to detect a stop condition, and to collect its results
    Stopping,
    /// A tandem of queues with events of a few microseconds, against the sequential engine
    Tandem,
    /// Lazy against aggressive cancellation
    Cancellation,
    /// Eight workers on one CPU against one
    Crowded,
    /// A run in 1,000 steps against an unbroken one
    Steps,
    /// Auto against the sequential engine, while another process keeps one CPU busy
    Neighbour,
    /// Operations on shared memory for each event, with 2 to 64 simulated workers
    Operations,
}

impl fmt::Display for Experiment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&spelling(self))
    }
}
