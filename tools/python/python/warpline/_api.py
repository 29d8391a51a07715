"""`run`, `study` and `merge`: they build the command's arguments and wrap what it gives."""

import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._binding import Binding
from ._errors import Error, Interrupted, ModelWarning, SimulationError, UsageError
from ._host import Host
from ._model import Model
from ._options import arguments, path_argument, text
from ._results import Result, StudyResult
from .queueing import Network, _file_text

T = TypeVar("T")
AnyModel = str | Network | Mapping[str, Any] | Model
AnyPath = str | os.PathLike[str]

# The command's exit statuses.
_FAILED, _USAGE, _INTERRUPTED = 1, 2, 130
_EXCEPTIONS: dict[int, type[Error] | type[Interrupted]] = {
    _FAILED: SimulationError,
    _USAGE: UsageError,
    _INTERRUPTED: Interrupted,
}


def run(
    model: AnyModel,
    /,
    *files: AnyPath,
    compiled: bool = True,
    plots: bool = True,
    quiet: bool = False,
    **options: Any,
) -> Result:
    """Runs one simulation, as `warpline run` does.

    Args:
        model: A bundled model's name, a queueing network, or a `Model`.
        files: The input of a bundled model.
        compiled: If false, a `Model` runs sequentially as ordinary Python, for a debugger.
        plots: Whether to take samples and draw the report, as `--report` does.
        quiet: Whether to show no progress.
        options: The command's options with `_` for `-`, and the parameters of a `Model`.

    Raises:
        UsageError: An option or the input is wrong.
        SimulationError: The simulation failed, or a file could not be written.
        Interrupted: Ctrl-C stopped the run. The exception has the result so far.
    """
    host = Host(plots=plots, quiet=quiet)
    with tempfile.TemporaryDirectory(prefix="warpline-") as folder:
        job = _Job(model, files, options, Path(folder), compiled=compiled, keeps_states=True)
        data, summary, page, failure = job.call(_native.run, job.options, host)
    states = None
    if job.binding and job.binding.states is not None:
        states = np.frombuffer(job.binding.states, job.binding.model._state.dtype)
    result = Result(json.loads(job.cleaned(data)), page and job.cleaned(page), summary, states)
    _warn(map(job.cleaned, host.warnings))
    # Ctrl-C may come too late to stop the run, and must still end the caller's loop.
    if failure := failure or ((_INTERRUPTED, "interrupted") if host.stop else None):
        raise job.exception(*failure, result=result)
    return result


def study(
    model: AnyModel,
    /,
    *files: AnyPath,
    compiled: bool = True,
    plots: bool = True,
    quiet: bool = False,
    **options: Any,
) -> StudyResult:
    """Runs replications and sweeps, as `warpline study` does. The arguments are those of `run`.

    Runs are kept on disk only if `store` names a folder. With `share`, a process that is not the
    last to finish gets a result with no points.

    Raises:
        UsageError: An option or the input is wrong.
        SimulationError: A run failed, or a file could not be written.
        Interrupted: Ctrl-C stopped the study. The exception has the result of the replications
            that were complete at every point.
    """
    host = Host(plots=plots, quiet=quiet)
    with tempfile.TemporaryDirectory(prefix="warpline-") as folder:
        job = _Job(model, files, options, Path(folder), compiled=compiled, keeps_states=False)
        if not compiled:
            job.options["jobs"] = 1
        if job.options.get("store") is None and not job.options.get("no_store"):
            if job.options.get("share") is None:
                # A temporary store keeps the finished runs for the result of an interrupted study.
                job.options["store"] = Path(folder, "store")
            else:
                raise UsageError("`share` needs a `store` that all the shares can reach")
        try:
            result = _study_result(job.call(_native.study, job.options, host), job.cleaned)
        except Interrupted as interrupted:
            interrupted.result = _finished_part(job, host)
            if options.get("store") is None:
                interrupted.args = ("interrupted; the results are those so far",)
            raise
    _warn(map(job.cleaned, host.warnings))
    if host.stop:
        raise job.exception(_INTERRUPTED, "interrupted", result=result)
    return result


def merge(*stores: AnyPath, plots: bool = True, **options: Any) -> StudyResult:
    """The results of the runs in one or more stores, as `warpline study merge` gives them."""
    host = Host(plots=plots, quiet=True)
    words = ["merge", *map(path_argument, stores), *arguments(options)]
    try:
        result = _study_result(_native.study(None, words, host), str)
    except _native.Failed as failed:
        raise _EXCEPTIONS[failed.args[0]](failed.args[1]) from None
    _warn(host.warnings)
    return result


class _Job:
    """A model of any kind with its options, as the engine takes them."""

    def __init__(
        self,
        model: AnyModel,
        files: tuple[AnyPath, ...],
        options: Mapping[str, Any],
        folder: Path,
        *,
        compiled: bool,
        keeps_states: bool,
    ) -> None:
        self.folder = folder
        self.options = dict(options)
        self.binding: Binding | None = None
        self._compiled = compiled
        self._words = [path_argument(file) for file in files]
        if isinstance(model, Model):
            self._take_parameters(model)
            self.binding = Binding(model, compiled=compiled, keeps_states=keeps_states)
        elif not compiled:
            raise UsageError("compiled=False is for a model that is written in Python")
        elif isinstance(model, Network | Mapping):
            file = folder / "network.toml"
            file.write_text(_file_text(model), encoding="utf-8")
            self._words[:0] = ["queueing", str(file)]
        elif isinstance(model, str):
            self._words.insert(0, model)
        else:
            raise UsageError(
                f"expected a model's name, a network or a Model, but found {model!r}; "
                'a file comes second, as in run("queueing", "shop.toml")'
            )

    def call(
        self,
        function: Callable[[Binding | None, list[str], Host], T],
        options: Mapping[str, Any],
        host: Host,
    ) -> T:
        words = self._words + arguments(options)
        is_debugged = not self._compiled and function is _native.run
        place = host.call_here if is_debugged else host.call_in_background
        try:
            return place(lambda: function(self.binding, words, host))
        except _native.Failed as failed:
            error = self.exception(*failed.args)
        raise error

    def exception(self, status: int, message: str, *, result: Any = None) -> BaseException:
        message, cause = self.binding.explain(message) if self.binding else (message, None)
        error = _EXCEPTIONS[status](self.cleaned(message))
        error.result, error.__cause__ = result, cause
        # A second Ctrl-C, or `sys.exit`, in an uncompiled handler is not the model's failure.
        return error if cause is None or isinstance(cause, Exception) else cause

    def cleaned(self, text: str) -> str:
        """`text` without the name of the temporary folder."""
        return text.replace(f"{self.folder}{os.sep}", "")

    def _take_parameters(self, model: Model) -> None:
        options = self.options
        given = {name: options.pop(name) for name in model._params.types if name in options}
        others = options.get("set") or []
        if isinstance(others, Mapping):
            given, others = {**others, **given}, []
        settings = [f"{name}={text(value)}" for name, value in given.items() if value is not None]
        options["set"] = ([others] if isinstance(others, str) else list(others)) + settings
        if not self._compiled:
            if options.get("mode") not in (None, "auto", "sequential"):
                raise UsageError("compiled=False runs in sequential mode only")
            options["mode"] = "sequential"


def _study_result(
    given: tuple[str, str | None] | None, cleaned: Callable[[str], str]
) -> StudyResult:
    if given is None:
        return StudyResult({"sweeps": {}, "points": [], "warnings": []}, None)
    return StudyResult(json.loads(cleaned(given[0])), given[1] and cleaned(given[1]))


def _finished_part(job: _Job, interrupted: Host) -> StudyResult | None:
    """The study with the most replications whose runs are all in the store.

    A study that has been asked to stop makes no run, so it succeeds only if it needs none.
    """
    if job.options.get("store") is None or not os.path.isdir(job.options["store"]):
        return None
    # A store remembers the number of replications, so the user's is left alone.
    store = shutil.copytree(job.options["store"], job.folder / "copy")
    dropped = ["precision", "max_replications", "share", "csv", "runs_csv", "report"]
    options = job.options | dict.fromkeys(dropped) | {"store": store}
    host = Host(plots=interrupted.plots, quiet=True)
    host.stop = True
    best, low, high = None, 1, interrupted.finished_runs
    while low <= high:
        middle = (low + high + 1) // 2
        try:
            given = job.call(_native.study, options | {"replications": middle}, host)
            best, low = _study_result(given, job.cleaned), middle + 1
        except (Interrupted, Error):
            high = middle - 1
    return best


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, ModelWarning, stacklevel=3)
