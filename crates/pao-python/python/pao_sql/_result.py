"""What a query gives."""

from __future__ import annotations

import importlib
import json
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import Error
from ._wording import reword

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

_SHOWN_ROWS = 10
_SHOWN_CHARS = 60


class Plan(dict[str, Any]):
    """How a query is run, and what is proven of it.

    It holds the fields of `pao-cli optimize --format json`, and prints as that command does.
    """

    def __init__(self, plan: _native.Plan) -> None:
        super().__init__(json.loads(plan.json()))
        self._plan = plan

    @property
    def certified(self) -> bool:
        """Whether the calls are proven to cost at most alpha times those of the best order."""
        return bool(self["certified"])

    @property
    def verdict(self) -> str:
        """What was proven, or why nothing was."""
        return reword(self._plan.verdict())

    @property
    def statement(self) -> str | None:
        """On PostgreSQL, a statement that follows the plan, and that any client can run."""
        return self._plan.statement()

    def to_dot(self) -> str:
        """The joins, for Graphviz."""
        return self._plan.dot()

    def to_html(self, title: str = "the query") -> str:
        """A whole page that shows why the plan is safe, as `--report` writes."""
        return self._plan.html(title)

    def __repr__(self) -> str:
        return reword(self._plan.text()).rstrip()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def _repr_html_(self) -> str:
        return reword(self._plan.fragment())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


class Result:
    """The rows of a query, in memory. Reading them again makes no call."""

    summary: dict[str, Any]
    """`calls`, `failed_calls`, `proven_ratio` and `certified`, as `--summary` writes them."""

    plan: Plan
    """The order of the calls, and what is proven of their price."""

    def __init__(self, outcome: _native.Outcome) -> None:
        self.summary = json.loads(outcome.summary)
        self.plan = Plan(outcome.plan)
        self._rows = outcome.rows
        self._spent = outcome.spent

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._rows.names()

    def to_arrow(self) -> pyarrow.Table:
        """The rows as a table that shares their memory."""
        return _library("pyarrow").table(self)

    def to_pandas(self) -> pandas.DataFrame:
        """The rows as a pandas frame."""
        _library("pandas")
        frame: pandas.DataFrame = self.to_arrow().to_pandas()
        return frame

    def to_polars(self) -> polars.DataFrame:
        """The rows as a Polars frame."""
        library = _library("polars")
        if len(set(self.columns)) < len(self.columns):
            raise Error("Polars needs a name of its own for each column; give them with AS")
        frame: polars.DataFrame = library.from_arrow(self.to_arrow())
        return frame

    def fetchall(self) -> list[tuple[Any, ...]]:
        """The rows as tuples of Python values."""
        return list(zip(*(column.to_pylist() for column in self.to_arrow().columns), strict=True))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The rows for any library that takes Arrow's PyCapsule interface."""
        return self._rows.__arrow_c_stream__(requested_schema)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        rows = [[_cut(cell) for cell in row] for row in self._rows.texts(_SHOWN_ROWS)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["─" * width for width in widths])
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, f"({self._count()})"])

    def _repr_html_(self) -> str:
        spent = f" {self._spent.splitlines()[0]}" if self._spent else ""
        plan = self.plan._repr_html_() if self.summary["calls"] or "bill" in self.plan else ""
        return self._rows.html(_SHOWN_ROWS, f"{self._count().capitalize()}.{reword(spent)}") + plan

    def _count(self) -> str:
        if len(self) > _SHOWN_ROWS:
            return f"the first {_SHOWN_ROWS} of {len(self):,} rows"
        return "1 row" if len(self) == 1 else f"{len(self)} rows"


def _cut(text: str) -> str:
    return text if len(text) <= _SHOWN_CHARS else text[: _SHOWN_CHARS - 1] + "…"


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise Error(f"this needs {name}; add it with: pip install {name}") from error
