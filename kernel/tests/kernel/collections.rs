//! The copy-on-write collections, against the standard ones.

use std::cell::Cell;
use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::{Hash, Hasher};

use rand::Rng;
use warpline::collections::{CowMap, CowVec};
use warpline::{Context, Identity, Mode, Model, Persistent, Simulation};

use crate::support::random::Random;
use crate::support::seeds;

/// Changes a few clones at random, each beside a `Vec`. A write that leaked into another clone
/// would show there.
fn vectors_agree<T: Clone + PartialEq + Debug>(random: &mut Random, most: u32, make: fn(u32) -> T) {
    let mut versions = vec![(CowVec::new(), Vec::new()); 3];
    for _ in 0..150 {
        let source = versions[random.below(3) as usize].clone();
        let (ours, plain) = &mut versions[random.below(3) as usize];
        let (at, value) = (random.below(plain.len() as u32 + 2) as usize, make(random.below(1000)));
        match random.below(8) {
            0 => (*ours, *plain) = source,
            1 | 2 => {
                let more: Vec<T> = (0..random.below(most)).map(make).collect();
                ours.extend(more.clone());
                plain.extend(more);
            }
            3 => (0..random.below(most / 4)).for_each(|_| assert_eq!(ours.pop(), plain.pop())),
            4 => {
                // Cuts at the edge of a page, too.
                let len = at >> random.below(8) << random.below(8);
                ours.truncate(len);
                plain.truncate(len);
            }
            5 if at < plain.len() => assert_eq!(ours.swap_remove(at), plain.swap_remove(at)),
            6 => {
                ours.iter_mut().step_by(at + 1).for_each(|element| *element = value.clone());
                plain.iter_mut().step_by(at + 1).for_each(|element| *element = value.clone());
            }
            _ => {
                let replace = |element: &mut T| std::mem::replace(element, value.clone());
                assert_eq!(ours.get_mut(at).map(replace), plain.get_mut(at).map(replace));
            }
        }
        for (ours, plain) in &versions {
            assert!(ours.iter().eq(plain) && ours.iter().rev().eq(plain.iter().rev()));
            assert_eq!((ours.len(), ours.iter().len()), (plain.len(), plain.len()));
            assert_eq!((ours.get(at), ours.last()), (plain.get(at), plain.last()));
            assert_eq!(*ours, CowVec::from(plain.clone()));
            assert_eq!(*ours == versions[0].0, *plain == versions[0].1);
        }
    }
}

#[test]
fn every_clone_of_a_vector_behaves_as_its_own_vec() {
    seeds::each(4, |random| {
        vectors_agree(random, 1500, u64::from);
        vectors_agree(random, 80, |number| [number; 50]);
        vectors_agree(random, 20, |number| [number; 300]);
        vectors_agree(random, 600, |_| ());
    });
}

/// Keys with the same remainder by `hashes` have the same hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Key {
    number: u32,
    hashes: u32,
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.number % self.hashes).hash(hasher);
    }
}

#[test]
fn every_clone_of_a_map_behaves_as_its_own_list_of_entries() {
    seeds::each(20, |random| {
        let (keys, hashes) = (random.pick(&[6, 40, 700]), random.pick(&[3, 50, u32::MAX]));
        let mut versions = vec![(CowMap::new(), Vec::new()); 2];
        for step in 0..2000 {
            if random.percent(1) {
                versions[1] = versions[0].clone();
            }
            let (ours, list) = &mut versions[random.below(2) as usize];
            let key = Key { number: random.below(keys), hashes };
            let position = list.iter().position(|&(other, _)| other == key);
            let old = position.map(|position| list[position].1);
            assert_eq!((ours.get(&key).copied(), ours.contains_key(&key)), (old, old.is_some()));
            match random.below(4) {
                0 => assert_eq!(ours.remove(&key), position.map(|at| list.swap_remove(at).1)),
                operation => {
                    match (operation, ours.get_mut(&key)) {
                        (1, Some(value)) => *value = step,
                        (2, _) => *ours.entry(key).or_default() = step,
                        _ => assert_eq!(ours.insert(key, step), old),
                    }
                    match position {
                        Some(position) => list[position].1 = step,
                        None => list.push((key, step)),
                    }
                }
            }
            assert!(ours.iter().eq(list.iter().map(|(key, value)| (key, value))));
        }
    });
}

#[test]
fn retain_and_iter_mut_change_a_map_as_they_change_a_hash_map() {
    let entries = (0..3000).map(|number| (number.to_string(), number));
    let (mut ours, mut plain): (CowMap<_, _>, HashMap<_, _>) =
        (entries.clone().collect(), entries.collect());
    let before = ours.clone();
    ours.retain(|_, value| value % 3 == 0);
    plain.retain(|_, value| *value % 3 == 0);
    ours.iter_mut().for_each(|(key, value)| *value += key.len());
    plain.iter_mut().for_each(|(key, value)| *value += key.len());
    assert_eq!(ours.len(), plain.len());
    assert!(before.keys().all(|key| ours.get(key.as_str()) == plain.get(key)));
    assert!(before.values().copied().eq(0..3000));
}

#[test]
fn maps_in_different_orders_are_not_equal() {
    let map = |keys: [u8; 2]| keys.into_iter().map(|key| (key, ())).collect::<CowMap<_, _>>();
    assert_eq!(map([1, 2]), map([1, 2]));
    assert_ne!(map([1, 2]), map([2, 1]));
}

#[test]
#[should_panic(expected = "the length is 2 but the index is 2")]
fn removing_past_the_end_names_the_length_and_the_index() {
    CowVec::from(vec![1, 2]).swap_remove(2);
}

thread_local! {
    static CLONES: Cell<usize> = const { Cell::new(0) };
}

struct Counted(u64);

impl Clone for Counted {
    fn clone(&self) -> Self {
        CLONES.set(CLONES.get() + 1);
        Self(self.0)
    }
}

#[test]
fn a_clone_and_a_write_copy_two_kilobytes_at_most() {
    let mut vec: CowVec<_> = (0..300_000).map(Counted).collect();
    let mut map: CowMap<_, _> = (0..100_000_u64).map(|key| (key, Counted(key))).collect();
    let saved_vec = vec.clone();
    vec[1234].0 = 0;
    assert!(CLONES.take() * 8 <= 2048);
    let saved_map = map.clone();
    map.insert(1234, Counted(0));
    assert!(CLONES.take() * 16 <= 2048);
    assert_eq!((saved_vec[1234].0, saved_map[&1234].0), (1234, 1234));
    assert!((2_400_000..2_500_000).contains(&vec.heap_bytes()));
    assert!((1_600_000..4_000_000).contains(&map.heap_bytes()));
}

/// Each LP adds and removes keys, and sends on one that it picks by its place in the iteration.
struct Sets;

impl Model for Sets {
    type Time = u64;
    type State = (CowMap<u32, u64>, CowVec<u32>);
    type Event = u32;
    type Output = ();

    fn lps(&self) -> u32 {
        8
    }

    fn init(&self, cx: &mut Context<Self>) -> Self::State {
        cx.send(cx.me(), 1, 0);
        ((0..300).map(|key| (key, 0)).collect(), CowVec::new())
    }

    fn handle(&self, (map, log): &mut Self::State, &key: &u32, cx: &mut Context<Self>) {
        map.remove(&key);
        map.insert(cx.rng().random_range(0..1000), cx.now());
        log.push(key);
        let picked = *map.keys().nth(cx.rng().random_range(0..map.len())).unwrap();
        let delay = cx.rng().random_range(1..4);
        cx.send(picked % 8, delay, picked);
    }

    fn state_heap_bytes((map, log): &Self::State) -> usize {
        map.heap_bytes() + log.heap_bytes()
    }
}

impl Persistent for Sets {
    fn identity(&self) -> Identity {
        Identity::new("sets")
    }
}

#[test]
fn the_order_of_iteration_survives_rollbacks_and_a_snapshot() {
    let mut unbroken = Simulation::new(Sets).mode(Mode::Sequential);
    unbroken.run_until(1500).unwrap();

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sets.snapshot");
    let mut first = Simulation::new(Sets).mode(Mode::Optimistic).threads(2).audit(true);
    first.run_until(700).unwrap();
    first.save(&path).unwrap();
    let mut second = Simulation::resume(Sets, &path).unwrap().mode(Mode::Optimistic).threads(2);
    second.run_until(1500).unwrap();
    assert!(second.states().eq(unbroken.states()));
}
