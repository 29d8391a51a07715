//! The kernel's integration tests; `docs/testing.md` says what they cover and how to replay one.

mod differential;
mod generated;
mod pending_set;
mod support;
