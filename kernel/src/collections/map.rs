//! The copy-on-write map.
//!
//! The entries are in a [`CowVec`], in the order of iteration, and a separate hash table holds
//! their positions. So no hash affects the order, and changing a value copies none of the table.

use std::borrow::Borrow;
use std::fmt::{self, Debug};
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::ops::Index;

use super::hash_index::HashIndex;
use super::{CowVec, VecIter};

/// A hash map whose clones share their entries until one of them writes.
///
/// It iterates in the order of insertion, except that [`remove`](Self::remove) puts the last entry
/// in the place of the removed one. A handler can see that order, so two maps are equal only if
/// their entries are in the same order.
///
/// ```
/// use warpline::collections::CowMap;
///
/// let mut stock: CowMap<&str, u32> = [("nuts", 5), ("bolts", 2)].into_iter().collect();
/// let before = stock.clone();
/// stock.insert("screws", 9);
/// *stock.entry("nuts").or_default() -= 1;
/// assert_eq!(format!("{stock:?}"), r#"{"nuts": 4, "bolts": 2, "screws": 9}"#);
/// assert_eq!(before["nuts"], 5);
/// ```
#[derive(Clone)]
pub struct CowMap<K, V> {
    entries: CowVec<(K, V)>,
    index: HashIndex,
}

#[inline]
fn hash_of<Q: Hash + ?Sized>(key: &Q) -> u32 {
    foldhash::quality::FixedState::default().hash_one(key) as u32
}

impl<K, V> CowMap<K, V> {
    /// An empty map, which has allocated nothing.
    pub const fn new() -> Self {
        Self { entries: CowVec::new(), index: HashIndex::new() }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The keys with their values, in order.
    pub fn iter(&self) -> MapIter<'_, K, V> {
        MapIter(self.entries.iter())
    }

    /// The keys, in order.
    pub fn keys(&self) -> impl DoubleEndedIterator<Item = &K> + ExactSizeIterator {
        self.iter().map(|(key, _)| key)
    }

    /// The values, in order.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = &V> + ExactSizeIterator {
        self.iter().map(|(_, value)| value)
    }

    /// Removes every entry.
    pub fn clear(&mut self) {
        *self = Self::new();
    }

    /// The heap memory in use, counted as by [`CowVec::heap_bytes`].
    pub fn heap_bytes(&self) -> usize {
        self.entries.heap_bytes() + self.index.heap_bytes()
    }

    /// The value of `key`, if it has one.
    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.find(hash_of(key), key).map(|(_, value)| value)
    }

    /// Whether `key` has a value.
    #[inline]
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }

    /// The position and the value of `key`.
    #[inline]
    fn find<Q: Eq + ?Sized>(&self, hash: u32, key: &Q) -> Option<(usize, &V)>
    where
        K: Borrow<Q>,
    {
        self.index.find(hash, |position| {
            let (stored, value) = self.entries.get(position)?;
            (stored.borrow() == key).then_some((position, value))
        })
    }
}

impl<K: Hash + Eq + Clone, V: Clone> CowMap<K, V> {
    /// The value of `key` for writing, if it has one. Its page is copied if it is shared.
    #[inline]
    pub fn get_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        let (position, _) = self.find(hash_of(key), key)?;
        Some(&mut self.entries[position].1)
    }

    /// The keys with their values for writing, in order. Each shared page is copied when it is
    /// reached.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&K, &mut V)> {
        self.entries.iter_mut().map(|(key, value)| (&*key, value))
    }

    /// Sets the value of `key`, and returns the old one. A new key goes last.
    #[inline]
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        let hash = hash_of(&key);
        match self.find(hash, &key) {
            Some((position, _)) => Some(std::mem::replace(&mut self.entries[position].1, value)),
            None => {
                self.push(hash, key, value);
                None
            }
        }
    }

    /// The place of `key`, to change its value or to give it a first one.
    #[inline]
    pub fn entry(&mut self, key: K) -> Entry<'_, K, V> {
        Entry { map: self, key }
    }

    /// Removes `key` and returns its value. The last entry takes its place in the order.
    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let hash = hash_of(key);
        let (position, _) = self.find(hash, key)?;
        Some(self.remove_at(hash, position))
    }

    /// Removes the entries for which `keep` is false, each as [`remove`](Self::remove) does.
    pub fn retain(&mut self, mut keep: impl FnMut(&K, &V) -> bool) {
        let mut position = 0;
        while let Some((key, value)) = self.entries.get(position) {
            if keep(key, value) {
                position += 1;
            } else {
                self.remove_at(hash_of(key), position);
            }
        }
    }

    /// Appends an entry whose key is absent, and returns its position.
    fn push(&mut self, hash: u32, key: K, value: V) -> usize {
        let position = self.len();
        self.index.push(hash, position);
        self.entries.push((key, value));
        position
    }

    fn remove_at(&mut self, hash: u32, position: usize) -> V {
        self.index.remove(hash, position);
        let (_, value) = self.entries.swap_remove(position);
        if let Some((moved, _)) = self.entries.get(position) {
            self.index.relocate(hash_of(moved), self.entries.len(), position);
        }
        value
    }
}

/// The place of one key in a map, from [`CowMap::entry`].
#[derive(Debug)]
#[must_use]
pub struct Entry<'a, K, V> {
    map: &'a mut CowMap<K, V>,
    key: K,
}

impl<'a, K: Hash + Eq + Clone, V: Clone> Entry<'a, K, V> {
    /// The key's value, which is first set to `make()` if it has none.
    #[inline]
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> &'a mut V {
        let Self { map, key } = self;
        let hash = hash_of(&key);
        let position = match map.find(hash, &key) {
            Some((position, _)) => position,
            None => map.push(hash, key, make()),
        };
        &mut map.entries[position].1
    }

    /// The key's value, which is first set to `value` if it has none.
    #[inline]
    pub fn or_insert(self, value: V) -> &'a mut V {
        self.or_insert_with(|| value)
    }

    /// The key's value, which is first set to the default if it has none.
    #[inline]
    pub fn or_default(self) -> &'a mut V
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }
}

impl<K: Borrow<Q>, Q: Hash + Eq + ?Sized, V> Index<&Q> for CowMap<K, V> {
    type Output = V;

    #[inline]
    fn index(&self, key: &Q) -> &V {
        self.get(key).expect("the key is not in the map")
    }
}

impl<K, V> Default for CowMap<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: Debug, V: Debug> Debug for CowMap<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

impl<K: PartialEq, V: PartialEq> PartialEq for CowMap<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.entries == other.entries
    }
}

impl<K: Eq, V: Eq> Eq for CowMap<K, V> {}

impl<K: Hash + Eq + Clone, V: Clone> Extend<(K, V)> for CowMap<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.insert(key, value);
        }
    }
}

impl<K: Hash + Eq + Clone, V: Clone> FromIterator<(K, V)> for CowMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}

impl<'a, K, V> IntoIterator for &'a CowMap<K, V> {
    type Item = (&'a K, &'a V);
    type IntoIter = MapIter<'a, K, V>;

    fn into_iter(self) -> MapIter<'a, K, V> {
        self.iter()
    }
}

/// The iterator of [`CowMap::iter`].
#[derive(Clone, Debug)]
pub struct MapIter<'a, K, V>(VecIter<'a, (K, V)>);

impl<'a, K, V> Iterator for MapIter<'a, K, V> {
    type Item = (&'a K, &'a V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, value)| (key, value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K, V> DoubleEndedIterator for MapIter<'_, K, V> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.0.next_back().map(|(key, value)| (key, value))
    }
}

impl<K, V> ExactSizeIterator for MapIter<'_, K, V> {}
impl<K, V> FusedIterator for MapIter<'_, K, V> {}
