//! Tests of the bundled models and their file readers.

mod text;
