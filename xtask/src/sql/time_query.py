"""Runs one query in DuckDB, and prints its seconds and its one row as JSON."""

import json
import sys
import time

import duckdb


def main(sql: str) -> None:
    connection = duckdb.connect()
    # The bar would go to standard output, among the result.
    connection.execute("SET enable_progress_bar = false")
    # What DuckDB loads for its first query is not part of reading.
    connection.execute("SELECT DATE '2024-01-31', 1.5").fetchall()
    start = time.perf_counter()
    (row,) = connection.execute(sql).fetchall()
    print(json.dumps({"seconds": time.perf_counter() - start, "row": list(map(str, row))}))


main(sys.argv[1])
