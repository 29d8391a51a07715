//! What the operating system says about the machine and this process.

use std::sync::mpsc::{self, TryRecvError};
use std::{fs, thread};

/// The CPUs that this process may use.
pub fn cpus() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The processor's name, on Linux.
pub fn processor() -> Option<String> {
    let facts = fs::read_to_string("/proc/cpuinfo").ok()?;
    let line = facts.lines().find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}

/// A field of `/proc/self/status` on Linux, in bytes.
pub fn memory(field: &str) -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split_whitespace().skip_while(|word| *word != field).nth(1)?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}

/// The CPU seconds that the calling thread has used, and those of the whole process, on Linux.
pub fn cpu_seconds() -> Option<[f64; 2]> {
    #[cfg(target_os = "linux")]
    return {
        use rustix::time::{ClockId, clock_gettime};
        let times = [ClockId::ThreadCPUTime, ClockId::ProcessCPUTime].map(clock_gettime);
        Some(times.map(|time| time.tv_sec as f64 + time.tv_nsec as f64 / 1e9))
    };
    #[cfg(not(target_os = "linux"))]
    None
}

/// Calls `work` while another thread keeps a CPU busy. Start the work in a process of its own.
pub fn beside_busy_thread<R>(work: impl FnOnce() -> R) -> R {
    let (finish, finished) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || while finished.try_recv() == Err(TryRecvError::Empty) {});
        let result = work();
        drop(finish);
        result
    })
}
