"""How the classes that a model declares are stored in the engine's 64-bit words."""

import ctypes
import struct
import typing
from typing import Any

import numpy as np

from ._errors import UsageError
from ._native import INLINE_WORDS

WORD_BYTES = 8


def _scalar_types(declared: type, skipped: typing.Container[str] = ()) -> dict[str, type]:
    """`bool`, `int` or `float` for each annotated field. An `IntEnum` counts as `int`."""
    types: dict[str, type] = {}
    for name, hint in typing.get_type_hints(declared).items():
        if name in skipped:
            continue
        base = getattr(hint, "__supertype__", hint)
        fitting = [t for t in (bool, int, float) if isinstance(base, type) and issubclass(base, t)]
        if not fitting:
            raise UsageError(
                f"the field `{declared.__name__}.{name}` must be an int, a float or a bool, "
                f"not {getattr(hint, '__name__', hint)}; a state may also hold arrays, "
                "as in `queue = np.zeros(100)`"
            )
        types[name] = fitting[0]
    return types


def words_of(data: bytes) -> list[int]:
    """The words of a whole number of words' bytes."""
    return list(memoryview(data).cast("Q"))


class TupleLayout:
    """An event or the parameters: a `NamedTuple` with a word for each field, or else `None`."""

    def __init__(self, declared: Any, role: str) -> None:
        self.declared = declared
        self.types = {} if declared is None else _scalar_types(declared)
        if declared is not None and getattr(declared, "_fields", None) != tuple(self.types):
            raise UsageError(f"`{role}` must be a class that derives from typing.NamedTuple")
        self.words = max(len(self.types), INLINE_WORDS)
        codes = "".join("d" if type_ is float else "q" for type_ in self.types.values())
        self._struct = struct.Struct(f"={codes}{(self.words - len(codes)) * WORD_BYTES}x")

    def __str__(self) -> str:
        return ", ".join(f"{name}: {type_.__name__}" for name, type_ in self.types.items())

    def encode(self, value: Any) -> bytes:
        if type(value) is not (self.declared or type(None)):
            raise TypeError(self.mismatch(type(value).__name__))
        fields = zip(self.types.values(), value or (), strict=True)
        return self._struct.pack(*(type_(field) for type_, field in fields))

    def read(self, address: int) -> Any:
        if self.declared is None:
            return None
        values = self._struct.unpack(ctypes.string_at(address, self._struct.size))
        return self.declared(*(t(x) for t, x in zip(self.types.values(), values, strict=True)))

    def mismatch(self, found: str) -> str:
        """The error for a send of something else."""
        wanted = getattr(self.declared, "__name__", "None, as the model declares no `event`")
        return f"the event that is sent must be {wanted}, but it is {found}"


class StateLayout:
    """A state: a NumPy record of a class's annotated fields and its arrays."""

    def __init__(self, declared: type | None) -> None:
        declared = declared or type("State", (), {})
        values = {name: getattr(declared, name) for name in dir(declared) if name[:2] != "__"}
        arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        self.types = _scalar_types(declared, skipped=arrays)
        fields: list[Any] = [(n, np.int64 if t is int else t) for n, t in self.types.items()]
        for name, value in values.items():
            where = f"`{declared.__name__}.{name}`"
            if name in arrays:
                if value.dtype.kind not in "biuf" or value.itemsize > WORD_BYTES or not value.ndim:
                    raise UsageError(f"the array {where} must hold plain numbers or booleans")
                fields.append((name, value.dtype, value.shape))
            elif name not in self.types:
                raise UsageError(f"{where} must be a NumPy array, or a field such as `{name}: int`")
        packed = np.dtype(fields, align=True)
        words = max(-(-packed.itemsize // WORD_BYTES), INLINE_WORDS)
        names = list(packed.names or ())
        places: Any = packed.fields
        layout: Any = {
            "names": names,
            "formats": [places[name][0] for name in names],
            "offsets": [places[name][1] for name in names],
            "itemsize": words * WORD_BYTES,
        }
        self.dtype: np.dtype[Any] = np.dtype(layout, align=True)
        # The record is a view of these bytes, so the padding between its fields stays zero.
        initial = bytearray(self.dtype.itemsize)
        record = np.frombuffer(initial, self.dtype)
        for name, value in values.items():
            record[name] = value
        self.initial = bytes(initial)

    def __str__(self) -> str:
        return ", ".join(f"{name}: {self.dtype[name]}" for name in self.dtype.names or ())
