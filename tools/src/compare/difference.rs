//! The ways in which two runs can differ, and what each tells the user.

use std::fmt;

use serde::Serialize;
use warpline_models::text::printable;

use crate::runner::{EventRecord, Inspector, VirtualTime};

/// The usual causes of a handler that does different things with the same state and event.
const CAUSES: &str = "look for the iteration order of a HashMap or HashSet (a BTreeMap or BTreeSet \
    has a fixed order), shared mutable state, the clock, or a generator other than the context's";

/// The first thing in which two runs differ.
#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(super) enum Difference {
    /// Both ran this event, but its handler sent to other LPs or times, or updated measures
    /// differently.
    Effects { event: Event },
    /// Both ran an event with the same place in the order, but with different contents.
    Contents { first: Event, second: Event },
    /// They ran different events, or only one of them had another event.
    Event { first: Option<Event>, second: Option<Event> },
    /// An event emitted different values.
    Output { time: VirtualTime, lp: u32 },
    /// The events were the same, but an LP's state differs at the time `to`.
    State { lp: u32, from: VirtualTime, to: VirtualTime },
    /// Everything was the same but the results that the scenario computes.
    Results,
}

/// An event, as it is shown.
#[derive(Debug, Serialize)]
pub(super) struct Event {
    time: VirtualTime,
    lp: u32,
    sender: Option<u32>,
    depth: u32,
    priority: i16,
    contents: Option<String>,
}

impl Difference {
    /// How the events that the two runs have at the same place in their order differ, if they do.
    pub(super) fn of_events(
        first: Option<&EventRecord>,
        second: Option<&EventRecord>,
        inspector: Option<Inspector>,
    ) -> Option<Self> {
        let shown = |event: &EventRecord| Event {
            time: event.time,
            lp: event.lp.get(),
            sender: event.sender.map(|sender| sender.get()),
            depth: event.depth,
            priority: event.priority,
            contents: inspector.map(|inspector| (inspector.describe_event)(&*event.payload)),
        };
        let key = |e: &EventRecord| (e.time, e.lp, e.sender, e.depth, e.priority);
        match (first, second) {
            (None, None) => None,
            (Some(one), Some(other)) if key(one) == key(other) => {
                if inspector.is_some_and(|it| (it.events_differ)(&*one.payload, &*other.payload)) {
                    return Some(Self::Contents { first: shown(one), second: shown(other) });
                }
                (one.effects_hash != other.effects_hash)
                    .then(|| Self::Effects { event: shown(one) })
            }
            _ => Some(Self::Event { first: first.map(shown), second: second.map(shown) }),
        }
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Effects { event } => writeln!(
                f,
                "Then both run this one, but its handler sends to other LPs or times, \
                 or updates measures differently:\n\n  {event}"
            )?,
            Self::Contents { first, second } => writeln!(
                f,
                "Then comes one that its sender filled differently:\n\n  \
                 first run:   {first}\n  second run:  {second}"
            )?,
            Self::Event { first, second } => {
                let [first, second] = [first, second]
                    .map(|event| event.as_ref().map_or("none".to_owned(), Event::to_string));
                writeln!(f, "The next is:\n\n  first run:   {first}\n  second run:  {second}")?;
            }
            Self::Output { time, lp } => {
                writeln!(f, "But at time {time}, LP {lp} emits something else in each run.")?;
            }
            Self::State { lp, from, to } => writeln!(
                f,
                "But the state of LP {lp} comes to differ between the times {from} and {to}. \
                 An earlier --end narrows that down."
            )?,
            Self::Results => writeln!(f, "But the results that are computed from them differ.")?,
        }
        writeln!(f, "\nUnless the options explain that, {CAUSES}.")
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "time {}, LP {}", self.time, self.lp)?;
        self.sender.iter().try_for_each(|sender| write!(f, ", from LP {sender}"))?;
        if (self.depth, self.priority) != (0, 0) {
            write!(f, ", depth {}, priority {}", self.depth, self.priority)?;
        }
        self.contents.iter().try_for_each(|contents| write!(f, ": {}", printable(contents)))
    }
}
