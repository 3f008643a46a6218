//! Sessions, and rows as text.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Int64Array, RecordBatch};
use datafusion::arrow::datatypes::{DataType, Int64Type, SchemaRef};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::logical_expr::{ColumnarValue, Volatility, create_udf};
use datafusion::physical_plan::common::collect;
use datafusion::prelude::{SessionConfig, SessionContext};
use pao_datafusion::sql::{Query, STACK_BYTES};
use pao_datafusion::{Error, Function, Planner};

/// Runs on a stack that is large enough for any query.
pub(crate) fn block_on<T: Send + 'static>(work: impl Future<Output = T> + Send + 'static) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
    thread.spawn(move || runtime.block_on(work)).unwrap().join().unwrap()
}

pub(crate) async fn tables() -> SessionContext {
    let session = session(1);
    for table in [
        "t (id INT, x INT) AS VALUES (1, 0), (2, 5), (3, NULL), (4, 1), (5, 1), (6, NULL)",
        "u (id INT, k INT) AS VALUES (1, 1), (2, NULL), (3, 1), (4, 1), (2, 5), (5, 9)",
    ] {
        session.sql(&format!("CREATE TABLE {table}")).await.unwrap();
    }
    session
}

pub(crate) async fn rows(session: &SessionContext, sql: &str) -> Vec<String> {
    lines(&run(session, sql).await.unwrap_or_else(|error| panic!("{sql}: {error}")).1)
}

/// With the functions `odd` and `half`, which are planned as costly.
pub(crate) fn session(partitions: usize) -> SessionContext {
    let session =
        SessionContext::new_with_config(SessionConfig::new().with_target_partitions(partitions));
    let register = |name, gives, body: fn(&Int64Array) -> ArrayRef| {
        let body =
            move |args: &[ColumnarValue]| Ok(body(args[0].to_array(1)?.as_primitive()).into());
        session.register_udf(create_udf(
            name,
            vec![DataType::Int64],
            gives,
            Volatility::Stable,
            Arc::new(body),
        ));
    };
    register("odd", DataType::Boolean, |x| Arc::new(BooleanArray::from_unary(x, |x| x % 2 != 0)));
    register("half", DataType::Int64, |x| Arc::new(x.unary::<_, Int64Type>(|x| x / 2)));
    session
}

pub(crate) async fn run(
    session: &SessionContext,
    sql: &str,
) -> Result<(SchemaRef, Vec<RecordBatch>), Error> {
    let (state, costly) = (session.state(), Function::new().with_cost(5_000.0));
    let planner =
        Planner::default().with_function("odd", costly.clone()).with_function("half", costly);
    let planned = planner.plan(&state, Query::parse(sql)?.plan(&state).await?).await?;
    Ok((planned.schema(), collect(planned.execute()?).await?))
}

pub(crate) fn lines(batches: &[RecordBatch]) -> Vec<String> {
    let line = |batch: &RecordBatch, row| {
        batch.columns().iter().map(|column| cell(column, row)).collect::<Vec<_>>().join("|")
    };
    batches
        .iter()
        .flat_map(|batch| (0..batch.num_rows()).map(move |row| line(batch, row)))
        .collect()
}

/// As `cell` in `oracle.py`.
fn cell(column: &ArrayRef, row: usize) -> String {
    let listed = |cells: Vec<String>| format!("[{}]", cells.join(", "));
    let all = |items: &ArrayRef| listed((0..items.len()).map(|at| cell(items, at)).collect());
    let text = || array_value_to_string(column, row).unwrap();
    match column.data_type() {
        _ if column.logical_nulls().is_some_and(|nulls| nulls.is_null(row)) => "NULL".into(),
        DataType::List(_) => all(&column.as_list::<i32>().value(row)),
        DataType::Map(..) => all(column.as_map().value(row).column(1)),
        DataType::Struct(_) => {
            listed(column.as_struct().columns().iter().map(|c| cell(c, row)).collect())
        }
        DataType::Timestamp(..) => text().trim_end_matches("T00:00:00").into(),
        number if number.is_floating() || number.is_decimal() => {
            let text = format!("{:.6}", text().parse::<f64>().unwrap() + 0.0).to_lowercase();
            text.trim_end_matches('0').trim_end_matches('.').into()
        }
        _ => text(),
    }
}
