//! The laws of demand, by counting calls. `needed` is what the best fixed order pays, with each
//! search going through its rows in order.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{ScalarValue, exec_err};
use datafusion::prelude::SessionContext;

use crate::support::{Recorder, Session, config, lines, number, without_faulty_rules};

const E: &str = "WITH e AS (SELECT id, u, score(txt) AS sc FROM t) ";

/// The number in `doc 17`.
fn document(args: &[ScalarValue]) -> Option<i64> {
    args.last().unwrap().to_string().trim_start_matches("doc ").parse().ok()
}

fn facts(n: i64) -> ScalarValue {
    ScalarValue::from(vec![("n", n.into()), ("is_even", (n % 2 == 0).into())])
}

async fn set_up(is_async: bool) -> (Session, Vec<Recorder>) {
    let mut session = Session::with(SessionContext::new_with_config(config()), is_async);
    session.table("t", 2_000, "id, id % 100 AS u, id % 10 AS v, 'doc ' || id AS txt").await;
    session.table("s", 20, "id * 100 AS id").await;
    session.table("us", 100, "id AS u, CAST(id < 2 AS INT) AS vip").await;
    session.table("nz", 9, "id + 1 AS v").await;
    let test = |name, holds: fn(i64) -> bool| {
        Recorder::new(name, DataType::Boolean, move |args| Ok(document(args).map(holds).into()))
    };
    let functions = [
        test("even", |n| n % 2 == 0),
        test("most", |n| n % 100 != 7),
        test("rare", |n| n % 100 == 1),
        test("third", |n| n % 3 == 0),
        Recorder::new("score", DataType::Int64, |args| Ok(document(args).map(|n| n % 1000).into())),
        Recorder::new("inv", DataType::Int64, |args| match number(args) {
            Some(0) => exec_err!("division by zero"),
            n => Ok(n.map(|n| 100 / n).into()),
        }),
        Recorder::new("topic", DataType::Utf8, |args| {
            Ok(document(args).filter(|n| n % 7 > 0).map(|n| format!("topic {}", n % 7)).into())
        }),
        Recorder::new("facts", facts(0).data_type(), |args| Ok(facts(document(args).unwrap_or(0)))),
    ];
    let functions = functions.map(|function| session.expensive(function)).into();
    (session, functions)
}

/// Checks the calls, the certificate, and unless any rows would do, the rows, in both dialects.
async fn check(cases: &[(&str, usize)]) {
    let ((mut session, functions), (plain, _)) = (set_up(true).await, set_up(false).await);
    let (plain, mut faults) = (without_faulty_rules(&plain.context), Vec::new());
    for (&(sql, needed), is_own) in cases.iter().flat_map(|case| [(case, false), (case, true)]) {
        session.has_own_dialect = is_own;
        let sql = if sql.contains(" e ") { format!("{E}{sql}") } else { sql.to_owned() };
        functions.iter().for_each(Recorder::reset);
        let (planned, mut rows) = match session.try_run(&sql).await {
            Ok(result) => result,
            Err(error) => {
                faults.push(format!("{sql}\n  {error}"));
                continue;
            }
        };
        let calls: usize = functions.iter().map(Recorder::calls).sum();
        if calls * 100 > needed * 115 + 3_000 || functions.iter().any(|f| f.repeats() > 0) {
            faults.push(format!("{sql}\n  {calls} calls where {needed} are needed"));
        }
        let proven = planned.bill().and_then(|bill| bill.proven_ratio());
        if proven.is_some_and(|ratio| calls as f64 > ratio * needed as f64 + 1e-6) {
            faults.push(format!("{sql}\n  {proven:?} is proven of {calls} calls for {needed}"));
        }
        let Ok(expected) = async { plain.sql(&sql).await?.collect().await }.await else { continue };
        let mut expected = lines(&expected);
        rows.sort();
        expected.sort();
        let is_any = sql.contains("random()") || sql.contains("LIMIT") && !sql.contains("ORDER BY");
        if rows.len() != expected.len() || !is_any && rows != expected {
            faults.push(format!(
                "{sql}\n  {:?}\n  {:?}",
                &rows[..rows.len().min(9)],
                &expected[..expected.len().min(9)]
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[tokio::test]
async fn conditions_are_asked_only_while_they_are_open() {
    check(&[
        ("SELECT count(*) FROM t WHERE rare(txt) OR most(txt)", 2_020),
        ("SELECT count(*) FROM t WHERE NOT (most(txt) AND rare(txt))", 2_020),
        ("SELECT count(*) FROM t WHERE (even(txt) OR third(txt)) AND rare(txt)", 2_040),
        ("SELECT count(*) FROM t WHERE even(txt) AND third(txt) OR most(txt)", 2_020),
        ("SELECT count(*) FROM t WHERE id >= 20 OR even(txt)", 20),
        ("SELECT count(*) FROM t WHERE (most(txt) AND rare(txt)) IS NOT TRUE", 2_020),
        ("SELECT count(*) FROM t WHERE coalesce(nullif(id >= 20, false), even(txt))", 20),
        ("SELECT count(*) FROM t WHERE CASE WHEN rare(txt) THEN third(txt) END", 2_020),
        ("SELECT most(txt) AND rare(txt) FROM t", 2_020),
        ("SELECT count(*) FROM t WHERE even(score(txt)) AND rare(txt)", 2_030),
        ("SELECT score(txt) FROM t WHERE score(txt) > 3 AND rare(txt)", 2_020),
        ("SELECT count(*) FROM t WHERE score(txt) IS NULL AND rare(txt)", 2_000),
        ("SELECT sum(score(txt)) FILTER (WHERE id < 20) FROM t", 20),
        ("SELECT sum(score(txt)) FILTER (WHERE rare(txt)) FROM t", 2_020),
    ])
    .await;
}

#[tokio::test]
async fn demand_passes_through_joins() {
    check(&[
        ("SELECT s.id, sc FROM s LEFT JOIN e ON s.id = e.id", 20),
        ("SELECT s.id, sc FROM e RIGHT JOIN s ON s.id = e.id", 20),
        ("SELECT s.id, t.id FROM s LEFT JOIN t ON s.id = t.id AND third(txt)", 20),
        ("SELECT s.id, x.id FROM s LEFT JOIN (SELECT * FROM t WHERE third(txt)) x ON s.id = x.id", 20),
        ("SELECT s.id, t.id FROM s FULL JOIN t ON s.id = t.id AND third(txt)", 20),
        ("SELECT count(*) FROM t JOIN s ON t.id = s.id JOIN us ON score(t.txt) = us.u", 20),
        ("SELECT count(*) FROM t JOIN us ON score(t.txt) = us.u JOIN s ON t.id = s.id", 20),
        ("SELECT count(*) FROM t JOIN us ON score(t.txt) = us.u", 2_000),
        ("SELECT t.id FROM t JOIN us ON score(t.txt) = us.u ORDER BY t.id LIMIT 5", 5),
        ("SELECT count(*) FROM t JOIN us ON t.u = us.u WHERE most(txt) AND rare(us.u)", 120),
        ("SELECT count(*) FROM t a JOIN t b ON a.id = b.id + 1000 WHERE rare(a.txt) AND most(b.txt)", 1_010),
    ])
    .await;
    let (session, functions) = set_up(true).await;
    let sql = "SELECT count(*) FROM t JOIN nz ON t.v = nz.v JOIN s ON inv(t.v) = s.id";
    assert_eq!((session.run(sql).await.1, functions[5].calls()), (vec!["200".into()], 9));
}

#[tokio::test]
async fn demand_passes_through_subqueries_groups_and_windows() {
    check(&[
        ("SELECT u, (SELECT count(*) FROM t WHERE t.u = us.u AND even(txt)) FROM us WHERE vip = 1", 40),
        ("SELECT u, (SELECT sum(score(txt)) FROM t WHERE t.u = us.u) FROM us WHERE vip = 1", 40),
        ("SELECT CASE WHEN id < 0 THEN (SELECT max(score(txt)) FROM t) ELSE 0 END FROM s", 0),
        ("SELECT CASE WHEN vip = 1 THEN (SELECT max(score(txt)) FROM t WHERE t.u = us.u) END FROM us", 40),
        ("SELECT (SELECT score(txt) FROM t WHERE id < 20 AND rare(txt)) FROM s", 21),
        ("SELECT u, vip, a FROM us JOIN (SELECT u, avg(sc) AS a FROM e GROUP BY u) g USING (u) WHERE vip = 1", 40),
        ("SELECT u, sum(sc) FROM e GROUP BY u ORDER BY u LIMIT 2", 40),
        ("SELECT u, sum(sc) FROM e GROUP BY u HAVING min(id) < 3", 60),
        ("SELECT * FROM us JOIN (SELECT u, id, sum(sc) OVER (PARTITION BY u) FROM e ) w USING (u) WHERE vip = 1", 40),
        ("SELECT * FROM s JOIN (SELECT id, sc, rank() OVER (ORDER BY u) FROM e ) w USING (id)", 20),
        ("SELECT * FROM s JOIN (SELECT id, sc FROM e UNION ALL SELECT id, score(id + 1) FROM t) x USING (id)", 40),
        ("SELECT score(count(*)) FROM t WHERE id < 50 AND even(txt)", 51),
        ("SELECT id FROM e WHERE id < 7", 0),
        ("SELECT count(*) FROM s WHERE id IN (SELECT id FROM t WHERE even(txt))", 20),
        ("SELECT (SELECT count(*) FROM t WHERE t.id < us.u * 9 AND even(txt)) FROM us WHERE u < 5", 36),
        ("SELECT (SELECT score(txt) FROM t WHERE t.id > s.id ORDER BY t.id LIMIT 1) FROM s", 20),
        ("SELECT (SELECT max(t.id) FROM t WHERE t.id <= s.id AND even(txt)) FROM s", 20),
        ("SELECT x.id FROM s, LATERAL (SELECT id FROM t WHERE t.id >= s.id AND most(txt) ORDER BY id LIMIT 2) x", 40),
        ("SELECT id FROM s WHERE EXISTS (SELECT 1 FROM t WHERE t.id >= s.id AND most(txt))", 20),
        ("SELECT id FROM s WHERE id > ALL (SELECT id FROM t WHERE most(txt))", 20),
        ("SELECT id IN (SELECT id FROM t WHERE even(txt)) FROM s", 20),
        ("SELECT id FROM s WHERE id NOT IN (SELECT id FROM t WHERE third(txt))", 20),
        ("SELECT (SELECT score(txt) FROM t WHERE t.id = s.id) FROM s", 20),
        ("SELECT id FROM t WHERE rare(txt) AND id < (SELECT count(*) FROM s WHERE s.id >= t.id)", 20),
        ("SELECT id FROM t WHERE rare(txt) AND (SELECT min(s.id) FROM s WHERE s.id > t.id) = 100", 100),
        ("SELECT (SELECT count(*) FROM s WHERE s.id < sc) FROM e WHERE id < 9 AND even(id)", 14),
        ("SELECT (SELECT count(*) FROM s WHERE s.id < 900 / v) FROM t WHERE id < 9 AND most(v + 7)", 9),
    ])
    .await;
}

#[tokio::test]
async fn searches_stop_at_their_witnesses() {
    check(&[
        ("SELECT count(*) FROM us WHERE EXISTS (SELECT 1 FROM t WHERE t.u = us.u AND most(txt))", 119),
        ("SELECT count(*) FROM us WHERE NOT EXISTS (SELECT 1 FROM t WHERE t.u = us.u AND most(txt))", 119),
        ("SELECT count(*) FROM us WHERE vip = 0 OR u IN (SELECT u FROM t WHERE most(txt))", 2),
        ("SELECT count(*) FROM us WHERE u NOT IN (SELECT nullif(u, -1) FROM t WHERE most(txt))", 119),
        ("SELECT count(*) FROM us WHERE EXISTS (SELECT 1 FROM t WHERE t.u = us.u AND id > us.u AND most(txt))", 118),
        ("SELECT u FROM us EXCEPT SELECT u FROM t WHERE most(txt)", 119),
        ("SELECT DISTINCT u FROM t WHERE most(txt)", 119),
        ("SELECT count(DISTINCT u), count(DISTINCT v) FROM t WHERE most(txt)", 119),
        ("SELECT u, bool_or(most(txt)) FROM t GROUP BY u", 119),
        ("SELECT v, bool_and(rare(txt)) FROM t GROUP BY v", 11),
        ("SELECT max(id) FROM t WHERE rare(txt)", 99),
        ("SELECT min(id), max(id) FROM t WHERE rare(txt)", 101),
        ("SELECT u, max(id) FROM t WHERE most(txt) GROUP BY u", 119),
        ("SELECT u FROM t WHERE most(txt) GROUP BY u HAVING count(*) >= 2", 218),
        ("SELECT DISTINCT ON (u) u, score(txt) FROM t WHERE most(txt) ORDER BY u, id DESC", 218),
        ("SELECT DISTINCT u FROM t WHERE most(txt) LIMIT 5", 5),
    ])
    .await;
}

#[tokio::test]
async fn limits_ask_for_their_first_rows() {
    let ranked = "SELECT *, row_number() OVER (PARTITION BY v ORDER BY id DESC) AS n FROM t WHERE third(txt)";
    check(&[
        ("SELECT id, sc FROM e ORDER BY id LIMIT 5", 5),
        ("SELECT id, score(txt) FROM t ORDER BY random() LIMIT 10", 10),
        ("SELECT id FROM t WHERE rare(txt) LIMIT 5", 402),
        ("SELECT id FROM t WHERE id >= 1995 OR rare(txt) LIMIT 5", 0),
        ("SELECT id FROM t WHERE most(txt) AND rare(txt) LIMIT 10", 912),
        ("SELECT id FROM t WHERE score(txt) IS NULL LIMIT 1", 2_000),
        ("SELECT score(txt) FROM t WHERE even(txt) ORDER BY id LIMIT 5 OFFSET 100", 214),
        ("SELECT id FROM t WHERE rare(txt) ORDER BY id DESC LIMIT 3", 299),
        ("SELECT id, most(txt) FROM t ORDER BY score(txt), id LIMIT 3", 2_003),
        ("SELECT id FROM t ORDER BY u, score(txt), id LIMIT 3", 20),
        (
            "SELECT id FROM t WHERE rare(txt) UNION ALL SELECT id FROM t WHERE even(txt) LIMIT 2",
            102,
        ),
        (&format!("SELECT id, n, score(txt) FROM ({ranked}) WHERE n <= 2"), 70),
        (&format!("SELECT id FROM ({ranked}) WHERE n = 2"), 50),
        (
            &format!("SELECT id, n FROM ({ranked}) JOIN nz USING (v) WHERE n < 4 AND nz.v % 9 = 0"),
            9,
        ),
    ])
    .await;
}

#[tokio::test]
async fn a_count_that_is_only_compared_is_a_search() {
    check(&[
        ("SELECT count(*) > 0 FROM t WHERE most(txt)", 1),
        ("SELECT u, CAST(count(*) > 0 AS INT) FROM t WHERE most(txt) GROUP BY u", 119),
        (
            "SELECT CASE WHEN count(*) > 2 THEN 1 ELSE 0 END + 1 FROM t WHERE most(txt) GROUP BY u",
            317,
        ),
        ("SELECT id FROM s WHERE (SELECT count(*) FROM t WHERE most(txt)) > 5", 6),
        ("SELECT (SELECT (SELECT count(*) FROM t WHERE most(txt))) >= 3", 3),
        ("SELECT u FROM t GROUP BY u HAVING sum(CASE WHEN most(txt) THEN 1 ELSE 0 END) > 0", 119),
        ("SELECT u, sum(CAST(most(txt) AS INT)) FILTER (WHERE v > 0) > 0 FROM t GROUP BY u", 109),
        ("SELECT v, coalesce(sum(CAST(even(nullif(v, 2)) AS INT)), -1) FROM t GROUP BY v", 10),
    ])
    .await;
}

#[tokio::test]
async fn aggregates_are_searches_however_they_are_spelled() {
    check(&[
        ("SELECT u, max(most(txt)) FROM t GROUP BY u", 119),
        ("SELECT v, min(CASE WHEN rare(txt) THEN 1 ELSE 0 END) FROM t GROUP BY v", 11),
        ("SELECT u, count(*), max(CASE WHEN most(txt) THEN id END) FROM t GROUP BY u", 119),
        ("SELECT count(DISTINCT CASE WHEN most(txt) THEN u END) FROM t", 119),
        ("SELECT u, count(*), first_value(score(txt) ORDER BY id DESC) FROM t GROUP BY u", 100),
        ("SELECT u, last_value(score(txt) ORDER BY v, id) FROM t WHERE most(txt) GROUP BY u", 218),
        ("SELECT v, first_value(topic(txt) ORDER BY id) IGNORE NULLS FROM t GROUP BY v", 12),
        ("SELECT v, first_value(id ORDER BY nullif(id, 15) NULLS FIRST) FILTER (WHERE most(txt)) FROM t GROUP BY v", 11),
        ("SELECT DISTINCT topic(txt) FROM t LIMIT 3", 3),
        ("SELECT DISTINCT topic(txt) FROM t WHERE id < 30 LIMIT 9", 30),
    ])
    .await;
}

#[tokio::test]
async fn values_that_no_branch_reads_are_not_asked_for() {
    let best = "(SELECT u, max(score(txt)) AS m FROM t GROUP BY u)";
    let own = "FROM t WHERE t.u = us.u AND rare(txt)";
    check(&[
        (&format!("SELECT sum(m) FILTER (WHERE u < 2) FROM {best}"), 40),
        (&format!("SELECT sum(CASE WHEN u < 2 THEN m END) OVER () FROM {best}"), 40),
        ("SELECT u, CASE WHEN u < 2 THEN count(*) END FROM t WHERE most(txt) GROUP BY u", 157),
        (&format!("SELECT CASE WHEN vip = 1 THEN (SELECT count(*) {own}) END FROM us"), 40),
        (&format!("SELECT u FROM us WHERE vip = 0 OR (SELECT max(id) {own}) > 9"), 21),
        ("SELECT score(txt) + 1 > s.id FROM t LEFT JOIN s ON t.id = s.id", 20),
        ("SELECT id, facts(txt)['n'], facts(txt)['is_even'] FROM t JOIN s USING (id)", 20),
    ])
    .await;
}

#[tokio::test]
async fn sort_keys_and_windows_ask_for_the_answers_that_place_a_row() {
    let ranked = "(SELECT id, u, rank() OVER (PARTITION BY u ORDER BY score(txt)) AS n FROM t) w";
    check(&[
        ("SELECT id FROM t ORDER BY id, score(txt)", 0),
        ("SELECT id FROM t ORDER BY id, score(txt) LIMIT 100", 0),
        ("SELECT id FROM t ORDER BY score(txt), third(txt) DESC LIMIT 5", 2_006),
        (&format!("SELECT id FROM {ranked} WHERE rare(u) AND n = 1"), 120),
        (&format!("SELECT id, n FROM us JOIN {ranked} USING (u) WHERE vip = 1 AND n <= 3"), 40),
        // No row that is there has the rank 11.
        ("SELECT id FROM t WHERE id < 20 AND even(txt) QUALIFY 100 / (CAST(rank() OVER (ORDER BY id) AS INT) - 11) < 0", 20),
        ("SELECT id, first_value(score(txt)) OVER (PARTITION BY v ORDER BY id) FROM t", 10),
        ("SELECT id, lag(topic(txt), 2) OVER (ORDER BY id) FROM t ORDER BY id LIMIT 7", 5),
        ("SELECT id, lead(score(txt)) OVER (ORDER BY id) FROM t WHERE id < 9 AND even(txt)", 13),
    ])
    .await;
}

#[tokio::test]
async fn filters_guard_the_arguments_of_open_groups_and_of_windows() {
    let (session, functions) = set_up(true).await;
    // Each v but 0 once: 100 + 50 + 33 + 25 + 20 + 16 + 14 + 12 + 11.
    let (rows, is_not_0) = ("FROM t WHERE id < 10", "most(v + 7)");
    let window = format!("SELECT id, sum(inv(v)) FILTER (WHERE v <> 0) OVER () AS x {rows}");
    for sql in [
        format!("SELECT sum(100 / v) {rows} AND {is_not_0} GROUP BY id / 10 LIMIT 1"),
        format!("SELECT sum(100 / v) FILTER (WHERE {is_not_0}) {rows} GROUP BY id / 10"),
        format!("SELECT CAST(avg(x) AS INT) FROM ({window})"),
        format!("SELECT x FROM s JOIN ({window}) w USING (id)"),
    ] {
        assert_eq!(session.run(&sql).await.1, ["281"], "{sql}");
    }
    assert!(functions[5].log().iter().all(|args| number(args) != Some(0)));
}

#[tokio::test]
async fn calls_are_made_in_values_and_in_lambdas() {
    let (session, functions) = set_up(true).await;
    let sql = "VALUES (3, score('doc 7')), (NULL, 5), (1, score('doc 7'))";
    assert_eq!(session.run(sql).await.1, ["3,7", "NULL,5", "1,7"]);
    assert_eq!(functions[4].calls(), 1);
    session.context.sql("SET datafusion.sql_parser.dialect = 'duckdb'").await.unwrap();
    let sql = "SELECT array_transform([id, 4], x -> score(x)) FROM s WHERE id = 1100";
    assert_eq!(session.run(sql).await.1, ["[100, 4]"]);
}

#[tokio::test]
async fn the_spellings_of_one_question_cost_the_same() {
    let (mut session, functions) = set_up(true).await;
    let spellings = |rows: &str, key: &str| {
        let (own, found) = (format!("{rows}.{key}"), "FROM t WHERE most(txt)");
        [
            format!("SELECT DISTINCT {own} FROM {rows} JOIN t ON t.{key} = {own} WHERE most(txt)"),
            format!("SELECT {key} FROM {rows} WHERE {key} IN (SELECT {key} {found})"),
            format!("SELECT {key} FROM {rows} WHERE EXISTS (SELECT 1 {found} AND t.{key} = {own})"),
            format!("SELECT {key} FROM {rows} INTERSECT SELECT {key} {found}"),
            format!(
                "WITH d AS (SELECT DISTINCT {key} {found}) SELECT {own} FROM {rows} JOIN d ON d.{key} = {own}"
            ),
            format!(
                "SELECT {key} FROM {rows} WHERE (SELECT count(*) {found} AND t.{key} = {own}) > 0"
            ),
            format!(
                "SELECT {own} FROM {rows} JOIN (SELECT {key}, count(*) AS n {found} GROUP BY 1) g ON g.{key} = {own} WHERE n > 0"
            ),
        ]
    };
    for (rows, key, expected) in [("s", "id", (20, 20)), ("us", "u", (99, 119))] {
        for (sql, is_own) in spellings(rows, key).iter().flat_map(|s| [(s, false), (s, true)]) {
            session.has_own_dialect = is_own;
            functions[1].reset();
            let (planned, rows) = session.run(sql).await;
            assert_eq!((rows.len(), functions[1].calls()), expected, "{sql}");
            assert!(planned.certified(), "{sql}: {:?}", planned.bill());
        }
    }
}

#[tokio::test]
async fn a_limit_that_is_never_reached_keeps_the_certificate() {
    let (session, _) = set_up(true).await;
    for limit in ["", " LIMIT 500", " LIMIT 5000", " ORDER BY id LIMIT 500"] {
        let (planned, rows) =
            session.run(&format!("SELECT id FROM t WHERE most(txt) AND rare(txt){limit}")).await;
        assert!(rows.len() == 20 && planned.certified(), "{limit}: {:?}", planned.bill());
    }
}

#[tokio::test]
async fn calls_that_demand_cannot_weigh_are_not_certified() {
    let (session, _) = set_up(true).await;
    for (sql, reason) in [
        (
            "SELECT * FROM s JOIN (SELECT id, even(txt), count(*) FROM t GROUP BY 1, 2) g USING (id)",
            "every key",
        ),
        ("SELECT DISTINCT score(txt) FROM t LIMIT 1", "distinct answers"),
        (
            "SELECT id FROM s UNION ALL (SELECT id FROM t ORDER BY score(txt) LIMIT 3) LIMIT 2",
            "sort key",
        ),
        ("SELECT u, max(id) FROM t WHERE most(txt) GROUP BY ROLLUP (u)", "ROLLUP"),
        (
            "SELECT id FROM t WHERE most(txt) QUALIFY dense_rank() OVER (ORDER BY u) < 3",
            "dense_rank",
        ),
        (
            "WITH RECURSIVE r(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM r WHERE most(n)) SELECT * FROM r",
            "recursive",
        ),
    ] {
        let (planned, _) = session.run(sql).await;
        let bill = planned.bill().unwrap();
        assert!(
            bill.proven_ratio().is_none() && bill.doubt().unwrap().contains(reason),
            "{bill:?}"
        );
    }
}

#[tokio::test]
async fn volatile_input_is_drawn_once() {
    let (session, functions) = set_up(true).await;
    let drawn = "WITH x AS (SELECT * FROM t ORDER BY random() LIMIT 50)";
    assert_eq!(
        session.run(&format!("{drawn} SELECT count(*) FROM x a JOIN x b ON a.id = b.id")).await.1,
        ["50"]
    );
    let sql = format!("{drawn} SELECT count(score(a.txt)) FROM x a JOIN x b ON a.id = b.id");
    assert_eq!((session.run(&sql).await.1, functions[4].calls()), (vec!["50".into()], 50));
    // Both partners of a row see one draw.
    let sql = "SELECT count(*) % 2 FROM (SELECT u FROM t WHERE rare(txt) OR random() < 0.5) x, (VALUES (1), (2))";
    for _ in 0..6 {
        assert_eq!(session.run(sql).await.1, ["0"]);
    }
    // Each branch is compared with the same draw.
    let sql =
        "SELECT count(CASE floor(random() * 2) WHEN 0 THEN score(txt) WHEN 1 THEN 0 END) FROM t";
    assert_eq!(session.run(sql).await.1, ["2000"]);
    // A search goes by the draws that it gives. The greatest of 20 is 0.95 on average.
    let greatest = "SELECT u, max(random()) AS m FROM t WHERE most(txt) GROUP BY u";
    assert_eq!(session.run(&format!("SELECT avg(m) > 0.8 FROM ({greatest})")).await.1, ["true"]);
}

#[tokio::test]
async fn planning_makes_only_samples() {
    let (session, functions) = set_up(true).await;
    let sql =
        "SELECT score(txt) % 2, sum(score(u)) FROM t WHERE most(txt) AND even(txt) GROUP BY 1";
    let planned = session.plan(sql).await.unwrap();
    assert!(functions.iter().map(Recorder::calls).sum::<usize>() < 1_300);
    assert!(!planned.certified() && !planned.bill().unwrap().is_paid());
}
