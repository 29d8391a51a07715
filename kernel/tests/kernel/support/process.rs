//! Tests that need a process to themselves.

use std::process::Command;
use std::{env, fs, thread};

const INSIDE: &str = "WARPLINE_TEST_IN_OWN_PROCESS";

/// Runs the calling test again in a new process, where it runs `body`. Returns that process's
/// standard output and error, or `None` inside it.
pub fn alone(body: impl FnOnce()) -> Option<(String, String)> {
    if env::var_os(INSIDE).is_some() {
        body();
        return None;
    }
    let output = Command::new(env::current_exe().unwrap())
        .args([thread::current().name().unwrap(), "--exact", "--nocapture"])
        .env(INSIDE, "1")
        .output()
        .unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success() && out.contains("1 passed"), "{out}\n{err}");
    Some((out, err))
}

/// How far `body` raises the process's peak resident memory, in MiB. It works only on Linux.
pub fn peak_growth_mib(body: impl FnOnce()) -> u64 {
    let peak = || {
        let status = fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        line.trim().trim_end_matches(" kB").parse::<u64>().unwrap() >> 10
    };
    // This resets the peak to the current size, where the system allows it.
    let _ = fs::write("/proc/self/clear_refs", "5");
    let before = peak();
    body();
    peak().saturating_sub(before)
}
