//! The pending set against `BinaryHeap`.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use warpline::unstable::PendingSet;

use crate::support::clock::Clock;
use crate::support::dice::{Dice, fold};
use crate::support::seeds;

/// A heap from which entries can also be struck out.
#[derive(Default)]
struct Reference {
    heap: BinaryHeap<Reverse<(u64, u64)>>,
    struck: HashSet<u64>,
}

impl Reference {
    fn front(&mut self) -> Option<(u64, u64)> {
        while self.struck.contains(&self.heap.peek()?.0.1) {
            self.heap.pop();
        }
        self.heap.peek().map(|front| front.0)
    }

    fn pop_before(&mut self, limit: Option<u64>) -> Option<(u64, u64)> {
        let front = self.front().filter(|front| limit.is_none_or(|limit| front.0 < limit))?;
        self.struck.insert(front.1);
        Some(front)
    }
}

/// The next time, in a phase of this `shape`. Some lie in the past, as stragglers do.
fn time_after(now: f64, shape: u32, dice: &mut Dice) -> f64 {
    let time = match shape {
        0 => now,
        1 => now + f64::from(dice.below(4)),
        2 => now - 1000.0 * (1.0 - dice.fraction()).ln(),
        3 => now + dice.fraction() * dice.pick(&[1e-9, 1e-3, 1.0, 1e3, 1e9]),
        4 if dice.percent(1) => dice.pick(&[0.0, 5e-324, 1e19, 1e300]),
        5 => now * dice.fraction(),
        _ => now + 200.0 * (dice.fraction() - 0.2),
    };
    time.max(0.0)
}

fn check<T: Clock>(dice: &mut Dice) {
    let (mut set, mut reference) = (PendingSet::<T>::default(), Reference::default());
    let (mut pushed, mut now) = (Vec::new(), dice.pick(&[0.0, 1e6, 9e15]));
    let ranked = |event: Option<(T, u64)>| event.map(|(time, number)| (time.rank(), number));
    let valid = |time| T::ZERO.plus(T::of(time)).unwrap_or(T::of(1.8e19));
    for _ in 0..6 {
        let (shape, pushes, kills) = (dice.below(7), dice.pick(&[10, 50, 90]), dice.pick(&[0, 20]));
        for _ in 0..dice.pick(&[20, 500, 6000]) {
            if dice.percent(pushes) {
                let time = valid(time_after(now, shape, dice));
                let number = fold(0, pushed.len() as u64) << 48 >> 16 | pushed.len() as u64;
                set.push(time, number);
                reference.heap.push(Reverse((time.rank(), number)));
                pushed.push((time, number));
            } else if dice.percent(kills) && !pushed.is_empty() {
                let (time, number) = dice.pick(&pushed);
                if reference.struck.insert(number) {
                    set.annihilate(time, number);
                }
            } else if dice.percent(10) {
                assert_eq!(ranked(set.front()), reference.front());
            } else {
                let limit = dice.percent(30).then(|| valid(time_after(now, shape, dice)));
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
fn it_pops_what_a_binary_heap_pops() {
    seeds::each(100, |dice| if dice.percent(50) { check::<f64>(dice) } else { check::<u64>(dice) });
}
