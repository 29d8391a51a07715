//! A hint that some memory is about to be used.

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
