//! Moving jobs between the members of a subnet, which takes no time.

use serde::{Deserialize, Serialize};
use warpline::LpId;

use super::member::MemberState;
use super::region::RegionId;
use super::service::HeldServer;
use super::{Handler, MemberId};
use crate::queueing::event::Job;
use crate::queueing::network::Node;
use crate::queueing::visits::Host;

/// The most routers, forks and joins that a job may pass at one instant. An adaptive route can
/// send it round a loop of them for ever, which no check of the file could tell.
const MAX_HOPS: u32 = 100_000;

/// Where a job was before the routers, if any, that it has passed at this instant.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Origin {
    /// It cannot wait there, so a full station drops it.
    Source,
    Server(HeldServer),
    Other,
}

/// A job that is about to leave the member `from`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Departure {
    job: Job,
    from: MemberId,
    origin: Origin,
    hops: u32,
}

impl Departure {
    pub fn new(job: Job, from: MemberId, origin: Origin) -> Self {
        Self { job, from, origin, hops: 0 }
    }
}

/// A job on its way to the member `to`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Move {
    pub job: Job,
    pub to: MemberId,
    /// The region that counts the job now.
    pub region: Option<RegionId>,
    pub origin: Origin,
    hops: u32,
}

impl Move {
    /// A job from outside the subnet.
    pub fn new(job: Job, to: MemberId) -> Self {
        Self { job, to, region: None, origin: Origin::Other, hops: 0 }
    }

    fn held_station(&self) -> Option<MemberId> {
        match self.origin {
            Origin::Server(server) => Some(server.station),
            Origin::Source | Origin::Other => None,
        }
    }
}

/// A station or region that has lost a job while others wait to enter it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Vacancy {
    Station(MemberId),
    Region(RegionId),
}

impl<M: Host> Handler<'_, M> {
    /// Moves every job that can move at this instant.
    ///
    /// A job that finds no room is put aside until the others have moved, since one of them may be
    /// leaving the place that it needs. Only then is it blocked, made to wait, or dropped.
    pub(super) fn move_jobs(&mut self) {
        let (mut refused, mut full_stations) = (Vec::new(), Vec::new());
        let (mut has_moved, mut is_last_try) = (false, false);
        loop {
            if let Some(vacancy) = self.vacancies.pop_front() {
                self.fill(vacancy);
            } else if let Some(next) = self.moves.pop_front() {
                if self.is_blocked(&next) && is_last_try {
                    full_stations.extend(next.held_station().map(|_| next.to));
                    self.block(next);
                } else if is_last_try || self.has_room(&next) {
                    self.enter(next);
                    has_moved = true;
                } else {
                    refused.push(next);
                }
            } else if let Some(departure) = self.departures.pop_front() {
                has_moved |= self.depart(departure);
            } else if refused.is_empty() {
                break;
            } else {
                is_last_try |= !std::mem::take(&mut has_moved);
                self.moves.extend(refused.drain(..));
            }
        }
        full_stations.dedup();
        full_stations.into_iter().for_each(|station| self.check_for_deadlock(station));
    }

    /// Chooses where a job goes. Returns whether it has thereby left the subnet.
    fn depart(&mut self, Departure { job, from, origin, hops }: Departure) -> bool {
        let decision = self.decide(from, job);
        self.record(from, job, decision);
        let job = decision.job(job, self.clock.now);
        let region = self.membership(from).region;
        let Some(to) = decision.to.node().and_then(|lp| self.member_at(lp)) else {
            self.leave_origin(origin);
            self.leave_region(region, job.class);
            decision.to.node().into_iter().for_each(|to| self.send_out(from, to, job));
            return true;
        };
        self.moves.push_front(Move { job, to, region, origin, hops });
        false
    }

    fn send_out(&mut self, from: MemberId, to: LpId, job: Job) {
        let lookahead = self.network.rule(self.lp(from), job.class).lookahead;
        self.model.send_job(to, self.cx.now() + lookahead, job, self.cx);
    }

    pub(super) fn leave_origin(&mut self, origin: Origin) {
        if let Origin::Server(server) = origin {
            self.release(server);
        }
    }

    /// Whether the job is bound for a full station. One that returns to its own has a place there.
    fn finds_station_full(&self, next: &Move) -> bool {
        let Node::Station(station) = self.node(next.to) else { return false };
        station.is_full_with(self.member(next.to).station().jobs)
            && next.held_station() != Some(next.to)
    }

    fn is_blocked(&self, next: &Move) -> bool {
        self.network.blocks(self.network.slot(self.lp(next.to), next.job.class))
            && next.origin != Origin::Source
            && self.finds_station_full(next)
    }

    /// The region that the job would newly enter.
    fn region_entered(&self, next: &Move) -> Option<RegionId> {
        self.membership(next.to).region.filter(|&region| Some(region) != next.region)
    }

    fn has_room(&self, next: &Move) -> bool {
        !self.finds_station_full(next)
            && self.region_entered(next).is_none_or(|region| self.fits(region, next.job.class))
    }

    fn block(&mut self, next: Move) {
        if let Some(from) = next.held_station() {
            *self.update(from).station_mut().0.blocked_by.entry(next.to).or_default() += 1;
        }
        self.update(next.to).station_mut().0.held_back.push_back(next);
    }

    /// Lets in the jobs that have waited longest for a place that has come free.
    fn fill(&mut self, vacancy: Vacancy) {
        let member = match vacancy {
            Vacancy::Region(region) => return self.admit_waiting_jobs(region),
            Vacancy::Station(member) => member,
        };
        let station = self.station(member);
        while !station.is_full_with(self.member(member).station().jobs)
            && let Some(next) = self.update(member).station_mut().0.held_back.pop_front()
        {
            if let Some(from) = next.held_station() {
                let blocked_by = &mut self.update(from).station_mut().0.blocked_by;
                blocked_by.entry(member).and_modify(|jobs| *jobs -= 1);
                blocked_by.retain(|_, jobs| *jobs > 0);
            }
            self.enter(next);
        }
    }

    /// Takes a job to its next member, unless that member's region refuses it.
    fn enter(&mut self, next: Move) {
        let Move { job, to, origin, hops, .. } = next;
        let region = self.membership(to).region;
        if region != next.region {
            self.leave_region(next.region, job.class);
            if region.is_some_and(|region| !self.enter_region(region, next)) {
                return;
            }
        }
        if hops >= MAX_HOPS {
            let name = self.network.name(self.lp(to));
            return self.cx.fail(format!("a job goes round through `{name}` with no time passing"));
        }
        let hops = hops + 1;
        let node = self.node(to);
        if !matches!(node, Node::Router) {
            self.leave_origin(origin);
        }
        match node {
            Node::Station(_) => self.arrive(to, job),
            Node::Router => self.departures.push_front(Departure { job, from: to, origin, hops }),
            Node::Fork(branches) => {
                for (branch, job) in job.split(branches) {
                    let Some(branch) = self.member_at(branch) else {
                        self.send_out(to, branch, job);
                        continue;
                    };
                    self.moves.push_back(Move { region, hops, ..Move::new(job, branch) });
                }
            }
            &Node::Join { branches } => {
                let clock = self.clock;
                let member = self.update(to);
                let MemberState::Join(join) = &mut member.state else { unreachable!("not a join") };
                let class = &mut member.classes[job.class.index()].common;
                if let Some(job) = join.add(job, branches, class, clock) {
                    let departure = Departure::new(job, to, Origin::Other);
                    self.departures.push_front(Departure { hops, ..departure });
                }
            }
            Node::Source(_) => self.cx.fail("no job can arrive at a source"),
        }
    }
}
