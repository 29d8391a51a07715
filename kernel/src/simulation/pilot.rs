//! Picks the engine, the threads and the number of clusters by measuring the running model.
//!
//! One plan is in office, and its rivals get short trials in turn. Trials are paid from a credit
//! that grows with the time run, so together they cost a few percent, however badly a rival does.

use std::time::Duration;

use super::grain::{Grain, fine_clusters};
use crate::engine::{Demand, Plan};
use crate::options::Mode;
use crate::report::Choice;

/// Seconds: a plan first runs unmeasured while its windows and caches settle, and is then measured.
const SETTLE: f64 = 0.0015;
const TRIAL: f64 = 0.003;

/// Costly events stretch both, so that they last for this many events, but only by this factor.
const SETTLE_EVENTS: f64 = 8192.0;
const SLOWEST: f64 = 16.0;

/// The stretches of the plan in office grow by this factor, up to this many seconds.
const GROWTH: f64 = 3.0;
const LONGEST: f64 = 0.08;

/// Trials may lose this share of the time run, and this many seconds in advance.
const TRIAL_SHARE: f64 = 0.025;
const ADVANCE: f64 = 0.006;

/// A rival must be this much faster to take over, which is more than the usual noise.
const MARGIN: f64 = 1.1;

/// Unless it is this much faster, it must also stay ahead for this many times as long again, since
/// a shared machine's speed can swing by half from one moment to the next.
const CLEAR_MARGIN: f64 = 1.6;
const CONFIRMATION: f64 = 6.0;

/// Several threads meet no rival before a stretch of this many seconds: their first touch of memory
/// is slow, and would count against them.
const WARM: f64 = 0.02;

/// A change in the event rate by this factor is a new phase, and earns the advance again.
const NEW_PHASE: f64 = 2.0;

/// Until it has been timed, moving a byte of the simulation to another placement takes this long.
const MOVE_SECONDS_PER_BYTE: f64 = 1e-9;

/// A model with this many LPs starts in parallel, since it is costly to move and likely to gain.
const MANY_LPS: u32 = 2048;

/// A very long run keeps its first choices and its last.
const MAX_CHOICES: usize = 1000;

/// What a stretch did.
pub(super) struct Leg<'a> {
    pub(super) events: u64,
    pub(super) seconds: f64,
    /// The time that it took to change placement before it, if that was needed.
    pub(super) moving: Option<f64>,
    pub(super) homes: &'a [Demand],
    pub(super) bytes: u64,
    /// The virtual time that it reached.
    pub(super) time: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Settling,
    Serving,
    SettlingRival,
    TryingRival,
    ConfirmingRival,
}

pub(super) struct Pilot {
    /// The first is in office, and the second is the next rival.
    plans: Vec<Plan>,
    stage: Stage,
    /// The seconds that the stage should last, and its events and seconds so far.
    term: f64,
    events: u64,
    seconds: f64,
    /// Events a second of the plan in office.
    rate: f64,
    credit: f64,
    moving: Option<f64>,
    grain: Grain,
    /// Kept in auto mode alone.
    pub(super) choices: Vec<Choice>,
}

impl Pilot {
    /// `lookahead` says whether conservative mode can run the model.
    pub(super) fn new(
        mode: Mode,
        threads: Option<usize>,
        cpus: usize,
        lps: u32,
        lookahead: bool,
        time: f64,
    ) -> Self {
        let most = threads.unwrap_or(cpus.min(lps as usize).max(1));
        let halves = std::iter::successors(Some(most), |&count| {
            (threads.is_none() && count >= 4).then_some(count / 2)
        });
        let modes =
            [Mode::Conservative, Mode::Optimistic].into_iter().skip(usize::from(!lookahead));
        let mut plans: Vec<_> = halves
            .flat_map(|count| modes.clone().map(move |mode| Plan::parallel(mode, count)))
            .collect();
        let reason = match mode {
            Mode::Sequential | Mode::Auto if mode != Mode::Auto || most == 1 => {
                plans = vec![Plan::SEQUENTIAL];
                "only one thread can be used"
            }
            Mode::Auto if threads.is_some() => "the number of threads was given",
            Mode::Auto if lps >= MANY_LPS => {
                plans.insert(1 + usize::from(lookahead), Plan::SEQUENTIAL);
                "a model with many LPs starts in parallel"
            }
            Mode::Auto => {
                plans.insert(0, Plan::SEQUENTIAL);
                "a model with few LPs starts on one thread"
            }
            _ => {
                plans = vec![Plan::parallel(mode, threads.unwrap_or(cpus))];
                ""
            }
        };
        let first = Choice {
            time,
            mode: plans[0].mode,
            threads: plans[0].threads,
            reason: reason.to_owned(),
        };
        Self {
            plans,
            stage: Stage::Settling,
            term: SETTLE,
            events: 0,
            seconds: 0.0,
            rate: 0.0,
            credit: ADVANCE,
            moving: None,
            grain: Grain::NEW,
            choices: Vec::from_iter((mode == Mode::Auto).then_some(first)),
        }
    }

    #[cfg(feature = "unstable")]
    pub(super) fn plans(&self) -> &[Plan] {
        &self.plans
    }

    fn running(&self) -> usize {
        usize::from(matches!(
            self.stage,
            Stage::SettlingRival | Stage::TryingRival | Stage::ConfirmingRival
        ))
    }

    /// The plan for the next stretch, and how long that should last.
    pub(super) fn next(&self) -> (Plan, Duration) {
        // Settling goes in short stretches, after each of which the clusters may change.
        let longest = if self.is_settling() { TRIAL } else { LONGEST.max(self.term) };
        (self.plans[self.running()], Duration::from_secs_f64(longest.min(self.term - self.seconds)))
    }

    fn is_settling(&self) -> bool {
        matches!(self.stage, Stage::Settling | Stage::SettlingRival)
    }

    pub(super) fn observe(&mut self, leg: &Leg) {
        (self.events, self.seconds) = (self.events + leg.events, self.seconds + leg.seconds);
        self.credit += TRIAL_SHARE * leg.seconds;
        self.credit -= leg.moving.unwrap_or(0.0);
        if self.running() == 1 && self.rate > 0.0 {
            self.credit -= (leg.seconds - leg.events as f64 / self.rate).max(0.0);
        }
        self.moving = leg.moving.or(self.moving);
        let moving = self.moving.unwrap_or(leg.bytes as f64 * MOVE_SECONDS_PER_BYTE);
        self.regrain(leg, moving);
        if self.seconds < self.term {
            return;
        }
        let rate = self.events as f64 / self.seconds;
        (self.stage, self.term) = match self.stage {
            Stage::Settling => (Stage::Serving, TRIAL),
            Stage::Serving => self.review(rate, moving),
            Stage::SettlingRival => {
                (Stage::TryingRival, (TRIAL * self.slowness() / 2.0).max(TRIAL).max(moving))
            }
            Stage::TryingRival if (MARGIN..CLEAR_MARGIN).contains(&(rate / self.rate)) => {
                (Stage::ConfirmingRival, CONFIRMATION * self.term)
            }
            Stage::TryingRival | Stage::ConfirmingRival => self.elect(rate, leg.time),
        };
        (self.events, self.seconds) = (0, 0.0);
    }

    fn slowness(&self) -> f64 {
        (SETTLE_EVENTS / self.rate / SETTLE).clamp(1.0, SLOWEST)
    }

    /// Changes the running plan's clusters if that is due. A rival then settles anew.
    fn regrain(&mut self, leg: &Leg, moving: f64) {
        let running = self.running();
        let plan = &mut self.plans[running];
        let (threads, telling) = (plan.threads as u32, leg.seconds >= SETTLE / 2.0);
        let fine = plan.clusters > threads;
        if threads > 1 && telling && self.grain.review(fine, leg.homes, leg.seconds, moving) {
            plan.clusters = if fine { threads } else { fine_clusters(threads) };
            (self.events, self.seconds) = (0, 0.0);
            if running == 1 {
                (self.stage, self.term) = (Stage::SettlingRival, SETTLE * self.slowness());
            }
        }
    }

    fn review(&mut self, rate: f64, moving: f64) -> (Stage, f64) {
        if self.rate > 0.0
            && self.term >= LONGEST
            && (rate / self.rate).max(self.rate / rate) >= NEW_PHASE
        {
            self.credit = self.credit.max(ADVANCE);
        }
        // A short stretch that was slow may have met a hiccup, which is no reason for a change.
        self.rate = if self.term < WARM { rate.max(self.rate) } else { rate };
        // Credit does not pile up, or a long quiet phase would be followed by a burst of trials.
        let price = SETTLE + 3.0 * moving;
        self.credit = self.credit.min(ADVANCE + price);
        let warm = self.plans[0].threads == 1 || self.term >= WARM;
        match self.plans.len() > 1 && warm && self.credit >= price {
            true => (Stage::SettlingRival, (SETTLE * self.slowness()).max(moving / 2.0)),
            false => (Stage::Serving, (self.term * GROWTH).min(LONGEST)),
        }
    }

    fn elect(&mut self, rate: f64, time: f64) -> (Stage, f64) {
        // Even a trial that loses nothing disturbs the plan in office.
        self.credit -= SETTLE;
        let describe = |plan: Plan, rate: f64| match plan.mode {
            Mode::Sequential => format!("sequential ran {}", rounded(rate)),
            mode => format!("{mode} on {} threads ran {}", plan.threads, rounded(rate)),
        };
        let (holder, rival) = (describe(self.plans[0], self.rate), describe(self.plans[1], rate));
        let wins = rate > MARGIN * self.rate;
        if wins {
            self.plans.swap(0, 1);
            self.rate = rate;
            self.choices.truncate(MAX_CHOICES - 1);
            let Plan { mode, threads, .. } = self.plans[0];
            let reason = format!("{rival} events a second, and {holder}");
            self.choices.push(Choice { time, mode, threads, reason });
        } else if let Some(choice) = self.choices.last_mut() {
            choice.reason = format!("in the last trial {holder} events a second, and {rival}");
        }
        self.plans[1..].rotate_left(1);
        if wins { (Stage::Serving, GROWTH * TRIAL) } else { (Stage::Settling, SETTLE) }
    }
}

fn rounded(rate: f64) -> String {
    match rate {
        1e6.. => format!("{:.1}M", rate / 1e6),
        1e3.. => format!("{:.1}k", rate / 1e3),
        _ => format!("{rate:.1}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Flies for `seconds` at the given rates, and returns the events committed.
    fn fly(pilot: &mut Pilot, seconds: f64, rate: impl Fn(Plan) -> f64) -> f64 {
        let (mut flown, mut events) = (0.0, 0.0);
        while flown < seconds {
            let (plan, stretch) = pilot.next();
            let leg = stretch.as_secs_f64() + 1e-6;
            (flown, events) = (flown + leg, events + leg * rate(plan));
            let events = (leg * rate(plan)) as u64;
            pilot.observe(&Leg {
                events,
                seconds: leg,
                moving: None,
                homes: &[],
                bytes: 1000,
                time: flown,
            });
        }
        events * seconds / flown
    }

    fn favouring(mode: Mode, threads: usize) -> impl Fn(Plan) -> f64 {
        move |plan| if (plan.mode, plan.threads) == (mode, threads) { 3e7 } else { 1e7 }
    }

    #[test]
    fn it_finds_the_best_plan_and_loses_little_to_trials() {
        for (mode, threads) in
            [(Mode::Sequential, 1), (Mode::Optimistic, 8), (Mode::Conservative, 2)]
        {
            for lps in [100, 100_000] {
                let mut pilot = Pilot::new(Mode::Auto, None, 8, lps, true, 0.0);
                let events = fly(&mut pilot, 20.0, favouring(mode, threads));
                assert!(events > 0.9 * 20.0 * 3e7, "{mode} on {threads}: {events}");
            }
        }
    }

    #[test]
    fn it_changes_its_mind_when_the_model_changes_phase() {
        let mut pilot = Pilot::new(Mode::Auto, None, 2, 100, false, 0.0);
        fly(&mut pilot, 5.0, favouring(Mode::Optimistic, 2));
        fly(&mut pilot, 1.0, favouring(Mode::Sequential, 1));
        let modes: Vec<_> = pilot.choices.iter().map(|choice| choice.mode).collect();
        assert_eq!(modes, [Mode::Sequential, Mode::Optimistic, Mode::Sequential]);
    }

    #[test]
    fn given_threads_are_obeyed() {
        let pilot = Pilot::new(Mode::Auto, Some(3), 8, 100, true, 0.0);
        assert_eq!(
            pilot.plans,
            [Mode::Conservative, Mode::Optimistic].map(|mode| Plan::parallel(mode, 3))
        );
    }
}
