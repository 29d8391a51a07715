"""Queueing networks as Python objects.

Each part is a dictionary with the keys of a network's TOML file, which the engine checks when
the network is run. Write `class_` for the key `class`.
"""

import os
from collections.abc import Mapping
from typing import Any, ClassVar

from ._options import toml_entries

__all__ = [
    "Distribution",
    "Fork",
    "JobClass",
    "Join",
    "Network",
    "Part",
    "Region",
    "Router",
    "Source",
    "Station",
    "constant",
    "exponential",
    "uniform",
]


class Distribution(dict[str, Any]):
    """Any distribution of the file format, as in `Distribution("erlang", phases=2, mean=1)`."""

    def __init__(self, dist: str, **keys: Any) -> None:
        super().__init__(dist=dist, **keys)


def constant(value: float) -> Distribution:
    """Always `value`."""
    return Distribution("constant", value=value)


def exponential(mean: float | None = None, *, rate: float | None = None) -> Distribution:
    """The exponential distribution with this `mean` or this `rate`."""
    return Distribution("exponential", mean=mean, rate=rate)


def uniform(min: float, max: float) -> Distribution:
    """The uniform distribution from `min` to `max`."""
    return Distribution("uniform", min=min, max=max)


class Part(dict[str, Any]):
    """One named table of a network's file."""

    table: ClassVar[str]

    def __init__(self, name: str, **keys: Any) -> None:
        super().__init__({key.removesuffix("_"): x for key, x in {"name": name, **keys}.items()})


class Source(Part):
    """Creates jobs. It needs `interarrival` and `to`."""

    table = "source"


class Station(Part):
    """Serves jobs. It needs `service` and `to`."""

    table = "station"


class Router(Part):
    """Passes jobs on in no time. It needs `to`."""

    table = "router"


class Fork(Part):
    """Splits a job among the nodes in `to`."""

    table = "fork"


class Join(Part):
    """Waits for all the pieces of a job. It needs `to`."""

    table = "join"


class Region(Part):
    """Limits the jobs at its `nodes`."""

    table = "region"


class JobClass(Part):
    """A class of jobs."""

    table = "class"


class Network:
    """A queueing network, for `warpline.run` and `warpline.study`.

    As in a file, the order of the nodes decides which random numbers each of them draws.
    """

    def __init__(self, *parts: Part) -> None:
        self.parts = list(parts)

    def __repr__(self) -> str:
        return self.to_toml()

    def add(self, *parts: Part) -> None:
        """Adds nodes, regions and classes."""
        self.parts += parts

    def to_toml(self) -> str:
        """The network as a file for the `warpline` command."""
        return _file_text(self)


def _file_text(network: Network | Mapping[str, Any]) -> str:
    lines: list[str] = []
    tables: list[tuple[str, Mapping[str, Any]]] = []
    if isinstance(network, Network):
        tables += [(part.table, part) for part in network.parts]
    else:
        for key, value in network.items():
            if isinstance(value, list | tuple) and all(isinstance(x, Mapping) for x in value):
                tables += [(key, table) for table in value]
            else:
                lines += toml_entries({key: value})
    for kind, table in tables:
        lines += ["", f"[[{kind}]]", *toml_entries(_with_absolute_files(table))]
    return "\n".join(lines).lstrip() + "\n"


def _with_absolute_files(table: Mapping[str, Any]) -> dict[str, Any]:
    """The engine looks for a trace beside the network's file, which Python users never see."""
    copy: dict[str, Any] = {
        key: _with_absolute_files(value) if isinstance(value, Mapping) else value
        for key, value in table.items()
    }
    if "dist" in copy and isinstance(copy.get("file"), str | os.PathLike):
        copy["file"] = os.path.abspath(copy["file"])
    return copy
