"""Tables, functions and the queries on them."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Sequence
from typing import Any

from . import _functions, _native, _tables
from ._errors import InputError, expect, translated
from ._keywords import to_flags
from ._observer import Observer
from ._result import Plan, Result

_TYPES: dict[type, str] = {bool: "boolean", int: "bigint", float: "double", str: "text"}


def connect(
    cache: str | os.PathLike[str] | bool | None = None,
    *,
    progress: bool | None = None,
    **settings: object,
) -> Connection:
    """Starts a session with no tables and no functions.

    Args:
        cache: The file in which answers are kept between queries, or False for none. By default
            it is in the user's cache folder. It holds the answers of models, and of functions
            that have a version.
        progress: Whether to show a bar. By default it is shown in a terminal or a notebook.
        **settings: The flags of `pao-cli run`, with underscores: `alpha`, `jobs`, `max_calls`,
            `on_error="null"`, `llm_url`, `llm_model`, `postgres` and so on. A list repeats a
            flag, and a dict gives its `NAME=VALUE` pairs. Each cap holds for one query.
    """
    if cache is False:
        settings["no_cache"] = True
    elif cache is not True and cache is not None:
        expect("cache", cache, (str, os.PathLike), "a path or False")
        settings["cache"] = os.path.expanduser(cache)
    with translated():
        return Connection(_native.Session(to_flags(settings)), progress)


class Connection:
    """Tables and functions. Make one with `connect`. Several threads may query it at once."""

    def __init__(self, session: _native.Session, progress: bool | None) -> None:
        self._session: _native.Session | None = session
        self._progress = progress
        self._functions: dict[str, _functions.Definition] = {}

    def register(self, name: str, source: object, **reading: object) -> None:
        """Makes a table, in place of any of that name.

        Args:
            name: Its name in SQL, in any case.
            source: A pandas or Polars frame, a DuckDB result, a dict of columns, or anything with
                `__arrow_c_stream__`. It is read now, and its memory is shared. Or the path of a
                file, a folder or a pattern, which each query reads anew.
            **reading: For a path, the flags for tables, such as `delimiter=";"` or `sheet="Q3"`.
        """
        expect("a table's name", name, str, "a str")
        with translated():
            if isinstance(source, str | os.PathLike):
                self._open().register_path(name, os.path.expanduser(source), to_flags(reading))
            elif reading:
                raise InputError(f"{next(iter(reading))} is for files, and table {name} is none")
            else:
                self._open().register_stream(name, _tables.capsule(name, source))

    def function(
        self,
        name: str,
        fn: Callable[..., Any],
        returns: str | type = "boolean",
        cost: float | None = None,
        batched: bool = False,
        *,
        version: str | int | None = None,
        batch_size: int = 256,
    ) -> None:
        """Makes a function for SQL, in place of any of that name.

        It must give equal answers for equal arguments, since calls are moved, skipped and
        remembered. A NULL argument gives NULL without a call, and an answer of None is NULL.

        Args:
            name: Its name in SQL.
            fn: Takes the arguments of one call. It runs on the thread of the query, unless `jobs`
                is above 1. An `async` one runs on pao's own event loop, 8 calls at a time.
            returns: "boolean", "bigint", "double" or "text"; or bool, int, float or str.
            cost: The price of one call, in joined rows of 20 ns. By default it is measured.
            batched: Whether `fn` takes one list for each argument, and returns a list.
            version: Keeps its answers in the cache, under its name and this version. Change it
                whenever the answers would change.
            batch_size: The most calls in one batch.
        """
        self._open()
        expect("a function's name", name, str, "a str")
        if not callable(fn):
            raise InputError(f"function {name} must be callable, not {type(fn).__name__}")
        returns = _TYPES.get(returns, returns) if isinstance(returns, type) else returns
        expect("returns", returns, str, "boolean, bigint, double or text")
        expect("cost", cost, (numbers.Real, type(None)), "a number")
        expect("version", version, (str, int, type(None)), "a str")
        if not isinstance(batch_size, int) or not 1 <= batch_size < 2**32:
            raise InputError(f"batch_size must be a whole number of at least 1, not {batch_size!r}")
        definition = _functions.Definition(
            name=name,
            call=fn,
            returns=str(returns),
            cost=cost,
            version=None if version is None else str(version),
            batch_size=batch_size if batched else None,
            is_async=_functions.is_async(fn),
        )
        with translated():
            _native.check_function(definition)
        self._functions[name.strip().lower()] = definition

    def sql(self, query: str, params: Sequence[object] | None = None) -> Result:
        """Runs a query to its end, making only the calls that its rows need.

        Args:
            query: One SQL query.
            params: On PostgreSQL, the values of `$1`, `$2` and so on.

        Raises:
            Error: There is no result. Its `summary` has the calls that were made.
        """
        return Result(self._execute(query, params, is_run=True))

    def explain(self, query: str, params: Sequence[object] | None = None) -> Plan:
        """Plans a query, and forecasts its calls. Functions are called only for samples."""
        return Plan(self._execute(query, params, is_run=False).plan)

    def close(self) -> None:
        """Lets go of the tables, the functions and the cache. Results stay valid."""
        self._session = None
        self._functions.clear()

    def __enter__(self) -> Connection:  # noqa: PYI034 (Python 3.10 has no Self)
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self) -> _native.Session:
        if self._session is None:
            raise InputError("the connection is closed")
        return self._session

    def _execute(
        self, query: str, params: Sequence[object] | None, is_run: bool
    ) -> _native.Outcome:
        expect("the query", query, str, "a str")
        expect("params", params, (list, tuple, type(None)), "a list")
        values = [_parameter(value) for value in params] if params else None
        calls = _functions.Calls()
        functions = [calls.prepare(function) for function in list(self._functions.values())]
        observer = Observer(self._progress, calls.stop)
        try:
            with translated():
                outcome = self._open().execute(query, is_run, values, functions, observer)
        finally:
            calls.stop()
            observer.close()
        for warning in outcome.warnings:
            observer.note(warning)
        return outcome


def _parameter(value: object) -> str | None:
    """The value as PostgreSQL reads it from text."""
    if isinstance(value, bytes):
        return "\\x" + value.hex()
    if isinstance(value, list | tuple):
        items = ((item, _parameter(item)) for item in value)
        return "{" + ",".join(_element(item, text) for item, text in items) + "}"
    return None if value is None else str(value)


def _element(item: object, text: str | None) -> str:
    if text is None or isinstance(item, list | tuple):
        return text or "NULL"
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
