//! The answers of a run.

mod collect;
mod totals;

use std::collections::BTreeMap;

use serde::Serialize;

/// What happened after the warm-up. A figure is `None` when there was nothing to measure.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// All jobs, from entering the network to leaving it.
    pub system: ClassResults,
    /// The same for each class. Empty unless the file declares classes.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub classes: BTreeMap<String, ClassResults>,
    /// Each station.
    pub stations: BTreeMap<String, StationResults>,
    /// Each join. A job is there from the arrival of its first piece to that of its last.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub joins: BTreeMap<String, StationResults>,
    /// Each finite capacity region.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub regions: BTreeMap<String, RegionResults>,
}

/// The passage of jobs through the whole network.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ClassResults {
    /// Jobs completed in a unit of time.
    pub throughput: Option<f64>,
    /// The mean number of jobs in the network. A forked job counts once.
    pub mean_jobs: Option<f64>,
    /// The mean time from entering to leaving, or of a cycle.
    pub mean_response: Option<f64>,
    /// The percentiles of that time.
    #[serde(flatten)]
    pub percentiles: Percentiles,
    /// Jobs that reached the sink or finished a cycle.
    pub completed: u64,
    /// Jobs lost at full stations and regions.
    pub dropped: u64,
    /// Jobs that gave up waiting, if any job in the network can.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub abandoned: Option<u64>,
    /// Jobs that chose not to join a queue, if any job in the network can.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baulked: Option<u64>,
}

/// The figures of a station or join.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct StationResults {
    /// For all classes together.
    #[serde(flatten)]
    pub all: Figures,
    /// For each class that can come here. Empty unless the file declares classes.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub classes: BTreeMap<String, Figures>,
}

/// The visits of some jobs to one station.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// Visits completed in a unit of time.
    pub throughput: Option<f64>,
    /// The mean share of servers that are busy; at a delay station, the mean number.
    pub utilization: Option<f64>,
    /// The mean number of jobs waiting or in service.
    pub mean_jobs: Option<f64>,
    /// The mean time of a visit, waiting included.
    pub mean_response: Option<f64>,
    /// The percentiles of that time.
    #[serde(flatten)]
    pub percentiles: Percentiles,
    /// Visits completed.
    pub completed: u64,
    /// Jobs that found the station full.
    pub dropped: u64,
    /// Dropped jobs as a share of those that completed or were lost in any way.
    pub drop_probability: Option<f64>,
    /// The mean time that a completed visit waited for a server.
    pub mean_waiting: Option<f64>,
    /// The mean number of jobs that wait for a server.
    pub mean_queue: Option<f64>,
    /// The mean number of served jobs that wait for room at the next station, if any can have to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_blocked: Option<f64>,
    /// Jobs that gave up waiting, if the station has a `patience`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub abandoned: Option<u64>,
    /// Those as a share of the jobs that completed or were lost in any way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub abandon_probability: Option<f64>,
    /// Jobs that chose not to join, if the station has a `baulk`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baulked: Option<u64>,
    /// Those as a share of the jobs that completed or were lost in any way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baulk_probability: Option<f64>,
}

/// The figures of a finite capacity region.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RegionResults {
    /// For all classes together.
    #[serde(flatten)]
    pub all: RegionFigures,
    /// For each class that can come here. Empty unless the file declares classes.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub classes: BTreeMap<String, RegionFigures>,
}

/// The passage of some jobs through a region.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RegionFigures {
    /// Jobs that left the region in a unit of time.
    pub throughput: Option<f64>,
    /// The mean number of jobs inside.
    pub mean_jobs: Option<f64>,
    /// The mean time inside, by Little's law.
    pub mean_response: Option<f64>,
    /// The mean number of jobs that wait to enter.
    pub mean_queue: Option<f64>,
    /// The mean time that an admitted job waited to enter.
    pub mean_waiting: Option<f64>,
    /// Jobs that found no room and were dropped.
    pub dropped: u64,
    /// Those as a share of the jobs that were dropped or admitted.
    pub drop_probability: Option<f64>,
}

/// Percentiles of a response time.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Percentiles {
    /// The median.
    pub p50_response: Option<f64>,
    /// The 90th percentile.
    pub p90_response: Option<f64>,
    /// The 95th percentile.
    pub p95_response: Option<f64>,
    /// The 99th percentile.
    pub p99_response: Option<f64>,
}

impl Percentiles {
    fn new(quantile: impl Fn(f64) -> Option<f64>) -> Self {
        let [p50_response, p90_response, p95_response, p99_response] =
            [0.5, 0.9, 0.95, 0.99].map(quantile);
        Self { p50_response, p90_response, p95_response, p99_response }
    }
}
