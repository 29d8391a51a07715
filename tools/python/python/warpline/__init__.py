"""Parallel discrete-event simulation, with the same result on any number of cores.

`run` makes one simulation, and `study` makes replications and sweeps. Both take a bundled model's
name, a network from `warpline.queueing`, or a `Model` whose handlers are written in Python.
"""

from . import queueing
from ._api import merge, run, study
from ._context import Context, Counter, Gauge, Tally, Timer
from ._errors import CompileError, Error, Interrupted, ModelWarning, SimulationError, UsageError
from ._model import Model
from ._native import VERSION as __version__
from ._results import Result, StudyResult

__all__ = [
    "CompileError",
    "Context",
    "Counter",
    "Error",
    "Gauge",
    "Interrupted",
    "Model",
    "ModelWarning",
    "Result",
    "SimulationError",
    "StudyResult",
    "Tally",
    "Timer",
    "UsageError",
    "__version__",
    "merge",
    "queueing",
    "run",
    "study",
]
