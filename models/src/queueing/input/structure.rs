//! Follows every class through the network, to check that a job can do all that it is sent to do.

use warpline::LpId;

use super::nodes::Spots;
use super::tree::{Fault, Spot};
use crate::queueing::network::{ClassId, Network, Node, Target};

/// The most pieces that nested forks may make of one job: a piece's number has 16 bits.
const MAX_PIECES: usize = u16::MAX as usize;

/// The part of the network that a node lies in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Region {
    Outside,
    /// Between this fork and its join, and in no fork within.
    Inside(LpId),
}

/// Checks the network, and fills in what follows from its routes: where each class can go, the
/// branches of each join, and the reference station of each closed class.
pub(super) fn check(
    network: &mut Network,
    spots: &Spots,
    warnings: &mut Vec<String>,
) -> Result<(), Fault> {
    let mut partners = vec![None; network.nodes.len()];
    for class in network.class_ids() {
        let count = network.nodes.len();
        let (regions, pieces) = (vec![None; count], vec![1; count]);
        let mut walk = Walk { network, spots, class, regions, pieces, partners: &mut partners };
        walk.explore()?;
        let leaves = walk.check_exits()?;
        let reference = walk.reference(&leaves)?;
        warnings.extend(walk.warning(&leaves));
        for (lp, region) in walk.network.lps().zip(walk.regions) {
            let slot = network.slot(lp, class);
            network.rules[slot].reached = region.is_some();
        }
        network.classes[class.index()].reference = reference;
    }
    if !network.rules.iter().any(|rule| rule.reached) {
        let fault = Spot::WholeFile.fault("the network has no jobs");
        return Err(fault.hint("add a [[source]], or give a station `jobs = N`"));
    }
    for (lp, partner) in network.lps().zip(partners) {
        if let (Node::Fork(branches), Some(join)) = (&network.nodes[lp.index()], partner) {
            network.nodes[join.index()] = Node::Join { branches: branches.len() as u16 };
        }
        if !network.class_ids().any(|class| network.rule(lp, class).reached) {
            warnings.push(format!("no job ever reaches `{}`", network.names[lp.index()]));
        }
    }
    Ok(())
}

/// The nodes that one class can reach.
struct Walk<'a> {
    network: &'a Network,
    spots: &'a Spots,
    class: ClassId,
    regions: Vec<Option<Region>>,
    /// For a fork, how many pieces of one job can be inside it.
    pieces: Vec<usize>,
    /// Each fork's join and each join's fork, which all classes must agree on.
    partners: &'a mut [Option<LpId>],
}

impl Walk<'_> {
    fn name(&self, lp: LpId) -> &str {
        &self.network.names[lp.index()]
    }

    fn jobs(&self) -> String {
        match self.network.classes[self.class.index()].name.as_str() {
            "" => "jobs".to_owned(),
            name => format!("jobs of class `{name}`"),
        }
    }

    fn fault(&self, lp: LpId, what: &str) -> Fault {
        self.spots.nodes[lp.index()].fault(format!("`{}` {what}", self.name(lp)))
    }

    fn reached(&self) -> impl Iterator<Item = LpId> {
        self.network.lps().filter(|lp| self.regions[lp.index()].is_some())
    }

    fn explore(&mut self) -> Result<(), Fault> {
        let (network, class) = (self.network, self.class);
        let starts = network.lps().filter(|&lp| match network.nodes[lp.index()] {
            Node::Source(made) => made == class,
            _ => network.rule(lp, class).jobs > 0,
        });
        let mut todo: Vec<_> = starts.map(|lp| (lp, Region::Outside)).collect();
        todo.iter().for_each(|&(lp, region)| self.regions[lp.index()] = Some(region));
        while let Some((lp, region)) = todo.pop() {
            let onward = self.pass(lp, region)?;
            for (_, target) in network.hops(lp, class) {
                match (target, onward) {
                    (Target::Sink, Region::Outside) => {}
                    (Target::Sink, Region::Inside(fork)) => {
                        let fork = self.name(fork);
                        let what = format!("sends pieces from fork `{fork}` to the sink, unjoined");
                        return Err(self.fault(lp, &what));
                    }
                    (Target::Node(to), _) => match self.regions[to.index()].replace(onward) {
                        None => todo.push((to, onward)),
                        Some(known) if known == onward => {}
                        Some(_) => {
                            let what = "is reached both inside and outside a fork's branches";
                            let hint = "lead every branch to the fork's join, and no other job";
                            return Err(self.fault(to, what).hint(hint));
                        }
                    },
                }
            }
        }
        Ok(())
    }

    /// Checks that a job in `region` can pass through `lp`, and gives its region afterwards.
    fn pass(&mut self, lp: LpId, region: Region) -> Result<Region, Fault> {
        let rule = self.network.rule(lp, self.class);
        let node = &self.network.nodes[lp.index()];
        if rule.route.is_none() && !matches!(node, Node::Fork(_)) {
            return Err(self.fault(lp, &format!("gets {}, but has no `to` for them", self.jobs())));
        }
        match (node, region) {
            (Node::Station(_), _) if rule.time.is_none() => {
                Err(self.fault(lp, &format!("gets {}, but has no `service` for them", self.jobs())))
            }
            (Node::Station(station), Region::Inside(_)) if station.capacity.is_some() => Err(self
                .fault(lp, "lies between a fork and its join, so it cannot have a `capacity`")
                .hint("the join would wait for ever for a dropped piece")),
            (Node::Source(_) | Node::Station(_), _) => Ok(region),
            (Node::Fork(branches), _) => {
                let pieces = match region {
                    Region::Outside => branches.len(),
                    Region::Inside(outer) => self.pieces[outer.index()] * branches.len(),
                };
                if pieces > MAX_PIECES {
                    return Err(
                        self.fault(lp, &format!("splits a job into over {MAX_PIECES} pieces"))
                    );
                }
                self.pieces[lp.index()] = pieces;
                Ok(Region::Inside(lp))
            }
            (Node::Join { .. }, Region::Outside) => {
                Err(self.fault(lp, &format!("gets {} that no fork has split", self.jobs())))
            }
            (Node::Join { .. }, Region::Inside(fork)) => {
                for (one, other) in [(fork, lp), (lp, fork)] {
                    let known = *self.partners[one.index()].get_or_insert(other);
                    if known != other {
                        let (known, other) = (self.name(known), self.name(other));
                        let fault = self.fault(one, &format!("pairs with `{known}` and `{other}`"));
                        return Err(fault.hint("a fork has one join, and a join one fork"));
                    }
                }
                Ok(self.regions[fork.index()].expect("the walk came through the fork"))
            }
        }
    }

    /// For each node, whether a job there can get to a `goal`.
    fn leads_to(&self, senders: &[Vec<LpId>], goal: impl Fn(LpId) -> bool) -> Vec<bool> {
        let mut leads = vec![false; senders.len()];
        let mut todo: Vec<_> = self.reached().filter(|&lp| goal(lp)).collect();
        while let Some(lp) = todo.pop() {
            if !std::mem::replace(&mut leads[lp.index()], true) {
                todo.extend(&senders[lp.index()]);
            }
        }
        leads
    }

    fn is_exit(&self, lp: LpId) -> bool {
        self.network.hops(lp, self.class).any(|(_, to)| to == Target::Sink)
    }

    fn is_outside(&self, lp: LpId) -> bool {
        self.regions[lp.index()] == Some(Region::Outside)
    }

    /// The last node in the file that jobs reach, but that `leads` nowhere.
    fn stuck(&self, leads: &[bool]) -> Option<LpId> {
        self.reached().filter(|lp| !leads[lp.index()]).last()
    }

    /// Refuses places where a join would starve or time stand still, and tells for each node
    /// whether a job there can reach the sink.
    fn check_exits(&self) -> Result<Vec<bool>, Fault> {
        let (network, class) = (self.network, self.class);
        let mut senders = vec![Vec::new(); network.nodes.len()];
        for lp in self.reached() {
            network.inner_hops(lp, class).for_each(|(_, to)| senders[to.index()].push(lp));
        }
        let joined = self.leads_to(&senders, |lp| self.is_outside(lp) || self.is_exit(lp));
        let lacks_join = |lp: &LpId| {
            matches!(network.nodes[lp.index()], Node::Fork(_))
                && self.partners[lp.index()].is_none()
        };
        if let Some(lp) = self.reached().find(lacks_join).or(self.stuck(&joined)) {
            return Err(self.fault(lp, "sends pieces of jobs where they never reach a join"));
        }
        let takes_time = |lp| self.is_exit(lp) || network.rule(lp, class).mean_time() > 0.0;
        if let Some(lp) = self.stuck(&self.leads_to(&senders, takes_time)) {
            let what = format!("sends {} round for ever with no time passing", self.jobs());
            return Err(self.fault(lp, &what));
        }
        Ok(self.leads_to(&senders, |lp| self.is_exit(lp)))
    }

    /// The first station with jobs that never leave, if the class is closed.
    fn home(&self, leaves: &[bool]) -> Option<LpId> {
        self.reached().find(|&lp| self.network.rule(lp, self.class).jobs > 0 && !leaves[lp.index()])
    }

    fn reference(&self, leaves: &[bool]) -> Result<Option<LpId>, Fault> {
        let home = self.home(leaves);
        match self.network.classes[self.class.index()].reference {
            Some(lp) if leaves[lp.index()] || (home.is_some() && !self.is_outside(lp)) => {
                let (jobs, name) = (self.jobs(), self.name(lp));
                let fault = self.spots.classes[self.class.index()]
                    .fault(format!("`{name}` cannot be the reference station for {jobs}"));
                Err(fault.hint("name a station that whole jobs keep coming back to"))
            }
            given => Ok(given.or(home)),
        }
    }

    /// Warns of an open class that piles up for want of an exit, or a closed one that leaks.
    fn warning(&self, leaves: &[bool]) -> Option<String> {
        let network = self.network;
        let closed = || self.reached().filter(|lp| !leaves[lp.index()]);
        let fed = closed().any(|lp| matches!(network.nodes[lp.index()], Node::Source(_)));
        if fed || self.home(leaves).is_none() {
            let name = self.name(self.stuck(leaves)?);
            return Some(format!("{} that get to `{name}` can never reach the sink", self.jobs()));
        }
        let population: u32 = network.rules.iter().map(|rule| rule.jobs).sum();
        let has_source = network.nodes.iter().any(|node| matches!(node, Node::Source(_)));
        let can_fill = |&lp: &LpId| {
            let capacity = network.station(lp).and_then(|station| station.capacity);
            capacity.is_some_and(|capacity| has_source || capacity < population)
        };
        let name = self.name(closed().find(can_fill)?);
        Some(format!("closed {} that `{name}` drops are lost for good", self.jobs()))
    }
}
