//! How much memory the machine or the container has.

use std::fs;
use std::path::Path;

/// Spare capacity and a stop condition's copy are not counted. Each may double what is, and events
/// that multiply at one time take more for a moment.
const DEFAULT_SHARE: u64 = 6;

/// Assumed where the machine does not say.
const UNKNOWN_MACHINE: u64 = 16 << 30;

/// The memory limit in bytes unless another is set: a sixth of the machine's or the container's
/// memory. Simulations that run side by side should divide it among them.
pub fn default_memory() -> u64 {
    installed().min(container()) / DEFAULT_SHARE
}

fn installed() -> u64 {
    let kibibytes = || {
        let text = fs::read_to_string("/proc/meminfo").ok()?;
        text.strip_prefix("MemTotal:")?.split_whitespace().next()?.parse::<u64>().ok()
    };
    kibibytes().map_or(UNKNOWN_MACHINE, |size| size << 10)
}

/// The least limit of this process's control groups and their parents, in either version.
fn container() -> u64 {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let files =
        groups.lines().filter_map(|line| match line.split_once(':')?.1.split_once(":/")? {
            ("", group) => Some(("/sys/fs/cgroup", group, "memory.max")),
            ("memory", group) => Some(("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes")),
            _ => None,
        });
    let paths = files.flat_map(|(root, group, file)| {
        Path::new(group).ancestors().map(move |group| Path::new(root).join(group).join(file))
    });
    paths
        .filter_map(|path| fs::read_to_string(path).ok()?.trim().parse().ok())
        .fold(u64::MAX, u64::min)
}
