//! SQL that plain DataFusion gets wrong. The expected rows are those of the standard.

use datafusion::physical_plan::displayable;

use crate::support::Session;

async fn session() -> Session {
    let session = Session::new();
    for table in [
        "t (id INT, x INT) AS VALUES (1, 0), (2, 5), (3, NULL), (4, 1), (5, 1), (6, NULL)",
        "u (id INT, k INT) AS VALUES (1, 1), (2, NULL), (3, 1), (4, 1), (2, 5), (5, 9)",
    ] {
        session.context.sql(&format!("CREATE TABLE {table}")).await.unwrap();
    }
    session
}

async fn sorted(session: &Session, sql: &str) -> String {
    let mut rows = session.run(sql).await.1;
    rows.sort();
    rows.join(" ")
}

#[tokio::test]
async fn except_all_and_intersect_all_count_copies() {
    let session = session().await;
    for (sql, rows) in [
        ("SELECT k FROM u EXCEPT ALL SELECT x FROM t", "1 9"),
        ("SELECT k FROM u INTERSECT ALL SELECT x FROM t", "1 1 5 NULL"),
        ("SELECT x FROM t EXCEPT ALL SELECT x FROM t WHERE id > 4", "0 1 5 NULL"),
        ("SELECT k FROM u EXCEPT SELECT x FROM t", "9"),
    ] {
        assert_eq!(sorted(&session, sql).await, rows, "{sql}");
    }
}

#[tokio::test]
async fn the_key_of_joined_groups_is_no_key_of_the_result() {
    let session = session().await;
    let pairs = "1,1 1,2 1,3 1,4 1,5 1,6 5,1 5,2 5,3 5,4 5,5 5,6";
    for keys in ["SELECT k FROM u GROUP BY k", "SELECT DISTINCT k FROM u"] {
        let from = format!("FROM ({keys}) g JOIN t ON k < 9");
        let distinct = format!("(SELECT DISTINCT k, id {from})");
        for (sql, rows) in [
            (format!("SELECT k, id {from} GROUP BY k, id ORDER BY k, id"), pairs),
            (format!("SELECT DISTINCT k, id {from} ORDER BY k, id LIMIT 3"), &pairs[..11]),
            (format!("SELECT DISTINCT k FROM {distinct} ORDER BY k"), "1 5"),
            (format!("SELECT count(*) FROM (SELECT k FROM {distinct} GROUP BY k, id)"), "12"),
        ] {
            assert_eq!(session.run(&sql).await.1.join(" "), rows, "{sql}");
        }
    }
}

#[tokio::test]
async fn null_matches_null_only_where_the_query_says_so() {
    let session = session().await;
    for (rest, count) in [
        ("JOIN u ON x = k JOIN t v ON (u.id ~ v.id)", "7"),
        ("JOIN u ON (x ~ k) JOIN t v ON u.id = v.id", "9"),
        ("JOIN u ON (x ~ k) JOIN t v ON (u.id ~ v.id)", "9"),
        ("JOIN u ON (x ~ k), t v WHERE u.id = v.id", "9"),
        ("JOIN t v ON (t.id ~ v.id) WHERE t.x = v.x", "4"),
        ("LEFT JOIN t v ON (t.id ~ v.id) WHERE t.x = v.x", "4"),
        ("FULL JOIN u ON (x ~ k)", "11"),
        ("WHERE EXISTS (SELECT 1 FROM u WHERE (x ~ k) AND u.id < t.id)", "4"),
    ] {
        let sql = format!("SELECT count(*) FROM t {rest}").replace('~', "IS NOT DISTINCT FROM");
        let (planned, rows) = session.run(&sql).await;
        assert_eq!(rows, [count], "{sql}");
        let plan = displayable(planned.physical_plan().as_ref()).indent(false).to_string();
        assert!(!plan.contains("NestedLoop") && !plan.contains("CrossJoin"), "{sql}\n{plan}");
    }
}

#[tokio::test]
async fn no_condition_is_lost_or_changed() {
    let session = session().await;
    let constants = "(SELECT x, 1::INT AS y, 1::INT AS z, NULL::INT AS n FROM t) c";
    let counted = "(SELECT n FROM t LEFT JOIN (SELECT count(*) AS n FROM t) ON id = n)";
    for (from, count) in [
        ("t CROSS JOIN u JOIN t v ON t.x + u.k = v.x AND t.id + 3 = v.id".into(), "3"),
        (format!("u JOIN {counted} ON k = n * 0 + 1 WHERE n > 0"), "3"),
        (format!("{constants} WHERE z = x AND x = 1"), "2"),
        (format!("{constants} WHERE z <= x AND y < x"), "1"),
        (format!("{constants} WHERE x > n AND x > 0"), "0"),
    ] {
        let sql = format!("SELECT count(*) FROM {from}");
        assert_eq!(sorted(&session, &sql).await, count, "{sql}");
    }
}

#[tokio::test]
async fn a_condition_on_groups_or_windows_is_not_applied_to_their_input() {
    let session = session().await;
    for (rest, rows) in [
        ("HAVING (SELECT max(k) FROM u) > 9", ""),
        ("HAVING (SELECT max(k) FROM u) = 9", "6"),
        ("HAVING NULL AND count(*) >= 0", ""),
        ("HAVING random() > 2", ""),
        ("GROUP BY ROLLUP (x) HAVING (SELECT max(k) FROM u) > 9", ""),
    ] {
        let sql = format!("SELECT count(*) FROM t {rest}");
        assert_eq!(sorted(&session, &sql).await, rows, "{sql}");
    }
    session.table("many", 400, "id, id % 4 AS k").await;
    for groups in [
        "SELECT k, count(*) AS n FROM many GROUP BY k",
        "SELECT k, count(*) OVER (PARTITION BY k) AS n FROM many",
    ] {
        // The first group always passes, so the answer does not depend on the draws.
        let sql = format!("SELECT DISTINCT n FROM ({groups}) WHERE k < random() * 4 + 0.01");
        assert_eq!(sorted(&session, &sql).await, "100", "{sql}");
    }
}

#[tokio::test]
async fn a_sort_key_may_be_repeated() {
    let session = session().await;
    for (sql, rows) in [
        ("SELECT DISTINCT ON (k) k, id FROM u ORDER BY k, id DESC, id", "1,4 5,2 9,5 NULL,2"),
        ("SELECT k, last_value(id ORDER BY id, id) FROM u GROUP BY k", "1,4 5,2 9,5 NULL,2"),
        ("SELECT first_value(x ORDER BY id, id DESC) FROM t", "0"),
    ] {
        assert_eq!(sorted(&session, sql).await, rows, "{sql}");
    }
}

#[tokio::test]
async fn in_can_be_null_and_an_aggregate_always_has_a_row() {
    let session = session().await;
    for (condition, ids) in [
        ("7 NOT IN (SELECT k FROM u)", ""),
        ("x NOT IN (SELECT k FROM u) OR id = 2", "2"),
        ("x NOT IN (SELECT k FROM u WHERE k > 0) OR id = 2", "1 2"),
        ("x NOT IN (SELECT x FROM t WHERE id > 9) OR id = 2", "1 2 3 4 5 6"),
        ("x NOT IN (SELECT k FROM u WHERE u.id = t.id)", "1 5 6"),
        ("(x IN (SELECT k FROM u)) IS NULL", "1 3 6"),
        ("NOT (x IN (SELECT x FROM t WHERE id = 4))", "1 2"),
        ("0 IN (SELECT count(*) FROM u WHERE k = t.id)", "2 3 4 6"),
        ("x <> ALL (SELECT count(*) FROM u WHERE k = t.id)", "1 2 4"),
        ("EXISTS (SELECT max(k) FROM u WHERE k = t.id)", "1 2 3 4 5 6"),
        ("EXISTS (SELECT 1 FROM u WHERE k = t.id LIMIT 1)", "1 5"),
        ("x > ANY (SELECT x FROM t)", "2 4 5"),
        ("(SELECT count(*) FROM u WHERE k = t.id GROUP BY k) IS NULL", "2 3 4 6"),
        ("(SELECT count(*) FROM u WHERE k = t.id HAVING count(*) > 1) IS NULL", "2 3 4 5 6"),
    ] {
        let sql = format!("SELECT id FROM t WHERE {condition}");
        assert_eq!(sorted(&session, &sql).await, ids, "{sql}");
    }
}
