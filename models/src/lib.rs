//! The models bundled with Warpline, and their file readers.
