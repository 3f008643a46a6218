"""A sampler for `pao-cli optimize --sampler`: evaluates predicates on rows of CSV files.

    sampler.py FOLDER           answer pao's requests
    sampler.py FOLDER --query   print the query file that fits the files in FOLDER

FOLDER holds reviews.csv (movie_id, text) and movies.csv (movie_id, genre).
"""

import csv
import json
import random
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

Row = dict[str, str]

HARSH = re.compile(r"\b(awful|bad|boring|dull|mess|tedious|waste|worst)\b", re.IGNORECASE)

# For each predicate: its table, its price and its test. Put your own model here.
PREDICATES: dict[str, tuple[str, int, Callable[[Row], bool]]] = {
    "is_harsh": ("reviews", 500, lambda row: bool(HARSH.search(row["text"]))),
    "is_long": ("reviews", 500, lambda row: len(row["text"].split()) > 12),
    "is_comedy": ("movies", 500, lambda row: "Comedy" in row["genre"]),
}


@cache
def table(folder: Path, name: str) -> list[Row]:
    with open(folder / f"{name}.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@cache
def shuffled(folder: Path, predicate: str, seed: int) -> list[Row]:
    """One order for each seed and predicate, so that a later run can skip the rows taken."""
    rows = table(folder, PREDICATES[predicate][0])
    return random.Random(f"{seed}/{predicate}").sample(rows, len(rows))


def serve(folder: Path) -> None:
    for line in sys.stdin:
        request = json.loads(line)
        matches = {}
        for name, count in request["samples"].items():
            taken = request["taken"][name]
            rows = shuffled(folder, name, request["seed"])[taken : taken + count]
            if len(rows) < count:
                sys.exit(f"{name}: the population in the query file is larger than the table")
            matches[name] = sum(map(PREDICATES[name][2], rows))
        print(json.dumps({"matches": matches}), flush=True)


def describe(folder: Path) -> None:
    rows = {name: len(table(folder, name)) for name in ("reviews", "movies")}
    join = {"name": "of_movie", "tables": list(rows), "selectivity": 1 / rows["movies"]}
    filters = [
        {"name": name, "tables": [source], "cost": cost, "population": rows[source]}
        for name, (source, cost, _) in PREDICATES.items()
    ]
    tables = [{"name": name, "rows": count} for name, count in rows.items()]
    print(json.dumps({"tables": tables, "predicates": [join, *filters]}, indent=2))


if __name__ == "__main__":
    match sys.argv[1:]:
        case [folder]:
            serve(Path(folder))
        case [folder, "--query"]:
            describe(Path(folder))
        case _:
            sys.exit(__doc__)
