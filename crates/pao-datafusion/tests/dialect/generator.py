"""Random tables, and random queries on them that have exactly one right result."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

INT, TEXT = "BIGINT", "VARCHAR"
TABLES = {
    "t": [("id", INT), ("a", INT), ("b", INT), ("s", TEXT)],
    "u": [("id", INT), ("a", INT), ("c", INT), ("s", TEXT)],
    "v": [("k", INT), ("b", INT), ("c", INT)],
}
COMPARISONS = ["=", "=", "<>", "<", "<=", ">", ">="]
JOINS = ["JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN"]
SET_OPERATORS = ["UNION", "UNION ALL", "INTERSECT", "INTERSECT ALL", "EXCEPT", "EXCEPT ALL"]

Columns = list[tuple[str, str]]


def tables(seed: int) -> dict[str, str]:
    """A query for each table: a few rows, with repeats and NULLs."""
    rng = random.Random(f"tables {seed}")

    def cell(name: str, kind: str, row: int) -> str:
        if name == "id":
            return str(row)
        if rng.random() < 0.2:
            return "NULL"
        return str(rng.randint(-1, 4)) if kind == INT else rng.choice(["'x'", "'y'", "'xy'", "''"])

    def table(columns: Columns) -> str:
        count = rng.choice([0, 1, 3, 4, 5, 5, 6, 6, 7, 8])
        rows = (", ".join(cell(*column, row) for column in columns) for row in range(count or 1))
        names = ", ".join(name for name, _ in columns)
        casts = ", ".join(f"{name}::{kind} AS {name}" for name, kind in columns)
        values = ", ".join(f"({row})" for row in rows)
        return f"SELECT {casts} FROM (VALUES {values}) x({names}) LIMIT {count}"

    return {name: table(columns) for name, columns in TABLES.items()}


@dataclass
class Scope:
    """What an expression may read, each with its type."""

    own: Columns = field(default_factory=list)
    outer: Columns = field(default_factory=list)

    def inside(self) -> Columns:
        """What a subquery may read. Its own columns could hide a name without a table."""
        return [column for column in self.own + self.outer if "." in column[0]]


@dataclass
class Source:
    """A FROM clause, with the columns of `*` and those that have a table's name."""

    sql: str
    star: Columns
    qualified: Columns

    def unique(self) -> Columns:
        counts = Counter(name for name, _ in self.star)
        return [column for column in self.star if counts[column[0]] == 1]


class Generator:
    """Makes one query. `odd` and `half` stand for costly functions."""

    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.tables = dict(TABLES)
        self.aliases = 0
        self.subqueries = self.rng.choice([1, 1, 2, 2, 3, 4])
        self.has_calls = self.chance(0.25)

    def statement(self) -> tuple[str, bool]:
        """The query, and whether the order of its rows is fixed."""
        head = ""
        if self.chance(0.2):
            body, columns = self.query([], self.types())
            head = f"WITH w AS ({body}) "
            self.tables = {"w": columns, **dict([self.rng.choice(list(TABLES.items()))])}
        if self.chance(0.1):
            source = self.source([])
            where = self.condition(Scope(source.qualified + source.unique()), 1)
            select = "SELECT * " if self.chance(0.7) else ""
            return f"{head}{select}FROM {source.sql} WHERE {where}", False
        sql, columns = self.query([], self.types(), may_limit=False)
        if self.chance(0.25):
            return f"{head}{sql}{self.order(len(columns))}{self.rng.choice(['', ' LIMIT 4'])}", True
        return head + sql, False

    def chance(self, share: float) -> bool:
        return self.rng.random() < share

    def one_of(self, *choices: tuple[float, Callable[[], str]]) -> str:
        weights, makers = zip(*choices, strict=True)
        return str(self.rng.choices(makers, weights)[0]())

    def may_nest(self, share: float) -> bool:
        nests = self.subqueries > 0 and self.chance(share)
        self.subqueries -= nests
        return nests

    def types(self) -> list[str]:
        return self.rng.choices([INT, TEXT], [5, 1], k=self.rng.randint(1, 3))

    def order(self, width: int) -> str:
        places = self.rng.sample(range(1, width + 1), width)
        return " ORDER BY " + ", ".join(f"{place}{self.direction()}" for place in places)

    def direction(self) -> str:
        return self.rng.choice(["", "", " DESC", " NULLS FIRST", " DESC NULLS LAST"])

    def query(
        self, outer: Columns, types: list[str], may_limit: bool = True
    ) -> tuple[str, Columns]:
        names = self.rng.sample(["a", "b", "c", "k", "x"], len(types))
        columns = [
            (name if kind == INT else f"s{name}", kind)
            for name, kind in zip(names, types, strict=True)
        ]
        sql = self.select(outer, columns)
        while self.may_nest(0.13):
            sql += f" {self.rng.choice(SET_OPERATORS)} {self.select(outer, columns)}"
        if may_limit and self.chance(0.15):
            sql += f"{self.order(len(types))} LIMIT {self.rng.randint(0, 4)}"
            sql += self.rng.choice(["", "", " OFFSET 1"])
        return sql, columns

    def select(self, outer: Columns, columns: Columns, is_total: bool = False) -> str:
        source = self.source(outer)
        scope = Scope(source.qualified + source.unique(), outer)
        tail = f" FROM {source.sql}"
        conditions = [self.correlation(scope)] if outer and self.chance(0.75) else []
        conditions += [self.condition(scope, 2)] if self.chance(0.35 if conditions else 0.6) else []
        tail += " WHERE " + " AND ".join(conditions) if conditions else ""
        if is_total or self.chance(0.25):
            scope, groups = self.groups(source, scope, is_total)
            tail += groups
        if not is_total and self.chance(0.15):
            scope = Scope([*scope.own, *[(self.window(scope), INT)] * 4], outer)
            tail += f" QUALIFY {scope.own[-1][0]} <= 2" if self.chance(0.25) else ""
        items: list[tuple[str, str]] = []
        for _, kind in columns:
            same = [item for item, own in items if own == kind]
            repeats = same and self.chance(0.15)
            items.append((self.rng.choice(same) if repeats else self.value(scope, kind, 2), kind))
        listed = ", ".join(
            f"{item} AS {name}" for (item, _), (name, _) in zip(items, columns, strict=True)
        )
        return f"SELECT {'DISTINCT ' if self.chance(0.12) else ''}{listed}{tail}"

    def groups(self, source: Source, rows: Scope, is_total: bool) -> tuple[Scope, str]:
        keys = [] if is_total else self.rng.sample(source.qualified, self.rng.randint(0, 1))
        if keys and self.chance(0.4):
            other = self.rng.choice(source.qualified)
            keys += [] if other in keys else [other]
        totals = [(self.aggregate(Scope(source.qualified, rows.outer)), INT) for _ in range(2)]
        scope = Scope(keys + totals * 2, rows.outer)
        listed = ", ".join(key for key, _ in keys) or "()"
        if keys and not rows.outer and self.chance(0.15):
            listed = f"{self.rng.choice(['ROLLUP', 'CUBE'])} ({listed})"
        having = f" HAVING {self.condition(scope, 1)}" if self.chance(0.25) else ""
        return scope, f" GROUP BY {listed}{having}"

    def aggregate(self, scope: Scope) -> str:
        # With a column of its own, it cannot be taken for an aggregate of the outer query.
        value = self.column(Scope(scope.own), INT)
        if self.chance(0.3):
            value = f"({value} + {self.value(scope, INT, 1)})"
        name = self.rng.choice(["count", "sum", "min", "max"])
        call = f"{name}({'DISTINCT ' if self.chance(0.15) else ''}{value})"
        call = "count(*)" if self.chance(0.25) else call
        call += f" FILTER (WHERE {self.condition(Scope(scope.own), 0)})" if self.chance(0.1) else ""
        return f"{call}::BIGINT" if call.startswith("sum") else call

    def window(self, scope: Scope) -> str:
        key, value = self.rng.choice(scope.own)[0], self.column(Scope(scope.own), INT)
        groups = f"PARTITION BY {self.rng.choice(scope.own)[0]} " if self.chance(0.5) else ""
        order = f"ORDER BY {key}{self.direction()}"
        # Rows that tie on all columns are alike, so their order does not show.
        total = ", ".join([order, *(name for name, _ in scope.own)])
        frame = self.rng.choice(["1 PRECEDING AND CURRENT ROW", "CURRENT ROW AND 2 FOLLOWING"])
        call = self.rng.choice([
            f"rank() OVER ({groups}{order})",
            f"dense_rank() OVER ({groups}{order})",
            f"count({value}) OVER ({groups})",
            f"sum({value}) OVER ({groups}{order})",
            f"max({value}) OVER ({groups}{total} ROWS BETWEEN {frame})",
            f"row_number() OVER ({groups}{total})",
            f"lag({value}) OVER ({groups}{total})",
        ])  # fmt: skip
        return f"{call}::BIGINT"

    def source(self, outer: Columns) -> Source:
        left = self.table(outer)
        for _ in range(self.rng.choices([0, 1, 2], [7, 2, 0.3] if outer else [5, 4, 1])[0]):
            left = self.join(left, outer)
        return left

    def table(self, outer: Columns) -> Source:
        self.aliases += 1
        alias = f"t{self.aliases}"
        if self.may_nest(0.15):
            sql, columns = self.query(outer, [INT, *self.types()])
            sql = f"({sql})"
        else:
            sql, columns = self.rng.choice(list(self.tables.items()))
        return Source(f"{sql} {alias}", columns, [(f"{alias}.{n}", kind) for n, kind in columns])

    def join(self, left: Source, outer: Columns) -> Source:
        if self.may_nest(0.15):
            self.aliases += 1
            alias = f"t{self.aliases}"
            sql, columns = self.query(left.qualified + outer, [INT, *self.types()[1:]])
            return Source(
                f"{left.sql} {self.rng.choice(['', 'LEFT '])}JOIN LATERAL ({sql}) {alias} ON true",
                left.star + columns,
                left.qualified + [(f"{alias}.{name}", kind) for name, kind in columns],
            )
        right, kind = self.table(outer), self.rng.choice(JOINS)
        qualified = left.qualified + right.qualified
        common = [column for column in right.star if column in left.star]
        keys = [column for column in common if column in left.unique()]
        if keys and keys == common and self.chance(0.2):
            sql = f"NATURAL {kind} {right.sql}"
        elif keys and self.chance(0.4):
            keys = self.rng.sample(keys, self.rng.randint(1, min(2, len(keys))))
            sql = f"{kind} {right.sql} USING ({', '.join(name for name, _ in keys)})"
        else:
            on = self.correlation(Scope(right.qualified, left.qualified))
            if self.chance(0.35):
                more = self.condition(Scope(qualified, outer), 1)
                on += f" {self.rng.choice(['AND', 'AND', 'OR'])} {more}"
            if self.chance(0.1):
                kind = self.rng.choice(["SEMI JOIN", "ANTI JOIN"])
                return Source(f"{left.sql} {kind} {right.sql} ON {on}", left.star, left.qualified)
            keys, sql = [], f"{kind} {right.sql} ON {on}"
        star = left.star + [column for column in right.star if column not in keys]
        return Source(f"{left.sql} {sql}", star, qualified)

    def correlation(self, scope: Scope) -> str:
        own, outer = self.column(Scope(scope.own), INT), self.column(Scope(scope.outer), INT)
        operator = self.rng.choice([*COMPARISONS, "=", "=", "IS NOT DISTINCT FROM"])
        return f"{own} {operator} {outer}{' + 1' if self.chance(0.15) else ''}"

    def column(self, scope: Scope, kind: str) -> str:
        among = scope.outer if scope.outer and self.chance(0.2) else scope.own
        names = [name for name, own in among if own == kind]
        return self.rng.choice(names) if names else self.constant(kind)

    def constant(self, kind: str) -> str:
        if self.chance(0.08):
            return f"NULL::{kind}"
        return (
            f"({self.rng.randint(-1, 4)})::BIGINT"
            if kind == INT
            else self.rng.choice(["'x'", "'y'"])
        )

    def value(self, scope: Scope, kind: str, depth: int) -> str:
        if depth > 0 and self.may_nest(0.2):
            return self.scalar(scope, kind)
        if depth == 0 or self.chance(0.6):
            return self.column(scope, kind) if self.chance(0.85) else self.constant(kind)

        def part() -> str:
            return self.value(scope, kind, depth - 1)

        def case() -> str:
            return f"CASE WHEN {self.condition(scope, depth - 1)} THEN {part()} ELSE {part()} END"

        operators = ["+", "-", "*"] if kind == INT else ["||"]
        return self.one_of(
            (4, lambda: f"({part()} {self.rng.choice(operators)} {part()})"),
            (2, case),
            (
                2,
                lambda: (
                    f"{self.rng.choice(['coalesce', 'nullif', 'greatest'])}({part()}, {part()})"
                ),
            ),
            (kind == INT, lambda: f"{self.rng.choice(['abs', '-', '+'])}({part()})"),
            (5 * (kind == INT and self.has_calls), lambda: f"half({part()})"),
        )

    def scalar(self, scope: Scope, kind: str) -> str:
        if kind == INT and self.chance(0.65):
            return f"({self.select(scope.inside(), [('x', kind)], is_total=True)})"
        sql, _ = self.query(scope.inside(), [kind], may_limit=False)
        return f"({sql}{self.order(1)} LIMIT 1)" if self.chance(0.7) else f"({sql})"

    def condition(self, scope: Scope, depth: int) -> str:
        kind = TEXT if self.chance(0.12) else INT
        operator, negation = self.rng.choice(COMPARISONS), self.rng.choice(["", "NOT "])

        def value() -> str:
            return self.value(scope, kind, min(depth, 1))

        def part() -> str:
            return self.condition(scope, depth - 1)

        def rows() -> str:
            return self.query(scope.inside() if self.chance(0.7) else [], [kind])[0]

        if self.may_nest(0.3):
            return self.one_of(
                (3, lambda: f"{negation}EXISTS ({rows()})"),
                (4, lambda: f"({value()} {negation}IN ({rows()}))"),
                (2, lambda: f"({value()} {operator} {self.rng.choice(['ANY', 'ALL'])} ({rows()}))"),
            )
        return self.one_of(
            (6, lambda: f"{value()} {operator} {value()}"),
            (1, lambda: f"({value()} IS {negation}NULL)"),
            (1, lambda: f"({value()} IS {negation}DISTINCT FROM {value()})"),
            (1, lambda: f"({value()} {negation}IN ({self.constant(kind)}, {value()}))"),
            (1, lambda: f"({value()} {negation}BETWEEN {value()} AND {value()})"),
            (5 * self.has_calls, lambda: f"odd({self.value(scope, INT, 0)})"),
            (4 * (depth > 0), lambda: f"({part()} {self.rng.choice(['AND', 'OR'])} {part()})"),
            (depth > 0, lambda: f"(NOT {part()})"),
            (depth > 0, lambda: f"(({part()}) IS {negation}{self.rng.choice(['TRUE', 'NULL'])})"),
        )
