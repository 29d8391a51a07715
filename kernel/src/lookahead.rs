//! The least delays that a model promises between its LPs.

use crate::error::{Error, shown};
use crate::id::LpId;
use crate::time::{Tick, Time};

/// The LPs of a zero-lookahead cycle that an error lists: about two terminal lines.
const CYCLE_SHOWN: usize = 24;

/// What a model promises about sends from one LP to another. A send that breaks the promise is an
/// error in every mode. An LP may always send to itself, with any delay.
#[derive(Clone, Debug)]
pub struct Lookahead<T>(Declared<T>);

#[derive(Clone, Debug)]
enum Declared<T> {
    Nothing,
    Uniform(T),
    Links(Vec<Link<T>>),
}

impl<T: Time> Lookahead<T> {
    /// No promise.
    pub fn none() -> Self {
        Self(Declared::Nothing)
    }

    /// Any LP may send to any other, with a delay of `least` or more.
    pub fn uniform(least: T) -> Self {
        Self(Declared::Uniform(least))
    }

    /// LPs send along these links alone. Of repeated links, the least lookahead holds.
    pub fn links(links: impl IntoIterator<Item = Link<T>>) -> Self {
        Self(Declared::Links(links.into_iter().collect()))
    }
}

/// A one-way path for events.
#[derive(Clone, Copy, Debug)]
pub struct Link<T> {
    from: LpId,
    to: LpId,
    lookahead: T,
    weight: f64,
}

impl<T: Time> Link<T> {
    /// `from` may send to `to`, with a delay of `lookahead` or more.
    pub fn new(from: impl Into<LpId>, to: impl Into<LpId>, lookahead: T) -> Self {
        Self { from: from.into(), to: to.into(), lookahead, weight: 1.0 }
    }

    /// The link's traffic relative to the others; 1 by default. Placement keeps heavy links inside
    /// a cluster, and takes an LP's load to be the traffic that reaches it.
    #[must_use]
    pub fn weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }
}

/// A checked link, kept under its source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub(crate) to: LpId,
    pub(crate) lookahead: Tick,
    pub(crate) weight: f64,
}

/// A checked [`Lookahead`].
#[derive(Debug)]
pub(crate) enum Wiring {
    Undeclared,
    Uniform(Tick),
    Links(Graph),
}

/// Each LP's outgoing links, sorted by target.
#[derive(Debug)]
pub(crate) struct Graph {
    starts: Vec<usize>,
    edges: Vec<Edge>,
}

impl Wiring {
    pub(crate) fn new<T: Time>(lookahead: Lookahead<T>, lps: u32) -> Result<Self, Error> {
        Ok(match lookahead.0 {
            Declared::Nothing => Self::Undeclared,
            Declared::Uniform(least) => Self::Uniform(checked(least)?),
            Declared::Links(links) => Self::Links(Graph::new(links, lps)?),
        })
    }

    /// The delay from which no send needs looking up.
    pub(crate) fn free_delay(&self) -> Tick {
        match self {
            Self::Undeclared => Tick::ZERO,
            Self::Uniform(least) => *least,
            Self::Links(_) => Tick::NEVER,
        }
    }

    /// The least delay from one LP to another, if it may send there at all.
    #[inline]
    pub(crate) fn least_delay(&self, from: LpId, to: LpId) -> Option<Tick> {
        let Self::Links(graph) = self else { return Some(self.free_delay()) };
        let edges = graph.edges_of(from);
        edges.binary_search_by_key(&to, |edge| edge.to).ok().map(|found| edges[found].lookahead)
    }

    /// Why conservative mode cannot run the model, if it cannot.
    pub(crate) fn obstacle(&self, lps: u32) -> Option<String> {
        let pair = || (lps > 1).then(|| vec![LpId::new(0), LpId::new(1)]);
        let (cycle, reason) = match self {
            Self::Undeclared => (pair()?, "the model declares no lookahead, so "),
            Self::Uniform(Tick::ZERO) => (pair()?, "the model's lookahead is zero, so "),
            Self::Uniform(_) => return None,
            Self::Links(graph) => (graph.zero_cycle()?, ""),
        };
        let mut stops: Vec<_> =
            cycle.iter().take(CYCLE_SHOWN).map(|lp| format!("LP {lp}")).collect();
        if cycle.len() > CYCLE_SHOWN {
            stops.push(format!("({} more)", cycle.len() - CYCLE_SHOWN));
        }
        Some(format!(
            "conservative mode needs lookahead on every cycle, but {reason}this cycle has zero \
             lookahead: {} -> LP {}; give one of its links lookahead, or use optimistic mode",
            stops.join(" -> "),
            cycle[0]
        ))
    }
}

fn checked<T: Time>(lookahead: T) -> Result<Tick, Error> {
    let refuse =
        || format!("a lookahead must be finite and not negative, not {}", shown(lookahead));
    lookahead.encode().ok_or_else(|| Error::Setup(refuse()))
}

impl Graph {
    fn new<T: Time>(mut links: Vec<Link<T>>, lps: u32) -> Result<Self, Error> {
        links.sort_by_key(|link| (link.from, link.to));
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
                Some(twin) => {
                    twin.lookahead = twin.lookahead.min(lookahead);
                    twin.weight += weight;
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
        Ok(Self { starts, edges })
    }

    pub(crate) fn lps(&self) -> u32 {
        (self.starts.len() - 1) as u32
    }

    #[inline]
    fn edges_of(&self, lp: LpId) -> &[Edge] {
        &self.edges[self.starts[lp.index()]..self.starts[lp.index() + 1]]
    }

    pub(crate) fn links(&self) -> impl Iterator<Item = (LpId, Edge)> {
        let sources = (0..self.lps()).map(LpId::new);
        sources.flat_map(|from| self.edges_of(from).iter().map(move |&edge| (from, edge)))
    }

    /// A depth-first search of the zero-lookahead links, on a stack of its own.
    fn zero_cycle(&self) -> Option<Vec<LpId>> {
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
