//! What a comparison of rows cannot show: names, samples, refusals and limits.

use std::collections::HashSet;

use crate::support::{block_on, rows, run, tables};

#[tokio::test]
async fn columns_are_named_as_datafusion_names_them() {
    let session = tables().await;
    for sql in [
        "SELECT t.x, x + 1, -x, abs(x), id::DOUBLE, 1, 'a', x IS NULL, length('a'), x AS Big, x AS \"Big\" FROM t",
        "SELECT x, count(*), sum(id), max(id) + 1, count(DISTINCT id), mean(id) FROM t GROUP BY x",
        "SELECT x + 1, id > 1 AND x > 0, count(*) FILTER (WHERE id > 2) FROM t GROUP BY 1, 2",
        "SELECT rank() OVER (ORDER BY id), count(*) OVER (), (SELECT max(k) FROM u) FROM t",
        "SELECT *, extract(year FROM DATE '2020-01-01') FROM t a JOIN u ON a.id = u.id",
        "SELECT * FROM t JOIN u USING (id), range(1), (VALUES (1, 2)) v",
        "SELECT * FROM (SELECT * FROM t, u) both_",
        "SELECT id FROM t UNION SELECT k FROM u",
        "SELECT * FROM t |> WHERE t.id > 1 |> EXTEND x + 1 AS y |> AGGREGATE sum(id) AS s GROUP BY y |> LIMIT 2",
    ] {
        let (ours, theirs) = (run(&session, sql).await.unwrap().0, session.sql(sql).await.unwrap());
        let names = |fields: &[_]| -> Vec<String> {
            fields
                .iter()
                .map(|field: &datafusion::arrow::datatypes::FieldRef| field.name().clone())
                .collect()
        };
        assert_eq!(names(ours.fields()), names(theirs.schema().fields()), "{sql}");
    }
    let schema = run(&session, "SELECT x, +x, x, id AS x, {'a': id}.a FROM t").await.unwrap().0;
    assert!(schema.fields().iter().map(|field| field.name()).eq(["x", "x", "x", "x", "a"]));
}

#[tokio::test]
async fn describe_gives_the_names_and_types() {
    let session = tables().await;
    assert_eq!(
        rows(&session, "DESCRIBE t").await,
        ["id|INTEGER|YES|NULL|NULL|NULL", "x|INTEGER|YES|NULL|NULL|NULL"]
    );
    let described =
        rows(&session, "DESCRIBE SELECT ['a'] AS l, {'d': DATE '2020-01-01'} AS s").await;
    assert!(
        described[0].starts_with("l|VARCHAR[]|") && described[1].starts_with("s|STRUCT(d DATE)|")
    );
}

#[tokio::test]
async fn summarize_gives_a_row_for_each_column() {
    let session = tables().await;
    let summary =
        rows(&session, "SUMMARIZE SELECT x AS \"it's\", [id] AS l FROM t WHERE id > 2").await;
    let expected = [
        "it's|INTEGER|1|1|1|1.0|0.0|1.0|1.0|1.0|4|50",
        "l|INTEGER[]|[3]|[6]|4|NULL|NULL|NULL|NULL|NULL|4|0",
    ];
    assert_eq!(summary, expected);
    assert_eq!(rows(&session, "SUMMARIZE u").await.len(), 2);
}

#[tokio::test]
async fn values_that_duckdb_writes_otherwise_or_cannot_give_here() {
    let session = tables().await;
    let uuid = "arrow_cast(unhex('000102030405060708090a0b0c0d0e0f'), 'FixedSizeBinary(16)')";
    let noon = "TIMESTAMP '2024-07-01 12:00' AT TIME ZONE 'UTC'";
    for (value, right) in [
        (format!("{uuid} = '00010203-0405-0607-0809-0a0b0c0d0e0f'"), "true"),
        (format!("({noon} AT TIME ZONE 'Europe/Oslo')::VARCHAR"), "2024-07-01 14:00:00"),
        (format!("strftime(timezone('Asia/Tokyo', {noon}), '%H')"), "21"),
        ("(DATE '2024-01-31' + INTERVAL (x) DAY - INTERVAL 1 MONTH)::VARCHAR".into(), "2024-01-05"),
        ("list_transform([1], v -> '[5, 6]' -> v)".into(), "[6]"),
    ] {
        assert_eq!(rows(&session, &format!("SELECT {value} FROM t WHERE id = 2")).await, [right]);
    }
}

#[tokio::test]
async fn a_sample_is_random_unless_it_has_a_seed() {
    let session = tables().await;
    let drawn = async |sample: &str| -> HashSet<String> {
        rows(&session, &format!("SELECT * FROM range(2000) {sample}")).await.into_iter().collect()
    };
    for (sample, sizes) in [
        ("TABLESAMPLE (10 ROWS)", 10..=10),
        ("USING SAMPLE 10", 10..=10),
        ("r TABLESAMPLE BERNOULLI (10)", 100..=300),
        ("TABLESAMPLE SYSTEM (10 PERCENT)", 100..=300),
        ("USING SAMPLE 10%", 100..=300),
        // The sample is taken before the filter.
        ("WHERE value < 1000 USING SAMPLE 400 ROWS", 120..=280),
    ] {
        let (first, seeded) =
            (drawn(sample).await, drawn(&format!("{sample} REPEATABLE (1)")).await);
        assert!(sizes.contains(&first.len()) && sizes.contains(&seeded.len()), "{sample}");
        assert_ne!(first, drawn(sample).await, "{sample}");
        assert_eq!(seeded, drawn(&format!("{sample} REPEATABLE (1)")).await, "{sample}");
        assert_ne!(seeded, drawn(&format!("{sample} REPEATABLE (2)")).await, "{sample}");
    }
}

#[tokio::test]
async fn a_subquery_is_right_for_outer_rows_that_are_drawn_at_random() {
    let session = tables().await;
    let below = "(SELECT count(*) FROM range(100) r WHERE r.value < o.n)";
    let last = "(SELECT value FROM range(100) r WHERE r.value < o.n ORDER BY value DESC LIMIT 1)";
    for (outer, check) in [
        (
            "SELECT value + 1 AS n FROM range(100) ORDER BY random() LIMIT 20",
            format!("{last} = n - 1"),
        ),
        ("SELECT value AS n FROM range(100) USING SAMPLE 20", format!("{below} = n")),
        ("SELECT (random() * 99)::BIGINT AS n FROM range(20)", format!("{below} = n")),
    ] {
        let sql = format!("SELECT count(*) FILTER (WHERE {check}), count(*) FROM ({outer}) o");
        assert_eq!(rows(&session, &sql).await, ["20|20"], "{sql}");
    }
}

#[tokio::test]
async fn what_is_parsed_and_not_run_is_refused_in_plain_words() {
    let (session, mut unclear) = (tables().await, Vec::new());
    for (sql, cause) in [
        ("SELECT * FROM t FOR UPDATE", "a FOR clause"),
        ("SELECT TOP 1 * FROM t", "TOP"),
        ("SELECT * INTO v FROM t", "INTO"),
        ("SELECT * FROM t PREWHERE x > 0", "PREWHERE"),
        ("SELECT * FROM t WITH (NOLOCK)", "hint"),
        ("SELECT * FROM t PARTITION (p)", "PARTITION"),
        ("SELECT * FROM t SAMPLE 1", "SAMPLE"),
        ("SELECT * FROM t TABLESAMPLE (BUCKET 1 OUT OF 2)", "a sample is written"),
        ("SELECT * FROM t USING SAMPLE 101%", "0 to 100 percent"),
        ("SELECT * FROM t POSITIONAL JOIN u", "POSITIONAL JOIN"),
        ("SELECT * FROM t ASOF JOIN u ON x >= k", "ASOF JOIN"),
        ("SELECT * FROM t PIVOT (sum(x) FOR id IN (1))", "PIVOT"),
        ("SELECT * FROM range(2) WITH ORDINALITY", "ORDINALITY"),
        ("SELECT * FROM t ORDER BY x FETCH FIRST 1 ROW WITH TIES", "WITH TIES"),
        ("SELECT * FROM t LIMIT 1 BY x", "found: BY"),
        ("SELECT * FROM t LIMIT -1", "0 or more"),
        ("SELECT * FROM t SETTINGS a = 1", "SETTINGS"),
        ("SELECT x FROM t GROUP BY x WITH TOTALS", "TOTALS"),
        ("SELECT abs(DISTINCT x) FROM t", "scalar function abs"),
        ("SELECT abs(x) FILTER (WHERE id > 1) FROM t", "scalar function abs"),
        ("SELECT abs(x) OVER () FROM t", "scalar function abs"),
        ("SELECT max(1)(x) FROM t", "max(1)(x)"),
        ("SELECT rank() FILTER (WHERE x > 0) OVER () FROM t", "neither FILTER"),
        ("SELECT 'a' COLLATE nocase", "COLLATE"),
        ("SELECT sum('a' || x) FROM t", "No function matches"),
        ("SELECT (SELECT count_if(t.x < (SELECT max(k) FROM u))) FROM t", "of the outer query"),
        ("SELECT s * 2 FROM (SELECT 'a' AS s)", "s is VARCHAR"),
        ("SELECT count(*) OVER (ORDER BY now() RANGE 3 PRECEDING)", "needs a unit"),
        ("SELECT mode() WITHIN GROUP (ORDER BY x DESC) FROM t", "DESC"),
        ("SELECT $1", "parameter $1"),
        ("SELECT x[1] FROM t", "t.x is INTEGER, which has no item 1"),
        ("SELECT {'a': 1}.b", "has no field b; its fields are a"),
        ("SELECT id FROM t, u", "it may be t.id or u.id"),
        ("SELECT (SELECT id FROM u a, u b) FROM t", "ambiguous"),
        ("SELECT idd FROM t", "the nearest are t.id, t.x"),
        ("SELECT id FROM t GROUP BY x", "t.id must be in GROUP BY"),
        ("SELECT (SELECT t.id) FROM t GROUP BY x", "t.id must be in GROUP BY"),
        ("SELECT 1 FROM t WHERE sum(x) > 0", "WHERE cannot hold an aggregate"),
        ("SELECT 1 FROM t JOIN u USING (x)", "right side of the join has no column x"),
        ("SELECT random() AS r FROM t WHERE r < 0.5", "drawn again"),
        ("SELECT (SELECT k FROM u WHERE u.id = t.id) FROM t", "more than one row"),
        ("SELECT date_diff('moon', 1, 2)", "date_diff does not take"),
        ("WITH w AS (SELECT 1) INSERT INTO t SELECT 1, 1", "only queries"),
    ] {
        let error = run(&session, sql).await.err().map_or("no error".into(), |e| e.to_string());
        if !error.contains(cause) || error.contains("Ident {") || error.contains("Span(") {
            unclear.push(format!("{sql}: {error}"));
        }
    }
    assert!(unclear.is_empty(), "{unclear:#?}");
}

#[test]
fn the_limits_are_as_stated() {
    block_on(async {
        let session = tables().await;
        let nested = |open: &str, core: &str, depth| {
            format!("{}{core}{}", open.repeat(depth), ")".repeat(depth))
        };
        for (open, core) in
            [("SELECT * FROM (", "SELECT 1"), ("(", "SELECT 1"), ("SELECT (", "SELECT 1")]
        {
            assert_eq!(rows(&session, &nested(open, core, 200)).await, ["1"], "{open}");
            let error = run(&session, &nested(open, core, 201)).await.map(drop).unwrap_err();
            assert!(error.to_string().contains("RecursionLimitExceeded"), "{error}");
        }
        let doubled = |first: &str, next: fn(usize) -> String| {
            (0..40).map(next).fold(first.to_owned(), |all, next| all + &next)
        };
        let ctes = doubled("WITH c0 AS (SELECT 1)", |n| {
            format!(", c{} AS (FROM c{n} UNION FROM c{n})", n + 1)
        });
        let error = run(&session, &format!("{ctes} FROM c40")).await.map(drop).unwrap_err();
        assert!(error.to_string().contains("over 10000 SELECTs"), "{error}");
        let sum = doubled("SELECT x AS a0", |n| format!(", a{n} + a{n} AS a{}", n + 1));
        let error = run(&session, &format!("{sum} FROM t")).await.map(drop).unwrap_err();
        assert!(error.to_string().contains("parts"), "{error}");
    });
}
