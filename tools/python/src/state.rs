//! The states and events of a model written in Python. Only Python knows what their words mean.

use serde::{Deserialize, Serialize};
use warpline::Timer;

/// The most words that are stored without an allocation.
pub(crate) const INLINE_WORDS: usize = 3;

/// The fields of a state, an event or the parameters. Shorter ones are padded to `INLINE_WORDS`.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Words {
    Inline([u64; INLINE_WORDS]),
    Boxed(Box<[u64]>),
}

impl Words {
    #[inline(always)]
    pub(crate) fn new(words: &[u64]) -> Self {
        words.try_into().map_or_else(|_| Self::Boxed(words.into()), Self::Inline)
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> &[u64] {
        match self {
            Self::Inline(words) => words,
            Self::Boxed(words) => words,
        }
    }

    #[inline(always)]
    pub(crate) fn get_mut(&mut self) -> &mut [u64] {
        match self {
            Self::Inline(words) => words,
            Self::Boxed(words) => words,
        }
    }

    #[inline(always)]
    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            Self::Inline(_) => 0,
            Self::Boxed(words) => size_of_val(&**words),
        }
    }
}

// A derived `clone_from` would allocate anew for each checkpoint.
impl Clone for Words {
    #[inline(always)]
    fn clone(&self) -> Self {
        Self::new(self.get())
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        match (self, source) {
            (Self::Boxed(words), Self::Boxed(source)) => words.clone_from(source),
            (words, source) => *words = source.clone(),
        }
    }
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub(crate) fields: Words,
    /// `None` until the LP sets a timer.
    pub(crate) timers: Option<Box<Timers>>,
}

impl Clone for State {
    #[inline]
    fn clone(&self) -> Self {
        Self { fields: self.fields.clone(), timers: self.timers.clone() }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.fields.clone_from(&source.fields);
        self.timers.clone_from(&source.timers);
    }
}

/// Numbers an LP's timers from 1, so that Python can keep a timer in an integer field.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Timers {
    last_number: u64,
    /// Each timer with its number and its time, in order of number. Some may have run.
    timers: Vec<(u64, f64, Timer)>,
    /// The length at which those that have run are next removed.
    prune_at: usize,
}

impl Timers {
    pub(crate) fn add(&mut self, timer: Timer, time: f64, now: f64) -> u64 {
        if self.timers.len() >= self.prune_at {
            self.timers.retain(|&(_, time, _)| time >= now);
            self.prune_at = 2 * self.timers.len() + 2;
        }
        self.last_number += 1;
        self.timers.push((self.last_number, time, timer));
        self.last_number
    }

    pub(crate) fn remove(&mut self, number: u64) -> Option<Timer> {
        let index = self.timers.binary_search_by_key(&number, |&(number, ..)| number).ok()?;
        Some(self.timers.remove(index).2)
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.timers)
    }
}
