//! The least delays that a model promises between its LPs.

mod graph;
mod promise;
mod table;

pub(crate) use graph::{Graph, LinkHint};
pub use promise::Promise;
pub(crate) use table::LinkTable;

use super::error::{Error, shown};
use super::id::LpId;
use super::time::Time;
use crate::sync::Tick;

/// The LPs of a zero-lookahead cycle that an error lists: about two terminal lines.
const CYCLE_SHOWN: usize = 24;

/// What a model promises about sends from one LP to another. A send that breaks the promise is an
/// error in every mode. An LP may always send to itself, with any delay.
#[derive(Clone, Debug)]
pub struct Lookahead<T> {
    declared: Declared<T>,
    pub(crate) has_promises: bool,
}

#[derive(Clone, Debug)]
enum Declared<T> {
    Nothing,
    Uniform(T),
    Links(Vec<Link<T>>),
}

impl<T: Time> Lookahead<T> {
    /// No promise.
    pub fn none() -> Self {
        Self::of(Declared::Nothing)
    }

    /// Any LP may send to any other, with a delay of `least` or more.
    pub fn uniform(least: T) -> Self {
        Self::of(Declared::Uniform(least))
    }

    /// LPs send along these links alone. Of repeated links, the least lookahead holds.
    pub fn links(links: impl IntoIterator<Item = Link<T>>) -> Self {
        Self::of(Declared::Links(links.into_iter().collect()))
    }

    /// Has the engines also use [`Model::promise`](crate::Model::promise). Conservative mode then
    /// accepts cycles of links that have no lookahead of their own.
    #[must_use]
    pub fn with_promises(self) -> Self {
        Self { has_promises: true, ..self }
    }

    fn of(declared: Declared<T>) -> Self {
        Self { declared, has_promises: false }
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

/// Which LPs may send to which, and how soon: a [`Lookahead`] that has been checked.
#[derive(Debug)]
pub(crate) enum Connectivity {
    Undeclared,
    Uniform(Tick),
    Links(Graph),
}

impl Connectivity {
    pub(crate) fn new<T: Time>(lookahead: Lookahead<T>, lps: u32) -> Result<Self, Error> {
        Ok(match lookahead.declared {
            Declared::Nothing => Self::Undeclared,
            Declared::Uniform(least) => Self::Uniform(checked(least)?),
            Declared::Links(links) => Self::Links(Graph::new(links, lps)?),
        })
    }

    /// The least delay with which any LP may send to any other; `NEVER` if sends must follow links.
    pub(crate) fn uniform_lookahead(&self) -> Tick {
        match self {
            Self::Undeclared => Tick::ZERO,
            Self::Uniform(least) => *least,
            Self::Links(_) => Tick::NEVER,
        }
    }

    /// The least delay from one LP to another, if it may send there at all.
    pub(crate) fn least_delay(&self, from: LpId, to: LpId) -> Option<Tick> {
        let Self::Links(graph) = self else { return Some(self.uniform_lookahead()) };
        graph.lookahead(from, to, &mut LinkHint::default())
    }

    /// Whether one LP may send to another. `keeps` says whether the send keeps a given lookahead.
    #[inline]
    pub(crate) fn allows(
        &self,
        from: LpId,
        to: LpId,
        hint: &mut LinkHint,
        keeps: impl Fn(Tick) -> bool,
    ) -> bool {
        let Self::Links(graph) = self else { return keeps(self.uniform_lookahead()) };
        graph.allows(from, to, hint, keeps)
    }

    /// Whether any send between LPs has a least delay above zero.
    pub(crate) fn has_lookahead(&self) -> bool {
        match self {
            Self::Links(graph) => graph.links().any(|(_, edge)| edge.lookahead > Tick::ZERO),
            _ => self.uniform_lookahead() > Tick::ZERO,
        }
    }

    /// Whether some links have no lookahead at all, and others have some.
    pub(crate) fn has_mixed_lookahead(&self) -> bool {
        let Self::Links(graph) = self else { return false };
        self.has_lookahead() && graph.links().any(|(_, edge)| edge.lookahead == Tick::ZERO)
    }

    /// Why conservative mode cannot run the model, if it cannot.
    pub(crate) fn conservative_refusal(&self, lps: u32) -> Option<String> {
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
        let remedy = match self {
            Self::Links(_) => "give one of its links lookahead",
            _ => "give the model a lookahead above zero",
        };
        Some(format!(
            "conservative mode needs lookahead on every cycle, but {reason}this cycle has zero \
             lookahead: {} -> LP {}; {remedy}, or use optimistic mode",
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
