//! The links that a model declares, checked and laid out for looking up.

use super::{Link, checked};
use crate::model::error::Error;
use crate::model::id::LpId;
use crate::model::time::Time;
use crate::sync::Tick;

/// As many targets as fit in half a cache line, beside a lookahead.
const FIRST_LINKS: usize = 6;

/// A checked link, kept under its source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub(crate) to: LpId,
    pub(crate) lookahead: Tick,
    pub(crate) weight: f64,
}

/// Each LP's outgoing links, sorted by target.
#[derive(Debug)]
pub(crate) struct Graph {
    starts: Vec<usize>,
    edges: Vec<Edge>,
    first_links: Vec<FirstLinks>,
}

/// The targets of an LP's first links. Most sends can be checked against these, with one cache miss
/// and no search.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
struct FirstLinks {
    /// Unused places hold the LP itself.
    targets: [LpId; FIRST_LINKS],
    longest_lookahead: Tick,
}

/// The link that was last searched for. An LP with many links tends to send along them in order.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LinkHint(usize);

impl Graph {
    pub(super) fn new<T: Time>(mut links: Vec<Link<T>>, lps: u32) -> Result<Self, Error> {
        links.sort_unstable_by_key(|link| (link.from, link.to, link.weight.to_bits()));
        let mut starts = vec![0; lps as usize + 1];
        let mut edges: Vec<Edge> = Vec::with_capacity(links.len());
        let mut previous = None;
        for Link { from, to, lookahead, weight } in links {
            let refuse =
                |cause| Error::Setup(format!("the link from LP {from} to LP {to}: {cause}"));
            if from.max(to).get() >= lps {
                return Err(refuse(format!("the model has only {lps} LPs")));
            }
            if !(0.0..f64::INFINITY).contains(&weight) {
                return Err(refuse(format!(
                    "a weight must be finite and not negative, not {weight}"
                )));
            }
            let lookahead = checked(lookahead).map_err(|error| refuse(error.to_string()))?;
            match edges.last_mut().filter(|_| previous == Some((from, to))) {
                Some(repeated) => {
                    repeated.lookahead = repeated.lookahead.min(lookahead);
                    repeated.weight += weight;
                }
                // An LP needs no link to itself.
                None if from == to => continue,
                None => {
                    edges.push(Edge { to, lookahead, weight });
                    starts[from.index() + 1] += 1;
                }
            }
            previous = Some((from, to));
        }
        for lp in 0..lps as usize {
            starts[lp + 1] += starts[lp];
        }
        let first_links = |(lp, range): (u32, &[usize])| {
            let mut first_links =
                FirstLinks { targets: [LpId::new(lp); _], longest_lookahead: Tick::ZERO };
            for (target, edge) in first_links.targets.iter_mut().zip(&edges[range[0]..range[1]]) {
                *target = edge.to;
                first_links.longest_lookahead = first_links.longest_lookahead.max(edge.lookahead);
            }
            first_links
        };
        let first_links = (0..).zip(starts.windows(2)).map(first_links).collect();
        Ok(Self { starts, edges, first_links })
    }

    /// Whether there is a link to another LP, and its lookahead is one that a send `keeps`.
    #[inline]
    pub(super) fn allows(
        &self,
        from: LpId,
        to: LpId,
        hint: &mut LinkHint,
        keeps: impl Fn(Tick) -> bool,
    ) -> bool {
        let first_links = &self.first_links[from.index()];
        let listed =
            first_links.targets.iter().fold(false, |listed, &target| listed | (target == to));
        listed && keeps(first_links.longest_lookahead)
            || self.lookahead(from, to, hint).is_some_and(keeps)
    }

    #[inline]
    pub(super) fn lookahead(&self, from: LpId, to: LpId, hint: &mut LinkHint) -> Option<Tick> {
        let (first, edges) = (self.starts[from.index()], self.edges_of(from));
        let next = (hint.0 + 1).wrapping_sub(first);
        let found = match edges.get(next) {
            Some(edge) if edge.to == to => next,
            _ => edges.binary_search_by_key(&to, |edge| edge.to).ok()?,
        };
        hint.0 = first + found;
        Some(edges[found].lookahead)
    }

    pub(crate) fn link_count(&self) -> usize {
        self.edges.len()
    }

    pub(crate) fn lps(&self) -> u32 {
        (self.starts.len() - 1) as u32
    }

    #[inline]
    pub(crate) fn edges_of(&self, lp: LpId) -> &[Edge] {
        &self.edges[self.starts[lp.index()]..self.starts[lp.index() + 1]]
    }

    pub(crate) fn links(&self) -> impl Iterator<Item = (LpId, Edge)> {
        let sources = (0..self.lps()).map(LpId::new);
        sources.flat_map(|from| self.edges_of(from).iter().map(move |&edge| (from, edge)))
    }

    /// A depth-first search of the zero-lookahead links, on a stack of its own.
    pub(super) fn zero_cycle(&self) -> Option<Vec<LpId>> {
        #[derive(Clone, Copy)]
        enum Mark {
            Unseen,
            OnPath,
            Done,
        }
        let mut marks = vec![Mark::Unseen; self.lps() as usize];
        let mut path = Vec::new();
        for root in (0..self.lps()).map(LpId::new) {
            path.push((root, self.edges_of(root).iter()));
            while let Some((lp, edges)) = path.last_mut() {
                marks[lp.index()] = Mark::OnPath;
                let Some(edge) = edges.find(|edge| edge.lookahead == Tick::ZERO) else {
                    marks[lp.index()] = Mark::Done;
                    path.pop();
                    continue;
                };
                match marks[edge.to.index()] {
                    Mark::Unseen => path.push((edge.to, self.edges_of(edge.to).iter())),
                    Mark::OnPath => {
                        let lps = path.iter().map(|&(lp, _)| lp);
                        return Some(lps.skip_while(|&lp| lp != edge.to).collect());
                    }
                    Mark::Done => {}
                }
            }
        }
        None
    }
}
