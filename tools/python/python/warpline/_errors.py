"""The package's exceptions and its warning."""

from typing import Any


class Error(Exception):
    """The base of this package's errors. The message is the one that the command prints."""

    result: Any = None
    """The `Result` of a run that finished but could not write one of its files."""


class UsageError(Error, ValueError):
    """An option, an input or a model's declaration is wrong. Nothing was run."""


class CompileError(UsageError):
    """A handler does something that cannot be compiled."""


class SimulationError(Error):
    """An event failed, a limit was passed, or a file could not be written."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run or a study.

    It is a `KeyboardInterrupt`, so it also ends a loop of runs.
    """

    result: Any = None
    """The `Result` or `StudyResult` so far; `None` if a study has no complete replication."""


class ModelWarning(UserWarning):
    """A warning that the command would print, such as that a queue is overloaded."""
