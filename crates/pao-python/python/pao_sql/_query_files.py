"""Join graphs with unknown selectivities, without any SQL."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from . import _native
from ._errors import InputError, expect, translated
from ._keywords import to_flags
from ._wording import reword


def optimize(
    query: Mapping[str, Any],
    *,
    sampler: Callable[[str, int, int], int] | None = None,
    **settings: object,
) -> dict[str, Any]:
    """Finds a plan that costs at most alpha times the optimum with probability at least delta.

    Args:
        query: A query file, as a dict.
        sampler: `sampler(name, samples, taken)` evaluates a predicate on so many new random
            items, after `taken` earlier ones, and returns how many passed. Without it, the
            predicates' `simulate` fields are used.
        **settings: The flags of `pao-cli optimize`, such as `alpha=1.1` or `max_samples=1e6`.

    Returns:
        What `--format json` prints. A result that is not certified is no error.
    """
    if sampler is not None and not callable(sampler):
        raise InputError("sampler must be a function of a predicate's name and two counts")
    with translated():
        text = _native.optimize(_json("query", query), to_flags(settings), sampler)
    result: dict[str, Any] = json.loads(text)
    return result


def verify(query: Mapping[str, Any], result: Mapping[str, Any]) -> str:
    """Rechecks a result of `optimize` from its counts and plan, and says what it proves.

    Raises:
        Error: The result's claims do not follow.
    """
    with translated():
        return reword(_native.verify(_json("query", query), _json("result", result)))


def _json(what: str, value: Mapping[str, Any]) -> str:
    expect(what, value, Mapping, "a dict")
    try:
        return json.dumps(dict(value), allow_nan=False, default=_plain)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} cannot be written as JSON: {error}") from error


def _plain(value: Any) -> Any:
    """Counts often come from NumPy."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"it holds a {type(value).__name__}")
