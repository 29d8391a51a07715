"""Shows the progress of a run or a study, and turns Ctrl-C into a request to stop."""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")

_SECONDS_BEFORE_PROGRESS = 1.0
_SECONDS_BETWEEN_UPDATES = 0.2
_BAR_WIDTH = 24


class Host:
    """What the engine reports to, from any thread. It reads `plots` and `stop`."""

    def __init__(self, *, plots: bool, quiet: bool) -> None:
        self.plots = plots
        self.stop = False
        self.warnings: list[str] = []
        self.finished_runs = 0
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._shows_progress = not quiet and (is_terminal or "ipykernel" in sys.modules)
        self._line = ""
        self._width_shown = 0

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)

    def run_progress(self, now: float, end: float | None, events: int) -> None:
        self._line = f"{_bar(now / end) if end else ''}time {now:.6g}, {events:,} events"

    def study_progress(self, finished: int, expected: int) -> None:
        self.finished_runs = finished
        self._line = f"{_bar(finished / max(expected, 1))}{finished} of {expected} runs"

    def call_in_background(self, call: Callable[[], T]) -> T:
        """Makes the call on another thread, so that this one is free to handle signals."""
        outcome: Future[T] = Future()
        done = threading.Event()

        def work() -> None:
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)
            finally:
                done.set()

        # A daemon does not keep the process alive if a handler never returns.
        thread = threading.Thread(target=work, name="warpline", daemon=True)
        show_from = time.monotonic() + _SECONDS_BEFORE_PROGRESS
        try:
            with self._stopping_on_ctrl_c():
                thread.start()
                while not done.wait(_SECONDS_BETWEEN_UPDATES):
                    if self._shows_progress and time.monotonic() >= show_from:
                        self._show(self._line)
        except BaseException:
            self.stop = True
            raise
        finally:
            self._show("")
        return outcome.result()

    def call_here(self, call: Callable[[], T]) -> T:
        """Makes the call on this thread, which is the one that a debugger follows."""
        with self._stopping_on_ctrl_c():
            return call()

    @contextlib.contextmanager
    def _stopping_on_ctrl_c(self) -> Iterator[None]:
        """The first Ctrl-C asks the engine to stop. A second raises `KeyboardInterrupt` at once."""
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def request_stop(*_: object) -> None:
            self.stop = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, request_stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _show(self, line: str) -> None:
        if line or self._width_shown:
            sys.stderr.write("\r" + line.ljust(self._width_shown) + ("" if line else "\r"))
            sys.stderr.flush()
            self._width_shown = len(line)


def _bar(share: float) -> str:
    return "[" + ("#" * round(min(share, 1) * _BAR_WIDTH)).ljust(_BAR_WIDTH) + "] "
