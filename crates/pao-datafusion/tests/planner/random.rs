//! Seeded random queries give the rows of plain DataFusion, with no argument called twice. The calls
//! that were not made do not matter: with other answers to those, the rows are the same.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use datafusion::prelude::SessionContext;
use pao_datafusion::Function;

use crate::support::{Recorder, Session, config, draw, lines, number, without_faulty_rules};
use crate::writer;

/// `PAO_RANDOM_SEEDS=20..5000` searches further.
const SEEDS: &str = "0..20";

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn random_queries_give_the_rows_of_plain_datafusion() {
    let seeds = std::env::var("PAO_RANDOM_SEEDS").unwrap_or(SEEDS.into());
    let (first, end) = seeds.split_once("..").unwrap();
    let (first, end): (u64, u64) = (first.parse().unwrap(), end.parse().unwrap());
    let context = || SessionContext::new_with_config(config().with_batch_size(32));
    let mut sessions = [false, false, true].map(|is_async| Session::with(context(), is_async));
    let mut recorders = Vec::new();
    for session in &mut sessions {
        recorders.push(set_up(session).await);
    }
    let cautious = without_faulty_rules(&sessions[0].context);
    let (mut compared, mut with_rows, mut proven, mut overruled) = (0, 0, 0, 0);
    for seed in first..end {
        let (sql, is_ordered) = writer::statement(seed);
        // DataFusion cannot unnest every subquery.
        let Ok(mut expected) = plain(&sessions[0].context, &sql, is_ordered).await else {
            continue;
        };

        let which = 1 + seed as usize % 2;
        recorders[which].iter().for_each(Recorder::reset);
        let session = &mut sessions[which];
        session.planner = session.planner.clone().with_seed(seed);
        let (planned, mut rows) = session
            .try_run(&sql)
            .await
            .unwrap_or_else(|error| panic!("seed {seed}: {sql}\n{error}"));
        if !is_ordered {
            rows.sort();
        }
        if rows != expected {
            expected = plain(&cautious, &sql, is_ordered).await.unwrap();
            overruled += 1;
        }
        assert_eq!(rows, expected, "seed {seed}: {sql}");
        for recorder in &recorders[which] {
            assert_eq!(recorder.repeats(), 0, "seed {seed}: {recorder:?} in {sql}");
        }
        let other = SessionContext::new_with_state(cautious.state());
        recorders[which].iter().for_each(|f| other.register_udf(f.with_other_answers().udf(false)));
        let unasked = plain(&other, &sql, is_ordered).await.unwrap();
        assert_eq!(rows, unasked, "seed {seed} needs a call that was not made: {sql}");
        let is_understood = |note: &String| !note.contains("nternal") && !note.contains("field");
        assert!(planned.notes().iter().all(is_understood), "seed {seed}: {:?}", planned.notes());
        if seed % 5 == 0 {
            session.explain(&sql).await;
        }
        compared += 1;
        with_rows += u64::from(!rows.is_empty());
        proven += u64::from(planned.bill().is_none_or(|bill| bill.proven_ratio().is_some()));
    }
    println!("{compared} compared, {with_rows} with rows, {proven} proven, {overruled} overruled");
    assert!(overruled <= u64::div_ceil(compared, 50));
    assert!(
        compared * 10 >= (end - first) * 8 && with_rows * 2 >= compared && proven * 2 >= compared
    );
}

async fn plain(context: &SessionContext, sql: &str, is_ordered: bool) -> Result<Vec<String>> {
    let mut rows = lines(&context.sql(sql).await?.collect().await?);
    if !is_ordered {
        rows.sort();
    }
    Ok(rows)
}

async fn set_up(session: &mut Session) -> Vec<Recorder> {
    for (table, rows, columns) in writer::tables() {
        session.table(table, rows, &columns).await;
    }
    let nullable = Recorder::new("maybe", DataType::Boolean, |args| {
        Ok(Some(draw("maybe", args)).filter(|&drawn| drawn < 0.85).map(|drawn| drawn < 0.6).into())
    });
    let score = Recorder::new("score", DataType::Int64, |args| {
        Ok(number(args).map(|_| (draw("score", args) * 9.0) as i64).into())
    });
    vec![
        session.expensive(Recorder::draw("most", 0.85)),
        session.named(Recorder::draw("half", 0.5), Function::new().with_cost(0.5)),
        session.named(nullable, Function::new().with_cost(70.0)),
        session.register(score),
    ]
}
