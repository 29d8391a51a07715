//! The sizes beyond which a simulation is refused. A later release may raise them.

pub use crate::machine::default_memory;

/// The most LPs in a model.
pub const MAX_LPS: u32 = 1 << 30;

/// The most worker threads.
pub const MAX_THREADS: usize = 1024;

/// The largest initial state of one LP, with the heap data that the model declares.
pub const MAX_STATE_BYTES: usize = 1 << 30;

/// The largest state or event type. Values pass over the stack; box anything larger.
pub const MAX_INLINE_BYTES: usize = 128 << 10;

/// The most events that one handler call may send.
pub const MAX_SENDS: usize = 1 << 26;

/// The highest setting of [`Simulation::depth_limit`](crate::Simulation::depth_limit).
pub const MAX_DEPTH: u32 = 4_000_000_000;

/// The zero-delay depth limit unless another is set. An endless chain reaches it in seconds.
pub const DEFAULT_DEPTH: u32 = 10_000_000;

/// The longest fixed checkpoint interval, in events.
pub const MAX_CHECKPOINT_INTERVAL: u32 = 1 << 16;
