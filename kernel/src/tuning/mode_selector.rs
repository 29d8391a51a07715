//! Picks the engine, the threads and the number of clusters by measuring the running model.
//!
//! The *current* plan is the fastest measured so far. Now and then a *candidate* gets a short trial,
//! and replaces the current plan if it is clearly faster. What trials lose is taken from a credit
//! that grows with the time run, so together they cost a few percent however slow a candidate is.
//!
//! A measurement is *disturbed* if a worker did not get its CPU. A disturbed trial says little about
//! the model, so it is repeated. A current plan that stays disturbed is tried against fewer threads
//! at once.

use std::cmp::Ordering;
use std::time::Duration;

use super::cluster_count::{ClusterCount, Demand, fine_clusters};
use super::plan::{Plan, PlanOptions};
use crate::model::options::Mode;

/// Seconds: a plan first runs unmeasured while its windows and caches settle, and is then measured.
const SETTLE: f64 = 0.0015;
const TRIAL: f64 = 0.003;

/// Costly events lengthen both, so that they last for this many events, but only by this factor.
const SETTLE_EVENTS: f64 = 8192.0;
const SLOWEST: f64 = 16.0;

/// The segments of the current plan grow by this factor, up to this many seconds.
const GROWTH: f64 = 3.0;
const LONGEST: f64 = 0.08;

/// Trials may lose this share of the time run, and this many seconds in advance.
const TRIAL_SHARE: f64 = 0.03;
const ADVANCE: f64 = 0.006;

/// A candidate must be this much faster to take over, which is more than the usual noise.
const MARGIN: f64 = 1.07;

/// A candidate that is slower than this share of the current plan is given up while it settles.
const HOPELESS: f64 = 0.25;

/// A candidate that wins its first trial must stay ahead for this many times as long again.
const CONFIRMATION: f64 = 4.0;

/// A plan of several threads that get their CPUs meets no candidate before a segment of this many
/// seconds. Their first touch of memory is slow, and would count against them.
const WARM: f64 = 0.02;

/// A change by this factor in the event rate, or by its square in the memory, is a new phase of the
/// model. It refills the credit for trials.
const NEW_PHASE: f64 = 2.0;

/// A worker that got less than this share of a CPU was disturbed.
const UNDISTURBED: f64 = 0.8;

/// Threads that lacked CPUs are not tried again until this many seconds of credit have been repaid. A
/// neighbour seldom leaves at once, and a trial beside it loses whole time slices.
const SHEDDING_DEBT: f64 = 0.008;

/// A disturbed trial is repeated this many times before it is believed.
const REPEATS: u32 = 1;

/// Workers that do not speculate, and run events for this share of their time, beat half as many.
const BEATS_FEWER_THREADS: f64 = 0.8;

/// From this share on, speculation would cost them more than the waiting that it fills.
const BEATS_SPECULATION: f64 = 0.6;

/// What taking the first checkpoints costs, most of it in touching new memory.
const CHECKPOINT_SECONDS_PER_BYTE: f64 = 0.5e-9;

/// Until it has been timed, moving a byte of the simulation to another placement takes this long.
const MOVE_SECONDS_PER_BYTE: f64 = 1e-9;

/// One timing raises that estimate by at most this factor.
const MOVE_GROWTH: f64 = 3.0;

/// A move also has a fixed cost, which is about that of this many bytes.
const FIXED_MOVE_BYTES: u64 = 200_000;

/// A very long run keeps its first choices and its last.
const MAX_CHOICES: usize = 1000;

/// An engine and thread count that [`Mode::Auto`] picked.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Choice {
    /// The virtual time from which it ran.
    pub time: f64,
    /// The engine.
    pub mode: Mode,
    /// Its threads.
    pub threads: usize,
    /// Why, in words that may change between releases.
    pub reason: String,
}

/// What a segment did.
pub(crate) struct Measurement<'a> {
    pub(crate) events: u64,
    pub(crate) seconds: f64,
    /// The time that it took to change placement before it, if that was needed.
    pub(crate) moving: Option<f64>,
    /// What each worker's first clusters needed.
    pub(crate) demands: &'a [Demand],
    /// The least share of a CPU that any worker got while it wanted one.
    pub(crate) cpu_share: f64,
    /// The memory of the states and events.
    pub(crate) bytes: u64,
    /// The part of it that a change of placement copies, or `None` if there is no room to.
    pub(crate) moved_bytes: Option<u64>,
    /// The virtual time that it reached.
    pub(crate) time: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    SettlingCurrent,
    RunningCurrent,
    SettlingCandidate,
    TryingCandidate,
    ConfirmingCandidate,
}

/// The sum of the measurements of one stage.
#[derive(Clone, Copy, Debug, Default)]
struct Sample {
    events: u64,
    seconds: f64,
    useful_seconds: f64,
    /// The seconds in which some worker wanted a CPU and had none.
    starved_seconds: f64,
}

impl Sample {
    fn rate(&self) -> f64 {
        self.events as f64 / self.seconds
    }

    fn is_disturbed(&self) -> bool {
        self.starved_seconds > (1.0 - UNDISTURBED) * self.seconds
    }
}

pub(crate) struct ModeSelector {
    options: PlanOptions,
    /// The first is the current plan, and the second is the next candidate.
    plans: Vec<Plan>,
    stage: Stage,
    /// The seconds that the stage should last.
    duration: f64,
    sample: Sample,
    /// The events a second of the current plan, and whether it was disturbed in measuring them.
    rate: f64,
    was_disturbed: bool,
    /// The memory of the simulation at the last trial.
    bytes_at_trial: u64,
    repeats_left: u32,
    credit: f64,
    /// The measured cost of changing placement.
    move_seconds_per_byte: f64,
    cluster_count: ClusterCount,
    choices: Vec<Choice>,
}

impl ModeSelector {
    pub(crate) fn new(options: PlanOptions, time: f64) -> Self {
        let (plans, reason) = options.plans();
        let first = Choice {
            time,
            mode: plans[0].mode,
            threads: plans[0].threads,
            reason: reason.to_owned(),
        };
        Self {
            options,
            plans,
            stage: Stage::SettlingCurrent,
            duration: SETTLE,
            sample: Sample::default(),
            rate: 0.0,
            was_disturbed: false,
            bytes_at_trial: 0,
            repeats_left: 0,
            credit: ADVANCE,
            move_seconds_per_byte: MOVE_SECONDS_PER_BYTE,
            cluster_count: ClusterCount::NEW,
            choices: vec![first],
        }
    }

    #[cfg(feature = "unstable")]
    pub(crate) fn plans(&self) -> &[Plan] {
        &self.plans
    }

    /// What `auto` has picked since the last call. The next list starts with the plan in use at `time`.
    pub(crate) fn take_choices(&mut self, time: f64) -> Vec<Choice> {
        let carried = self.choices.last().map(|last| Choice { time, ..last.clone() });
        let choices = std::mem::replace(&mut self.choices, Vec::from_iter(carried));
        if self.options.mode == Mode::Auto { choices } else { Vec::new() }
    }

    /// Where the plan that is running stands in `plans`.
    fn running(&self) -> usize {
        usize::from(!matches!(self.stage, Stage::SettlingCurrent | Stage::RunningCurrent))
    }

    /// The plan for the next segment, and how long that should last.
    pub(crate) fn next(&self) -> (Plan, Duration) {
        // Settling goes in short segments, after each of which the clusters may change.
        let longest = match self.stage {
            Stage::SettlingCurrent | Stage::SettlingCandidate => TRIAL,
            _ => LONGEST.max(self.duration),
        };
        let left = (self.duration - self.sample.seconds).clamp(0.0, longest);
        (self.plans[self.running()], Duration::from_secs_f64(left))
    }

    pub(crate) fn observe(&mut self, segment: &Measurement) {
        self.sample.events += segment.events;
        self.sample.seconds += segment.seconds;
        self.sample.useful_seconds +=
            segment.demands.iter().map(|it| it.useful_ns).sum::<f64>() / 1e9;
        self.sample.starved_seconds += (1.0 - segment.cpu_share) * segment.seconds;
        self.credit += TRIAL_SHARE * segment.seconds - segment.moving.unwrap_or(0.0);
        if self.running() == 1 && self.rate > 0.0 {
            self.credit -= (segment.seconds - segment.events as f64 / self.rate).max(0.0);
        }
        if let Some((moving, bytes)) = segment.moving.zip(segment.moved_bytes) {
            // A move that met page faults or lost its CPU says little about the next.
            let measured = moving / (bytes + FIXED_MOVE_BYTES) as f64;
            self.move_seconds_per_byte = measured.min(MOVE_GROWTH * self.move_seconds_per_byte);
        }
        let cost = |bytes| (bytes + FIXED_MOVE_BYTES) as f64 * self.move_seconds_per_byte;
        let moving = segment.moved_bytes.map_or(f64::INFINITY, cost);
        self.review_clusters(segment, moving);
        if self.sample.seconds >= self.duration {
            let sample = std::mem::take(&mut self.sample);
            (self.stage, self.duration) = self.next_stage(sample, segment, moving);
        }
    }

    fn next_stage(&mut self, sample: Sample, segment: &Measurement, moving: f64) -> (Stage, f64) {
        let gain = sample.rate() / self.rate;
        match self.stage {
            Stage::SettlingCurrent => (Stage::RunningCurrent, GROWTH * TRIAL),
            Stage::RunningCurrent => self.review_current(sample, segment.bytes, moving),
            Stage::SettlingCandidate
                if gain < HOPELESS && !sample.is_disturbed() && segment.moving.is_none() =>
            {
                self.end_trial(sample, segment.time)
            }
            Stage::SettlingCandidate => {
                let moving = if self.changes_placement() { moving.min(LONGEST) } else { 0.0 };
                (Stage::TryingCandidate, (TRIAL * self.slowness() / 2.0).max(TRIAL).max(moving))
            }
            _ if gain <= MARGIN && sample.is_disturbed() && self.repeats_left > 0 => {
                self.repeats_left -= 1;
                self.credit += (1.0 - gain).max(0.0) * sample.seconds;
                (self.stage, self.duration)
            }
            Stage::TryingCandidate if gain > MARGIN => {
                (Stage::ConfirmingCandidate, CONFIRMATION * self.duration)
            }
            Stage::TryingCandidate | Stage::ConfirmingCandidate => {
                self.end_trial(sample, segment.time)
            }
        }
    }

    fn slowness(&self) -> f64 {
        (SETTLE_EVENTS / self.rate / SETTLE).clamp(1.0, SLOWEST)
    }

    fn changes_placement(&self) -> bool {
        self.plans[0].clusters != self.plans[1].clusters
    }

    /// Changes the running plan's clusters if that is due. A candidate then settles again.
    fn review_clusters(&mut self, segment: &Measurement, moving: f64) {
        let running = self.running();
        let Plan { threads, clusters, least_clusters, .. } = self.plans[running];
        let is_fine = clusters > least_clusters;
        // A worker that was kept from its CPU looks like one with too much to do.
        let is_telling = threads > 1 && segment.cpu_share >= UNDISTURBED;
        if is_telling
            && self.cluster_count.review(is_fine, segment.demands, segment.seconds, moving)
        {
            self.plans.iter_mut().filter(|plan| plan.threads == threads).for_each(|plan| {
                plan.clusters = if is_fine {
                    plan.least_clusters
                } else {
                    fine_clusters(threads as u32).max(plan.least_clusters)
                }
            });
            self.sample = Sample::default();
            if running == 1 {
                (self.stage, self.duration) = (Stage::SettlingCandidate, SETTLE * self.slowness());
            }
        }
    }

    /// Ends a stage of the current plan, and starts a trial if one can be paid for.
    fn review_current(&mut self, sample: Sample, bytes: u64, moving: f64) -> (Stage, f64) {
        let (rate, threads) = (sample.rate(), self.plans[0].threads);
        let differs = |a: f64, b: f64, factor: f64| (a / b).max(b / a) >= factor;
        let is_new_phase = self.duration >= LONGEST && differs(rate, self.rate, NEW_PHASE)
            || differs(bytes as f64, self.bytes_at_trial as f64, NEW_PHASE * NEW_PHASE);
        // A short stage that was slow may have met a hiccup, which is no reason for a change.
        self.rate = if self.duration < WARM { rate.max(self.rate) } else { rate };
        let run_on = (Stage::RunningCurrent, (self.duration * GROWTH).min(LONGEST));
        let lacks_cpus = threads > 1 && sample.is_disturbed();
        if threads > 1 && self.duration < WARM && !lacks_cpus || self.plans.len() == 1 {
            return run_on;
        }
        let has_just_lost_cpus = lacks_cpus && !std::mem::replace(&mut self.was_disturbed, true);
        self.was_disturbed = lacks_cpus;
        let is_telling = !lacks_cpus && !self.plans[0].speculates;
        let busy = if is_telling {
            sample.useful_seconds / (threads as f64 * sample.seconds)
        } else {
            0.0
        };
        let is_wanted = |plan: &Plan| match plan.threads.cmp(&threads) {
            Ordering::Less => busy < BEATS_FEWER_THREADS,
            Ordering::Equal => !has_just_lost_cpus && busy < BEATS_SPECULATION,
            Ordering::Greater => !has_just_lost_cpus,
        };
        let Some(candidate) = self.plans[1..].iter().position(is_wanted) else { return run_on };
        self.plans[1..].rotate_left(candidate);
        let moving = if self.changes_placement() { moving } else { 0.0 };
        let saves = self.plans[1].speculates && !self.options.has_small_states;
        let saving = if saves { bytes as f64 * CHECKPOINT_SECONDS_PER_BYTE } else { 0.0 };
        let price = SETTLE + 2.0 * moving + saving;
        if has_just_lost_cpus && moving < LONGEST {
            self.credit = self.credit.max(price);
        } else if is_new_phase {
            self.credit = self.credit.max(ADVANCE);
        }
        // Credit does not pile up, or a long quiet phase would be followed by a burst of trials.
        self.credit = self.credit.min(ADVANCE + price);
        if self.credit < price {
            return run_on;
        }
        (self.bytes_at_trial, self.repeats_left) = (bytes, REPEATS);
        (Stage::SettlingCandidate, (SETTLE * self.slowness()).max(moving / 2.0))
    }

    fn end_trial(&mut self, sample: Sample, time: f64) -> (Stage, f64) {
        // Even a trial that loses nothing unsettles the current plan.
        self.credit -= SETTLE;
        let describe = |plan: Plan, rate: f64| match plan.mode {
            Mode::Sequential => format!("sequential ran {rate:.0}"),
            mode => format!("{mode} on {} threads ran {rate:.0}", plan.threads),
        };
        let (current, candidate) =
            (describe(self.plans[0], self.rate), describe(self.plans[1], sample.rate()));
        let wins = sample.rate() > MARGIN * self.rate;
        if wins {
            if self.was_disturbed {
                self.credit = self.credit.min(-SHEDDING_DEBT);
            }
            self.plans.swap(0, 1);
            (self.rate, self.was_disturbed) = (sample.rate(), false);
            self.choices.truncate(MAX_CHOICES - 1);
            let Plan { mode, threads, .. } = self.plans[0];
            let reason = format!("{candidate} events a second, and {current}");
            self.choices.push(Choice { time, mode, threads, reason });
        } else if let Some(choice) = self.choices.last_mut() {
            choice.reason = format!("in the last trial {current} events a second, and {candidate}");
        }
        self.plans[1..].rotate_left(1);
        if wins { (Stage::RunningCurrent, WARM) } else { (Stage::SettlingCurrent, SETTLE) }
    }
}

#[cfg(test)]
mod tests;
