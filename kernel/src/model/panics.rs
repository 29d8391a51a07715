//! Turns a handler's panic into a value, and keeps it off standard error.
//!
//! A panic on a speculative state must leave no trace, and one that commits is returned as an
//! error. The hook installed here is the library's only global state.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::error::Cause;

thread_local! {
    static IN_HANDLER: Cell<bool> = const { Cell::new(false) };
    /// The file, line and column of the latest panic in a handler on this thread.
    static LOCATION: Cell<Option<String>> = const { Cell::new(None) };
}

/// Chains a hook that passes on every panic except those of handlers.
pub(crate) fn install_hook() {
    static INSTALLED: Once = Once::new();
    // Hooks cannot be changed while unwinding, and with `panic = "abort"` the message is all
    // that a user gets.
    if std::thread::panicking() || cfg!(panic = "abort") {
        return;
    }
    INSTALLED.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| match IN_HANDLER.get() {
            true => LOCATION.set(info.location().map(ToString::to_string)),
            false => previous(info),
        }));
    });
}

/// Where the latest handler on this thread panicked, unless another hook has replaced this one.
pub(crate) fn take_location() -> Option<String> {
    LOCATION.take()
}

/// Runs model code, and returns a panic as a value.
#[inline(always)]
pub(crate) fn contain<R>(call: impl FnOnce() -> R) -> Result<R, Box<dyn Any + Send>> {
    Handlers::new().contain(call)
}

/// For a loop that calls model code. A handler may itself run a simulation, so this remembers whether
/// the thread was in a handler already, and puts that back when it is dropped.
pub(crate) struct Handlers {
    was_in_handler: bool,
}

impl Handlers {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self { was_in_handler: IN_HANDLER.get() }
    }

    #[inline(always)]
    pub(crate) fn contain<R>(&self, call: impl FnOnce() -> R) -> Result<R, Box<dyn Any + Send>> {
        IN_HANDLER.set(true);
        // A state that a panic leaves half changed is rolled back, or else the simulation has failed.
        let result = panic::catch_unwind(AssertUnwindSafe(call));
        IN_HANDLER.set(false);
        result
    }
}

impl Drop for Handlers {
    #[inline(always)]
    fn drop(&mut self) {
        IN_HANDLER.set(self.was_in_handler);
    }
}

#[cold]
pub(crate) fn cause(payload: Box<dyn Any + Send>) -> Cause {
    Cause::Panic(match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(other) => other.downcast_ref::<&str>().unwrap_or(&"(no message)").to_string(),
    })
}
