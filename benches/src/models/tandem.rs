//! Chandy and Misra's tandem of queues: jobs pass through one first-come server after another.

use serde::Serialize;
use warpline::{Context, Link, Lookahead, Model};

use crate::baseline::synthetic_work;

/// Multiplications for each event, which take a few microseconds.
const WORK: u64 = 2000;

/// In ticks. Jobs come at a steady pace, and keep each server busy for 70% of the time.
pub const INTERARRIVAL: u64 = 100;
const LEAST_SERVICE: u64 = 20;
const SERVICE_SPREAD: u64 = 101;

/// One LP for each queue. The first makes the jobs too.
pub struct Tandem {
    pub queues: u32,
}

#[derive(Clone, Serialize)]
pub struct Queue {
    idle_at: u64,
    /// Depends on every job so far, and decides the service times.
    hash: u64,
}

impl Model for Tandem {
    type Time = u64;
    type State = Queue;
    type Event = ();
    type Output = ();

    fn lps(&self) -> u32 {
        self.queues
    }

    fn init(&self, cx: &mut Context<Self>) -> Queue {
        if cx.me().get() == 0 {
            cx.send(cx.me(), 0, ());
        }
        Queue { idle_at: 0, hash: u64::from(cx.me().get()) + 1 }
    }

    fn handle(&self, queue: &mut Queue, (): &(), cx: &mut Context<Self>) {
        let me = cx.me().get();
        if me == 0 {
            cx.send(me, INTERARRIVAL, ());
        }
        queue.hash = synthetic_work(queue.hash ^ cx.now(), WORK);
        queue.idle_at = queue.idle_at.max(cx.now()) + LEAST_SERVICE + queue.hash % SERVICE_SPREAD;
        if me + 1 < self.queues {
            cx.send_at(me + 1, queue.idle_at, ());
        }
    }

    fn lookahead(&self) -> Lookahead<u64> {
        Lookahead::links((1..self.queues).map(|queue| Link::new(queue - 1, queue, LEAST_SERVICE)))
    }
}
