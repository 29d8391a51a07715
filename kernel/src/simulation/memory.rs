//! The memory limit, and its division among the clusters.

use std::fs;
use std::path::Path;

use crate::error::Error;

/// Spare capacity and a stop condition's copy are not counted, and each may double what is.
const DEFAULT_SHARE: u64 = 3;

/// Assumed where the machine does not say.
const UNKNOWN_MACHINE: u64 = 16 << 30;

/// However near the limit, this share of it may be gained between two exact measurements. Without
/// that, a simulation that barely fits would be measured after every event.
const SLACK: u64 = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Limit(pub(super) u64);

impl Limit {
    pub(super) fn new(given: Option<u64>) -> Self {
        Self(given.unwrap_or_else(|| installed().min(container()) / DEFAULT_SHARE))
    }

    /// What each of `clusters` may spend on running ahead, and gain before the next measurement.
    pub(super) fn shares(self, used: u64, clusters: u32) -> (usize, isize) {
        let free = self.0.saturating_sub(used) / 2;
        let each = |bytes: u64| isize::try_from(bytes / u64::from(clusters)).unwrap_or(isize::MAX);
        (each(free).cast_unsigned(), each(free.max(self.0 / SLACK)))
    }

    pub(super) fn check(self, needed: u64, time: f64) -> Result<(), Error> {
        if needed > self.0 {
            Err(Error::MemoryLimit { limit: self.0, needed, time })
        } else {
            Ok(())
        }
    }

    /// As `check`, between two cuts, where output that could be delivered may fill the slack.
    pub(super) fn check_loosely(self, needed: u64, time: f64) -> Result<(), Error> {
        if needed.saturating_sub(2 * (self.0 / SLACK)) > self.0 {
            self.check(needed, time)
        } else {
            Ok(())
        }
    }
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
