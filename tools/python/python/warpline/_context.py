"""What a handler calls. Numba compiles these same methods, so both ways to run agree."""

from typing import Any, NewType

from . import _foreign
from ._layout import TupleLayout

Timer = int
"""An event that an LP has sent itself and may cancel. No timer is 0."""

Counter = NewType("Counter", int)
"""A count that only rises, from `Model.counter`."""

Gauge = NewType("Gauge", int)
"""A level with a time-weighted average, from `Model.gauge`."""

Tally = NewType("Tally", int)
"""A set of observations, from `Model.tally`."""

# The order of the table in `variates.rs`.
_NORMAL, _LOGNORMAL, _GAMMA, _WEIBULL, _PARETO, _BETA, _TRIANGULAR, _POISSON = range(8)

# The results of foreign functions have no static type.
# mypy: disable-error-code="no-any-return"


def encode(cx: "Context", event: Any) -> Any:
    """The event's words, for passing to a foreign function. `_compiler.py` has the other form."""
    return cx._events.encode(event)


class Context:
    """A handler's only way to act on the world. Nothing counts unless the event commits."""

    now: float
    """The time of the running event."""
    me: int
    """The number of the running LP."""
    params: Any
    """The model's parameters."""

    def __init__(self, call: int, now: float, me: int, params: Any, events: TupleLayout) -> None:
        self.now, self.me, self.params = now, me, params
        self._events = events
        self._address: int | None = call

    @property
    def _call(self) -> int:
        if self._address is None:
            raise RuntimeError("a context cannot be used after its handler has returned")
        return self._address

    @property
    def lps(self) -> int:
        """The number of LPs."""
        return _foreign.lps(self._call)

    @property
    def sender(self) -> int:
        """The LP that sent the running event; -1 in `init`."""
        return _foreign.sender(self._call)

    @property
    def warmup(self) -> float:
        """The end of the warm-up, for statistics that the model keeps in its states."""
        return _foreign.warmup(self._call)

    def send(self, to: int, delay: float, event: Any = None, priority: int = 0) -> None:
        """Sends `event` to the LP `to`, after `delay`. At one time, a lower priority runs first."""
        _foreign.send(self._call, to, delay, priority, encode(self, event))

    def send_at(self, to: int, time: float, event: Any = None) -> None:
        """Sends `event` to run at the LP `to` at `time`, which may be now."""
        _foreign.send_at(self._call, to, time, encode(self, event))

    def set_timer(self, delay: float, event: Any = None) -> Timer:
        """Sends `event` to this LP after `delay`, unless the timer is cancelled first."""
        return _foreign.set_timer(self._call, delay, encode(self, event))

    def cancel(self, timer: Timer) -> None:
        """Cancels one of this LP's timers. It does nothing to 0, or to a timer that has run."""
        _foreign.cancel(self._call, timer)

    def count(self, counter: Counter, amount: int = 1) -> None:
        """Adds to a counter."""
        _foreign.count(self._call, counter, amount)

    def adjust(self, gauge: Gauge, delta: float) -> None:
        """Moves a gauge up or down."""
        _foreign.adjust(self._call, gauge, delta)

    def observe(self, tally: Tally, value: float) -> None:
        """Adds an observation to a tally."""
        _foreign.observe(self._call, tally, value)

    def random(self) -> float:
        """A uniform number from 0 up to, but not including, 1."""
        return _foreign.random(self._call)

    def uniform(self, low: float, high: float) -> float:
        """A uniform number between `low` and `high`."""
        return low + (high - low) * _foreign.random(self._call)

    def integer(self, low: int, high: int) -> int:
        """A uniform whole number from `low` up to, but not including, `high`."""
        return _foreign.integer(self._call, low, high)

    def exponential(self, mean: float) -> float:
        """An exponential variate."""
        return _foreign.exponential(self._call, mean)

    def normal(self, mean: float, sd: float) -> float:
        """A normal variate."""
        return _foreign.variate(self._call, _NORMAL, mean, sd, 0.0)

    def lognormal(self, mu: float, sigma: float) -> float:
        """A variate whose logarithm is normal, with mean `mu` and standard deviation `sigma`."""
        return _foreign.variate(self._call, _LOGNORMAL, mu, sigma, 0.0)

    def gamma(self, shape: float, scale: float) -> float:
        """A gamma variate. With a whole `shape` it is an Erlang variate."""
        return _foreign.variate(self._call, _GAMMA, shape, scale, 0.0)

    def weibull(self, shape: float, scale: float) -> float:
        """A Weibull variate."""
        return _foreign.variate(self._call, _WEIBULL, shape, scale, 0.0)

    def pareto(self, shape: float, scale: float) -> float:
        """A Pareto variate, whose least value is `scale`."""
        return _foreign.variate(self._call, _PARETO, shape, scale, 0.0)

    def beta(self, alpha: float, beta: float) -> float:
        """A beta variate."""
        return _foreign.variate(self._call, _BETA, alpha, beta, 0.0)

    def triangular(self, low: float, mode: float, high: float) -> float:
        """A triangular variate."""
        return _foreign.variate(self._call, _TRIANGULAR, low, mode, high)

    def poisson(self, mean: float) -> int:
        """A Poisson variate."""
        return int(_foreign.variate(self._call, _POISSON, mean, 0.0, 0.0))
