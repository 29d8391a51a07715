"""Runs a model's handlers as ordinary Python, called back from the engine."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _foreign
from ._context import Context
from ._layout import StateLayout
from ._model import Model


class State:
    """A copy of an LP's state. Like a compiled one, it converts what is assigned to a field."""

    def __init__(self, layout: StateLayout, data: bytearray) -> None:
        record = np.frombuffer(data, layout.dtype)
        vars(self).update(_State__record=record, _State__types=layout.types)

    def __getattr__(self, name: str) -> Any:
        value = self.__field(name)[0]
        return value.item() if name in self.__types else value

    def __setattr__(self, name: str, value: Any) -> None:
        field = self.__field(name)
        field[0] = self.__types[name](value) if name in self.__types else value

    def __repr__(self) -> str:
        fields = (f"{name}={getattr(self, name)!r}" for name in self.__record.dtype.names)
        return f"State({', '.join(fields)})"

    def __field(self, name: str) -> Any:
        if name not in self.__record.dtype.names:
            raise AttributeError(f"the state has no field `{name}`")
        return self.__record[name]


class InterpretedHandlers:
    """A model's handlers as `ctypes` callbacks."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._exceptions: list[BaseException] = []
        init, handle, events = model._init, model._handle, model._event
        self._init = self._callback(lambda state, _, cx: init(state, cx))
        self._handle = self._callback(lambda state, at, cx: handle(state, events.read(at), cx))
        self.init_address = ctypes.cast(self._init, ctypes.c_void_p).value or 0
        self.handle_address = ctypes.cast(self._handle, ctypes.c_void_p).value or 0

    def failure(self, first: int, second: int) -> tuple[str, BaseException | None]:
        error = self._exceptions[first]
        return f"{type(error).__name__}: {error}".removesuffix(": "), error

    def _callback(self, function: Callable[[State, int, Context], None]) -> Any:
        model, size = self._model, self._model._state.dtype.itemsize

        def callback(call: int, state: int, event: int, params: int, now: float, me: int) -> None:
            # A debugger may keep the handler's variables, so none may point into the engine.
            data = bytearray(ctypes.string_at(state, size))
            cx = Context(call, now, me, model._params.read(params), model._event)
            try:
                function(State(model._state, data), event, cx)
                ctypes.memmove(state, bytes(data), size)
            except BaseException as error:
                self._exceptions.append(error)
                _foreign.raised(call, len(self._exceptions) - 1, 0)
            finally:
                cx._address = None

        return _foreign.Handler(callback)
