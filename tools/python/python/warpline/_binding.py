"""What the engine reads of a Python model during one run or study."""

import operator
import re
from dataclasses import dataclass
from typing import Any

from ._errors import UsageError
from ._inspection import fingerprint
from ._interpreter import InterpretedHandlers
from ._layout import words_of
from ._model import Handlers, Model

_MAX_LPS = 1 << 30
_RAISED = re.compile(r"(LP \d+ at time \S+: )<exception (\d+) (\d+)>")


@dataclass
class Instance:
    """A model with the values of its parameters. `model.rs` reads these fields."""

    name: str
    identity: list[tuple[str, str]]
    lps: int
    end: float | None
    lookahead: float | None
    links: list[tuple[int, int, float]] | None
    measures: list[tuple[str, str]]
    params: list[int]
    initial_state: list[int]
    event_words: int
    init: int
    handle: int


class Binding:
    """Gives the engine the model at each point of a study, and keeps the handlers' code alive."""

    def __init__(self, model: Model, *, compiled: bool, keeps_states: bool) -> None:
        self.model = model
        self.name = model.name
        self.revision = model._revision()
        self.keeps_states = keeps_states
        self.states: bytes | None = None
        self._handlers: Handlers = (
            model._compiled_handlers(self.revision) if compiled else InterpretedHandlers(model)
        )

    def instance(self, settings: list[str]) -> Instance:
        """The model with each `NAME=VALUE` in `settings` in place of that parameter's default."""
        model = self.model
        params = self._parameters(settings)

        def value_of(declared: Any) -> Any:
            return declared(params) if callable(declared) else declared

        lps, links = operator.index(value_of(model._lps)), value_of(model._links)
        if not 0 <= lps <= _MAX_LPS:
            raise UsageError(f"`lps` must be from 0 to {_MAX_LPS}, not {lps}")
        identity = [(name, repr(getattr(params, name))) for name in model._params.types]
        identity += [("state fields", str(model._state)), ("event fields", str(model._event))]
        identity.append(("initial state", fingerprint(model._state.initial)))
        return Instance(
            name=model.name,
            identity=identity,
            lps=lps,
            end=value_of(model._end),
            lookahead=value_of(model._lookahead),
            links=None if links is None else [(a, b, delay) for a, b, delay in links],
            measures=model._measures,
            params=words_of(model._params.encode(params)),
            initial_state=words_of(model._state.initial),
            event_words=model._event.words,
            init=self._handlers.init_address,
            handle=self._handlers.handle_address,
        )

    def explain(self, message: str) -> tuple[str, BaseException | None]:
        """The engine's message, with a handler's exception in words, and that exception."""
        found = _RAISED.match(message)
        if found is None:
            return message, None
        description, cause = self._handlers.failure(int(found[2]), int(found[3]))
        return found[1] + description + message[found.end() :], cause

    def _parameters(self, settings: list[str]) -> Any:
        layout = self.model._params
        values = dict(getattr(layout.declared, "_field_defaults", {}))
        for setting in settings:
            name, _, text = setting.partition("=")
            if name not in layout.types:
                known = ", ".join(layout.types) or "none"
                raise UsageError(f"there is no parameter `{name}`; the model has {known}")
            values[name] = _parse(name, layout.types[name], text)
        for name, type_ in layout.types.items():
            if name not in values:
                raise UsageError(f"the parameter `{name}` has no default, so it must be given")
            values[name] = type_(values[name])
        return layout.declared and layout.declared(**values)


def _parse(name: str, type_: type, text: str) -> Any:
    try:
        return {"true": True, "false": False}[text] if type_ is bool else type_(text)
    except (KeyError, ValueError):
        raise UsageError(f"the parameter `{name}` takes {type_.__name__}, not `{text}`") from None
