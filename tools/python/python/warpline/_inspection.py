"""Finds the functions and constants that a handler uses."""

import contextlib
import dis
import enum
import hashlib
import itertools
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = sys.stdlib_module_names | {"numba", "numpy", "scipy", "warpline"}


def _is_library(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] in _LIBRARIES


def users_function(value: Any) -> FunctionType | None:
    """The Python function that `value` is, or that Numba made it from, unless it is a library's."""
    function = getattr(value, "py_func", value) if callable(value) else None
    is_users = isinstance(function, FunctionType) and not _is_library(function.__module__)
    return function if is_users else None


def is_users_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and not _is_library(value.__name__)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of `code`, and of the functions that it defines."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def names_in(code: CodeType) -> list[str]:
    """The names of the globals and the attributes that `code` uses."""
    return sorted({step.argval for step in _instructions(code) if step.opcode in dis.hasname})


def globals_in(code: CodeType) -> list[str]:
    """The names of the globals that `code` reads."""
    return sorted({step.argval for step in _instructions(code) if step.opname == "LOAD_GLOBAL"})


def reads_attribute(function: FunctionType, module: ModuleType, attribute: str) -> bool:
    """Whether `function` has the expression `module.attribute`, under any name for the module."""
    variables = function.__globals__ | closure_of(function)
    return any(
        first.opname in ("LOAD_GLOBAL", "LOAD_DEREF")
        and variables.get(first.argval) is module
        and second.opname in ("LOAD_ATTR", "LOAD_METHOD")
        and second.argval == attribute
        for first, second in itertools.pairwise(_instructions(function.__code__))
    )


def members(namespace: dict[str, Any], names: list[str]) -> dict[str, Any]:
    return {name: namespace[name] for name in names if name in namespace}


def closure_of(function: FunctionType) -> dict[str, Any]:
    """The variables of enclosing functions that `function` uses, if they have values."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):
            values[name] = cell.cell_contents
    return values


def fingerprint(value: Any) -> str:
    """A hash of `value`, and of the code and the constants that its functions use."""
    digest = hashlib.sha256()
    for part in _parts(value, [], ()):
        digest.update(b"%d:%b" % (len(part), part))
    return digest.hexdigest()[:16]


def _parts(value: Any, names: list[str], enclosing: tuple[int, ...]) -> Iterator[bytes]:
    """`names` are the attributes that matter in a module or an object."""
    if id(value) in enclosing:
        return
    inner: Any = ()
    if function := users_function(value):
        names = names_in(function.__code__)
        used = (members(function.__globals__, globals_in(function.__code__)), closure_of(function))
        inner = (function.__code__, function.__defaults__, function.__kwdefaults__, *used)
    elif isinstance(value, CodeType):
        inner = (value.co_code, value.co_names, value.co_varnames, value.co_consts)
    elif isinstance(value, np.ndarray):
        inner = (str(value.dtype), value.shape, value.tobytes())
    elif isinstance(value, bytes):
        yield value
    elif isinstance(value, tuple | list):
        yield b"%d items" % len(value)
        inner = value
    elif isinstance(value, dict):
        inner = list(value.items())
    elif isinstance(value, set | frozenset):
        inner = sorted(map(repr, value))
    elif isinstance(value, enum.EnumType):
        inner = [repr(value.__members__)]
    elif isinstance(value, type) and hasattr(value, "_fields"):
        inner = [value._fields, getattr(value, "_field_defaults", None)]
    elif isinstance(value, ModuleType):
        inner = [value.__name__, members(vars(value), names) if is_users_module(value) else None]
    elif isinstance(value, type):
        inner = [value.__name__, members(dict(vars(value)), names)]
    else:
        # An address differs from one process to the next.
        yield repr(value).partition(" at 0x")[0].encode(errors="backslashreplace")
    for item in inner:
        yield from _parts(item, names, (*enclosing, id(value)))
