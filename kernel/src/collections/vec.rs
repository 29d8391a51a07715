//! The copy-on-write vector.
//!
//! Elements are kept in pages, and pages are listed in directories. Both are shared between
//! clones, so a clone costs one reference count for each directory. The depth is fixed at two,
//! which lets a lookup run without a loop. The last elements are in a plain `Vec`, where pushing
//! and popping touch no reference count.

use std::fmt::{self, Debug};
use std::iter::{Flatten, FusedIterator};
use std::ops::{Index, IndexMut, Range};
use std::sync::Arc;

/// The size that a page aims for. The first write to a shared page copies this much.
const PAGE_BYTES: usize = 1024;
/// The first write below a shared directory updates this many reference counts.
const PAGES_IN_DIRECTORY: usize = 16;

/// Pages in order, with `None` after the vector's last full page.
type Directory<T> = [Option<Arc<[T]>>; PAGES_IN_DIRECTORY];

/// A vector whose clones share their elements until one of them writes.
///
/// ```
/// use warpline::collections::CowVec;
///
/// let mut cells = CowVec::from(vec![0u64; 1_000_000]);
/// let before = cells.clone(); // Shares the 8 MB.
/// cells[500_000] = 1; // Copies 1 KiB.
/// assert_eq!((before[500_000], cells[500_000]), (0, 1));
/// ```
#[derive(Clone)]
pub struct CowVec<T> {
    directories: Vec<Arc<Directory<T>>>,
    /// How many elements the directories hold. Every page in them is full.
    paged: usize,
    /// The elements after those, a page of them at most.
    tail: Vec<T>,
}

impl<T> CowVec<T> {
    /// Elements in a page. It is a power of two, so that dividing by it is a shift.
    const PAGE: usize = match PAGE_BYTES.checked_div(size_of::<T>()) {
        Some(0) => 1,
        Some(fitting) => 1 << fitting.ilog2(),
        None => PAGE_BYTES,
    };

    /// An empty vector, which has allocated nothing.
    pub const fn new() -> Self {
        Self { directories: Vec::new(), paged: 0, tail: Vec::new() }
    }

    /// The number of elements.
    #[inline]
    pub fn len(&self) -> usize {
        self.paged + self.tail.len()
    }

    /// Whether there are no elements.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The element at `index`, if there is one.
    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        match index.checked_sub(self.paged) {
            Some(in_tail) => self.tail.get(in_tail),
            None => self.full_page(index / Self::PAGE)?.get(index % Self::PAGE),
        }
    }

    /// The elements from `index` to the end of its page.
    #[inline]
    pub(super) fn rest_of_page(&self, index: usize) -> Option<&[T]> {
        match index.checked_sub(self.paged) {
            Some(in_tail) => self.tail.get(in_tail..),
            None => self.full_page(index / Self::PAGE)?.get(index % Self::PAGE..),
        }
    }

    /// The last element, if there is one.
    pub fn last(&self) -> Option<&T> {
        self.get(self.len().checked_sub(1)?)
    }

    /// The elements in order.
    pub fn iter(&self) -> VecIter<'_, T> {
        let pages = Pages { vec: self, numbers: 0..self.len().div_ceil(Self::PAGE) };
        VecIter { elements: pages.flatten(), remaining: self.len() }
    }

    /// Removes every element.
    pub fn clear(&mut self) {
        *self = Self::new();
    }

    /// The heap memory in use, for [`Model::state_heap_bytes`](crate::Model::state_heap_bytes).
    ///
    /// It takes constant time. Shared pages count in full, and heap data that the elements own
    /// does not count.
    pub fn heap_bytes(&self) -> usize {
        let counts = 2 * size_of::<usize>();
        let directory = size_of::<Arc<Directory<T>>>() + counts + size_of::<Directory<T>>();
        self.len() * size_of::<T>()
            + self.paged / Self::PAGE * counts
            + self.directories.len() * directory
    }

    #[inline]
    fn full_page(&self, number: usize) -> Option<&[T]> {
        self.directories.get(number / PAGES_IN_DIRECTORY)?[number % PAGES_IN_DIRECTORY].as_deref()
    }

    /// Appends an element.
    #[inline]
    pub fn push(&mut self, value: T) {
        if self.tail.len() == Self::PAGE {
            self.move_tail_to_page();
        }
        self.tail.push(value);
    }

    fn move_tail_to_page(&mut self) {
        let number = self.paged / Self::PAGE;
        if number.is_multiple_of(PAGES_IN_DIRECTORY) {
            self.directories.push(Arc::default());
        }
        let page = std::mem::replace(&mut self.tail, Vec::with_capacity(Self::PAGE));
        *self.directory_entry(number) = Some(page.into());
        self.paged += Self::PAGE;
    }

    /// The place of a page in its directory, which is copied first if it is shared.
    #[inline]
    fn directory_entry(&mut self, number: usize) -> &mut Option<Arc<[T]>> {
        let directory = Arc::make_mut(&mut self.directories[number / PAGES_IN_DIRECTORY]);
        &mut directory[number % PAGES_IN_DIRECTORY]
    }
}

impl<T: Clone> CowVec<T> {
    /// The element at `index` for writing, if there is one. Its page is copied if it is shared.
    #[inline]
    pub fn get_mut(&mut self, index: usize) -> Option<&mut T> {
        match index.checked_sub(self.paged) {
            Some(in_tail) => self.tail.get_mut(in_tail),
            None => {
                let page = self.directory_entry(index / Self::PAGE).as_mut()?;
                Arc::make_mut(page).get_mut(index % Self::PAGE)
            }
        }
    }

    /// The elements in order, for writing. Each shared page is copied when it is reached.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        let pages = self.directories.iter_mut().flat_map(Arc::make_mut).flatten();
        pages.flat_map(Arc::make_mut).chain(&mut self.tail)
    }

    /// Removes the last element and returns it, if there is one.
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        if self.tail.is_empty() && self.paged > 0 {
            self.tail = self.remove_last_page()?.to_vec();
        }
        self.tail.pop()
    }

    /// Removes the element at `index` and returns it. The last element takes its place.
    ///
    /// # Panics
    /// If `index` is out of bounds.
    #[track_caller]
    pub fn swap_remove(&mut self, index: usize) -> T {
        let len = self.len();
        let Some(last) = (index < len).then(|| self.pop()).flatten() else {
            out_of_bounds(index, len)
        };
        match self.get_mut(index) {
            Some(removed) => std::mem::replace(removed, last),
            None => last,
        }
    }

    /// Keeps only the first `len` elements.
    pub fn truncate(&mut self, len: usize) {
        while self.paged > len
            && let Some(page) = self.remove_last_page()
        {
            self.tail = page[..len.saturating_sub(self.paged)].to_vec();
        }
        self.tail.truncate(len - self.paged);
    }

    fn remove_last_page(&mut self) -> Option<Arc<[T]>> {
        self.paged -= Self::PAGE;
        let number = self.paged / Self::PAGE;
        let page = self.directory_entry(number).take();
        self.directories.truncate(number.div_ceil(PAGES_IN_DIRECTORY));
        page
    }
}

#[cold]
#[track_caller]
fn out_of_bounds(index: usize, len: usize) -> ! {
    panic!("index out of bounds: the length is {len} but the index is {index}")
}

impl<T> Index<usize> for CowVec<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        let Some(element) = self.get(index) else { out_of_bounds(index, self.len()) };
        element
    }
}

impl<T: Clone> IndexMut<usize> for CowVec<T> {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut T {
        let len = self.len();
        let Some(element) = self.get_mut(index) else { out_of_bounds(index, len) };
        element
    }
}

impl<T> Default for CowVec<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Debug> Debug for CowVec<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self).finish()
    }
}

impl<T: PartialEq> PartialEq for CowVec<T> {
    fn eq(&self, other: &Self) -> bool {
        if self.paged == other.paged {
            // `Arc` skips what both sides share, provided that `T` is `Eq`.
            self.tail == other.tail && self.directories == other.directories
        } else {
            // A full last page may be the tail on one side only.
            self.len() == other.len() && self.iter().eq(other)
        }
    }
}

impl<T: Eq> Eq for CowVec<T> {}

impl<T> Extend<T> for CowVec<T> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        values.into_iter().for_each(|value| self.push(value));
    }
}

impl<T> FromIterator<T> for CowVec<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut vec = Self::new();
        vec.extend(values);
        vec
    }
}

impl<T> From<Vec<T>> for CowVec<T> {
    fn from(values: Vec<T>) -> Self {
        values.into_iter().collect()
    }
}

impl<'a, T> IntoIterator for &'a CowVec<T> {
    type Item = &'a T;
    type IntoIter = VecIter<'a, T>;

    fn into_iter(self) -> VecIter<'a, T> {
        self.iter()
    }
}

/// A vector's pages in order, with the tail as the last.
#[derive(Clone, Debug)]
struct Pages<'a, T> {
    vec: &'a CowVec<T>,
    numbers: Range<usize>,
}

impl<'a, T> Iterator for Pages<'a, T> {
    type Item = &'a [T];

    fn next(&mut self) -> Option<&'a [T]> {
        Some(self.vec.full_page(self.numbers.next()?).unwrap_or(&self.vec.tail))
    }
}

impl<'a, T> DoubleEndedIterator for Pages<'a, T> {
    fn next_back(&mut self) -> Option<&'a [T]> {
        Some(self.vec.full_page(self.numbers.next_back()?).unwrap_or(&self.vec.tail))
    }
}

/// The iterator of [`CowVec::iter`].
#[derive(Clone, Debug)]
pub struct VecIter<'a, T> {
    elements: Flatten<Pages<'a, T>>,
    remaining: usize,
}

impl<'a, T> Iterator for VecIter<'a, T> {
    type Item = &'a T;

    #[inline]
    fn next(&mut self) -> Option<&'a T> {
        self.elements.next().inspect(|_| self.remaining -= 1)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining, Some(self.remaining))
    }

    fn fold<B, F: FnMut(B, &'a T) -> B>(self, initial: B, step: F) -> B {
        self.elements.fold(initial, step)
    }
}

impl<'a, T> DoubleEndedIterator for VecIter<'a, T> {
    #[inline]
    fn next_back(&mut self) -> Option<&'a T> {
        self.elements.next_back().inspect(|_| self.remaining -= 1)
    }
}

impl<T> ExactSizeIterator for VecIter<'_, T> {}
impl<T> FusedIterator for VecIter<'_, T> {}
