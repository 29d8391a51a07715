//! Ctrl-C and SIGTERM: the first asks for an orderly stop, and a later one ends the process.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::console;
use crate::failure::Status;

/// Signals this close together count as one: `timeout` and job launchers signal both a process
/// and its group.
const ECHO: Duration = Duration::from_millis(500);

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Catches the signals from now on. Only the binary calls this, and only once.
pub(crate) fn install() {
    if let Err(cause) = try_install() {
        console::warn(format_args!("Ctrl-C will end the process with no results: {cause}"));
    }
}

fn try_install() -> std::io::Result<()> {
    let impatient = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, Status::Interrupted as i32, impatient.clone())?;
        flag::register(signal, REQUESTED.clone())?;
    }
    thread::Builder::new().name("interrupt".to_owned()).spawn(move || {
        while !requested() {
            thread::sleep(ECHO);
        }
        thread::sleep(ECHO);
        impatient.store(true, Ordering::Relaxed);
    })?;
    Ok(())
}

pub(crate) fn requested() -> bool {
    // ORDERING: the flag guards no data.
    REQUESTED.load(Ordering::Relaxed)
}
