//! The pending set against `BinaryHeap`.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use warpline::unstable::PendingSet;

use crate::support::clock::Clock;
use crate::support::random::{Random, fold};
use crate::support::seeds;

/// A binary heap from which any entry can be removed. Removed entries are skipped when they reach
/// the front.
#[derive(Default)]
struct Reference {
    heap: BinaryHeap<Reverse<(u64, u64)>>,
    removed: HashSet<u64>,
}

impl Reference {
    fn front(&mut self) -> Option<(u64, u64)> {
        while self.removed.contains(&self.heap.peek()?.0.1) {
            self.heap.pop();
        }
        self.heap.peek().map(|front| front.0)
    }

    fn pop_before(&mut self, limit: Option<u64>) -> Option<(u64, u64)> {
        let front = self.front().filter(|front| limit.is_none_or(|limit| front.0 < limit))?;
        self.removed.insert(front.1);
        Some(front)
    }
}

/// Draws a time from the distribution with the number `shape`. Some times are before `now`, as
/// those of stragglers are.
fn time_after(now: f64, shape: u32, random: &mut Random) -> f64 {
    let time = match shape {
        0 => now,
        1 => now + f64::from(random.below(4)),
        2 => now - 1000.0 * (1.0 - random.fraction()).ln(),
        3 => now + random.fraction() * random.pick(&[1e-9, 1e-3, 1.0, 1e3, 1e9]),
        4 if random.percent(1) => random.pick(&[0.0, 5e-324, 1e19, 1e300]),
        5 => now * random.fraction(),
        _ => now + 200.0 * (random.fraction() - 0.2),
    };
    time.max(0.0)
}

fn check<T: Clock>(random: &mut Random) {
    let (mut set, mut reference) = (PendingSet::<T>::default(), Reference::default());
    let (mut pushed, mut now) = (Vec::new(), random.pick(&[0.0, 1e6, 9e15]));
    let ranked = |event: Option<(T, u64)>| event.map(|(time, number)| (time.rank(), number));
    let valid = |time| T::ZERO.plus(T::of(time)).unwrap_or(T::of(1.8e19));
    for _ in 0..6 {
        let (shape, pushes, removals) =
            (random.below(7), random.pick(&[10, 50, 90]), random.pick(&[0, 20]));
        for _ in 0..random.pick(&[20, 500, 6000]) {
            if random.percent(pushes) {
                let time = valid(time_after(now, shape, random));
                let number = fold(0, pushed.len() as u64) << 48 >> 16 | pushed.len() as u64;
                set.push(time, number);
                reference.heap.push(Reverse((time.rank(), number)));
                pushed.push((time, number));
            } else if random.percent(removals) && !pushed.is_empty() {
                let (time, number) = random.pick(&pushed);
                if reference.removed.insert(number) {
                    set.annihilate(time, number);
                }
            } else if random.percent(10) {
                assert_eq!(ranked(set.front()), reference.front());
            } else {
                let limit = random.percent(30).then(|| valid(time_after(now, shape, random)));
                let event = set.pop_before(limit);
                assert_eq!(ranked(event), reference.pop_before(limit.map(T::rank)));
                now = event.map_or(now, |(time, _)| time.as_f64());
            }
        }
    }
    while let Some(expected) = reference.pop_before(None) {
        assert_eq!(ranked(set.pop_before(None)), Some(expected));
    }
    assert_eq!(set.front(), None);
}

#[test]
fn the_pending_set_pops_events_in_the_order_of_a_binary_heap() {
    seeds::each(
        100,
        |random| if random.percent(50) { check::<f64>(random) } else { check::<u64>(random) },
    );
}
