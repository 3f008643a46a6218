//! Calling a user's closure: on which thread, and on which rows of Arrow arrays.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use datafusion::arrow::array::{Array, ArrayRef, UInt32Array};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::compute::take_arrays;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;
use futures::future::BoxFuture;
use pao_functions::{Arguments, Function, Reply, Value};
use tokio::sync::Mutex;

use super::arrays::{self, external};
use super::definition::{Callable, Calls, Form};
use super::memo::Memo;
use crate::error::{Error, ErrorKind};
use crate::sql::caller::Caller;

/// A closure, and the thread that it must run on, if any.
#[derive(Clone)]
pub(super) struct Runner {
    pub(super) callable: Arc<dyn Callable>,
    pub(super) thread: Option<Caller>,
}

/// A closure of one query.
pub(super) struct Closure {
    pub(super) function: Function,
    runner: Runner,
    /// If it may be called inside the engine: its first answers, by the types of the arguments.
    memos: Option<Mutex<HashMap<Vec<DataType>, Memo>>>,
}

/// Some rows of arrays.
struct Chosen {
    runner: Runner,
    columns: Vec<ArrayRef>,
    count: usize,
    kind: String,
}

impl Runner {
    pub(super) async fn run(self, calls: Form) -> Reply {
        let Self { callable, thread } = self;
        let task = move || {
            let (calls, start) = (Calls(calls), Instant::now());
            let mut answers = Vec::with_capacity(calls.count());
            let result = callable.call(&calls, &mut answers);
            let reply = Reply::new(answers, start.elapsed());
            match result {
                Ok(()) => reply,
                Err(error) if is_interruption(&*error) => reply.interrupted(),
                Err(error) => reply.failing(error.into()),
            }
        };
        let reply = match thread {
            Some(caller) => caller.ask(|_| task()).await,
            None => tokio::task::spawn_blocking(task).await.ok(),
        };
        reply.unwrap_or_else(|| Reply::new(Vec::new(), Duration::ZERO).interrupted())
    }
}

impl Closure {
    pub(super) fn new(function: Function, runner: Runner, may_be_cheap: bool) -> Self {
        Self { function, runner, memos: may_be_cheap.then(Mutex::default) }
    }

    /// Whether the planner may find that calling it on every row costs less than planning the calls.
    pub(super) fn may_be_cheap(&self) -> bool {
        self.memos.is_some()
    }

    pub(super) async fn call(&self, columns: &[ArrayRef], count: usize) -> Result<Vec<Value>> {
        let nulls = columns.iter().map(|column| column.logical_nulls());
        let Some(nulls) =
            nulls.fold(None, |all, own| NullBuffer::union(all.as_ref(), own.as_ref()))
        else {
            return self.call_distinct(columns, count).await;
        };
        let rows: Vec<usize> = nulls.valid_indices().collect();
        let answers = self.call_distinct(&take(columns, &rows)?, rows.len()).await?;
        let mut values = vec![Value::Null; count];
        rows.into_iter().zip(answers).for_each(|(row, answer)| values[row] = answer);
        Ok(values)
    }

    async fn call_distinct(&self, columns: &[ArrayRef], count: usize) -> Result<Vec<Value>> {
        let Some(memos) = &self.memos else { return self.call_all(columns.to_vec(), count).await };
        let (mut memos, types) =
            (memos.lock().await, columns.iter().map(|c| c.data_type().clone()));
        let memo = memos.entry(types.collect()).or_insert_with_key(|types| Memo::new(types));
        let Some(search) = memo.search(columns, count)? else {
            drop(memos);
            return self.call_all(columns.to_vec(), count).await;
        };
        let answers = self.call_all(take(columns, search.missing())?, search.missing().len());
        let answers = answers.await?;
        Ok(memo.complete(search, &answers))
    }

    async fn call_all(&self, columns: Vec<ArrayRef>, count: usize) -> Result<Vec<Value>> {
        let kinds: Vec<String> = columns.iter().map(|column| kind(column.data_type())).collect();
        let kind = if kinds.iter().all(String::is_empty) { String::new() } else { kinds.join(",") };
        let rows = Chosen { runner: self.runner.clone(), columns, count, kind };
        self.function.call_rows(Arc::new(rows)).await.map_err(external)
    }
}

impl std::fmt::Debug for Closure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.function.fmt(f)
    }
}

impl pao_functions::Rows for Chosen {
    fn count(&self) -> usize {
        self.count
    }

    fn kind(&self) -> &str {
        &self.kind
    }

    fn arguments(&self) -> Result<Vec<Arguments>, pao_functions::Error> {
        let arguments = arrays::arguments(&self.columns, self.count);
        arguments.map_err(|error| pao_functions::Error::Arguments(Arc::new(error)))
    }

    fn run(&self, rows: Vec<usize>) -> BoxFuture<'_, Reply> {
        Box::pin(async move {
            match take(&self.columns, &rows) {
                Ok(columns) => self.runner.clone().run(Form::Columns(columns, rows.len())).await,
                Err(error) => Reply::new(Vec::new(), Duration::ZERO).failing(Arc::new(error)),
            }
        })
    }
}

fn take(columns: &[ArrayRef], rows: &[usize]) -> Result<Vec<ArrayRef>> {
    if rows.is_sorted_by(|a, b| a + 1 == *b) {
        let start = rows.first().copied().unwrap_or(0);
        return Ok(columns.iter().map(|column| column.slice(start, rows.len())).collect());
    }
    let rows: UInt32Array = rows.iter().map(|&row| row as u32).collect();
    Ok(take_arrays(columns, &rows, None)?)
}

/// What JSON does not say of a value of this type. Stored answers are found by it.
fn kind(data_type: &DataType) -> String {
    use DataType::*;
    match data_type {
        integer if integer.is_integer() => String::new(),
        Boolean | Null | Utf8 | LargeUtf8 | Utf8View => String::new(),
        Dictionary(_, values) => kind(values),
        Float16 => "half".into(),
        Float32 => "float".into(),
        Float64 => "double".into(),
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => "bytes".into(),
        Date32 | Date64 => "date".into(),
        Time32(_) | Time64(_) => "time".into(),
        Timestamp(_, zone) => format!("timestamp {}", zone.as_deref().unwrap_or_default()),
        Decimal32(..) | Decimal64(..) | Decimal128(..) | Decimal256(..) => "decimal".into(),
        List(item) | LargeList(item) | FixedSizeList(item, _) => {
            format!("[{}]", kind(item.data_type()))
        }
        Struct(fields) => {
            let kinds: Vec<String> = fields.iter().map(|field| kind(field.data_type())).collect();
            format!("{{{}}}", kinds.join(","))
        }
        other => other.to_string(),
    }
}

fn is_interruption(error: &(dyn std::error::Error + 'static)) -> bool {
    error.downcast_ref::<Error>().is_some_and(|error| error.kind() == ErrorKind::Interrupted)
}
