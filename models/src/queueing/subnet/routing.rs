//! Choosing a job's next class and node.

use rand::Rng;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Handler, MemberId};
use crate::queueing::event::{Job, Progress};
use crate::queueing::network::{ClassId, Routing, Rule, Target};
use crate::queueing::visits::Host;

/// What becomes of a job that leaves a node.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Decision {
    pub to: Target,
    pub class: ClassId,
    ends_cycle: bool,
}

impl Decision {
    /// `job` as it is after leaving at the time `leaves`.
    pub fn job(self, job: Job, leaves: f64) -> Job {
        Job { class: self.class, born: if self.ends_cycle { leaves } else { job.born }, ..job }
    }
}

impl<M: Host> Handler<'_, M> {
    /// Switches the job's class if the node does so, and then routes it by its new class.
    pub(super) fn decide(&mut self, member: MemberId, job: Job) -> Decision {
        let (network, lp) = (self.network, self.lp(member));
        let rule = network.rule(lp, job.class);
        let choices = &mut self.subnet.members[member as usize].classes[job.class.index()].choices;
        let class = rule.options().switch.as_ref().map_or(job.class, |next| next.pick(choices));
        let to = self.choose_target(member, class, network.rule(lp, class));
        let own = &mut self.subnet.members[member as usize].classes[job.class.index()];
        Decision { to, class, ends_cycle: to != Target::Sink && own.common.draws.ends_cycle(rule) }
    }

    /// Updates the measures for a job that leaves `member` now.
    pub(super) fn record(&mut self, member: MemberId, job: Job, decision: Decision) {
        let measures = &self.model.measures;
        if decision.ends_cycle {
            measures.record(Progress::EndsCycle, job.class, job.born, self.cx);
        }
        if decision.class != job.class {
            measures.switch(job.class, decision.class, self.cx);
            self.switch_in_region(self.membership(member).region, job.class, decision.class);
        }
        if decision.to == Target::Sink {
            measures.record(Progress::Leaves, decision.class, job.born, self.cx);
        }
    }

    fn choose_target(&mut self, member: MemberId, class: ClassId, rule: &Rule) -> Target {
        let (route, routing) = (rule.route(), rule.options().routing);
        let best =
            if rule.is_adaptive() { self.best_targets(class, rule) } else { SmallVec::new() };
        let own = &mut self.subnet.members[member as usize].classes[class.index()];
        if routing == Routing::RoundRobin {
            // With `idle_first`, the turn passes over the busy stations.
            let next = best.iter().find(|&&index| index >= own.turn).or(best.first());
            let index = next.copied().unwrap_or(own.turn);
            own.turn = (index + 1) % route.len();
            route.get(index)
        } else if best.is_empty() {
            own.common.draws.target(rule)
        } else {
            let draw: f64 = own.common.draws.routes.random();
            route.get(best[(draw * best.len() as f64) as usize])
        }
    }

    /// The indices in the route of the targets with the least score, rising.
    fn best_targets(&self, class: ClassId, rule: &Rule) -> SmallVec<[usize; 8]> {
        let (mut best, mut least) = (SmallVec::new(), (true, f64::INFINITY));
        for (index, target) in rule.route().outcomes().enumerate() {
            let score = self.score(target, class, rule);
            if score < least {
                best.clear();
                least = score;
            }
            if score == least {
                best.push(index);
            }
        }
        best
    }

    /// Whether the target is passed over for an idle one, and then its figure. The least wins.
    fn score(&self, target: Target, class: ClassId, rule: &Rule) -> (bool, f64) {
        let station = target.node().filter(|&lp| self.network.station(lp).is_some());
        let Some(id) = station.and_then(|lp| self.member_at(lp)) else { return (false, 0.0) };
        let member = self.member(id);
        let (state, history) = (member.station(), member.classes[class.index()].history);
        let visits = history.visits.max(1) as f64;
        let figure = match rule.options().routing {
            Routing::Random | Routing::RoundRobin => 0.0,
            Routing::ShortestQueue => f64::from(state.jobs),
            Routing::ShortestResponse => history.response / visits,
            Routing::FastestService => history.service / visits,
            Routing::LeastUtilization => state.busy_share_time(self.station(id), self.clock),
        };
        (rule.options().idle_first && state.jobs > 0, figure)
    }
}
