//! What the operating system says of the CPUs and the memory that this process may use.

mod cpus;
mod memory;

use std::time::Duration;

#[cfg(feature = "serde")]
pub(crate) use cpus::allowed_cpus;
pub(crate) use cpus::{Affinity, Cpus};
pub use memory::default_memory;
pub(crate) use memory::resident_memory;

/// The CPU time that the calling thread has used, where the system tells.
pub(crate) fn thread_cpu_time() -> Option<Duration> {
    #[cfg(target_os = "linux")]
    return rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime).try_into().ok();
    #[cfg(not(target_os = "linux"))]
    None
}
