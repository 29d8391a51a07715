//! Finite capacity regions: who is inside, and who waits to enter.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Handler;
use super::movement::{Move, Origin, Vacancy};
use crate::queueing::class_state::JobCount;
use crate::queueing::measures::Loss;
use crate::queueing::network::{ClassId, Network, Region};
use crate::queueing::visits::{Host, Visit};

/// An index into a subnet's regions.
pub(super) type RegionId = u32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::queueing) struct RegionState {
    pub classes: Vec<RegionClass>,
    /// The weight of all jobs inside.
    weight: u64,
    /// How many jobs have had to wait.
    arrivals: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::queueing) struct RegionClass {
    pub inside: JobCount,
    pub outside: JobCount,
    queue: VecDeque<WaitingJob>,
    /// These count from the end of the warm-up.
    pub admitted: u64,
    pub left: u64,
    pub dropped: u64,
    /// The time that the admitted jobs waited.
    pub waiting_sum: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct WaitingJob {
    /// Its number in order of arrival, among all classes.
    number: u64,
    since: f64,
    next: Move,
}

impl RegionState {
    pub(super) fn new(network: &Network) -> Self {
        Self {
            classes: vec![RegionClass::default(); network.classes.len()],
            weight: 0,
            arrivals: 0,
        }
    }
}

impl<'a, M: Host> Handler<'a, M> {
    fn region(&self, region: RegionId) -> &'a Region {
        &self.network.regions[self.plan.regions[region as usize] as usize]
    }

    pub(super) fn fits(&self, region: RegionId, class: ClassId) -> bool {
        let (limits, state) = (self.region(region), &self.subnet.regions[region as usize]);
        let rule = limits.rules[class.index()];
        rule.capacity.is_none_or(|most| state.classes[class.index()].inside.count < most)
            && limits
                .capacity
                .is_none_or(|most| state.weight + u64::from(rule.weight) <= most.into())
    }

    fn add_job(&mut self, region: RegionId, class: ClassId) -> &mut RegionClass {
        let weight = self.region(region).rules[class.index()].weight;
        let state = &mut self.subnet.regions[region as usize];
        state.weight += u64::from(weight);
        let own = &mut state.classes[class.index()];
        own.inside.increment(self.clock);
        own
    }

    fn remove_job(&mut self, region: RegionId, class: ClassId) -> &mut RegionClass {
        let weight = self.region(region).rules[class.index()].weight;
        if self.subnet.outside > 0 {
            self.vacancies.push_back(Vacancy::Region(region));
        }
        let state = &mut self.subnet.regions[region as usize];
        state.weight -= u64::from(weight);
        let own = &mut state.classes[class.index()];
        own.inside.decrement(self.clock);
        own
    }

    fn admit(&mut self, region: RegionId, class: ClassId, since: f64) {
        let clock = self.clock;
        let own = self.add_job(region, class);
        if clock.is_warm() {
            own.admitted += 1;
            own.waiting_sum += clock.now - since;
        }
    }

    /// Admits a job if it fits, and returns whether it did. Otherwise the job frees its server, and
    /// waits outside or is dropped.
    pub(super) fn enter_region(&mut self, region: RegionId, next: Move) -> bool {
        let (class, clock) = (next.job.class, self.clock);
        if self.fits(region, class) {
            self.admit(region, class, clock.now);
            return true;
        }
        self.leave_origin(next.origin);
        let drops = self.region(region).rules[class.index()].drops;
        let state = &mut self.subnet.regions[region as usize];
        let own = &mut state.classes[class.index()];
        if drops {
            own.dropped += u64::from(clock.is_warm());
            self.model.measures.lose(Loss::Dropped, class, self.cx);
            M::emit(self.cx, Visit::lost(next.job, self.lp(next.to), clock.now, Loss::Dropped));
        } else {
            let mut next = next;
            (next.region, next.origin) = (Some(region), Origin::Other);
            own.queue.push_back(WaitingJob { number: state.arrivals, since: clock.now, next });
            own.outside.increment(clock);
            state.arrivals += 1;
            self.subnet.outside += 1;
        }
        false
    }

    pub(super) fn leave_region(&mut self, region: Option<RegionId>, class: ClassId) {
        if let Some(region) = region {
            let is_warm = self.clock.is_warm();
            self.remove_job(region, class).left += u64::from(is_warm);
        }
    }

    /// A job that is inside stays there, even if its new class is then over its limit.
    pub(super) fn switch_in_region(
        &mut self,
        region: Option<RegionId>,
        from: ClassId,
        to: ClassId,
    ) {
        if let Some(region) = region {
            self.remove_job(region, from);
            self.add_job(region, to);
        }
    }

    /// Admits the waiting jobs in order of arrival, passing over those that do not fit.
    pub(super) fn admit_waiting_jobs(&mut self, region: RegionId) {
        let mut admitted = 0;
        while let Some(class) = self.first_class_that_fits(region) {
            let own = &mut self.subnet.regions[region as usize].classes[class.index()];
            let WaitingJob { since, next, .. } = own.queue.pop_front().expect("a job is waiting");
            own.outside.decrement(self.clock);
            self.subnet.outside -= 1;
            self.admit(region, class, since);
            self.moves.insert(admitted, next);
            admitted += 1;
        }
    }

    fn first_class_that_fits(&self, region: RegionId) -> Option<ClassId> {
        let classes = self.network.class_ids().zip(&self.subnet.regions[region as usize].classes);
        let heads = classes.filter_map(|(class, own)| Some((own.queue.front()?.number, class)));
        let fitting = heads.filter(|&(_, class)| self.fits(region, class));
        fitting.min_by_key(|&(number, _)| number).map(|(_, class)| class)
    }
}
