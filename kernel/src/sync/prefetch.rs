//! Hints that some memory is about to be used.

/// Any address will do: nothing is read from it.
#[inline(always)]
pub(crate) fn prefetch<T>(value: *const T) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // A small value may straddle two cache lines; of a large one, the first two will do.
        let (start, last) = (value.cast::<i8>(), size_of::<T>().clamp(1, 65) - 1);
        // SAFETY: a prefetch never faults, whatever the address, and every x86-64 has SSE.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(start);
            // In an array that starts on a line, a size that divides the line never straddles.
            if !64_usize.is_multiple_of(last + 1) {
                _mm_prefetch::<_MM_HINT_T0>(start.wrapping_add(last));
            }
        }
    }
    let _ = value;
}

/// As [`prefetch`], for one cache line that is about to be written. A line that another core has read
/// would otherwise be fetched twice, first to share it and then to own it.
#[inline(always)]
pub(crate) fn prefetch_for_writing<T>(value: *const T) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch never faults. An x86-64 that lacks this one takes it for a no-op.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) value.addr(), options(nomem, nostack, preserves_flags));
    }
    let _ = value;
}

/// Prefetches what the first words of `value` point to, as far as they look like pointers: that is,
/// if they lie within about a terabyte of `on_heap`. A wrong guess costs only a little time.
/// It takes three cache lines of each, which hold a short vector or most of a B-tree's node.
#[inline(always)]
pub(crate) fn prefetch_pointees<T, H>(value: &T, on_heap: *const H) {
    const MOST_WORDS: usize = 16;
    const REACH: usize = 1 << (usize::BITS * 5 / 8);
    let words = if align_of::<T>() >= 8 { (size_of::<T>() / 8).min(MOST_WORDS) } else { 0 };
    let lowest = on_heap.addr().saturating_sub(REACH).max(on_heap.addr() / 2);
    for index in 0..words {
        #[cfg(all(target_arch = "x86_64", not(miri)))]
        // SAFETY: the word lies within `value`, which is borrowed. It may be padding, but it is read
        // only by this assembly, and never becomes a Rust value. A prefetch never faults.
        unsafe {
            std::arch::asm!(
                "mov {distance}, [{word}]",
                "sub {distance}, {lowest}",
                "cmp {distance}, {span}",
                // A prefetch of an unmapped address is slow, so a word that is no pointer is replaced.
                "cmovae {distance}, {fallback}",
                "prefetcht0 [{lowest} + {distance}]",
                "prefetcht0 [{lowest} + {distance} + 64]",
                "prefetcht0 [{lowest} + {distance} + 128]",
                word = in(reg) std::ptr::from_ref(value).cast::<u64>().wrapping_add(index),
                lowest = in(reg) lowest,
                span = in(reg) 2 * REACH,
                fallback = in(reg) on_heap.addr() - lowest,
                distance = out(reg) _,
                options(readonly, nostack),
            );
        }
        let _ = (index, lowest, value);
    }
}
