//! How much memory this process may use, and how much it does.

/// The default limit is this fraction of the memory available. The limit does not count spare
/// capacity or undeclared heap data, and events that multiply at one time take more for a moment.
const DEFAULT_SHARE: u64 = 6;

/// Assumed where the system does not say.
const UNKNOWN_MACHINE: u64 = 16 << 30;

/// The memory limit in bytes unless another is set: a sixth of the least of the machine's memory,
/// the container's limits and `ulimit -v`. Simulations that run side by side should divide it.
pub fn default_memory() -> u64 {
    #[cfg(target_os = "linux")]
    let available = linux::available();
    #[cfg(not(target_os = "linux"))]
    let available = UNKNOWN_MACHINE;
    available / DEFAULT_SHARE
}

/// The bytes of this process that are in RAM, where the system tells.
pub(crate) fn resident_memory() -> Option<u64> {
    #[cfg(target_os = "linux")]
    return linux::resident();
    #[cfg(not(target_os = "linux"))]
    None
}

#[cfg(target_os = "linux")]
mod linux {
    use std::fs;
    use std::path::Path;

    use procfs_core::process::StatM;
    use procfs_core::{FromRead, Meminfo, ProcessCGroups};
    use rustix::process::{Resource, getrlimit};

    pub(super) fn available() -> u64 {
        let installed = Meminfo::from_file("/proc/meminfo").map(|info| info.mem_total);
        let groups = ProcessCGroups::from_file("/proc/self/cgroup").ok();
        let container = groups.and_then(|groups| least_limit(Path::new("/sys/fs/cgroup"), &groups));
        let limits = [container, getrlimit(Resource::As).current].into_iter().flatten();
        limits.fold(installed.unwrap_or(super::UNKNOWN_MACHINE), u64::min)
    }

    pub(super) fn resident() -> Option<u64> {
        let pages = StatM::from_file("/proc/self/statm").ok()?.resident;
        Some(pages * rustix::param::page_size() as u64)
    }

    /// The least limit of the process's control groups and their parents, in either version.
    fn least_limit(root: &Path, groups: &ProcessCGroups) -> Option<u64> {
        let mut limits = Vec::new();
        for group in &groups.0 {
            let (root, files): (_, &[_]) = match group.hierarchy {
                0 => (root.to_owned(), &["memory.max", "memory.high"]),
                _ if group.controllers.iter().any(|controller| controller == "memory") => {
                    (root.join("memory"), &["memory.limit_in_bytes"])
                }
                _ => continue,
            };
            for folder in Path::new(group.pathname.trim_start_matches('/')).ancestors() {
                let read = |file| fs::read_to_string(root.join(folder).join(file)).ok();
                limits
                    .extend(files.iter().filter_map(|file| read(file)?.trim().parse::<u64>().ok()));
            }
        }
        limits.into_iter().min()
    }

    #[test]
    fn the_least_hard_or_soft_limit_of_a_group_and_its_parents_holds() {
        let root = tempfile::tempdir().unwrap();
        fs::create_dir_all(root.path().join("jobs/7")).unwrap();
        let groups = ProcessCGroups::from_read(&b"0::/jobs/7\n"[..]).unwrap();
        let after_writing = |file: &str, text| {
            fs::write(root.path().join(file), text).unwrap();
            least_limit(root.path(), &groups)
        };
        assert_eq!(after_writing("jobs/7/memory.max", "max\n"), None);
        assert_eq!(after_writing("jobs/memory.max", "9000\n"), Some(9000));
        assert_eq!(after_writing("jobs/7/memory.high", "4000\n"), Some(4000));
    }
}
