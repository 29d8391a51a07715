//! The answers of a run.

use std::collections::BTreeMap;

use serde::Serialize;
use warpline::{LpId, Report, Simulation};

use super::Queueing;
use super::account::{Account, Clock};
use super::event::Step;
use super::histogram::Pooled;
use super::model::Population;
use super::network::{ClassId, Node};
use super::station::{Room, State};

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
    /// Jobs lost at full stations.
    pub dropped: u64,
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
    /// Dropped jobs as a share of those dropped or completed.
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

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

impl Figures {
    fn new(accounts: &[Account], servers: u32, clock: Clock) -> Self {
        let sum = |part: &dyn Fn(&Account) -> f64| accounts.iter().map(part).sum::<f64>();
        let span = clock.measured_since(0.0);
        let completed: u64 = accounts.iter().map(|account| account.responses.len()).sum();
        let dropped: u64 = accounts.iter().map(|account| account.dropped).sum();
        let responses = Pooled::new(accounts.iter().map(|account| &account.responses));
        Self {
            throughput: ratio(completed as f64, span),
            utilization: ratio(sum(&|account| account.busy_time), span * f64::from(servers)),
            mean_jobs: ratio(sum(&|account| account.job_time(clock)), span),
            mean_response: ratio(sum(&|account| account.response_sum), completed as f64),
            percentiles: Percentiles::new(|q| responses.quantile(q)),
            completed,
            dropped,
            drop_probability: ratio(dropped as f64, (dropped + completed) as f64),
        }
    }
}

impl Queueing {
    /// The answers of a run.
    pub fn results(simulation: &Simulation<Self>, report: &Report<f64>) -> Results {
        let model = simulation.model();
        let network = &model.network;
        let clock = Clock { now: report.end_time, warmup: report.warmup };
        let in_service = Self::unfinished_service(simulation, clock);

        let (mut stations, mut joins) = (BTreeMap::new(), BTreeMap::new());
        for (lp, state) in network.lps().zip(simulation.states()) {
            let group = match network.nodes[lp.index()] {
                Node::Station(_) => &mut stations,
                Node::Join { .. } => &mut joins,
                Node::Source(_) | Node::Fork(_) => continue,
            };
            let results = model.station_results(lp, state, &in_service, clock);
            group.insert(network.names[lp.index()].clone(), results);
        }

        let passage = |population: Population, dropped| {
            let response = report.measures.tally(population.response);
            ClassResults {
                throughput: ratio(response.count() as f64, clock.measured_since(0.0)),
                mean_jobs: report.measures.time_average(population.in_system),
                mean_response: response.mean(),
                percentiles: Percentiles::new(|q| response.quantile(q)),
                completed: response.count(),
                dropped,
            }
        };
        let classes = model.named_classes().map(|(class, name)| {
            let own = model.meters.classes.get(class.index()).unwrap_or(&model.meters.all);
            let dropped = simulation.states().map(|state| state.accounts[class.index()].dropped);
            (name, passage(*own, dropped.sum()))
        });
        Results {
            system: passage(model.meters.all, report.measures.counter(model.meters.dropped)),
            classes: classes.collect(),
            stations,
            joins,
        }
    }

    /// For each slot, the measured server time of the services that are still under way.
    fn unfinished_service(simulation: &Simulation<Self>, clock: Clock) -> Vec<f64> {
        let network = &simulation.model().network;
        let services = simulation.pending().filter_map(|(_, lp, event)| match event.0 {
            Step::Depart { started, class, .. } => {
                Some((network.slot(lp, class), clock.measured_since(started)))
            }
            _ => None,
        });
        let mut services: Vec<_> = services.collect();
        // Pending events come in an order that differs between modes, and a sum would show it.
        services.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut times = vec![0.0; network.rules.len()];
        services.into_iter().for_each(|(slot, time)| times[slot] += time);
        times
    }

    /// The classes that the file declares.
    fn named_classes(&self) -> impl Iterator<Item = (ClassId, String)> {
        let names = self.network.classes.iter().map(|class| class.name.clone());
        self.network.class_ids().zip(names).filter(|(_, name)| !name.is_empty())
    }

    fn station_results(
        &self,
        lp: LpId,
        state: &State,
        in_service: &[f64],
        clock: Clock,
    ) -> StationResults {
        let network = &self.network;
        let station = network.station(lp);
        let shared_time = match (&state.room, station) {
            (Room::Shared(shared), Some(station)) => shared.unbooked_time(station, clock),
            _ => 0.0,
        };
        let mut accounts = state.accounts.clone();
        for (class, account) in network.class_ids().zip(&mut accounts) {
            account.busy_time +=
                in_service[network.slot(lp, class)] + shared_time * f64::from(account.jobs);
        }
        let servers = station.map_or(1, |station| station.servers);
        let visitors = self.named_classes().filter(|&(class, _)| network.rule(lp, class).reached);
        let classes = visitors.map(|(class, name)| {
            (name, Figures::new(&accounts[class.index()..=class.index()], servers, clock))
        });
        StationResults { all: Figures::new(&accounts, servers, clock), classes: classes.collect() }
    }
}
