//! Counts a thread's operations on shared memory. Without its feature it compiles to nothing.

#[cfg(feature = "unstable-count")]
thread_local! {
    static OPERATIONS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

/// Notes loads, stores or read-modify-writes of words that another worker may touch.
#[inline(always)]
pub(crate) fn shared(operations: u64) {
    #[cfg(feature = "unstable-count")]
    OPERATIONS.set(OPERATIONS.get() + operations);
    let _ = operations;
}

/// The operations that this thread has made so far.
#[cfg(feature = "unstable-count")]
pub fn shared_operations() -> u64 {
    OPERATIONS.get()
}
