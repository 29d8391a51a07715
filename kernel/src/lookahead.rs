//! The least delays that a model promises between its LPs.

mod graph;

pub(crate) use graph::{Graph, LinkHint};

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

/// A checked [`Lookahead`].
#[derive(Debug)]
pub(crate) enum Wiring {
    Undeclared,
    Uniform(Tick),
    Links(Graph),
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
    pub(crate) fn least_delay(&self, from: LpId, to: LpId) -> Option<Tick> {
        let Self::Links(graph) = self else { return Some(self.free_delay()) };
        graph.lookahead(from, to, &mut LinkHint::default())
    }

    /// Whether one LP may send to another, with a delay that `clears` the least.
    #[inline]
    pub(crate) fn allows(
        &self,
        from: LpId,
        to: LpId,
        hint: &mut LinkHint,
        clears: impl Fn(Tick) -> bool,
    ) -> bool {
        let Self::Links(graph) = self else { return clears(self.free_delay()) };
        graph.allows(from, to, hint, clears)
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
