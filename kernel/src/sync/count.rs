//! Counts a thread's operations on shared memory. Without its feature it compiles to nothing.

#[cfg(feature = "unstable-count")]
use super::shim::OPERATIONS;

/// Notes loads, stores or read-modify-writes of words that another worker may touch.
#[inline(always)]
pub(crate) fn shared(operations: u64) {
    #[cfg(feature = "unstable-count")]
    OPERATIONS.with(|count| count.set(count.get() + operations));
    let _ = operations;
}

/// The operations that this thread has made so far.
#[cfg(feature = "unstable-count")]
pub fn shared_operations() -> u64 {
    OPERATIONS.with(|count| count.get())
}

/// Calls `observer` without counting its operations, for code that is not part of a worker.
#[cfg(feature = "unstable")]
pub(crate) fn apart<R>(observer: impl FnOnce() -> R) -> R {
    #[cfg(feature = "unstable-count")]
    let before = OPERATIONS.get();
    let result = observer();
    #[cfg(feature = "unstable-count")]
    OPERATIONS.set(before);
    result
}
