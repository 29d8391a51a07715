//! The search for a fair run that goes on for ever without reaching a goal.
//!
//! UNITY selects every statement infinitely often, so a loop is fair if each coupling either fires
//! in it or has no effect in some state of it. Time also grows without bound, so if a loop advances
//! time, no time variable may stay pending throughout unless the loop keeps postponing it. A longer
//! loop meets more of these obligations, so it is enough to test each strongly connected component
//! as a whole.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet, VecDeque};

use indexmap::IndexMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::relative_time::RelativeTime;
use super::space::{Action, Edge, EdgeId, Space, StateId};
use super::trace::Path;
use crate::csts::expr::Location;

/// The work of following one edge, in the units of `Space::spend`. It is high because each edge
/// needs hash lookups.
const WORK_PER_EDGE: usize = 16;

/// Something that a fair loop must do: take an action, or let a pending time variable fall due.
#[derive(Clone, Copy)]
enum Obligation {
    Act(Action),
    Expire(Location),
}

/// Whether a run that stays in one state for ever, with nothing left to do, counts as an infinite
/// run.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stuttering {
    Counts,
    Ignored,
}

/// The states reached before the goal, nearest first, each with its distance and last edge.
type Region = IndexMap<StateId, (usize, Option<EdgeId>)>;

struct Component {
    /// The index in the region of the state that is nearest to the start.
    entry: usize,
    edges: HashSet<EdgeId>,
    obligations: Vec<Obligation>,
}

impl Space<'_> {
    /// Finds a fair run that passes one of `sources`, which are sorted, and then follows only
    /// `allowed` edges. The path to its loop is a shortest one. Returns `None` if the allowed work
    /// is used up, and `Some(None)` if there is no such run.
    pub fn fair_run(
        &self,
        sources: &[StateId],
        allowed: impl Fn(&Edge) -> bool,
        stuttering: Stuttering,
    ) -> Option<Option<Path>> {
        let (region, edges) = self.region(sources, allowed)?;
        let fires = |&edge: &EdgeId| self.edges[edge].action != Action::AdvanceTime;
        let timeless: Vec<_> = edges.iter().copied().filter(fires).collect();
        let fair = [&timeless, &edges].map(|edges| self.fair_component(&region, edges, stuttering));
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
            // A source is added when the search reaches its distance from the start, so that the
            // region stays sorted by distance.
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
    fn fair_component(
        &self,
        region: &Region,
        edges: &[EdgeId],
        stuttering: Stuttering,
    ) -> Option<Component> {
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
            let obligations = self.obligations(*region.get_index(entry)?.0, &inner, stuttering)?;
            let is_met = |&obligation: &Obligation| {
                inner.iter().any(|&id| self.meets(&self.edges[id], obligation))
            };
            obligations.iter().all(is_met).then(|| Component {
                entry,
                edges: inner.clone(),
                obligations,
            })
        })
    }

    /// What a loop over `edges` from `state` must do to be fair; `None` if that is not known.
    fn obligations(
        &self,
        state: StateId,
        edges: &HashSet<EdgeId>,
        stuttering: Stuttering,
    ) -> Option<Vec<Obligation>> {
        let forced = self.expansions.get(state)?.forced.iter().copied();
        let advance = (stuttering == Stuttering::Ignored).then_some(Action::AdvanceTime);
        let mut obligations: Vec<_> = forced.chain(advance).map(Obligation::Act).collect();
        if edges.iter().any(|&id| self.edges[id].action == Action::AdvanceTime) {
            obligations.extend(
                self.locations_at(state, RelativeTime::Pending).into_iter().map(Obligation::Expire),
            );
        }
        Some(obligations)
    }

    fn meets(&self, edge: &Edge, obligation: Obligation) -> bool {
        match obligation {
            // Time has to advance only at a fixed point, and a loop that has any edge either
            // advances it or is not at a fixed point.
            Obligation::Act(Action::AdvanceTime) => true,
            Obligation::Act(action) => {
                edge.action == action
                    || self.expansions[edge.to].forced.binary_search(&action).is_err()
            }
            Obligation::Expire(location) => {
                !self.is_at(edge.to, location, RelativeTime::Pending)
                    || self.renewed(edge).contains(&location)
            }
        }
    }

    /// Builds a loop that starts at `entry`, walks to the nearest unmet obligation until all are
    /// met, and returns to `entry`.
    fn fair_loop(&self, entry: StateId, component: Component) -> Vec<EdgeId> {
        let Component { edges, mut obligations, .. } = component;
        let (mut walk, mut at) = (Vec::new(), entry);
        while !obligations.is_empty() || at != entry {
            let section = self.nearest(at, &edges, |edge| match &obligations[..] {
                [] => edge.to == entry,
                obligations => obligations.iter().any(|&obligation| self.meets(edge, obligation)),
            });
            let Some(&last) = section.last() else { break };
            obligations.retain(|&obligation| !self.meets(&self.edges[last], obligation));
            at = self.edges[last].to;
            walk.extend(section);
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
