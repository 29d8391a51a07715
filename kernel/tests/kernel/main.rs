//! The kernel's integration tests; `docs/testing.md` says what they cover and how to replay one.

mod audit;
mod collections;
mod conditions;
mod conservative;
mod context;
mod differential;
mod distributed;
mod embedding;
mod failures;
mod faults;
mod few_events;
mod generated;
mod hybrid;
mod kit;
mod layers;
mod limits;
mod measures;
mod mistakes;
mod modes;
mod pending_set;
mod pgvt;
mod promises;
mod snapshots;
mod support;
