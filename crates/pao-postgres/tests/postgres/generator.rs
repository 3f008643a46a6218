//! Seeded random queries.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) struct Generator {
    random: ChaCha8Rng,
    aliases: u32,
    withs: Vec<String>,
}

impl Generator {
    pub(crate) fn query(seed: u64) -> String {
        let mut this =
            Self { random: ChaCha8Rng::seed_from_u64(seed), aliases: 0, withs: Vec::new() };
        let (body, scope) = this.body(&[], 2);
        let (a, b) = (this.column(&scope), this.column(&scope));
        let key = this.integer(&scope);
        let query = match this.random.random_range(0..18) {
            0 | 1 => format!("SELECT * {body}"),
            2 => format!("SELECT {}.*, {a} {body}", scope[0]),
            3 => format!(
                "SELECT {key}, count(*), count({a}) {body} GROUP BY {key} HAVING count(*) > 1"
            ),
            4 => format!("SELECT DISTINCT {a}::text, most({b}) {body}"),
            5 => format!("SELECT {a}, count(*) OVER (PARTITION BY {b}) {body}"),
            6 => format!(
                "SELECT {key} {body} EXCEPT ALL SELECT k FROM ({}) AS other",
                this.select(0)
            ),
            7 => format!("SELECT {key} AS {0}, count(*) {body} GROUP BY {0}", this.pick(&scope)),
            8 => format!("SELECT {}, generate_series(1, {key} % 3) {body}", this.pick(&scope)),
            9 => format!("SELECT {key} {body} ORDER BY 1 DESC LIMIT {}", this.pick(&[0, 1, 7])),
            10 => {
                format!("SELECT {a}::text AS x, score({a}) {body} ORDER BY x, 2 LIMIT 5 OFFSET 2")
            }
            11 => format!("SELECT DISTINCT {key} {body}"),
            12 => format!("SELECT max({key}) {body}"),
            13 => format!("SELECT score({a}), count(*) FILTER (WHERE half({b})) {body} GROUP BY 1"),
            14 => format!(
                "SELECT {key}, score(count(*)) {body} GROUP BY 1 HAVING most(sum(score({a})))"
            ),
            15 => format!(
                "SELECT coalesce(unsure({a}), half({b}) OR most({key})), score({a}) + {key} {body}"
            ),
            16 => format!(
                "SELECT CASE score({a}) WHEN 0 THEN 0 WHEN 1 THEN score({b}) ELSE 6 / score({a}) END {body}"
            ),
            _ => format!("SELECT {a}, (SELECT count(*) FROM t0 WHERE id = {key}) {body}"),
        };
        if this.withs.is_empty() {
            query
        } else {
            format!("WITH {} {query}", this.withs.join(", "))
        }
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.random).unwrap().clone()
    }

    fn column(&mut self, scope: &[String]) -> String {
        format!("{}.{}", self.pick(scope), self.pick(&["id", "k", "k", "s", "n"]))
    }

    fn integer(&mut self, scope: &[String]) -> String {
        format!("{}.{}", self.pick(scope), self.pick(&["id", "k"]))
    }

    /// A query with the columns of the tables.
    fn select(&mut self, depth: u32) -> String {
        let (body, scope) = self.body(&[], depth);
        let list = ["id", "k", "s", "n"].map(|column| format!("{}.{column}", self.pick(&scope)));
        format!("SELECT {} {body}", list.join(", "))
    }

    fn relation(&mut self, depth: u32) -> (String, String) {
        let source = match self.random.random_range(0..14) {
            0 if depth > 0 => format!("({})", self.select(depth - 1)),
            1 if depth > 0 => {
                let select = self.select(depth - 1);
                self.withs.push(format!("w{} AS ({select})", self.withs.len()));
                format!("w{}", self.withs.len() - 1)
            }
            _ => format!("t{}", self.random.random_range(0..6)),
        };
        self.aliases += 1;
        (format!("{source} r{}", self.aliases), format!("r{}", self.aliases))
    }

    /// `FROM … WHERE …`, and the names that it brings in.
    fn body(&mut self, outer: &[String], depth: u32) -> (String, Vec<String>) {
        let (mut from, first) = self.relation(depth);
        let (mut scope, mut conditions, mut item) = (vec![first], Vec::new(), 0);
        for _ in 0..self.random.random_range(0..=depth + 1) {
            let (relation, name) = self.relation(depth);
            let join = self.pick(&[
                "JOIN",
                "JOIN",
                "JOIN",
                ",",
                ",",
                "LEFT JOIN",
                "LEFT JOIN",
                "RIGHT JOIN",
                "FULL JOIN",
            ]);
            let column = self.pick(&["id", "id", "id", "id", "id", "k", "k", "n"]);
            let partner = self.pick(&scope[if join == "," { 0 } else { item }..]);
            let mut link = format!("{partner}.{column} = {name}.{column}");
            let can_merge = scope.len() == item + 1;
            scope.push(name);
            if join == "," {
                item = scope.len() - 1;
                conditions.push(link);
                from = format!("{from}, {relation}");
            } else if can_merge && self.random.random_bool(0.3) {
                from = format!("{from} {join} {relation} USING ({column})");
            } else {
                if self.random.random_bool(0.2) {
                    link = format!("{link} AND {}", self.condition(&scope[item..], 0));
                }
                from = format!("{from} {join} {relation} ON {link}");
            }
        }
        if self.random.random_bool(0.04) {
            let key = self.integer(&scope);
            self.aliases += 1;
            scope.push(format!("r{}", self.aliases));
            let call = if self.aliases.is_multiple_of(2) { " AND most(n)" } else { "" };
            from +=
                &format!(", LATERAL (SELECT * FROM t0 WHERE id = {key}{call}) r{}", self.aliases);
        }
        if !outer.is_empty() && self.random.random_bool(0.6) {
            conditions.push(format!("{} = {}", self.integer(&scope), self.integer(outer)));
        }
        for _ in 0..self.random.random_range(1..=depth + 2) {
            conditions.push(self.condition(&scope, depth));
        }
        (format!("FROM {from} WHERE {}", conditions.join(" AND ")), scope)
    }

    fn condition(&mut self, scope: &[String], depth: u32) -> String {
        let (a, b) = (self.column(scope), self.column(scope));
        let (x, y) = (self.integer(scope), self.integer(scope));
        let f = self.pick(&["most", "most", "half", "unsure"]);
        let not = self.pick(&["", "NOT "]);
        match self.random.random_range(0..23) {
            0..=5 => format!("{f}({a})"),
            6 => format!("{not}{f}({x} % 3)"),
            7 => format!("pair({a}::text, {b}::text)"),
            8 => format!("({f}({a}) OR {b} IS NULL)"),
            9 => format!("{f}({a}) IS NOT {}", self.pick(&["TRUE", "FALSE", "NULL"])),
            10 => format!("score({a}) BETWEEN 1 AND {x}"),
            11 => format!("{f}(score({a}))"),
            12 => format!("CASE WHEN {x} <> 2 THEN {f}(12 / ({x} - 2)) ELSE {b} IS NULL END"),
            13 => format!("{x} IS DISTINCT FROM {y}"),
            14 => format!("{x} + {y} < {} + 25", self.integer(scope)),
            15 => format!("{x} {not}IN (SELECT k FROM t1 WHERE k < 3)"),
            16 => format!("{not}EXISTS (SELECT FROM t0 WHERE t0.id = {x} AND k > 1)"),
            17 if depth > 0 => format!("{not}EXISTS (SELECT {})", self.body(scope, 0).0),
            18 if depth > 0 => {
                let (body, inner) = self.body(scope, 0);
                format!("{x} {not}IN (SELECT {} {body})", self.integer(&inner))
            }
            19 => format!("{f}({})", self.pick(scope)),
            20 => format!("{a} IS NOT NULL"),
            21 => format!("{x} = 2"),
            _ => format!("{x} > 1"),
        }
    }
}
