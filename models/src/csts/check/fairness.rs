//! The search for a fair run that goes on for ever without reaching a goal.
//!
//! UNITY selects every statement infinitely often, so a loop is fair if each coupling either fires
//! in it or can do nothing at some state of it. And time passes every bound, so in a loop in which
//! it advances no time variable stays pending, unless it is put off again and again. A longer loop
//! meets more of these duties, so it is enough to try each strongly connected component whole.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet, VecDeque};

use indexmap::IndexMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::moment::Moment;
use super::space::{Action, Edge, EdgeId, Space, StateId};
use super::trace::Path;
use crate::csts::expr::Slot;

/// The work of following one edge here, in the units of `Space::spend`: hashing is dear.
const WORK_PER_EDGE: usize = 16;

#[derive(Clone, Copy)]
enum Duty {
    Act(Action),
    Expire(Slot),
}

/// Whether a run that has come to rest counts as going on for ever.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rest {
    Counts,
    Ignored,
}

/// The states reached before the goal, nearest first, each with its distance and last edge.
type Region = IndexMap<StateId, (usize, Option<EdgeId>)>;

struct Component {
    /// The place in the region of its nearest state.
    entry: usize,
    edges: HashSet<EdgeId>,
    duties: Vec<Duty>,
}

impl Space<'_> {
    /// A fair run that passes one of `sources`, which are in order, and from there on follows only
    /// `allowed` edges. Its path to the loop is a shortest one. The outer `None`: work ran out.
    pub fn fair_run(
        &self,
        sources: &[StateId],
        allowed: impl Fn(&Edge) -> bool,
        rest: Rest,
    ) -> Option<Option<Path>> {
        let (region, edges) = self.region(sources, allowed)?;
        let fires = |&edge: &EdgeId| self.edges[edge].action != Action::Tick;
        let timeless: Vec<_> = edges.iter().copied().filter(fires).collect();
        let fair = [&timeless, &edges].map(|edges| self.fair_component(&region, edges, rest));
        let Some(component) = fair.into_iter().flatten().min_by_key(|each| each.entry) else {
            return Some(None);
        };
        let entry = *region.get_index(component.entry)?.0;
        let (mut source, mut stem) = (entry, Vec::new());
        while let Some(edge) = region[&source].1 {
            stem.push(edge);
            source = self.edges[edge].from;
        }
        let mut path = self.path_to(source);
        path.edges.extend(stem.iter().rev());
        path.loop_start = Some(path.edges.len());
        path.edges.extend(self.fair_loop(entry, component));
        Some(Some(path))
    }

    fn region(
        &self,
        sources: &[StateId],
        allowed: impl Fn(&Edge) -> bool,
    ) -> Option<(Region, Vec<EdgeId>)> {
        let (mut region, mut edges) = (Region::new(), Vec::new());
        let mut sources = sources.iter().map(|&state| (state, self.arrivals[state].1)).peekable();
        for next in 0.. {
            // A source joins when the search is as far out as it is, which keeps the order.
            let reach = region.get_index(next).map(|(_, (distance, _))| distance + 1);
            let reach = reach.or_else(|| {
                sources.by_ref().find(|s| !region.contains_key(&s.0)).map(|s| {
                    region.insert(s.0, (s.1, None));
                    s.1 + 1
                })
            });
            let Some(reach) = reach else { break };
            while let Some((state, distance)) = sources.next_if(|source| source.1 <= reach) {
                region.entry(state).or_insert((distance, None));
            }
            let leaving = self.edges_from(*region.get_index(next)?.0);
            self.spend(WORK_PER_EDGE * (1 + leaving.len()))?;
            for id in leaving.filter(|&id| allowed(&self.edges[id])) {
                region.entry(self.edges[id].to).or_insert((reach, Some(id)));
                edges.push(id);
            }
        }
        Some((region, edges))
    }

    /// The nearest fair component of the graph that `edges` make on `region`.
    fn fair_component(&self, region: &Region, edges: &[EdgeId], rest: Rest) -> Option<Component> {
        let mut graph = DiGraph::<(), EdgeId>::with_capacity(region.len(), edges.len());
        let nodes: Vec<_> = region.iter().map(|_| graph.add_node(())).collect();
        let node = |state: StateId| region.get_index_of(&state).map(|place| nodes[place]);
        for &id in edges {
            graph.add_edge(node(self.edges[id].from)?, node(self.edges[id].to)?, id);
        }
        let mut components = kosaraju_scc(&graph);
        components.iter_mut().for_each(|members| members.sort_unstable());
        components.sort_unstable();
        components.into_iter().find_map(|members| {
            let is_member = |node: &NodeIndex| members.binary_search(node).is_ok();
            let inner: HashSet<_> = (members.iter().flat_map(|&member| graph.edges(member)))
                .map(|edge| *edge.weight())
                .filter(|&id| node(self.edges[id].to).as_ref().is_some_and(is_member))
                .collect();
            let entry = members[0].index();
            let duties = self.duties(*region.get_index(entry)?.0, &inner, rest)?;
            let is_met = |&duty: &Duty| inner.iter().any(|&id| self.meets(&self.edges[id], duty));
            duties.iter().all(is_met).then(|| Component { entry, edges: inner.clone(), duties })
        })
    }

    /// What a loop over `edges` from `state` must do to be fair; `None` if that is not known.
    fn duties(&self, state: StateId, edges: &HashSet<EdgeId>, rest: Rest) -> Option<Vec<Duty>> {
        let forced = self.expansions.get(state)?.forced.iter().copied();
        let motion = (rest == Rest::Ignored).then_some(Action::Tick);
        let mut duties: Vec<_> = forced.chain(motion).map(Duty::Act).collect();
        if edges.iter().any(|&id| self.edges[id].action == Action::Tick) {
            duties.extend(self.slots_at(state, Moment::Pending).into_iter().map(Duty::Expire));
        }
        Some(duties)
    }

    fn meets(&self, edge: &Edge, duty: Duty) -> bool {
        match duty {
            // Time must advance only at a fixed point, and a run that moves is not at one.
            Duty::Act(Action::Tick) => true,
            Duty::Act(action) => {
                edge.action == action
                    || self.expansions[edge.to].forced.binary_search(&action).is_err()
            }
            Duty::Expire(slot) => {
                !self.is_at(edge.to, slot, Moment::Pending) || self.renewed(edge).contains(&slot)
            }
        }
    }

    /// A loop from `entry` that goes to the nearest unmet duty until all are met, and then home.
    fn fair_loop(&self, entry: StateId, component: Component) -> Vec<EdgeId> {
        let Component { edges, mut duties, .. } = component;
        let (mut walk, mut at) = (Vec::new(), entry);
        while !duties.is_empty() || at != entry {
            let leg = self.nearest(at, &edges, |edge| match &duties[..] {
                [] => edge.to == entry,
                duties => duties.iter().any(|&duty| self.meets(edge, duty)),
            });
            let Some(&last) = leg.last() else { break };
            duties.retain(|&duty| !self.meets(&self.edges[last], duty));
            at = self.edges[last].to;
            walk.extend(leg);
        }
        walk
    }

    /// A shortest walk over `edges` from `start` that ends with a `wanted` edge.
    fn nearest(
        &self,
        start: StateId,
        edges: &HashSet<EdgeId>,
        wanted: impl Fn(&Edge) -> bool,
    ) -> Vec<EdgeId> {
        let mut arrivals = HashMap::from([(start, None)]);
        let mut queue = VecDeque::from([start]);
        while let Some(state) = queue.pop_front() {
            for id in self.edges_from(state).filter(|id| edges.contains(id)) {
                if wanted(&self.edges[id]) {
                    let earlier = |&id: &EdgeId| arrivals[&self.edges[id].from];
                    let mut walk: Vec<_> = std::iter::successors(Some(id), earlier).collect();
                    walk.reverse();
                    return walk;
                }
                if let Entry::Vacant(entry) = arrivals.entry(self.edges[id].to) {
                    entry.insert(Some(id));
                    queue.push_back(self.edges[id].to);
                }
            }
        }
        Vec::new()
    }
}
