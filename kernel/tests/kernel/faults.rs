//! Faults that users of other simulators have met. `docs/testing.md` lists them by number.

mod memory;
mod order;
mod speculation;
mod threads;
mod time;
