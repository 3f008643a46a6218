//! Random queries with calls in every clause.
//!
//! The tables `a` to `d` have the columns `id`, `k`, `x` and `s`. The functions `most`, `half` and
//! `maybe` are conditions, and `score` gives a number.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The name of each table, its rows, and its columns as expressions of `id`.
pub(crate) fn tables() -> [(&'static str, usize, String); 4] {
    [("a", 60, 7), ("b", 35, 5), ("c", 12, 3), ("d", 1, 2)].map(|(table, rows, step)| {
        let columns = format!(
            "id, nullif(id * {step} % 13, 12) AS k, CAST(nullif(id * id % 11, 4) AS INT) AS x, \
             'some longer text ' || nullif((id + {step}) % 9, 0) AS s"
        );
        (table, rows, columns)
    })
}

/// A query, and whether its rows have an order.
pub(crate) fn statement(seed: u64) -> (String, bool) {
    Writer { random: ChaCha8Rng::seed_from_u64(seed), names: 0 }.statement()
}

struct Writer {
    random: ChaCha8Rng,
    names: usize,
}

impl Writer {
    fn statement(&mut self) -> (String, bool) {
        let query = self.query(2);
        match self.below(18) {
            7..=13 => (self.searches(&query), false),
            0 => {
                let (rows, skip) = (1 + self.below(12), self.below(3));
                (format!("{query} ORDER BY 1 DESC, 2, 3, 4 LIMIT {rows} OFFSET {skip}"), true)
            }
            1 => (format!("SELECT id, score(id) FROM ({query}) ORDER BY id LIMIT 7"), true),
            2 => (format!("SELECT count(*) FROM ({query} LIMIT {})", self.below(30)), false),
            3 => {
                let (l, r) = (self.condition(&["l".into()], 1), self.condition(&["r".into()], 1));
                let rest = format!("FROM w l JOIN w r ON l.id = r.k WHERE {l} AND {r}");
                (format!("WITH w AS ({query}) SELECT l.id, r.x {rest}"), false)
            }
            4 => (format!("{query} ORDER BY 2 NULLS FIRST, 1 DESC, 3, 4"), true),
            5 => {
                let operator = self.pick(&["UNION", "INTERSECT", "EXCEPT"]);
                (format!("({query}) {operator} ({})", self.query(1)), false)
            }
            6 => {
                let groups = "GROUP BY ROLLUP (k, half(x)) HAVING most(k)";
                (format!("SELECT k, half(x), count(*) FROM ({query}) {groups}"), false)
            }
            _ => (query, false),
        }
    }

    /// A query whose calls may stop early, under a join or a filter that needs only some of it.
    fn searches(&mut self, query: &str) -> String {
        let scope = ["q".to_owned()];
        let [p, q] = [1, 1].map(|depth| self.condition(&scope, depth));
        let [n, m] = [1, 1].map(|depth| self.number(&scope, depth));
        let (from, bound) = (format!("FROM ({query}) q WHERE {p}"), self.below(4));
        let op = self.pick(&["<", "<=", "=", ">", ">=", "<>"]);
        let rows = match self.below(9) {
            0 => format!("SELECT k, max(id) AS v, min({n}) AS w {from} GROUP BY k"),
            1 => format!(
                "SELECT k, count(*) FILTER (WHERE {q}) AS v, sum({n}) AS w {from} GROUP BY k"
            ),
            2 => format!(
                "SELECT k, count(DISTINCT x) AS v, bool_or({q}) AS w, bool_and({q}) {from} GROUP BY k"
            ),
            3 => format!("SELECT k, min(x) AS v {from} GROUP BY k HAVING count({n}) {op} {bound}"),
            4 => format!("SELECT DISTINCT ON (k) k, {n} AS v {from} ORDER BY k, id DESC, x, s"),
            5 => {
                format!("SELECT k, sum({n}) OVER (PARTITION BY k ORDER BY x) AS v, {m} AS w {from}")
            }
            6 => format!(
                "SELECT k, CASE WHEN {q} THEN (SELECT max(score(id)) FROM b WHERE most(id)) END AS v {from}"
            ),
            _ => {
                let function = self.pick(&["rank()", "row_number()", "dense_rank()"]);
                let rank =
                    format!("{function} OVER (PARTITION BY x % 3 ORDER BY id, k DESC, x, s)");
                format!(
                    "SELECT * FROM (SELECT k, {rank} AS v, {n} AS w {from}) WHERE v {op} {bound}"
                )
            }
        };
        match self.below(4) {
            0 => rows,
            1 => format!("SELECT * FROM ({rows}) r WHERE k % 2 = 0 OR most(v)"),
            _ => {
                format!("SELECT * FROM c {} JOIN ({rows}) r ON c.k = r.k", self.pick(&["", "LEFT"]))
            }
        }
    }

    fn query(&mut self, depth: usize) -> String {
        let (mut from, first) = self.relation(depth);
        let mut scope = vec![first];
        for _ in 0..self.below(2 + depth) {
            let (relation, alias) = self.relation(depth);
            let partner = self.pick(&scope);
            scope.push(alias.clone());
            let columns = ["id", "k", "x"];
            let (left, right) = (self.pick(&columns), self.pick(&columns));
            let mut on = match self.below(12) {
                0 => format!("score({partner}.{left}) = {alias}.{right}"),
                1 => format!("{partner}.{left} + 1 = {alias}.{right}"),
                2 => format!("{partner}.s = {alias}.s AND {partner}.k = {alias}.k"),
                3 => format!("({partner}.{left} IS NOT DISTINCT FROM {alias}.id)"),
                4 => format!("{partner}.id < {alias}.id AND {alias}.id < 4"),
                5 => format!("{partner}.{left} / 2.0 = {alias}.{right}"),
                _ => format!("{partner}.{left} = {alias}.{right}"),
            };
            if self.below(3) == 0 {
                on += &format!(" AND {}", self.condition(&scope, 1));
            }
            let kind = self.pick(&["", "", "", "", "", "", "LEFT", "LEFT", "RIGHT", "FULL"]);
            from += &format!(" {kind} JOIN {relation} ON {on}");
        }
        let mut conditions: Vec<_> =
            (0..self.below(4)).map(|_| self.condition(&scope, 2)).collect();
        if depth > 0 && self.below(4) == 0 {
            conditions.push(self.subquery(&scope, depth - 1));
        }
        if !conditions.is_empty() {
            from += &format!(" WHERE {}", conditions.join(" AND "));
        }
        let [id, k, x] = [0, 0, 1].map(|depth| self.number(&scope, depth));
        let s = format!("{}.s", self.pick(&scope));
        match self.below(9) {
            0 => {
                let having = self.pick(&["", " HAVING most(count(*))"]);
                format!(
                    "SELECT count(*) AS id, {k} AS k, sum({x}) AS x, max({s}) AS s FROM {from} \
                     GROUP BY 2{having}"
                )
            }
            1 => format!(
                "SELECT {id} AS id, CAST(rank() OVER (PARTITION BY {k} ORDER BY {x}) AS BIGINT) AS k, \
                 {x} AS x, {s} AS s FROM {from}"
            ),
            2 => format!("SELECT DISTINCT {id} AS id, {k} AS k, {x} AS x, {s} AS s FROM {from}"),
            _ => format!("SELECT {id} AS id, {k} AS k, {x} AS x, {s} AS s FROM {from}"),
        }
    }

    /// A relation with its alias, and the alias.
    fn relation(&mut self, depth: usize) -> (String, String) {
        self.names += 1;
        let alias = format!("t{}", self.names);
        let relation = match self.below(12) {
            0..=2 if depth > 0 => format!("({})", self.query(depth - 1)),
            3 if depth > 0 => format!("({} UNION ALL {})", self.query(0), self.query(0)),
            _ => self.pick(&["a", "a", "a", "b", "b", "b", "c", "c", "c", "d"]).into(),
        };
        (format!("{relation} {alias}"), alias)
    }

    fn subquery(&mut self, scope: &[String], depth: usize) -> String {
        let (relation, alias) = self.relation(depth);
        let (outer, value) = (self.pick(scope), self.number(scope, 1));
        let inner = self.condition(std::slice::from_ref(&alias), 1);
        let both = self.condition(&[alias.clone(), outer.clone()], 0);
        let from = format!("FROM {relation} WHERE {inner}");
        let not = self.pick(&["", "NOT"]);
        match self.below(8) {
            6 => format!("{value} {not} IN (SELECT score(k) {from} AND {alias}.x = {outer}.x)"),
            7 => format!("half((SELECT score(count(*)) {from} AND {alias}.k = {outer}.id))"),
            0 => format!("{value} {not} IN (SELECT k {from})"),
            1 => format!("{not} EXISTS (SELECT 1 {from} AND {alias}.k = {outer}.k)"),
            2 => format!("{not} EXISTS (SELECT 1 {from} AND {alias}.k = {outer}.id AND {both})"),
            3 => format!("{value} >= (SELECT min(x) {from})"),
            4 => format!("{value} >= (SELECT count(*) {from} AND {alias}.id = {outer}.k)"),
            _ => format!("(half({outer}.id) OR {outer}.k IN (SELECT id {from}))"),
        }
    }

    fn condition(&mut self, scope: &[String], depth: usize) -> String {
        let function = self.pick(&["most", "most", "most", "half", "maybe"]);
        let [a, b] = [depth.min(1), 0].map(|depth| self.number(scope, depth));
        match self.below(if depth == 0 { 8 } else { 13 }) {
            0..=2 => format!("{function}({a})"),
            3 => format!("{function}({a}, {b})"),
            4 => format!("{function}('why', {}.s)", self.pick(scope)),
            5 => format!("{a} {} {b}", self.pick(&["<>", "<=", ">=", "="])),
            6 => format!(
                "{a} {}",
                self.pick(&["> 1", "< 9", "NOT IN (2, 3, 5)", "BETWEEN 1 AND 20"])
            ),
            7 => format!("({a} IS NOT NULL)"),
            kind => {
                let [p, q] = [(); 2].map(|()| self.condition(scope, depth - 1));
                match kind {
                    8 | 9 => format!("({p} OR {q})"),
                    10 => format!("NOT ({p} AND {q})"),
                    11 => format!("(({p}) IS NOT FALSE)"),
                    _ => format!("CASE WHEN {p} THEN {q} WHEN {b} > 5 THEN most(7) END"),
                }
            }
        }
    }

    fn number(&mut self, scope: &[String], depth: usize) -> String {
        let column = format!("{}.{}", self.pick(scope), self.pick(&["id", "k", "x"]));
        match self.below(if depth == 0 { 1 } else { 10 }) {
            1 | 2 => format!("score({column})"),
            3 => format!("({column} + {})", self.number(scope, 0)),
            4 => format!("coalesce({column}, score({}))", self.number(scope, 0)),
            5 => format!("CASE WHEN {} THEN score({column}) ELSE 3 END", self.condition(scope, 0)),
            6 => format!("({column} / nullif({}, 0))", self.number(scope, 0)),
            _ => column,
        }
    }

    fn below(&mut self, bound: usize) -> usize {
        self.random.random_range(0..bound)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.random).unwrap().clone()
    }
}
