"""Frames of all kinds as Arrow streams."""

from collections.abc import Mapping
from typing import Any

from ._errors import InputError


def capsule(name: str, source: Any) -> object:
    """What `__arrow_c_stream__` gives for the source. Its buffers are shared, not copied."""
    try:
        table = _as_table(source)
        if hasattr(table, "__arrow_c_stream__"):
            return table.__arrow_c_stream__()
    except Exception as error:
        raise InputError(f"table {name} cannot be read as Arrow: {error}") from error
    raise InputError(
        f"table {name} must be a path, a pandas or Polars frame, a dict of columns, or have "
        f"__arrow_c_stream__; it is a {type(source).__name__}"
    )


def _as_table(source: Any) -> Any:
    library = type(source).__module__.split(".")[0].lstrip("_")
    if isinstance(source, Mapping):
        import pyarrow

        return pyarrow.table(dict(source))
    if library in ("pandas", "polars") and hasattr(source, "to_frame") and source.shape[1:] == ():
        source = source.to_frame()
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        import pyarrow

        # An index with names holds data, such as the keys of groups. Any other only numbers rows.
        has_keys = any(name is not None for name in source.index.names)
        return pyarrow.Table.from_pandas(source, preserve_index=has_keys)
    if library == "polars" and hasattr(source, "collect"):
        return source.collect()
    if library == "duckdb" and not hasattr(source, "__arrow_c_stream__"):
        return source.to_arrow_reader() if hasattr(source, "to_arrow_reader") else source.arrow()
    return source
