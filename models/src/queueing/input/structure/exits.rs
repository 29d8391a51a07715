//! Checks where jobs end up: at a join, at the sink, or going round for ever as a closed class.

use petgraph::unionfind::UnionFind;
use warpline::LpId;

use super::{Scope, Walk};
use crate::queueing::input::nodes::name_spot;
use crate::queueing::input::tree::Fault;
use crate::queueing::network::{ClassId, Network, Node, Slot, Target};

impl Walk<'_> {
    /// Refuses places where a join would starve or time stand still, warns of jobs that pile up or
    /// leak away, and sets the chains and the reference stations.
    pub(super) fn check_exits(&mut self, warnings: &mut Vec<String>) -> Result<(), Fault> {
        let senders = self.network.senders();
        self.check_progress(&senders)?;
        let leaves = self.leads_to(&senders, |slot| self.is_exit(slot));
        assign_chains(self.network);
        let mut references = Vec::new();
        for class in self.network.class_ids() {
            references.push(self.reference(class, &leaves)?);
            warnings.extend(self.warning(class, &leaves));
        }
        for (class, reference) in self.network.class_ids().zip(references) {
            self.network.classes[class.index()].reference = reference;
            if let Some(slot) = reference.map(|lp| self.network.slot(lp, class)) {
                let visits = self.network.classes[class.index()].reference_visits;
                self.network.rules[slot].visits_per_cycle = Some(visits);
            }
        }
        Ok(())
    }

    /// For each slot, whether a job there can get to a `goal`.
    fn leads_to(&self, senders: &[Vec<u32>], goal: impl Fn(Slot) -> bool) -> Vec<bool> {
        let mut leads = vec![false; senders.len()];
        let mut todo: Vec<_> = self.network.reached().filter(|&slot| goal(slot)).collect();
        while let Some(slot) = todo.pop() {
            if !std::mem::replace(&mut leads[slot], true) {
                todo.extend(senders[slot].iter().map(|&sender| sender as Slot));
            }
        }
        leads
    }

    fn is_exit(&self, slot: Slot) -> bool {
        self.network.hops(slot).any(|hop| hop.to == Target::Sink)
    }

    fn has_whole_jobs(&self, slot: Slot) -> bool {
        self.scopes[slot] == Some(Scope::WholeJobs)
    }

    fn check_progress(&self, senders: &[Vec<u32>]) -> Result<(), Fault> {
        let network = &*self.network;
        let last_stuck = |leads: Vec<bool>| network.reached().filter(|&slot| !leads[slot]).last();
        let joined = self.leads_to(senders, |slot| self.has_whole_jobs(slot) || self.is_exit(slot));
        let lacks_join = |&slot: &Slot| {
            let lp = network.lp_of(slot);
            matches!(network.node(lp), Node::Fork(_)) && self.partners[lp.index()].is_none()
        };
        if let Some(slot) = network.reached().find(lacks_join).or(last_stuck(joined)) {
            let what = "sends pieces of jobs where they never reach a join";
            return Err(self.fault(network.lp_of(slot), what));
        }
        let takes_time =
            |slot| self.is_exit(slot) || network.rules[slot].times().any(|t| t.mean > 0.0);
        if let Some(slot) = last_stuck(self.leads_to(senders, takes_time)) {
            let jobs = self.jobs(network.class_of(slot));
            let what = format!("sends {jobs} round for ever with no time passing");
            return Err(self.fault(network.lp_of(slot), &what));
        }
        Ok(())
    }

    /// The slots that jobs of `class` can get to, and from which they never reach the sink.
    fn closed_slots(&self, class: ClassId, leaves: &[bool]) -> impl Iterator<Item = Slot> {
        let slots = self.network.lps().map(move |lp| self.network.slot(lp, class));
        slots.filter(|&slot| self.network.rules[slot].reached && !leaves[slot])
    }

    /// The first station with jobs that never leave, of `class` or a class of its chain.
    fn home(&self, class: ClassId, leaves: &[bool]) -> Option<LpId> {
        let network = &*self.network;
        let first = |class| self.closed_slots(class, leaves).find(|&s| network.rules[s].jobs > 0);
        network.chain_of(class).filter_map(first).min().map(|slot| network.lp_of(slot))
    }

    fn reference(&self, class: ClassId, leaves: &[bool]) -> Result<Option<LpId>, Fault> {
        let network = &*self.network;
        let home = self.home(class, leaves);
        let given = |class: ClassId| network.classes[class.index()].reference;
        let Some(lp) = given(class) else {
            let shared = home.map(|home| network.chain_of(class).find_map(given).unwrap_or(home));
            return Ok(shared.filter(|&lp| !leaves[network.slot(lp, class)]));
        };
        let comes_back = network.chain_of(class).any(|c| self.has_whole_jobs(network.slot(lp, c)));
        if leaves[network.slot(lp, class)] || (home.is_some() && !comes_back) {
            let (jobs, name) = (self.jobs(class), network.name(lp));
            let fault = name_spot(&self.declarations.classes[class.index()])
                .fault(format!("`{name}` cannot be the reference station for {jobs}"));
            return Err(fault.hint("name a station that whole jobs keep coming back to"));
        }
        Ok(Some(lp))
    }

    /// Warns of an open class that piles up for want of an exit, or a closed one that loses jobs.
    fn warning(&self, class: ClassId, leaves: &[bool]) -> Option<String> {
        let (network, jobs) = (&*self.network, self.jobs(class));
        let is_source = |lp| matches!(network.node(lp), Node::Source(_));
        let closed = || self.closed_slots(class, leaves);
        if closed().any(|slot| is_source(network.lp_of(slot))) || self.home(class, leaves).is_none()
        {
            let name = network.name(network.lp_of(closed().last()?));
            return Some(format!("{jobs} that get to `{name}` can never reach the sink"));
        }
        let population: u32 = network.rules.iter().map(|rule| rule.jobs).sum();
        let has_source = network.lps().any(is_source);
        closed().find_map(|slot| {
            let (lp, options) = (network.lp_of(slot), network.rules[slot].options());
            let capacity = network.station(lp).and_then(|station| station.capacity);
            let can_fill = capacity.is_some_and(|capacity| has_source || capacity < population);
            let loss = match network.region(lp).filter(|region| region.can_drop(class)) {
                Some(region) => format!("`{}` drops", region.name),
                None if can_fill && !options.blocks => format!("`{}` drops", network.name(lp)),
                None if options.patience.is_some() || !options.baulking.is_empty() => {
                    format!("give up at `{}`", network.name(lp))
                }
                None => return None,
            };
            Some(format!("closed {jobs} that {loss} are lost for good"))
        })
    }
}

/// Gives one chain to the classes between which jobs switch.
fn assign_chains(network: &mut Network) {
    let mut chains = UnionFind::new(network.classes.len());
    for slot in network.reached() {
        for (_, next) in network.next_classes(slot) {
            chains.union(network.class_of(slot).index(), next.index());
        }
    }
    for (index, class) in network.classes.iter_mut().enumerate() {
        class.chain = chains.find(index);
    }
}
