//! Which CPUs a run's threads may use, as Linux shows it.
#![cfg(target_os = "linux")]

use std::path::Path;
use std::time::Duration;
use std::{fs, iter, thread};

use crate::endless::Endless;
use crate::support::{PHOLD, Sandbox};

/// `None` if the thread has ended.
fn allowed_cpus(thread: &Path) -> Option<String> {
    let status = fs::read_to_string(thread.join("status")).ok()?;
    status.lines().find(|line| line.starts_with("Cpus_allowed_list:")).map(str::to_owned)
}

/// Whether any of so many looks at a run finds a thread with other CPUs than the test's own.
fn is_seen_pinned(flags: &str, looks: usize) -> bool {
    let (dir, own) = (Sandbox::new(), allowed_cpus(Path::new("/proc/thread-self")).unwrap());
    let run = Endless::saving(&dir, &format!("{PHOLD} --mode optimistic {flags}"));
    let look = || {
        thread::sleep(Duration::from_millis(1));
        fs::read_dir(format!("/proc/{}/task", run.id())).unwrap().flatten()
    };
    let threads = iter::repeat_with(look).take(looks).flatten();
    threads.filter_map(|thread| allowed_cpus(&thread.path())).any(|cpus| cpus != own)
}

#[test]
fn workers_with_a_cpu_each_are_pinned() {
    let has_two = thread::available_parallelism().unwrap().get() >= 2;
    assert_eq!(is_seen_pinned("--threads 2", if has_two { 100_000 } else { 100 }), has_two);
}

#[test]
fn one_worker_is_not_pinned_nor_are_any_with_no_pin() {
    assert!(!is_seen_pinned("--threads 1", 100));
    assert!(!is_seen_pinned("--threads 2 --no-pin", 100));
}
