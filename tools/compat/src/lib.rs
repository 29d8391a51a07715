//! Uses every public item of the release. If this does not compile, a user's program would not.

#![allow(dead_code, deprecated, unused_imports, unreachable_patterns, unused_parens)]

#[rustfmt::skip]
mod released {
    mod warpline;
    #[cfg(feature = "all")]
    mod warpline_cli;
    #[cfg(feature = "all")]
    mod warpline_models;
}
mod traits;

/// Compiles only if the field has exactly the type `T`.
fn same<T>(_field: &mut T) {}
