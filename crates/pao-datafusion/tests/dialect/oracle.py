"""Prints tables, queries and DuckDB's rows for them, as JSON lines.

oracle.py file PATH            the queries of a file
oracle.py random FIRST COUNT   this many random queries, from a seed on
"""

import datetime
import decimal
import itertools
import json
import re
import sys
from pathlib import Path

import duckdb
import generator

QUERIES_PER_DATABASE = 25


def connect(tables: dict[str, str]) -> duckdb.DuckDBPyConnection:
    database = duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})
    # Two of the differences of dialect that the manual lists.
    database.execute("SET integer_division = true")
    database.execute("SET default_null_order = 'nulls_last_on_asc_first_on_desc'")
    database.execute("CREATE MACRO odd(x) AS x % 2 <> 0; CREATE MACRO half(x) AS x // 2")
    for name, sql in tables.items():
        database.execute(f"CREATE TABLE {name} AS {sql}")
        print(json.dumps({"table": name, "sql": sql}))
    return database


def cell(value: object) -> str:
    """A text that does not depend on the width of a number or the unit of a time."""
    if value is None:
        return "NULL"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | decimal.Decimal):
        return f"{float(value) + 0.0:.6f}".rstrip("0").rstrip(".")
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, dict):
        return cell(list(value.values()))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(cell, value))}]"
    return str(value)


def answer(database: duckdb.DuckDBPyConnection, sql: str, is_ordered: bool) -> list[str]:
    rows = ["|".join(map(cell, row)) for row in database.execute(sql).fetchall()]
    return rows if is_ordered else sorted(rows)


def of_file(path: Path) -> None:
    """A statement ends with a semicolon at the end of a line."""
    text = re.sub(r"(?m)^--.*\n", "", path.read_text(encoding="utf-8"))
    statements = [statement.strip() for statement in text.split(";\n") if statement.strip()]
    definitions = (re.fullmatch(r"(?s)CREATE TABLE (\w+) AS\s+(.*)", sql) for sql in statements)
    database = connect({found[1]: found[2] for found in definitions if found})
    for sql in statements:
        if not sql.startswith("CREATE"):
            is_ordered = bool(re.search(r"ORDER BY [^()]*$", sql))
            rows = answer(database, sql, is_ordered)
            print(json.dumps({"sql": sql, "is_ordered": is_ordered, "rows": rows}))


def of_seeds(first: int, count: int) -> None:
    """Leaves out what DuckDB refuses, or answers in two ways with and without its optimizer."""
    for seed in itertools.count(first):
        if seed == first or seed % QUERIES_PER_DATABASE == 0:
            database = connect(generator.tables(seed // QUERIES_PER_DATABASE))
        sql, is_ordered = generator.Generator(seed).statement()
        try:
            rows = answer(database.execute("PRAGMA enable_optimizer"), sql, is_ordered)
            if rows != answer(database.execute("PRAGMA disable_optimizer"), sql, is_ordered):
                continue
        except duckdb.Error:
            continue
        print(json.dumps({"seed": seed, "sql": sql, "is_ordered": is_ordered, "rows": rows}))
        count -= 1
        if count == 0:
            return


if __name__ == "__main__":
    if sys.argv[1] == "file":
        of_file(Path(sys.argv[2]))
    else:
        of_seeds(int(sys.argv[2]), int(sys.argv[3]))
