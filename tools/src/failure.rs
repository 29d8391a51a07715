//! Why a command did not finish, and the exit status that says so.

use std::fmt::Display;
use std::process::ExitCode;

use warpline::Cause;
use warpline_models::InvalidOption;
use warpline_models::text::{InputError, printable, suggest};

use crate::console;

/// The exit status of a command that did not finish.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The simulation or a check failed, or a result could not be written.
    Failed = 1,
    /// Bad usage or input. Nothing was run.
    Usage = 2,
    /// A signal or the host stopped it. Shells give this status to a process that SIGINT ended.
    Interrupted = 130,
}

/// A message for the user, with an exit status.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    status: Status,
    message: String,
}

impl Failure {
    /// The exit status that the command gives for this failure.
    pub fn status(&self) -> Status {
        self.status
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self { status: Status::Usage, message: message.to_string() }
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self { status: Status::Failed, message: message.to_string() }
    }

    pub(crate) fn interrupted(message: impl Display) -> Self {
        Self { status: Status::Interrupted, message: message.to_string() }
    }

    /// Adds a line under the message.
    pub(crate) fn with_note(mut self, note: impl Display) -> Self {
        self.message = format!("{}\nnote: {note}", self.message);
        self
    }

    pub(crate) fn without_message(self) -> Self {
        Self { message: String::new(), ..self }
    }

    /// Prints the message, if there is one, and returns the exit status.
    pub(crate) fn print(self) -> ExitCode {
        match self.status {
            _ if self.message.is_empty() => {}
            Status::Interrupted => console::note(&self.message),
            Status::Failed | Status::Usage => console::note(format!("error: {}", self.message)),
        }
        ExitCode::from(self.status as u8)
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::usage(error)
    }
}

impl From<InvalidOption> for Failure {
    fn from(invalid: InvalidOption) -> Self {
        Self::usage(format!("--{}: {}", invalid.option(), invalid.problem()))
    }
}

impl From<warpline::Error> for Failure {
    fn from(error: warpline::Error) -> Self {
        let too_deep = |cause: &Cause| matches!(cause, Cause::Limit(why) if why.contains("depth"));
        match &error {
            warpline::Error::Event(event) if too_deep(event.cause()) => {
                Self::failed(error).with_note("--depth-limit sets the limit")
            }
            warpline::Error::Setup(_) => Self::usage(error),
            warpline::Error::MemoryLimit { .. } => {
                Self::failed(error).with_note("--memory-limit sets the limit")
            }
            _ => Self::failed(error),
        }
    }
}

impl From<clap::Error> for Failure {
    /// Keeps the cause and any tip. The usage line is dropped, because it may show a command that
    /// was built for one point of a study and that the user never typed.
    fn from(error: clap::Error) -> Self {
        let text = error.render().to_string();
        let kept: Vec<&str> = text
            .trim_start_matches("error: ")
            .lines()
            .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"))
            .filter(|line| !line.is_empty())
            .collect();
        Self::usage(kept.join("\n"))
    }
}

/// The refusal of a `name` that is none of the `known`, with the nearest one or else all of them.
pub(crate) fn unknown(kind: &str, name: &str, known: Vec<&str>) -> Failure {
    let hint = match suggest(name, &known) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the {kind}s are {}", known.join(", ")),
    };
    Failure::usage(format!("there is no {kind} `{}`; {hint}", printable(name)))
}
