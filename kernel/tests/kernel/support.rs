//! Helpers that the tests share.

pub mod clock;
pub mod engine;
pub mod network;
pub mod process;
pub mod random;
pub mod script;
pub mod seeds;
pub mod spy;
pub mod tracked;

use std::fmt::{Debug, Display};

use warpline::{Error, EventError};

#[track_caller]
pub fn assert_mentions(message: impl Display, words: &[&str]) {
    let message = message.to_string();
    for word in words {
        assert!(message.contains(word), "`{word}` is missing from: {message}");
    }
}

/// The handler's failure that ended a run.
#[track_caller]
pub fn event_error(outcome: Result<impl Debug, Error>) -> EventError {
    match outcome {
        Err(Error::Event(error)) => *error,
        other => panic!("expected a handler's failure, not {other:?}"),
    }
}

#[track_caller]
pub fn assert_refused(outcome: Result<impl Debug, Error>, words: &[&str]) {
    match outcome {
        Err(Error::Setup(message)) => assert_mentions(message, words),
        other => panic!("expected a refusal that mentions {words:?}, not {other:?}"),
    }
}
