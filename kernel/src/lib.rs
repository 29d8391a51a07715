//! Parallel discrete-event simulation.
