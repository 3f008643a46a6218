"""Exceptions and warnings."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from . import _native
from ._wording import reword


class Error(Exception):
    """Any failure of pao. If your function raised an exception, that is its `__cause__`."""

    summary: dict[str, Any] | None = None
    """The calls that the query had made, as in `Result.summary`. None if no query had started."""


class InputError(Error):
    """The query, a table, a function or a setting cannot be used."""


class CapError(Error):
    """One more call would have passed `max_calls` or `max_spend`."""


class Note(UserWarning):
    """Something that did not stop the query: how a file was read, or calls that gave NULL."""


@contextmanager
def translated() -> Iterator[None]:
    """Turns what the native module raises into an `Error`."""
    try:
        yield
    except _native.Failure as failure:
        kind, message, cause, summary = failure.args
        if cause is not None and not isinstance(cause, Exception):
            raise cause from None
        error = {"input": InputError, "cap": CapError}.get(kind, Error)(reword(message))
        error.summary = summary and json.loads(summary)
        raise error from cause


def expect(what: str, value: object, kinds: type | tuple[type, ...], wanted: str) -> None:
    """Refuses an argument of the wrong type, and text that is not Unicode."""
    if not isinstance(value, kinds):
        raise InputError(f"{what} must be {wanted}, not {type(value).__name__}")
    if isinstance(value, str):
        try:
            value.encode()
        except UnicodeEncodeError as error:
            raise InputError(f"{what} is not valid Unicode") from error
