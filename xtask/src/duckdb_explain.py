"""Times DuckDB's EXPLAIN of the join in a generated query file, on tables of the same sizes.

Arguments: the number of repeats, and the file. Prints [version, median seconds].
"""

import json
import statistics
import sys
import time

import duckdb


def main(repeats: int, path: str) -> None:
    with open(path, encoding="utf-8") as file:
        query = json.load(file)
    connection = duckdb.connect()
    for table in query["tables"]:
        columns = ", ".join(
            f"range % {round(1 / join.get('selectivity', join.get('simulate')))} AS {join['name']}"
            for join in query["predicates"]
            if table["name"] in join["tables"]
        )
        connection.execute(
            f"CREATE TABLE {table['name']} AS SELECT {columns} FROM range({int(table['rows'])})"
        )
    tables = ", ".join(table["name"] for table in query["tables"])
    conditions = " AND ".join(
        " = ".join(f"{table}.{join['name']}" for table in join["tables"])
        for join in query["predicates"]
    )
    sql = f"EXPLAIN SELECT count(*) FROM {tables} WHERE {conditions}"

    def explain() -> float:
        start = time.perf_counter()
        connection.execute(sql).fetchall()
        return time.perf_counter() - start

    explain()
    print(json.dumps([duckdb.__version__, statistics.median(explain() for _ in range(repeats))]))


main(int(sys.argv[1]), sys.argv[2])
