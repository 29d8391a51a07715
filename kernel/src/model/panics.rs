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
    let _in_handler = InHandler::enter();
    catch(call)
}

/// As `contain`, for a loop that holds an [`InHandler`] over many calls.
#[inline(always)]
pub(crate) fn catch<R>(call: impl FnOnce() -> R) -> Result<R, Box<dyn Any + Send>> {
    // A state that a panic leaves half changed is rolled back, or else the simulation has failed.
    panic::catch_unwind(AssertUnwindSafe(call))
}

/// Keeps this thread's panics off standard error until it is dropped. A handler may itself run a
/// simulation, so it remembers what was set before.
pub(crate) struct InHandler {
    before: bool,
}

impl InHandler {
    #[inline(always)]
    pub(crate) fn enter() -> Self {
        Self { before: IN_HANDLER.replace(true) }
    }

    /// Lets panics through instead, for model code whose panic is passed on to the caller.
    #[inline(always)]
    pub(crate) fn leave() -> Self {
        Self { before: IN_HANDLER.replace(false) }
    }
}

impl Drop for InHandler {
    #[inline(always)]
    fn drop(&mut self) {
        IN_HANDLER.set(self.before);
    }
}

#[cold]
pub(crate) fn cause(payload: Box<dyn Any + Send>) -> Cause {
    Cause::Panic(match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(other) => other.downcast_ref::<&str>().unwrap_or(&"(no message)").to_string(),
    })
}
