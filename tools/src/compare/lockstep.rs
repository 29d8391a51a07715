//! Advances two simulations in turns, and compares what they commit.
//!
//! The first runs until it has committed a batch of events. The second then runs to the same time,
//! and its events are checked against the batch. So a long run needs no more memory than a short
//! one, and a model that is not repeatable never has to be run again.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use warpline::StopReason;

use super::Comparison;
use super::difference::Difference;
use crate::failure::Failure;
use crate::host::Host;
use crate::runner::{EventRecord, Inspector, Observer, OutputRecord, Stepped, VirtualTime};

/// The first run is asked to pause after this many events. It may commit more before it can.
const BATCH_EVENTS: usize = 10_000;

pub(super) fn compare(
    [mut first, mut second]: [Box<dyn Stepped + '_>; 2],
    inspector: Option<Inspector>,
    wall_limit: Option<Duration>,
    host: &dyn Host,
) -> Result<Comparison, Failure> {
    let started = Instant::now();
    // A snapshot may have been saved before or after the events of its time, so those are skipped.
    let resumed = [first.now(), second.now()].into_iter().filter(|now| now.as_f64() > 0.0);
    let skipped_until = resumed.reduce(|one, other| if one > other { one } else { other });
    let mut equal_events = 0;
    loop {
        let from = first.now();
        let mut batch = Batch { skipped_until, ..Batch::default() };
        let first_stop = first.advance(None, &mut batch);
        let paused = matches!(first_stop, Ok(StopReason::Interrupt));
        let is_stopped =
            host.stop_requested() || wall_limit.is_some_and(|limit| started.elapsed() >= limit);
        let to = first.now();
        let conclusion = |equal_events, cut_short, difference| {
            Ok(Comparison { equal_events, end_time: to, cut_short, difference })
        };
        if paused && skipped_until.is_some_and(|until| to <= until) {
            match is_stopped {
                true => return conclusion(0, true, None),
                false => continue,
            }
        }

        let mut check = Check { batch, inspector, equal_events, event: None, output: None };
        let second_stop = second.advance(paused.then_some(to), &mut check);
        equal_events = check.equal_events;
        // After a failure or an interruption, one run has events that the other never got to.
        let is_whole =
            first_stop.is_ok() && second_stop.as_ref().is_ok_and(|_| !host.stop_requested());
        if let Some(difference) = check.first_difference(is_whole) {
            return conclusion(equal_events, false, Some(difference));
        }
        first_stop.map_err(|failure| failure.with_note("in the first run"))?;
        second_stop.map_err(|failure| failure.with_note("in the second run only"))?;
        if !is_whole {
            return conclusion(equal_events, true, None);
        }
        if let Some(lp) = inspector.and_then(|it| first_different_state(&*first, &*second, it)) {
            return conclusion(equal_events, false, Some(Difference::State { lp, from, to }));
        }
        if !paused {
            let results = |run: &dyn Stepped| serde_json::to_value(run.results()).ok();
            let differ = results(&*first) != results(&*second);
            return conclusion(equal_events, false, differ.then_some(Difference::Results));
        }
        if is_stopped {
            return conclusion(equal_events, true, None);
        }
    }
}

fn first_different_state(first: &dyn Stepped, second: &dyn Stepped, it: Inspector) -> Option<u32> {
    let mut pairs = (0..).zip(first.states().zip(second.states()));
    pairs.find(|(_, (one, other))| (it.states_differ)(*one, *other)).map(|(lp, _)| lp)
}

/// What the first run committed in one turn.
#[derive(Default)]
struct Batch {
    skipped_until: Option<VirtualTime>,
    /// The events that were offered, the skipped ones included.
    seen: usize,
    events: VecDeque<EventRecord>,
    outputs: VecDeque<OutputRecord>,
}

impl Batch {
    fn skips(&self, time: VirtualTime) -> bool {
        self.skipped_until.is_some_and(|until| time <= until)
    }
}

impl Observer for Batch {
    fn event(&mut self, event: EventRecord) -> ControlFlow<()> {
        self.seen += 1;
        if !self.skips(event.time) {
            self.events.push_back(event);
        }
        if self.seen < BATCH_EVENTS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn output(&mut self, output: OutputRecord) {
        if !self.skips(output.time) {
            self.outputs.push_back(output);
        }
    }
}

/// Checks what the second run commits against a batch of the first.
struct Check {
    batch: Batch,
    inspector: Option<Inspector>,
    equal_events: u64,
    /// The first difference in the events and the first in the output, each with its time.
    event: Option<(VirtualTime, Difference)>,
    output: Option<(VirtualTime, Difference)>,
}

impl Check {
    /// The earliest difference. What only one run has counts only if both runs are `whole`.
    fn first_difference(mut self, whole: bool) -> Option<Difference> {
        if whole {
            self.check_event(None);
            self.check_output(None);
        } else {
            let is_one_sided = |found: &mut (_, Difference)| {
                matches!(found.1, Difference::Event { first: None, .. })
            };
            if self.event.take_if(is_one_sided).is_some() || self.event.is_none() {
                return None;
            }
        }
        match (self.event, self.output) {
            (Some(event), Some(output)) => {
                Some(if event.0 <= output.0 { event.1 } else { output.1 })
            }
            (event, output) => event.or(output).map(|(_, difference)| difference),
        }
    }

    fn check_event(&mut self, second: Option<EventRecord>) {
        if self.event.is_some() {
            return;
        }
        let first = self.batch.events.pop_front();
        let Some(time) = first.as_ref().or(second.as_ref()).map(|event| event.time) else { return };
        let difference = Difference::of_events(first.as_ref(), second.as_ref(), self.inspector);
        self.equal_events += u64::from(difference.is_none());
        self.event = difference.map(|difference| (time, difference));
    }

    fn check_output(&mut self, second: Option<OutputRecord>) {
        if self.output.is_some() {
            return;
        }
        let differ = |one: &OutputRecord, other: &OutputRecord| {
            (one.time, one.lp) != (other.time, other.lp)
                || self.inspector.is_some_and(|it| (it.outputs_differ)(&*one.value, &*other.value))
        };
        let earlier = match (self.batch.outputs.pop_front(), second) {
            (Some(one), Some(other)) if !differ(&one, &other) => None,
            (Some(one), Some(other)) => Some(if one.time <= other.time { one } else { other }),
            (one, other) => one.or(other),
        };
        self.output = earlier
            .map(|OutputRecord { time, lp, .. }| (time, Difference::Output { time, lp: lp.get() }));
    }
}

impl Observer for Check {
    fn event(&mut self, event: EventRecord) -> ControlFlow<()> {
        if !self.batch.skips(event.time) {
            self.check_event(Some(event));
        }
        // A difference in the output need not stop the run, which ends with the batch.
        if self.event.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn output(&mut self, output: OutputRecord) {
        if !self.batch.skips(output.time) {
            self.check_output(Some(output));
        }
    }
}
