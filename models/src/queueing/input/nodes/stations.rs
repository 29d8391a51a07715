//! Reading a station.

use super::{Reader, is_table, schedules};
use crate::queueing::distribution::Distribution;
use crate::queueing::input::times;
use crate::queueing::input::trace::Traces;
use crate::queueing::input::tree::{Fault, Kind, Value};
use crate::queueing::network::{Discipline, LEAST_SERVICE_SHARE, Preemption, Rule, Station};
use crate::queueing::schedule::{ByLoad, Schedule};

pub(super) const KEYS: &[&str] = &[
    "name",
    "service",
    "to",
    "servers",
    "discipline",
    "capacity",
    "jobs",
    "routing",
    "idle_first",
    "switch",
    "when_full",
    "patience",
    "baulk",
    "preemption",
    "speed",
    "schedule",
];

/// The most jobs at time 0. Each is an event at once.
const MAX_JOBS: u32 = 1_000_000;

const PREEMPTIONS: [(&str, Option<Preemption>); 4] = [
    ("none", None),
    ("resume", Some(Preemption::Resume)),
    ("restart", Some(Preemption::Restart)),
    ("resample", Some(Preemption::Resample)),
];

impl Reader<'_> {
    pub(super) fn station(
        &mut self,
        table: &Value,
        rules: &mut [Rule],
        traces: &mut Traces,
    ) -> Result<Station, Fault> {
        let discipline = match table.get("discipline") {
            Some(word) => word.keyword("discipline", &Discipline::NAMES)?,
            None => Discipline::Fcfs,
        };
        let (servers, schedule) = servers(table, discipline)?;
        let capacity = table.get("capacity").map(|value| {
            let capacity = value.whole(servers..=u32::MAX);
            capacity.map_err(|fault| fault.hint("`capacity` counts the jobs in service too"))
        });
        let capacity = capacity.transpose()?;
        let preemption = table.get("preemption").map(|word| preemption(word, discipline));
        let speeds = table.get("speed").map(|list| times::items(list, times::positive));
        let station = Station {
            discipline,
            servers,
            capacity,
            preemption: preemption.transpose()?.flatten(),
            speed: ByLoad::new((1..).zip(speeds.transpose()?.unwrap_or_default()).collect()),
            schedule: schedule.map(Box::new),
            has_ties: true,
        };

        table.require("service")?;
        let service = |value: &Value| service(value, discipline, traces);
        self.assign(table, "service", rules, service, |rule, (time, by_load)| {
            rule.time = Some(time);
            by_load.into_iter().for_each(|times| rule.options_mut().services = times);
        })?;
        self.admission(table, rules, traces)?;
        self.initial_jobs(table, capacity, rules)?;
        Ok(station)
    }

    /// Reads what keeps a job from joining the queue, or from staying in it.
    fn admission(
        &self,
        table: &Value,
        rules: &mut [Rule],
        traces: &mut Traces,
    ) -> Result<(), Fault> {
        let blocks = |word: &Value| word.keyword("action", &[("drop", false), ("block", true)]);
        self.assign(table, "when_full", rules, blocks, |rule, blocks| {
            rule.options_mut().blocks = blocks;
        })?;
        self.assign(
            table,
            "patience",
            rules,
            |time| times::read(time, traces),
            |rule, time| {
                rule.options_mut().patience = Some(time);
            },
        )?;
        self.assign(table, "baulk", rules, baulking, |rule, probabilities| {
            rule.options_mut().baulking = probabilities;
        })
    }

    fn initial_jobs(
        &mut self,
        table: &Value,
        capacity: Option<u32>,
        rules: &mut [Rule],
    ) -> Result<(), Fault> {
        let Some(jobs) = table.get("jobs") else { return Ok(()) };
        if !is_table(jobs) && rules.len() > 1 {
            return Err(jobs.expected("jobs by class, as in { CLASS = 3 }"));
        }
        self.assign(table, "jobs", rules, |n| n.whole(0..=MAX_JOBS), |rule, n| rule.jobs = n)?;
        let here: u32 = rules.iter().map(|rule| rule.jobs).sum();
        self.jobs += here;
        if let Some(capacity) = capacity.filter(|&capacity| here > capacity) {
            Err(jobs.blame().fault(format!("{here} jobs do not fit a capacity of {capacity}")))
        } else if self.jobs > MAX_JOBS {
            Err(jobs.blame().fault(format!("a network may start with at most {MAX_JOBS} jobs")))
        } else {
            Ok(())
        }
    }
}

/// The most servers at any time, and their schedule if they have one.
fn servers(table: &Value, discipline: Discipline) -> Result<(u32, Option<Schedule<u32>>), Fault> {
    let refuse_at_a_delay = |key: &str| {
        let fault = table.require(key)?.spot.fault(format!("a delay station takes no `{key}`"));
        Err(fault.hint("it has a server for every job; `capacity` limits the jobs"))
    };
    match (times::instead(table, "schedule", &["servers"])?, discipline) {
        (Some(_), Discipline::Delay) => refuse_at_a_delay("schedule"),
        (Some(schedule), _) => {
            schedule.allow(&["times", "servers", "period"])?;
            let schedule = schedules::schedule(schedule, "servers", |n| n.whole(0..=u32::MAX))?;
            let most = schedule.intervals.iter().map(|&(_, servers)| servers).max();
            Ok((most.unwrap_or(1), Some(schedule)))
        }
        (None, _) => match table.get("servers").map_or(Ok(1), |n| n.whole(1..=u32::MAX))? {
            2.. if discipline == Discipline::Delay => refuse_at_a_delay("servers"),
            servers => Ok((servers, None)),
        },
    }
}

fn preemption(word: &Value, discipline: Discipline) -> Result<Option<Preemption>, Fault> {
    let preemption = word.keyword("preemption", &PREEMPTIONS)?;
    if preemption.is_some() && !matches!(discipline, Discipline::Priority | Discipline::Lcfs) {
        return Err(word.spot.fault("`preemption` needs the discipline `priority` or `lcfs`"));
    }
    Ok(preemption)
}

/// The service time for the longest queues and, if it depends on the load, that for each load.
fn service(
    value: &Value,
    discipline: Discipline,
    traces: &mut Traces,
) -> Result<(Distribution, Option<ByLoad<Distribution>>), Fault> {
    let with_floor = |time: Distribution| match time.is_discrete() {
        true => time,
        false => Distribution { least: time.least.max(LEAST_SERVICE_SHARE * time.mean), ..time },
    };
    if !matches!(value.kind, Kind::List(_)) {
        return Ok((with_floor(times::read(value, traces)?), None));
    }
    if matches!(discipline, Discipline::ShortestFirst | Discipline::LongestFirst) {
        let message = "this discipline needs a job's service time when it arrives, so that time \
                       cannot depend on the jobs present at its start";
        return Err(value.spot.fault(message).hint("`speed` makes the servers depend on the load"));
    }
    let read = |table: &Value| times::read_beside(table, &["jobs"], traces).map(with_floor);
    let times = schedules::by_load(value, read)?;
    match times.at(1).and(times.last()).cloned() {
        Some(last) => Ok((last, Some(times))),
        None => Err(value.spot.fault("the first range must have `jobs = 1`")),
    }
}

fn baulking(list: &Value) -> Result<ByLoad<f64>, Fault> {
    let example = "write it like [{ jobs = 3, probability = 0.5 }]";
    list.list().map_err(|fault| fault.hint(example))?;
    schedules::by_load(list, |table| {
        table.allow(&["jobs", "probability"]).map_err(|fault| match is_table(table) {
            true => fault,
            false => fault.hint(example),
        })?;
        times::probability(table.require("probability")?)
    })
}
