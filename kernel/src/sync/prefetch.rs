//! A hint that some memory is about to be used.

#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // A small value may straddle two cache lines; of a large one, the first two will do.
        let (start, last) =
            (std::ptr::from_ref(value).cast::<i8>(), size_of::<T>().clamp(1, 65) - 1);
        // SAFETY: a prefetch never faults, whatever the address, and every x86-64 has SSE.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(start);
            _mm_prefetch::<_MM_HINT_T0>(start.wrapping_add(last));
        }
    }
    let _ = value;
}
