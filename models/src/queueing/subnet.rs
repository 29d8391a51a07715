//! Nodes that one LP runs together, because they act on each other's state at one instant.
//!
//! A router that seeks the shortest queue reads its targets, a blocked job holds a server until the
//! next station has room, and a region counts the jobs at all its nodes. A node with any other
//! feature that the plain stations lack is a subnet of one. Subnets run in parallel with each other
//! and with the plain nodes.
//!
//! At each instant a subnet first changes the scheduled servers, then ends the services that are
//! done and the waits whose patience has run out, then moves jobs, and last lets servers choose.

mod deadlock;
mod member;
mod movement;
mod region;
mod routing;
mod service;
mod station;

use std::collections::{BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use warpline::{Context, LpId, Model, Timer};

pub(super) use self::member::Member;
use self::member::{MemberClass, MemberState, SourceState};
use self::movement::{Departure, Move, Origin, Vacancy};
pub(super) use self::region::{RegionClass, RegionState};
use super::Queueing;
use super::clock::{Clock, later};
use super::event::{DEPARTURE_PRIORITY, Event, Job, JobId, Step};
use super::network::{Membership, Network, Node, Source, Station, SubnetPlan};
use super::station::choose_after_this_instant;
use super::visits::Host;

/// An index into a subnet's members.
type MemberId = u32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Subnet {
    pub members: Vec<Member>,
    pub regions: Vec<RegionState>,
    /// The members that have something due, by the bits of its time, which sort as the times do.
    due: BTreeSet<(u64, MemberId)>,
    /// The timer for the first of those times.
    timer: Option<(u64, Timer)>,
    /// The stations that choose among their waiting jobs when this instant is over.
    choosing: BTreeSet<MemberId>,
    /// The sum of the members' heap memory.
    member_bytes: usize,
    /// The jobs that wait outside the regions.
    outside: usize,
}

impl Subnet {
    pub fn new(network: &Network, plan: &SubnetPlan, cx: &Context<impl Model>) -> Self {
        Self {
            members: plan.members.iter().map(|&lp| Member::new(network, lp, cx)).collect(),
            regions: plan.regions.iter().map(|_| RegionState::new(network)).collect(),
            due: BTreeSet::new(),
            timer: None,
            choosing: BTreeSet::new(),
            member_bytes: 0,
            outside: 0,
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.member_bytes + self.outside * size_of::<Move>()
    }

    /// Draws the first arrival of each source, and sets the first timer.
    pub fn start<M: Host>(&mut self, model: &Queueing, cx: &mut Context<M>) {
        let mut handler = Handler::new(self, model, cx);
        for member in 0..handler.plan.members.len() as MemberId {
            if let Node::Source(source) = handler.node(member) {
                handler.draw_next_arrival(member, source);
            }
            handler.changed.push(member);
        }
        handler.finish();
    }

    pub fn handle<M: Host>(&mut self, step: Step, model: &Queueing, cx: &mut Context<M>) {
        let mut handler = Handler::new(self, model, cx);
        match step {
            Step::Finish => handler.run_what_is_due(),
            Step::Choose => {
                handler.clock = handler.clock.previous_instant();
                for member in std::mem::take(&mut handler.subnet.choosing) {
                    handler.start_services(member);
                }
            }
            Step::ArriveInSubnet { member, job } => handler.moves.push_back(Move::new(job, member)),
            step => return cx.fail(format!("{step:?} cannot happen in a subnet")),
        }
        handler.move_jobs();
        handler.finish();
    }
}

/// One event of a subnet, with the work that it still has to do.
struct Handler<'a, M: Host> {
    model: &'a Queueing,
    network: &'a Network,
    plan: &'a SubnetPlan,
    subnet: &'a mut Subnet,
    cx: &'a mut Context<M>,
    clock: Clock,
    /// The places that have come free. Jobs that were waiting for them move before any other.
    vacancies: VecDeque<Vacancy>,
    /// The jobs on their way to a member.
    moves: VecDeque<Move>,
    /// The jobs that have yet to choose their next node.
    departures: VecDeque<Departure>,
    /// The members whose next due time or memory may have changed.
    changed: SmallVec<[MemberId; 4]>,
}

impl<'a, M: Host> Handler<'a, M> {
    fn new(subnet: &'a mut Subnet, model: &'a Queueing, cx: &'a mut Context<M>) -> Self {
        let network = &*model.network;
        let membership = network.membership(cx.me()).expect("a subnet's host is a member");
        Self {
            model,
            network,
            plan: &network.subnets[membership.subnet as usize],
            subnet,
            clock: model.clock(cx),
            cx,
            vacancies: VecDeque::new(),
            moves: VecDeque::new(),
            departures: VecDeque::new(),
            changed: SmallVec::new(),
        }
    }

    fn lp(&self, member: MemberId) -> LpId {
        self.plan.members[member as usize]
    }

    fn node(&self, member: MemberId) -> &'a Node {
        self.network.node(self.lp(member))
    }

    fn station(&self, member: MemberId) -> &'a Station {
        self.network.station(self.lp(member)).expect("the member is a station")
    }

    fn membership(&self, member: MemberId) -> &'a Membership {
        self.network.membership(self.lp(member)).expect("a member has a membership")
    }

    /// The member that is the node `lp`, if that is in this subnet.
    fn member_at(&self, lp: LpId) -> Option<MemberId> {
        let place = self.network.membership(lp)?;
        (place.host == self.cx.me()).then_some(place.member)
    }

    fn member(&self, member: MemberId) -> &Member {
        &self.subnet.members[member as usize]
    }

    /// A member that is about to change, with its statistics brought up to now.
    fn update(&mut self, member: MemberId) -> &mut Member {
        if self.changed.last() != Some(&member) {
            self.changed.push(member);
        }
        let station = self.network.station(self.lp(member));
        let member = &mut self.subnet.members[member as usize];
        station.into_iter().for_each(|station| member.advance(station, self.clock));
        member
    }

    fn run_what_is_due(&mut self) {
        self.subnet.timer = None;
        while let Some(&(time, member)) = self.subnet.due.first()
            && f64::from_bits(time) <= self.clock.now
        {
            self.subnet.due.pop_first();
            self.subnet.members[member as usize].due = None;
            match self.node(member) {
                Node::Source(source) => self.generate(member, source),
                _ => self.run_station(member),
            }
        }
    }

    /// Makes the jobs of one arrival.
    fn generate(&mut self, member: MemberId, source: &Source) {
        let (lp, now, class) = (self.lp(member), self.clock.now, source.class);
        let (state, own) = self.update(member).source(class);
        let count = source.batch.as_ref().map_or(1, |batch| batch.pick(&mut own.choices));
        let first = state.made;
        state.made += u64::from(count);
        for serial in first..state.made {
            self.model.measures.enter(class, self.cx);
            let job = Job::new(JobId::new(lp, serial), class, now);
            self.departures.push_back(Departure::new(job, member, Origin::Source));
        }
        self.draw_next_arrival(member, source);
    }

    fn draw_next_arrival(&mut self, member: MemberId, source: &Source) {
        let (rule, clock) = (self.network.rule(self.lp(member), source.class), self.clock);
        let (SourceState { next, interval, .. }, own) = self.update(member).source(source.class);
        let gap = own.common.draws.time(rule);
        *next = match &source.schedule {
            Some(schedule) => schedule.end_of_gap(gap, interval, clock),
            None => clock.after(clock.now, gap),
        };
    }

    /// Has a station choose among its waiting jobs when this instant is over.
    fn defer_choice(&mut self, member: MemberId) {
        if self.subnet.choosing.is_empty() {
            choose_after_this_instant(self.cx);
        }
        self.subnet.choosing.insert(member);
    }

    /// Notes when each changed member is next due, and keeps the timer on the first such time.
    fn finish(self) {
        let Self { network, plan, subnet, cx, clock, changed, .. } = self;
        for id in changed {
            let member = &mut subnet.members[id as usize];
            let due = match (&member.state, network.station(plan.members[id as usize])) {
                (MemberState::Source(source), _) => source.next,
                (MemberState::Station(state), Some(station)) => state.next_due(station, clock),
                _ => f64::INFINITY,
            };
            let due = due.is_finite().then(|| due.to_bits());
            if due != member.due {
                member.due.inspect(|&old| _ = subnet.due.remove(&(old, id)));
                subnet.due.extend(due.map(|new| (new, id)));
                member.due = due;
            }
            let bytes = member.heap_bytes();
            subnet.member_bytes += bytes;
            subnet.member_bytes -= std::mem::replace(&mut member.counted_bytes, bytes);
        }
        let first = subnet.due.first().map(|&(time, _)| time);
        if first != subnet.timer.map(|(time, _)| time) {
            if let Some((_, timer)) = subnet.timer {
                cx.cancel(timer);
            }
            subnet.timer = first.map(|time| {
                let at = later(f64::from_bits(time), cx.now());
                (time, cx.set_timer_at(at, DEPARTURE_PRIORITY, Event(Step::Finish)))
            });
        }
    }
}
