//! Ctrl-C and SIGTERM: the first asks for an orderly stop, and a later one ends the process.

use std::sync::OnceLock;
use std::time::Instant;

use crate::console;

/// When the first signal came.
static REQUESTED: OnceLock<Instant> = OnceLock::new();

/// Catches the signals from now on. Only the binary calls this, and only once.
pub(crate) fn install() {
    if let Err(cause) = listen() {
        console::warn(format_args!("Ctrl-C will end the process with no results: {cause}"));
    }
}

pub(crate) fn requested() -> bool {
    REQUESTED.get().is_some()
}

#[cfg(unix)]
fn listen() -> std::io::Result<()> {
    use std::time::Duration;
    use std::{process, thread};

    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    use crate::failure::Status;

    /// Signals this close together count as one: `timeout` and job launchers signal both a process
    /// and its group.
    const ECHO: Duration = Duration::from_millis(500);

    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    thread::Builder::new().name("interrupt".to_owned()).spawn(move || {
        for _ in signals.forever() {
            if REQUESTED.get_or_init(Instant::now).elapsed() > ECHO {
                process::exit(Status::Interrupted as i32);
            }
        }
    })?;
    Ok(())
}

#[cfg(not(unix))]
fn listen() -> std::io::Result<()> {
    Ok(())
}
