//! Loom models of the kernel's lock-free primitives. Run them with `cargo loom`.
//!
//! A model is a test that loom runs again and again, once for each way in which its threads can
//! interleave and each stale value that a load may return. [`explore`] is the harness, and
//! [`signal`] and [`clock`] are the shortest models. `docs/verification.md` says what each proves.

#[cfg(not(all(loom, crossbeam_loom)))]
compile_error!(
    "run `cargo loom`, with RUSTFLAGS unset or holding `--cfg loom --cfg crossbeam_loom`"
);

// The code under test: the kernel's own files, whose shim now hands out loom's primitives.
#[allow(dead_code, reason = "the rest of the kernel is not here to use it")]
#[path = "../../kernel/src/id.rs"]
mod id;
#[allow(dead_code, unused_imports, reason = "as above")]
#[path = "../../kernel/src/sync/mod.rs"]
mod sync;
#[allow(dead_code, reason = "as above")]
#[path = "../../kernel/src/time.rs"]
mod time;

// What the models are built from.
mod cluster;
mod explore;
mod oracle;
mod post;

// The models.
mod clock;
mod gate;
mod gvt;
mod inbox;
mod reclamation;
mod signal;
