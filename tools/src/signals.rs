//! Turns signals into a request to stop, so that a run can still save and print its results.

use std::io;
use std::sync::OnceLock;

/// Is set by the first signal.
static STOP: OnceLock<()> = OnceLock::new();

pub(crate) fn stop_requested() -> bool {
    STOP.get().is_some()
}

/// Catches the signals from now on.
#[cfg(unix)]
pub(crate) fn install() -> io::Result<()> {
    use std::time::{Duration, Instant};
    use std::{process, thread};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGXCPU, SIGXFSZ};
    use signal_hook::iterator::Signals;

    use crate::failure::Status;

    /// Signals this close together count as one, because `timeout` and job launchers signal both a
    /// process and its group.
    const SAME_REQUEST: Duration = Duration::from_millis(500);

    let hangup = (is_ignored(SIGHUP) == Some(false)).then_some(SIGHUP);
    let mut signals =
        Signals::new([SIGINT, SIGTERM, SIGUSR1, SIGXCPU, SIGXFSZ].into_iter().chain(hangup))?;
    thread::Builder::new().name("signals".to_owned()).spawn(move || {
        let mut first_demand = None;
        // SIGXFSZ is caught only so that a write beyond `ulimit -f` fails, as on a full disk,
        // and does not kill the process.
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            STOP.get_or_init(|| ());
            // Only a second SIGINT or SIGTERM ends the process. The system repeats SIGXCPU every
            // second, and a scheduler follows SIGUSR1 with SIGTERM: neither may cut a save short.
            if matches!(signal, SIGINT | SIGTERM)
                && first_demand.get_or_insert_with(Instant::now).elapsed() > SAME_REQUEST
            {
                process::exit(Status::Interrupted as i32);
            }
        }
    })?;
    Ok(())
}

#[cfg(not(unix))]
pub(crate) fn install() -> io::Result<()> {
    Ok(())
}

/// Whether the process was started with `signal` ignored, as `nohup` does with SIGHUP.
/// `None` where the system has no `/proc` to ask; `sigaction` would need unsafe code.
#[cfg(unix)]
fn is_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    Some(u128::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
}
