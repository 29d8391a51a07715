//! Loom models of the kernel's lock-free primitives. Run them with `cargo loom`.
//!
//! A model is a test that loom runs again and again, once for each way in which its threads can
//! interleave and each stale value that a load may return. [`explore`] is the harness, and
//! [`signal`] and [`clock`] are the shortest models. `docs/verification.md` says what each proves.

#[cfg(not(all(loom, crossbeam_loom)))]
compile_error!(
    "run `cargo loom`, with RUSTFLAGS unset or holding `--cfg loom --cfg crossbeam_loom`"
);

// The code under test: the kernel's own files. Under `--cfg loom`, their shim gives them loom's
// primitives.
#[allow(dead_code, unused_imports, reason = "the rest of the kernel is not here to use it")]
#[path = "../../kernel/src"]
mod kernel {
    pub(crate) mod sync;
}
use kernel::sync;

// What the models are built from.
mod cluster;
mod explore;
mod inboxes;
mod oracle;

// The models.
mod clock;
mod gvt;
mod inbox;
mod parking;
mod pool;
mod reclamation;
mod rollback;
mod signal;
