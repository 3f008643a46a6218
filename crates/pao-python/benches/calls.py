"""Times a Python function in pao and in DuckDB, and the registration of large frames.

It needs the wheel, duckdb, pandas and polars.
"""

import resource
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pao_sql
import polars as pl
import pyarrow as pa

CALLS = 2_000_000
FRAME_ROWS = 10_000_000
RUNS = 5

FUNCTIONS: dict[str, tuple[str, list[str], Callable[..., bool]]] = {
    "an integer": ("x", ["BIGINT"], lambda x: x % 7 == 0),
    "a text": ("s", ["VARCHAR"], lambda s: s.endswith("7")),
    "both": ("x, s", ["BIGINT", "VARCHAR"], lambda x, s: x % 7 == 0 and s.endswith("7")),
}


def timed(db: Any, query: str) -> tuple[float, Any]:
    """The best time in nanoseconds a row, and the rows."""
    times = []
    for _ in range(RUNS):
        start = time.perf_counter()
        rows = db.sql(query).fetchall()
        times.append(time.perf_counter() - start)
    return min(times) / CALLS * 1e9, rows


def calls() -> None:
    table = pa.table({"x": range(CALLS), "s": [f"review number {n}" for n in range(CALLS)]})
    print("| arguments | DuckDB | pao | pao, calls planned |\n|---|--:|--:|--:|")
    for name, (columns, types, function) in FUNCTIONS.items():
        rival, db, planned = duckdb.connect(), pao_sql.connect(False), pao_sql.connect(False)
        rival.create_function("f", function, types, "BOOLEAN")
        db.function("f", function)
        planned.function("f", function, cost=1e6)
        results = []
        for engine in (rival, db, planned):
            engine.register("t", table)
            results.append(timed(engine, f"SELECT count(*) FROM t WHERE f({columns})"))
        if any(rows != results[0][1] for _, rows in results):
            raise SystemExit(f"the rows differ: {results}")
        print(f"| {name} | " + " | ".join(f"{each:,.0f} ns" for each, _ in results) + " |")


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def frames() -> None:
    numbers = np.arange(FRAME_ROWS)
    table = pa.table({"x": numbers, "y": numbers / 3, "s": pa.array(numbers).cast(pa.string())})
    print("\n| frame | time | memory added | rows share its memory |\n|---|--:|--:|---|")
    sources: dict[str, Any] = {
        "Arrow": table,
        "pandas": pd.DataFrame(table.to_pandas()),
        "Polars": pl.from_arrow(table),
    }
    for name, frame in sources.items():
        db, before, start = pao_sql.connect(False), resident_megabytes(), time.perf_counter()
        db.register("t", frame)
        seconds, added = time.perf_counter() - start, resident_megabytes() - before
        read = db.sql("SELECT x FROM t").to_arrow()["x"].chunk(0).to_numpy()
        is_shared = "yes" if np.shares_memory(read, frame["x"].to_numpy()) else "no"
        print(f"| {name} | {seconds * 1e3:.1f} ms | {added:.1f} MB | {is_shared} |")


if __name__ == "__main__":
    calls()
    frames()
