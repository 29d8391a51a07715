"""The results of a run and of a study."""

import html
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas

Columns = dict[str, NDArray[Any]]

_ESTIMATE_KEYS = ("n", "mean", "std_dev", "half_width", "low", "high")
_MOST_ROWS_PRINTED = 60


class _Document(Mapping[str, Any]):
    """The object that the command prints with `--json`, and its HTML report."""

    def __init__(self, data: dict[str, Any], page: str | None) -> None:
        self.data = data
        """The JSON as plain dictionaries, lists and numbers. `result[key]` reads it too."""
        self.html = page
        """The page that `--report` writes, unless `plots` was false."""

    def __getitem__(self, key: str) -> Any:
        return self.data[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def __len__(self) -> int:
        return len(self.data)

    @property
    def warnings(self) -> list[str]:
        """What is likely to be a mistake in the model or the options."""
        return list(self.data["warnings"])

    def _repr_html_(self) -> str:
        if self.html is None:
            return f"<pre>{html.escape(repr(self))}</pre>"
        # The frame keeps the page's styles and the notebook's apart.
        return (
            f'<iframe title="Warpline report" sandbox srcdoc="{html.escape(self.html)}" '
            'style="width: 100%; height: 40em; border: 0; resize: vertical"></iframe>'
        )


class Result(_Document):
    """What one run gave. It prints as the command's summary, and a notebook shows its report."""

    def __init__(
        self, data: dict[str, Any], page: str | None, summary: str, states: NDArray[Any] | None
    ) -> None:
        super().__init__(data, page)
        self._summary = summary
        self.states = states
        """The final state of each LP as a structured array, for a model written in Python."""

    def __repr__(self) -> str:
        return self._summary.rstrip()

    @property
    def results(self) -> Any:
        """The model's own results, such as those of each station."""
        return self.data["results"]

    @property
    def measures(self) -> dict[str, Any]:
        """The final reading of each measure, by its name. One that has no value is `None`."""
        return dict(self.data["measures"])

    @property
    def series(self) -> Columns:
        """The samples: an array for `time` and for each measure, with NaN for no value."""
        return {name: np.array(x, dtype=float) for name, x in self.data.get("series", {}).items()}

    def to_frame(self) -> "pandas.DataFrame":
        """The series as a data frame, indexed by time."""
        return _frame(self.series or {"time": np.empty(0)}).set_index("time")


class StudyResult(_Document):
    """What a study found. It prints as a table, and a notebook shows its report."""

    def __repr__(self) -> str:
        rows = [[*self.data["sweeps"], "measure", "n", "mean", "+/-"]]
        for point, name, found in self._measures():
            figures = (found["mean"], found["half_width"])
            cells = ["-" if figure is None else f"{figure:.6g}" for figure in figures]
            rows.append([*map(str, point["parameters"].values()), name, str(found["n"]), *cells])
        shown, left = rows[: _MOST_ROWS_PRINTED + 1], len(rows) - _MOST_ROWS_PRINTED - 1
        widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in shown]
        return "\n".join(lines + ([f"{left} more rows are in `table`"] if left > 0 else []))

    @property
    def table(self) -> Columns:
        """A row for each measure at each point, with the mean and its confidence interval."""
        rows = []
        for point, name, found in self._measures():
            difference = found["difference"] or {}
            figures = [found[key] for key in _ESTIMATE_KEYS]
            figures += [difference.get("mean"), difference.get("half_width")]
            rows.append((point, [name, *figures]))
        own = {"measure": str, **dict.fromkeys(_ESTIMATE_KEYS, float), "n": int}
        return self._columns(own | {"difference": float, "difference_half_width": float}, rows)

    @property
    def runs(self) -> Columns:
        """A row for each measure in each run, with the run's seed."""
        rows = [
            (point, [replication, seed, name, found["values"][replication]])
            for point in self.data["points"]
            for replication, seed in enumerate(point["seeds"])
            for name, found in point["measures"].items()
        ]
        own = {"replication": int, "seed": np.uint64, "measure": str, "value": float}
        return self._columns(own, rows)

    def to_frame(self) -> "pandas.DataFrame":
        """`table` as a data frame."""
        return _frame(self.table)

    def runs_frame(self) -> "pandas.DataFrame":
        """`runs` as a data frame."""
        return _frame(self.runs)

    def _measures(self) -> Iterator[tuple[Any, str, Any]]:
        for point in self.data["points"]:
            for name, found in point["measures"].items():
                yield point, name, found

    def _columns(self, own: Mapping[str, Any], rows: list[tuple[Any, list[Any]]]) -> Columns:
        """A column for each swept parameter, and then those whose types are in `own`."""
        columns = {}
        for name in self.data["sweeps"]:
            values = [point["parameters"][name] for point, _ in rows]
            columns[f"parameter.{name}" if name in own else name] = np.array(values)
        for index, (name, dtype) in enumerate(own.items()):
            columns[name] = np.array([cells[index] for _, cells in rows], dtype=dtype)
        return columns


def _frame(columns: Columns) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError("data frames need pandas: pip install pandas") from error
    return pandas.DataFrame(columns)
