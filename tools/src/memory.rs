//! Ends the command before it takes much more memory than `--memory-limit` allows.
//!
//! The kernel keeps a simulation within the limit, and fails in good order if it cannot. But it
//! cannot look while a file is read, a model is built, one handler runs or results are computed.
//! A thread here watches the whole process for those cases.

use std::time::Duration;
use std::{fs, process, thread};

use bytesize::ByteSize;

use crate::console;
use crate::failure::{Failure, Status};
use crate::runner::Settings;

/// The manual promises a peak of at most 1.25 times the limit plus 32 MB. This is that allowance,
/// less what the process can gain between two readings.
const ALLOWANCE_BYTES: u64 = 26_000_000;

/// About the fastest that a process can fill new memory, in bytes a second.
const FASTEST_GROWTH: f64 = 8e9;

/// Readings are this far apart near the ceiling, and further apart far below it.
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);

/// The allocator gives each thread a few huge pages of 2 MiB, however little it stores in them.
/// With less than this for each thread, that waste matters more than the speed of huge pages.
#[cfg(target_os = "linux")]
const HUGE_PAGES_FROM_BYTES: u64 = 64 << 20;

/// Below this limit, the program's own code and buffers would use up much of it.
const PROCESS_COUNTS_FROM_BYTES: u64 = 32 << 20;

/// Whether the kernel should count all of the process's memory against the limit. Under a smaller
/// limit it counts only the simulation, and [`watch`] alone bounds the process.
pub(crate) fn kernel_counts_process(settings: &Settings) -> bool {
    settings.memory_limit.is_some_and(|limit| limit >= PROCESS_COUNTS_FROM_BYTES)
}

/// Starts the thread, for a process with `runs` simulations at a time, if their settings have a
/// memory limit. `exempt_bytes` do not count. It does nothing where the system does not report resident memory.
pub(crate) fn watch(settings: &Settings, runs: usize, exempt_bytes: u64) {
    let Some(limit) = settings.memory_limit else { return };
    let total = limit.saturating_mul(runs as u64);
    #[cfg(target_os = "linux")]
    if total / (settings.threads.unwrap_or_else(cpus).max(runs) as u64) < HUGE_PAGES_FROM_BYTES {
        // If the system refuses, the process only reaches its limit a little sooner.
        let _ = rustix::thread::disable_transparent_huge_pages(true);
    }
    let ceiling = total.saturating_add(total / 4).saturating_add(ALLOWANCE_BYTES + exempt_bytes);
    let watch = move || {
        while let Some(resident) = resident_bytes() {
            let Some(room) = ceiling.checked_sub(resident) else {
                exceeded(resident, limit, runs).print();
                process::exit(Status::Failed as i32);
            };
            thread::sleep(
                Duration::from_secs_f64(room as f64 / FASTEST_GROWTH).max(SHORTEST_PAUSE),
            );
        }
    };
    if let Err(cause) = thread::Builder::new().name("memory".to_owned()).spawn(watch) {
        console::warn(format_args!("--memory-limit covers only the simulation itself: {cause}"));
    }
}

pub(crate) fn cpus() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

fn exceeded(resident: u64, limit: u64, runs: usize) -> Failure {
    let each = if runs > 1 { format!(" for each of {runs} runs at a time") } else { String::new() };
    Failure::failed(format!(
        "the process has taken {}, more than the memory limit of {}{each}; \
         raise the limit, or make the model smaller",
        ByteSize(resident),
        ByteSize(limit)
    ))
    .with_note("--memory-limit sets the limit")
}

pub(crate) fn resident_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}
