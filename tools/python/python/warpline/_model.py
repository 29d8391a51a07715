"""The declaration of a model whose handlers are written in Python."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

from ._context import Context, Counter, Gauge, Tally
from ._errors import CompileError, UsageError
from ._inspection import fingerprint
from ._layout import StateLayout, TupleLayout

Init = TypeVar("Init", bound=Callable[[Any, Context], None])
Handle = TypeVar("Handle", bound=Callable[[Any, Any, Context], None])
Links = Iterable[tuple[int, int, float]]

# A parameter is given as a keyword argument, so it cannot have the name of an option.
_OPTION_NAMES = """
    audit batch_means cancellation checkpoint_interval collection compiled confidence cores csv
    depth_limit detection digest end independent jobs max_replications measure memory_limit mode
    no_pin no_store plots precision quiet replications report resume runs_csv sample_every save
    means_to_end save_every seed set share shuffle_ties stable store sweep threads trace
    trace_from trace_lps trace_to until wall_limit warmup
""".split()


class Handlers(Protocol):
    """A model's `init` and `handle` as C functions, whose code lives as long as this does."""

    init_address: int
    handle_address: int

    def failure(self, first: int, second: int) -> tuple[str, BaseException | None]:
        """The description of the exception that a handler passed to `raised`, and its object."""


class Model:
    """A set of logical processes (LPs) that each own a state, and exchange events.

    Args:
        name: Names the model in results, snapshots and study stores.
        state: A class whose annotated `int`, `float` and `bool` fields, and whose NumPy arrays,
            make up one LP's state. Each starts from its value in the class, or from zero.
        event: A `NamedTuple` of `int`, `float` and `bool` fields. Without it, events are `None`.
        params: Another such `NamedTuple`. Its fields are keyword arguments of `run` and `study`.
        lps: The number of LPs.
        end: The end time of a run that is given neither `end` nor `until`.
        lookahead: The least delay of a send from one LP to another, for conservative mode.
        links: In place of `lookahead`, each `(sender, receiver, least delay)` that may occur.

    Each of the last four may be a function of the parameters.
    """

    def __init__(
        self,
        name: str,
        *,
        state: type | None = None,
        event: type | None = None,
        params: type | None = None,
        lps: int | Callable[[Any], int] = 1,
        end: float | Callable[[Any], float] | None = None,
        lookahead: float | Callable[[Any], float] | None = None,
        links: Links | Callable[[Any], Links] | None = None,
    ) -> None:
        if lookahead is not None and links is not None:
            raise UsageError("give `lookahead` or `links`, not both")
        self.name = name
        self._state = StateLayout(state)
        self._event = TupleLayout(event, "event")
        self._params = TupleLayout(params, "params")
        for taken in self._params.types.keys() & _OPTION_NAMES:
            raise UsageError(f"the parameter `{taken}` has the name of an option: rename it")
        self._lps, self._end, self._lookahead = lps, end, lookahead
        self._links = links if links is None or callable(links) else tuple(links)
        self._measures: list[tuple[str, str]] = []
        self._init: Any = None
        self._handle: Any = None
        self._compiled: tuple[str, Handlers] | None = None

    def counter(self, name: str) -> Counter:
        """Declares a count that only rises."""
        return Counter(self._declare("counter", name))

    def gauge(self, name: str) -> Gauge:
        """Declares a level. The measure `NAME.mean` is its time-weighted average."""
        return Gauge(self._declare("gauge", name))

    def tally(self, name: str) -> Tally:
        """Declares a set of observations, with the measures `NAME.mean`, `NAME.p99` and others."""
        return Tally(self._declare("tally", name))

    def init(self, function: Init) -> Init:
        """Decorates `init(state, cx)`, which sets an LP up and sends its first events."""
        self._init = function
        return function

    def handle(self, function: Handle) -> Handle:
        """Decorates `handle(state, event, cx)`, which runs one event."""
        self._handle = function
        return function

    def compile(self) -> None:
        """Compiles the handlers now, which the first run would otherwise do.

        They are compiled again if they change, or a function or a constant that they use does.
        """
        self._compiled_handlers(self._revision())

    def _declare(self, kind: str, name: str) -> int:
        # A notebook cell that is run again declares its measures again.
        if (kind, name) not in self._measures:
            self._measures.append((kind, name))
        return self._measures.index((kind, name))

    def _revision(self) -> str:
        """A hash of all that the results depend on, apart from the options."""
        for name, function in [("init", self._init), ("handle", self._handle)]:
            if function is None:
                raise UsageError(f"the model has no `{name}`: decorate one with @model.{name}")
        layouts = (str(self._state), self._state.initial, str(self._event), self._params.declared)
        shape = (self._lps, self._end, self._lookahead, self._links, self._measures)
        return fingerprint((self._init, self._handle, layouts, shape))

    def _compiled_handlers(self, revision: str) -> Handlers:
        if self._compiled is None or self._compiled[0] != revision:
            try:
                from ._compiler import CompiledHandlers
            except ImportError as error:
                raise CompileError(
                    f"compiled handlers need Numba ({error}): pip install numba, "
                    "or pass compiled=False"
                ) from error
            self._compiled = (revision, CompiledHandlers(self))
        return self._compiled[1]
