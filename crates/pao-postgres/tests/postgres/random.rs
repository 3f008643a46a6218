//! Seeded random queries give the same rows rewritten as not, also after the data have changed.
//!
//! `PAO_RANDOM_QUERIES=5000` tries more of them.

use pao_postgres::Planner;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const TABLES: &str = "
    CREATE TABLE t0 (id int, k int, s text, n numeric);
    CREATE TABLE t1 (LIKE t0);
    CREATE TABLE t2 (LIKE t0) PARTITION BY LIST (k);
    CREATE TABLE t2_low PARTITION OF t2 FOR VALUES IN (0, 1, NULL);
    CREATE TABLE t2_rest PARTITION OF t2 DEFAULT;
    CREATE VIEW t3 AS SELECT a.id, b.k, a.s, b.n FROM t0 a JOIN t1 b USING (id);
    CREATE TABLE t4 (LIKE t0);
    ALTER TABLE t4 INHERIT t1;
    CREATE VIEW t5 WITH (security_barrier) AS SELECT * FROM t1 WHERE k IS DISTINCT FROM 3;
    CREATE INDEX ON t0 (id);
    CREATE INDEX ON t1 (k);
    CREATE PROCEDURE fill(seed float8) LANGUAGE plpgsql AS $$ BEGIN
        PERFORM setseed(seed);
        FOR t IN 0..2 LOOP
            EXECUTE format('TRUNCATE t%1$s; INSERT INTO t%1$s SELECT nullif(floor(random() * 30), 0),
                nullif(floor(random() * 6), 5), (ARRAY[''a'', ''A'', '''', NULL])[1 + floor(random() * 4)],
                (ARRAY[1, 1.0, 1.00, 2.5, NULL])[1 + floor(random() * 5)] FROM generate_series(1, 20 + 15 * %1$s)', t);
        END LOOP;
        INSERT INTO t4 SELECT * FROM t0 WHERE k = 1;
    END $$;
    CALL fill(0);
    CALL define('most', 'anyelement', 'hashtext(format(''%L'', $1)) % 5 <> 0', 3000);
    CALL define('half', 'anyelement', 'hashtext($1::text) > 0', 20000, 'IMMUTABLE STRICT');
    CALL define('unsure', 'anyelement', 'nullif(hashtext(format(''%L'', $1)) % 4, 0) > -2', 60);
    CALL define('pair', 'text, text', 'hashtext(format(''%L%L'', $1, $2)) % 3 <> 0', 8000);
    CREATE FUNCTION score(anyelement) RETURNS int LANGUAGE plpgsql STABLE COST 5000
        AS 'BEGIN RETURN abs(hashtext($1::text) % 6); END'";

struct Generator {
    random: ChaCha8Rng,
    aliases: u32,
    withs: Vec<String>,
}

impl Generator {
    fn query(seed: u64) -> String {
        let mut this =
            Self { random: ChaCha8Rng::seed_from_u64(seed), aliases: 0, withs: Vec::new() };
        let (body, scope) = this.body(&[], 2);
        let (a, b) = (this.column(&scope), this.column(&scope));
        let key = this.integer(&scope);
        let query = match this.random.random_range(0..10) {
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
            from += &format!(", LATERAL (SELECT * FROM t0 WHERE id = {key}) r{}", self.aliases);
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

#[tokio::test]
async fn random_queries_give_the_same_rows() {
    let db = database!(TABLES);
    db.admin.batch_execute("SET jit = off").await.unwrap();
    let count = std::env::var("PAO_RANDOM_QUERIES").map_or(300, |count| count.parse().unwrap());
    let mut connection = db.connect().await;
    let mut rewrites = Vec::new();
    for seed in 0..count {
        let sql = Generator::query(seed);
        let planned = Planner::default().with_seed(seed).plan(&mut connection, &sql).await;
        let planned = planned.unwrap_or_else(|error| panic!("seed {seed}: {sql}\n{error:?}"));
        // The server must never have to catch a mistake of pao's.
        let notes = planned.notes();
        assert!(
            notes.iter().all(|note| !note.contains("the server said")),
            "seed {seed}: {sql}\n{notes:#?}"
        );
        if planned.is_rewritten() {
            rewrites.push((seed, sql, planned.sql().to_owned()));
        }
    }

    let mut with_rows = 0;
    for change in ["", "CALL fill(0.5)"] {
        db.admin.batch_execute(change).await.unwrap();
        for (seed, sql, rewritten) in &rewrites {
            let rows = db.sorted_rows(sql).await;
            assert!(db.sorted_rows(rewritten).await == rows, "seed {seed}:\n{sql}\n{rewritten}");
            with_rows += usize::from(rows.len() > 1);
        }
    }
    println!("{} of {count} rewritten; {with_rows} of their results have rows", rewrites.len());
    assert!(rewrites.len() as u64 > count / 3 && with_rows > rewrites.len());
    for part in [
        "LEFT JOIN",
        "FULL JOIN",
        "USING",
        "WITH w0",
        " IN (",
        "OFFSET 0",
        "MATERIALIZED",
        "bool_or",
        "partners",
    ] {
        assert!(
            rewrites.iter().any(|(.., rewritten)| rewritten.contains(part)),
            "no rewrite has {part}"
        );
    }
}
