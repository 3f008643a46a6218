//! The corners of SQL that random queries do not reach, each compared with plain DataFusion.

use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::array::{Int64Array, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::prelude::SessionContext;

use crate::support::{Recorder, Session, config, draw, lines, number, without_faulty_rules};

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn joins_of_every_kind() {
    compare(&[
        "SELECT * FROM a JOIN b USING (k) WHERE f(a.k) AND g(b.id)",
        "SELECT * FROM a NATURAL JOIN (SELECT k, id AS other FROM b) b WHERE f(b.k, other)",
        "SELECT * FROM a FULL JOIN b USING (id) WHERE f(a.id) AND g(b.k)",
        "SELECT * FROM a RIGHT JOIN b USING (id) JOIN a c USING (id) WHERE f(b.id) AND g(a.k)",
        "SELECT x.id, y.id, z.id FROM a x, a y, a z WHERE x.k = y.id AND y.k = z.id AND f(x.id) AND f(z.id)",
        "SELECT a.id, b.id FROM a JOIN b ON (a.k IS NOT DISTINCT FROM b.k) WHERE f(a.k) AND g(b.k)",
        "SELECT a.id, b.id FROM a JOIN b ON (score(a.k) IS NOT DISTINCT FROM score(b.k))",
        "SELECT a.id FROM a LEFT SEMI JOIN b ON a.k = b.k AND f(a.id, b.id) WHERE g(a.id)",
        "SELECT a.id FROM a LEFT ANTI JOIN b ON a.k = b.k AND f(b.id) AND g(a.id) WHERE g(a.k)",
        "SELECT b.id FROM a RIGHT ANTI JOIN b ON a.k = b.id AND f(a.id) WHERE g(b.id)",
        "SELECT a.id, b.id FROM a LEFT JOIN b ON a.k = b.id AND f(a.id) WHERE g(b.id)",
        "SELECT a.id, s.v FROM a LEFT JOIN (SELECT id, f(k) AS v FROM b) s USING (id)",
        "SELECT a.id, b.id FROM a, b WHERE f(a.id, b.id) AND g(a.k) AND f(1)",
        "SELECT a.id, b.id FROM a, b, a c WHERE a.id + b.id = c.id AND c.k = 3 AND f(b.id)",
        "SELECT a.id, b.id FROM a JOIN b ON a.id = b.id AND a.k = b.id WHERE f(b.k)",
        "SELECT a.id, l.id FROM a, LATERAL (SELECT id FROM b WHERE b.k = a.k AND f(b.id)) l WHERE g(a.id)",
        r#"SELECT "y.k" AS one, k AS two FROM (SELECT id AS "y.k" FROM a) x JOIN b "x.y" ON "y.k" = id WHERE f(k)"#,
    ])
    .await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn subqueries_and_common_tables() {
    compare(&[
        "SELECT id FROM a WHERE id NOT IN (SELECT k FROM b WHERE k >= 0 AND f(id)) OR k = 1",
        "SELECT id FROM a WHERE score(k) NOT IN (SELECT k FROM b WHERE id < 3 AND g(id))",
        "SELECT id FROM a WHERE f(id) OR EXISTS (SELECT 1 FROM b WHERE b.k = a.k AND g(b.id))",
        "SELECT id FROM a WHERE NOT EXISTS (SELECT 1 FROM b WHERE b.k = a.k AND f(a.id))",
        "SELECT id FROM a WHERE EXISTS (SELECT 1 FROM b WHERE f(a.id, b.id) AND g(b.id))",
        "SELECT id FROM a WHERE EXISTS (SELECT 1 FROM b WHERE f(id)) AND g(id)",
        "SELECT id FROM a WHERE EXISTS (SELECT k FROM b WHERE b.k = a.k AND f(b.id) GROUP BY k HAVING g(count(*)))",
        "SELECT id FROM a WHERE EXISTS (SELECT 1 FROM b WHERE b.k = a.k AND f(b.id) AND EXISTS (SELECT 1 FROM a c WHERE c.id = b.id AND g(c.id)))",
        "SELECT id, (SELECT count(*) FROM b WHERE b.k = a.k AND f(b.id)) FROM a WHERE g(id)",
        "SELECT id, (SELECT score(count(*)) FROM b WHERE b.k = a.id) FROM a",
        "SELECT id FROM a WHERE (SELECT count(*) FROM b WHERE b.k = a.id HAVING f(count(*))) < 9",
        "SELECT id, (SELECT count(*) + 1 FROM b WHERE b.k = a.id HAVING NOT f(count(*))) FROM a",
        "SELECT id FROM a WHERE f(id, (SELECT max(id) FROM b WHERE g(id))) AND g(k)",
        "SELECT id FROM a WHERE id > ALL (SELECT k FROM b WHERE f(id) AND k > 0) AND g(id)",
        "SELECT a.id FROM a JOIN b ON a.k = b.k AND a.id + b.id > (SELECT max(k) FROM b) WHERE f(a.id)",
        "WITH w AS (SELECT * FROM a WHERE f(id)) SELECT id FROM w WHERE g(k) UNION ALL SELECT k FROM w",
        "WITH RECURSIVE r(n) AS (SELECT id FROM a WHERE f(id) AND id < 9 UNION ALL SELECT n + 9 FROM r JOIN a ON n = id WHERE g(id) AND f(k)) SELECT n FROM r JOIN b ON n = id WHERE g(k)",
        "WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT score(n + id) FROM r, b WHERE id < 3) SELECT n FROM r",
        "SELECT k FROM a WHERE f(id) INTERSECT SELECT k FROM b WHERE g(id)",
        "SELECT * FROM (SELECT k FROM a EXCEPT SELECT k FROM b WHERE id < 4) WHERE f(k)",
    ])
    .await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn groups_windows_and_orders() {
    compare(&[
        "SELECT k, f(id), count(*) FROM a WHERE g(id) GROUP BY ROLLUP (k, f(id))",
        "SELECT k, s, grouping(k), count(*) FROM a GROUP BY CUBE (k, s) HAVING f(k) AND g(s)",
        "SELECT count(*) FILTER (WHERE f(id) AND g(id)), count(DISTINCT score(id)) FROM a",
        "SELECT f(id) OR g(id), count(*) FROM a GROUP BY f(id) OR g(id)",
        "SELECT array_agg(id ORDER BY score(id), id) FROM a WHERE f(id)",
        "SELECT * FROM (SELECT id, k, row_number() OVER (PARTITION BY k ORDER BY id) n FROM a) WHERE f(id) AND g(n)",
        "SELECT id, lag(score(id)) OVER (ORDER BY id) FROM a WHERE f(id) QUALIFY g(rank() OVER (ORDER BY k))",
        "SELECT * FROM (SELECT DISTINCT ON (k) k, id FROM a WHERE f(id) ORDER BY k, id) WHERE g(id)",
        "SELECT * FROM (SELECT * FROM a ORDER BY id DESC LIMIT 20 OFFSET 3) x JOIN b USING (k) WHERE f(x.id)",
        "SELECT * FROM (SELECT * FROM a WHERE f(id) ORDER BY k NULLS FIRST, id LIMIT 9) WHERE g(id) AND id > 5",
        "SELECT id, score(id) FROM a WHERE f(id) AND g(id) ORDER BY id DESC",
        "SELECT id, score(id) FROM a WHERE f(id) ORDER BY 2, 1 DESC LIMIT 7 OFFSET 2",
        "SELECT score(id) FROM a WHERE f(id) ORDER BY id OFFSET 30",
        "SELECT a.id FROM a JOIN b USING (k) WHERE f(b.id) AND g(a.id) ORDER BY b.id - a.id, 1 LIMIT 40",
        "SELECT id FROM a WHERE f(id) UNION ALL SELECT id FROM b WHERE g(id) ORDER BY 1 DESC LIMIT 30",
        "SELECT x.id, score(x.k) FROM (SELECT * FROM a ORDER BY id LIMIT 40) x WHERE f(id) ORDER BY id",
        "SELECT x.id FROM (SELECT * FROM a ORDER BY id LIMIT 40) x WHERE f(id) ORDER BY id DESC LIMIT 9",
    ])
    .await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn values_of_every_type() {
    compare(&[
        "SELECT id, real, f(real), g(real) FROM a WHERE f(real) OR g(real)",
        "SELECT a.id, b.id FROM a JOIN b USING (real) WHERE f(a.real) AND g(b.real)",
        "SELECT a.id, b.id, c.id FROM a, b, b c WHERE a.real = b.real AND b.real = c.real AND c.id < 9 AND f(a.id)",
        "SELECT a.id, b.id FROM a JOIN b ON a.real = b.real AND a.id = b.real WHERE f(b.id)",
        "SELECT a.id, c.id FROM a, b, a c WHERE a.small = b.id AND b.id = c.real AND f(a.small) AND f(c.real)",
        "SELECT a.id, c.id FROM a, b, a c WHERE a.money = b.small AND b.small = c.id AND f(a.money)",
        "SELECT a.id, b.id FROM a JOIN b ON a.word = b.s WHERE f(a.word) AND g(b.s, a.word)",
        "SELECT a.id, b.id FROM a JOIN b USING (word) WHERE f(a.word) AND g(b.id)",
        "SELECT a.id, b.id FROM a JOIN b ON a.view = b.s WHERE f(a.view) AND f(b.s) AND g(b.word)",
        "SELECT word, count(*) FROM a WHERE f(word) AND g(view) GROUP BY 1",
        "SELECT a.id FROM a JOIN b USING (pair) WHERE f(a.pair) AND g(b.pair)",
        "SELECT k, u FROM (SELECT k, unnest(list) u FROM (SELECT k, array_agg(id ORDER BY id) list FROM a GROUP BY k) WHERE f(list)) WHERE g(u)",
        "SELECT id, f(NULL), g(NULL, id) FROM a WHERE f(k, NULL) OR NULL",
        "SELECT id, maybe(id) AND maybe(k), maybe(id) OR maybe(k), NOT maybe(id) FROM a",
        "SELECT id FROM a WHERE score(id) BETWEEN 2 AND 6 AND score(id) <> 4 AND score(k) IN (1, 2, 3, 4, 5)",
        "SELECT n, count(*) FROM tagged JOIN a ON n = k WHERE f(n) AND g(id) GROUP BY n",
        "SELECT max(n) FROM tagged WHERE f(n) AND g(n)",
    ])
    .await;
}

/// The rows, in order where the query ends with one, and the names and types of their columns.
async fn compare(queries: &[&str]) {
    let context = || SessionContext::new_with_config(config().with_batch_size(16));
    let mut sessions = [false, true].map(|is_async| Session::with(context(), is_async));
    for session in &mut sessions {
        set_up(session).await;
    }
    let (plain, mut faults) = (without_faulty_rules(&sessions[0].context), Vec::new());
    for sql in queries {
        let is_ordered = sql.rsplit(')').next().unwrap().contains("ORDER BY");
        let sorted = |mut rows: Vec<String>| {
            if !is_ordered {
                rows.sort();
            }
            rows
        };
        let batches = async { plain.sql(sql).await?.collect().await };
        let batches = match batches.await {
            Ok(batches) if !lines(&batches).is_empty() => batches,
            other => {
                faults.push(format!("{sql}\n  DataFusion gives {other:?}"));
                continue;
            }
        };
        for session in &sessions {
            match session.try_run(sql).await {
                Ok((_, rows)) if sorted(rows.clone()) != sorted(lines(&batches)) => {
                    faults.push(format!("{sql}\n  {rows:?}\n  {:?}", lines(&batches)));
                }
                Ok((planned, _)) => {
                    assert_eq!(columns(&planned.schema()), columns(&batches[0].schema()), "{sql}");
                    let gave_up = planned.notes().iter().find(|note| note.contains("it fails"));
                    faults.extend(gave_up.map(|note| format!("{sql}\n  {note}")));
                    session.explain(sql).await;
                }
                Err(error) => faults.push(format!("{sql}\n  {error}")),
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn columns(schema: &Schema) -> Vec<(&String, &DataType)> {
    schema.fields().iter().map(|field| (field.name(), field.data_type())).collect()
}

async fn set_up(session: &mut Session) {
    for (table, rows, step) in [("a", 70, 7), ("b", 40, 5)] {
        let text = format!("'a word of some length ' || nullif((id + {step}) % 9, 0)");
        let columns = format!(
            "id, nullif(id * {step} % 13, 12) AS k, CAST(id % 11 AS TINYINT) AS small, \
             CAST(id % 8 / 2.0 AS DECIMAL(9, 2)) AS money, named_struct('k', id % 6) AS pair, \
             CAST(CASE id % 7 WHEN 0 THEN '0.0' WHEN 1 THEN '-0.0' WHEN 2 THEN 'NaN' \
             WHEN 3 THEN NULL ELSE CAST(id % 5 AS VARCHAR) END AS DOUBLE) AS real, \
             arrow_cast({text}, 'Utf8') AS s, arrow_cast({text}, 'Utf8View') AS view, \
             arrow_cast({text}, 'Dictionary(Int32, Utf8)') AS word"
        );
        session.table(table, rows, &columns).await;
    }
    // Files written by other tools carry metadata, which DataFusion compares between its plans.
    let tags = HashMap::from([("origin".to_owned(), "elsewhere".to_owned())]);
    let field = Field::new("n", DataType::Int64, false).with_metadata(tags.clone());
    let schema = Arc::new(Schema::new_with_metadata(vec![field], tags));
    let batch = RecordBatch::try_new(schema, vec![Arc::new(Int64Array::from_iter_values(0..30))]);
    session.context.register_batch("tagged", batch.unwrap()).unwrap();

    session.expensive(Recorder::draw("f", 0.8));
    session.expensive(Recorder::draw("g", 0.7));
    session.expensive(Recorder::new("maybe", DataType::Boolean, |args| {
        Ok(Some(draw("maybe", args)).filter(|&drawn| drawn < 0.7).map(|drawn| drawn < 0.35).into())
    }));
    session.expensive(Recorder::new("score", DataType::Int64, |args| {
        Ok(number(args).map(|_| (draw("score", args) * 9.0) as i64).into())
    }));
}
