//! Follows the jobs through the network, to check that each can do all that it is sent to do.

mod exits;

use warpline::LpId;

use super::nodes::{Declarations, name_spot};
use super::tree::{Fault, Spot};
use crate::queueing::network::{ClassId, Network, Node, Slot, Target};

/// The most pieces that nested forks may make of one job: a piece's number has 16 bits.
pub(super) const MAX_PIECES: usize = u16::MAX as usize;

/// Whether a node sees whole jobs or pieces.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    WholeJobs,
    /// It lies between this fork and its join, and in no fork within.
    Inside(LpId),
}

/// Checks the network, and fills in what follows from its routes: where each class can go, the
/// branches of each join, and the reference station of each closed class.
pub(super) fn check(
    network: &mut Network,
    declarations: &Declarations,
    warnings: &mut Vec<String>,
) -> Result<(), Fault> {
    let mut walk = Walk {
        scopes: vec![None; network.rules.len()],
        pieces: vec![1; network.nodes.len()],
        partners: vec![None; network.nodes.len()],
        network,
        declarations,
    };
    walk.explore()?;
    for (rule, scope) in walk.network.rules.iter_mut().zip(&walk.scopes) {
        rule.reached = scope.is_some();
    }
    if walk.network.reached().next().is_none() {
        let fault = Spot::WholeFile.fault("the network has no jobs");
        return Err(fault.hint("add a [[source]], or give a station `jobs = N`"));
    }
    walk.check_exits(warnings)?;
    for (lp, partner) in walk.network.lps().zip(walk.partners) {
        if let (Node::Fork(branches), Some(join)) = (network.node(lp), partner) {
            network.nodes[join.index()] = Node::Join { branches: branches.len() as u16 };
        }
    }
    Ok(())
}

/// The pairs of a node and a class that jobs can reach.
struct Walk<'a> {
    network: &'a mut Network,
    declarations: &'a Declarations<'a>,
    /// By slot. `None` where no job has got to.
    scopes: Vec<Option<Scope>>,
    /// For a fork, how many pieces of one job can be inside it.
    pieces: Vec<usize>,
    /// Each fork's join and each join's fork, which all classes must agree on.
    partners: Vec<Option<LpId>>,
}

impl Walk<'_> {
    fn jobs(&self, class: ClassId) -> String {
        match self.network.classes[class.index()].name.as_str() {
            "" => "jobs".to_owned(),
            name => format!("jobs of class `{name}`"),
        }
    }

    fn fault(&self, lp: LpId, what: &str) -> Fault {
        let spot = name_spot(self.declarations.nodes[lp.index()]);
        spot.fault(format!("`{}` {what}", self.network.name(lp)))
    }

    fn explore(&mut self) -> Result<(), Fault> {
        for class in self.network.class_ids() {
            let network = &*self.network;
            let starts = network.lps().filter(|&lp| match network.node(lp) {
                Node::Source(source) => source.class == class,
                _ => network.rule(lp, class).jobs > 0,
            });
            let starts: Vec<_> = starts.map(|lp| network.slot(lp, class)).collect();
            let mut todo = Vec::new();
            starts
                .into_iter()
                .try_for_each(|slot| self.reach(slot, Scope::WholeJobs, &mut todo))?;
            while let Some((slot, scope)) = todo.pop() {
                let onward = self.pass(slot, scope)?;
                for hop in self.network.hops(slot).collect::<Vec<_>>() {
                    match (hop.to, onward) {
                        (Target::Node(to), _) => {
                            self.reach(self.network.slot(to, hop.class), onward, &mut todo)?;
                        }
                        (Target::Sink, Scope::WholeJobs) => {}
                        (Target::Sink, Scope::Inside(fork)) => {
                            let fork = self.network.name(fork);
                            let what =
                                format!("sends pieces from fork `{fork}` to the sink, unjoined");
                            return Err(self.fault(self.network.lp_of(slot), &what));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn reach(
        &mut self,
        slot: Slot,
        scope: Scope,
        todo: &mut Vec<(Slot, Scope)>,
    ) -> Result<(), Fault> {
        match self.scopes[slot].replace(scope) {
            None => todo.push((slot, scope)),
            Some(known) if known == scope => {}
            Some(_) => {
                let what = "is reached both inside and outside a fork's branches";
                let hint = "lead every branch to the fork's join, and no other job";
                return Err(self.fault(self.network.lp_of(slot), what).hint(hint));
            }
        }
        Ok(())
    }

    /// Checks that a job in `scope` can pass through a slot, and gives its scope afterwards.
    fn pass(&mut self, slot: Slot, scope: Scope) -> Result<Scope, Fault> {
        let (lp, class) = (self.network.lp_of(slot), self.network.class_of(slot));
        self.check_rule(slot)?;
        if let Scope::Inside(fork) = scope {
            self.check_keeps_pieces(slot, fork)?;
        }
        let onward = match (self.network.node(lp), scope) {
            (Node::Source(_) | Node::Station(_) | Node::Router, _) => scope,
            (Node::Fork(branches), _) => {
                let pieces = match scope {
                    Scope::WholeJobs => branches.len(),
                    Scope::Inside(outer) => self.pieces[outer.index()] * branches.len(),
                };
                if pieces > MAX_PIECES {
                    let what = format!("splits a job into over {MAX_PIECES} pieces");
                    return Err(self.fault(lp, &what));
                }
                self.pieces[lp.index()] = self.pieces[lp.index()].max(pieces);
                Scope::Inside(lp)
            }
            (Node::Join { .. }, Scope::WholeJobs) => {
                let what = format!("gets {} that no fork has split", self.jobs(class));
                return Err(self.fault(lp, &what));
            }
            (Node::Join { .. }, Scope::Inside(fork)) => {
                self.pair(fork, lp)?;
                self.scopes[self.network.slot(fork, class)].expect("the walk came through the fork")
            }
        };
        let keeps_class = self.network.next_classes(slot).all(|(_, next)| next == class);
        if onward != Scope::WholeJobs && !keeps_class {
            let what = "lies between a fork and its join, so it cannot `switch` a class";
            return Err(self.fault(lp, what).hint("switch before the fork, or at the join"));
        }
        Ok(onward)
    }

    /// Checks that the slot has the service time and the routes that its jobs need.
    fn check_rule(&self, slot: Slot) -> Result<(), Fault> {
        let network = &*self.network;
        let (lp, class) = (network.lp_of(slot), network.class_of(slot));
        let lacks = |class, key: &str| {
            Err(self.fault(lp, &format!("gets {}, but has no `{key}` for them", self.jobs(class))))
        };
        let unrouted =
            network.next_classes(slot).find(|&(_, to)| network.rule(lp, to).route.is_none());
        match (network.node(lp), unrouted) {
            (Node::Fork(_), _) => Ok(()),
            (_, Some((_, class))) => lacks(class, "to"),
            (Node::Station(_), _) if network.rules[slot].time.is_none() => lacks(class, "service"),
            _ => Ok(()),
        }
    }

    /// Checks that a slot inside `fork` loses no piece, and that a region counts whole jobs or
    /// pieces, but not both.
    fn check_keeps_pieces(&self, slot: Slot, fork: LpId) -> Result<(), Fault> {
        let network = &*self.network;
        let (lp, class) = (network.lp_of(slot), network.class_of(slot));
        let options = network.rules[slot].options();
        let region_of = |lp: LpId| network.node_regions.get(lp.index()).copied().flatten();
        let is_join = matches!(network.node(lp), Node::Join { .. });
        let shares_region = region_of(lp) == region_of(fork);
        if !shares_region && (is_join || region_of(fork).is_some()) {
            let what = format!("is not in the same region as its fork `{}`", network.name(fork));
            let hint = "a region with a fork or a join must hold both, and all nodes between them";
            return Err(self.fault(lp, &what).hint(hint));
        }
        let has_capacity = network.station(lp).is_some_and(|station| station.capacity.is_some());
        let cause = if has_capacity && !options.blocks {
            "have a `capacity`, unless it has `when_full = \"block\"`"
        } else if options.patience.is_some() {
            "have a `patience`"
        } else if !options.baulking.is_empty() {
            "have a `baulk`"
        } else if !shares_region && network.region(lp).is_some_and(|region| region.can_drop(class))
        {
            "be in a region that drops jobs"
        } else {
            return Ok(());
        };
        Err(self
            .fault(lp, &format!("lies between a fork and its join, so it cannot {cause}"))
            .hint("the join would wait for ever for a lost piece"))
    }

    fn pair(&mut self, fork: LpId, join: LpId) -> Result<(), Fault> {
        for (one, other) in [(fork, join), (join, fork)] {
            let known = *self.partners[one.index()].get_or_insert(other);
            if known != other {
                let (known, other) = (self.network.name(known), self.network.name(other));
                let fault = self.fault(one, &format!("pairs with `{known}` and `{other}`"));
                return Err(fault.hint("a fork has one join, and a join one fork"));
            }
        }
        Ok(())
    }
}
