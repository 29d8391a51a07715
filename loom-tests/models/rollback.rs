//! A straggler and the anti-message that it causes, racing with rounds of GVT.
//!
//! Cluster 0 has an event at time 1, which sends a message for time 2 to cluster 1. Cluster 1 has an
//! event at time 5, which sends one for time 6 back unless the event at 2 has run first. So if 5 runs
//! too soon, 2 is a straggler, and an anti-message must take 6 back before GVT commits it.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::explore::{Bound::Preemptions, explore, race};
use crate::inboxes::{Inboxes, at};
use crate::sync::{ClusterId, Gvt, Moment, ReportTiming, Reporter, Scale};

#[derive(Clone, Copy)]
enum Message {
    Event(u64),
    Anti(u64),
}

struct Shared {
    gvt: Gvt,
    inboxes: Inboxes<Message>,
}

/// One LP under Time Warp.
struct Cluster {
    id: usize,
    reporter: Reporter,
    pending: BTreeSet<u64>,
    /// The events that have run and may be undone, each with the time of what it sent.
    history: Vec<(u64, Option<u64>)>,
    committed: Vec<u64>,
    rolled_back: Vec<u64>,
    gvt: Moment,
}

impl Cluster {
    /// The steps of a worker's visit, in the same order.
    fn visit(&mut self, shared: &Shared) {
        let view = self.reporter.begin(&shared.gvt).expect("no cluster goes dormant");
        self.gvt = view.estimate.gvt;
        for message in shared.inboxes.drain(self.id) {
            let (Message::Event(time) | Message::Anti(time)) = message;
            assert!(at(time) >= self.gvt, "a message for {time} arrived below {:?}", self.gvt);
            self.roll_back(time, shared);
            match message {
                Message::Event(_) => self.pending.insert(time),
                Message::Anti(_) => self.pending.remove(&time),
            };
        }
        let fossils = self.history.partition_point(|&(time, _)| at(time) < self.gvt);
        self.committed.extend(self.history.drain(..fossils).map(|(time, _)| time));
        self.run_one(shared);
        if self.reporter.owes(&view) {
            let lvt = self.pending.first().map_or(Moment::NEVER, |&time| at(time));
            let timing = ReportTiming { now: 0, latency: 0.0, reach: None };
            let inbox = |id: ClusterId| shared.inboxes.least(id.index());
            self.reporter.report(&shared.gvt, view, lvt, timing, inbox);
        }
    }

    fn run_one(&mut self, shared: &Shared) {
        let Some(time) = self.pending.pop_first() else { return };
        let is_first = self.history.is_empty() && self.committed.is_empty();
        let sent = (time == 1 || time == 5 && is_first).then_some(time + 1);
        sent.inspect(|&time| self.send(Message::Event(time), time, shared));
        self.history.push((time, sent));
    }

    fn roll_back(&mut self, from: u64, shared: &Shared) {
        while let Some((time, sent)) = self.history.pop_if(|record| record.0 >= from) {
            self.pending.insert(time);
            self.rolled_back.push(time);
            sent.inspect(|&time| self.send(Message::Anti(time), time, shared));
        }
    }

    fn send(&mut self, message: Message, time: u64, shared: &Shared) {
        shared.inboxes.push(1 - self.id, message, at(time));
        self.reporter.note_send(at(time));
    }
}

#[test]
fn gvt_commits_no_event_that_an_anti_message_will_take_back() {
    let rolled_back = explore(Preemptions(3), || {
        let (gvt, reporters) = Gvt::new(Scale::Whole, 2, at(0));
        let shared = Rc::new(Shared { gvt, inboxes: Inboxes::new(2) });
        let mut workers =
            reporters.into_iter().zip([1, 5]).enumerate().map(|(id, (reporter, first))| {
                let (history, committed, rolled_back) = Default::default();
                let mut cluster = Cluster {
                    id,
                    reporter,
                    pending: [first].into(),
                    history,
                    committed,
                    rolled_back,
                    gvt: at(0),
                };
                move |shared: &Shared| {
                    (0..3).for_each(|_| cluster.visit(shared));
                    cluster
                }
            });
        let mut clusters: [_; 2] =
            race(&shared, workers.next().unwrap(), workers.next().unwrap()).into();
        (0..6).for_each(|_| {
            clusters.iter_mut().filter(|it| it.gvt < Moment::NEVER).for_each(|it| it.visit(&shared))
        });
        assert_eq!(clusters.each_ref().map(|it| &it.committed[..]), [&[1][..], &[2, 5]]);
        clusters.map(|cluster| cluster.rolled_back)
    });
    // The three outcomes: no rollback, an anti-message that finds its event pending, and one that
    // finds that its event has run.
    assert_eq!(rolled_back, [[vec![], vec![]], [vec![], vec![5]], [vec![6], vec![5]]]);
}
