"""Runs one query of the workload in DuckDB, and prints the calls that it made as JSON."""

import hashlib
import inspect
import json
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

import duckdb


def answer(name: str, rule: dict[str, Any], arguments: tuple[Any, ...]) -> bool:
    if "draw" in rule:
        text = "|".join([name, *map(str, arguments)])
        return bool(int(hashlib.md5(text.encode()).hexdigest()[:8], 16) % 1000 < rule["draw"])
    if "contains" in rule:
        return rule["contains"] in arguments[0]
    return bool(arguments[0] - sum(arguments[1:]) > rule["exceeds"])


def counted(definition: dict[str, Any], arity: int, calls: Counter[str]) -> Callable[..., bool]:
    def function(*arguments: Any) -> bool:
        calls[definition["name"]] += 1
        return answer(definition["name"], definition["rule"], arguments)

    # DuckDB reads the number of parameters from the signature.
    parameters = [
        inspect.Parameter(f"a{n}", inspect.Parameter.POSITIONAL_ONLY) for n in range(arity)
    ]
    vars(function)["__signature__"] = inspect.Signature(parameters)
    return function


def main(job: dict[str, Any]) -> None:
    # One thread, so that no count is lost.
    connection = duckdb.connect(config={"threads": 1})
    # The bar would go to standard output, among the result.
    connection.execute("SET enable_progress_bar = false")
    for name, path in job["tables"].items():
        # Its own tables give DuckDB the best statistics.
        connection.execute(f"CREATE TABLE {name} AS FROM read_parquet(?)", [path])
    calls: Counter[str] = Counter()
    prices: dict[str, float] = {}
    for function in job["functions"]:
        definition, parameters = function["definition"], function["parameters"]
        prices[definition["name"]] = definition["price"]
        body = counted(definition, len(parameters), calls)
        connection.create_function(definition["name"], body, parameters, "boolean")
    rows = len(connection.execute(job["sql"]).fetchall())
    cost = sum(prices[name] * count for name, count in calls.items())
    print(json.dumps({"cost": cost, "result_rows": rows, "calls": calls}))


main(json.loads(sys.argv[1]))
