//! A test oracle that knows the true GVT, and checks each estimate against it.
//!
//! It uses plain cells, which loom cannot see. So it adds no schedules and orders no memory, and
//! since loom switches threads only at its own operations, it is never out of date.
//!
//! The numbered obligations are those of Kannikeswaran and others, "Formal Specification and
//! Verification of the pGVT Algorithm", section 5. Their proof assumes that delivery is instant.

use std::cell::{Cell, RefCell};

use crate::sync::Moment;

/// A message in transit: from when the event that sends it runs, until its receiver drains it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transit {
    pub to: usize,
    pub cause: Moment,
    pub at: Moment,
}

pub struct Oracle {
    /// Each cluster's earliest pending event: the paper's LGVT.
    lvts: Vec<Cell<Moment>>,
    in_transit: RefCell<Vec<Transit>>,
    /// Every estimate so far.
    estimates: RefCell<Vec<Moment>>,
    /// The last estimate that each cluster read.
    read: Vec<Cell<Moment>>,
}

impl Oracle {
    pub fn new(lvts: impl Iterator<Item = Moment>, start: Moment) -> Self {
        let lvts: Vec<_> = lvts.map(Cell::new).collect();
        let read = vec![Cell::new(start); lvts.len()];
        Self { lvts, in_transit: RefCell::default(), estimates: RefCell::new(vec![start]), read }
    }

    pub fn estimates(&self) -> Vec<Moment> {
        self.estimates.borrow().clone()
    }

    pub fn gvt(&self) -> Moment {
        *self.estimates.borrow().last().unwrap()
    }

    pub fn sent(&self, message: Transit) {
        self.in_transit.borrow_mut().push(message);
        self.check();
    }

    pub fn received(&self, to: usize, at: Moment) {
        self.in_transit.borrow_mut().retain(|message| (message.to, message.at) != (to, at));
        self.moved(to, self.lvts[to].get().min(at));
    }

    pub fn moved(&self, cluster: usize, lvt: Moment) {
        self.lvts[cluster].set(lvt);
        self.check();
    }

    pub fn published(&self, estimate: Moment) {
        let last = self.gvt();
        assert!(estimate >= last, "obligation 1: reports took GVT from {last:?} to {estimate:?}");
        self.estimates.borrow_mut().push(estimate);
        self.check();
    }

    /// Checks the estimate that a cluster read at the start of a visit. If the cluster has yet to
    /// report in this epoch, no newer estimate can exist.
    pub fn read(&self, cluster: usize, estimate: Moment, owes: bool) {
        let last = self.read[cluster].replace(estimate);
        assert!(estimate >= last, "obligation 3: GVT was read as {last:?}, then as {estimate:?}");
        assert!(self.estimates.borrow().contains(&estimate), "{estimate:?} was never published");
        assert!(!owes || estimate == self.gvt(), "{estimate:?} belongs to an older epoch");
    }

    /// Checks a drain. After it, the engine runs the events at the estimate irrevocably, and
    /// conservative mode treats the estimate as a null message from every sender. So the drain must
    /// have delivered everything that earlier events sent.
    pub fn drained(&self, cluster: usize) {
        let estimate = self.read[cluster].get();
        for message in self.in_transit.borrow().iter().filter(|message| message.to == cluster) {
            assert!(message.cause >= estimate, "a drain after {estimate:?} missed {message:?}");
        }
    }

    fn check(&self) {
        let gvt = self.gvt();
        for lvt in self.lvts.iter().map(Cell::get) {
            assert!(lvt >= gvt, "obligation 2: GVT {gvt:?} is past an event at {lvt:?}");
        }
        for message in self.in_transit.borrow().iter() {
            assert!(message.at >= gvt, "GVT {gvt:?} is past {message:?}");
        }
    }
}
