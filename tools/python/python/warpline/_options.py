"""Writes Python values as command-line arguments and as TOML."""

import datetime
import json
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import UsageError


def arguments(options: Mapping[str, Any]) -> list[str]:
    """The flags for these keyword arguments. A list or a dictionary repeats its flag."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is None:
            continue
        if isinstance(value, bool | np.bool_):
            words += [flag] if value else []
        elif isinstance(value, Mapping):
            write = _swept if name == "sweep" else text
            words += [f"{flag}={key}={write(item)}" for key, item in value.items()]
        elif _is_list(value):
            words += [f"{flag}={text(item)}" for item in value]
        else:
            words.append(f"{flag}={text(value)}")
    return words


def path_argument(path: str | os.PathLike[str]) -> str:
    """A path that cannot be taken for a flag."""
    name = os.fspath(path)
    return os.path.join(os.curdir, name) if name.startswith("-") else name


def text(value: Any) -> str:
    """One value as the command reads it. A number keeps all its bits."""
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, datetime.timedelta):
        return f"{value // datetime.timedelta(microseconds=1)}us"
    return toml(value)


def toml(value: Any) -> str:
    """One value as TOML, on one line. Entries that are `None` are left out."""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        # `1e6` is a common way to write a count, and options that count refuse "1000000.0".
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fsdecode(value), ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return "{ " + ", ".join(toml_entries(value)) + " }"
    if _is_list(value):
        return "[" + ", ".join(map(toml, value)) + "]"
    raise UsageError(f"expected a number, text, a list or a dictionary, but found {value!r}")


def toml_entries(table: Mapping[Any, Any]) -> list[str]:
    """Each `key = value` of a table."""
    return [f"{_key(str(key))} = {toml(item)}" for key, item in table.items() if item is not None]


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else toml(key)


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _swept(values: Any) -> str:
    if not _is_list(values):
        return text(values)
    items = [text(value) for value in values]
    for item in items:
        if "," in item:
            raise UsageError(f"a swept value cannot hold a comma: {item}")
    return ",".join(items)
