//! Calling one function on the arguments that the planner asks for.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use datafusion::arrow::array::{Array, ArrayRef};
use datafusion::arrow::buffer::NullBuffer;
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::runtime::SpawnedTask;
use datafusion::common::{DataFusionError, Result};
use datafusion::logical_expr::{ColumnarValue, ScalarFunctionArgs};
use futures::future::join_all;
use pao_planner::{Lineage, Site, Term};

use super::codec::{Codec, Packing};
use super::ledger::Ledger;
use super::lengths::ArgumentBytes;
use crate::calls::Callee;
use crate::error::failed;
use crate::sync::lock;

const BATCH_ROWS: usize = 8192;
/// The first batch of a function whose answers may be long.
const FIRST_ROWS: usize = 32;
/// A sync function gets a thread for each this many calls, up to the session's partitions.
const THREAD_ROWS: usize = 64;

/// A function, with the types of its arguments and of its answer.
#[derive(Debug)]
pub(crate) struct Signature {
    pub(crate) callee: Arc<Callee>,
    pub(crate) arguments: Vec<FieldRef>,
    pub(crate) answer: FieldRef,
}

#[derive(Debug)]
pub(crate) struct Called {
    pub(crate) callee: Arc<Callee>,
    arguments: Vec<FieldRef>,
    answer: FieldRef,
    packing: Packing,
    pub(super) codec: Codec,
    batch_rows: AtomicUsize,
    /// So many failing rows are singled out before the planner hears of them.
    patience: AtomicUsize,
    /// The distinct arguments. Their lengths are taken only for a forecast.
    pub(crate) lengths: Mutex<ArgumentBytes>,
}

impl Called {
    pub(super) fn new(Signature { callee, arguments, answer }: Signature) -> Result<Self> {
        let varying = arguments.iter().zip(&callee.constants).filter(|(_, c)| c.is_none());
        let is_short =
            answer.data_type().is_primitive() || *answer.data_type() == DataType::Boolean;
        Ok(Self {
            packing: Packing::new(varying.map(|(field, _)| field.data_type()))?,
            codec: Codec::new(answer.data_type())?,
            batch_rows: AtomicUsize::new(if is_short { BATCH_ROWS } else { FIRST_ROWS }),
            patience: AtomicUsize::new(1),
            lengths: Mutex::default(),
            callee,
            arguments,
            answer,
        })
    }

    /// Whether equal bytes mean the same call under both.
    pub(super) fn has(&self, other: &Signature) -> bool {
        fn kind(field: &FieldRef) -> (&DataType, Option<&str>, Option<&str>) {
            (
                logical(field.data_type()),
                field.extension_type_name(),
                field.extension_type_metadata(),
            )
        }
        Arc::ptr_eq(&self.callee, &other.callee)
            && self.arguments.iter().map(kind).eq(other.arguments.iter().map(kind))
            && self.answer.data_type() == other.answer.data_type()
    }

    /// The term of each row's call, given the arguments that are not constant.
    pub(crate) fn terms(
        &self,
        lineage: &mut Lineage,
        site: Site,
        arrays: &[ArrayRef],
        rows: usize,
    ) -> Result<Vec<Term>> {
        let nulls = arrays.iter().filter(|_| self.callee.is_strict()).map(|a| a.logical_nulls());
        let nulls = nulls.fold(None, |all, own| NullBuffer::union(all.as_ref(), own.as_ref()));
        let lengths =
            self.callee.is_forecast.then(|| ArgumentBytes::measure(arrays, rows)).transpose()?;
        let mut seen = lock(&self.lengths);
        self.packing.pack(lineage, (arrays, rows), |lineage, row, values, bytes| {
            if nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
                return Ok(Term::NULL);
            }
            let before = lineage.terms();
            let term = lineage.call(site, values, bytes).map_err(failed)?;
            if lineage.terms() > before {
                seen.add(lengths.as_ref().map_or(0, |lengths| lengths[row]));
            }
            Ok(term)
        })
    }

    /// Answers the calls, or some of them if any fail.
    pub(super) async fn call(self: Arc<Self>, ledger: &Ledger, mut calls: &[Term]) -> Result<()> {
        let (engine, mut failures) = (&ledger.engine, 0);
        while !calls.is_empty() {
            let rows = self.callee.timed_rows().unwrap_or(self.batch_rows.load(Relaxed));
            let next = &calls[..rows.min(self.callee.batch_rows()).min(calls.len())];
            let (arrays, rows) =
                self.packing.unpack(&mut ledger.lineage(), next, 0, engine.batch_bytes())?;
            let arguments = |range: &Range<usize>| self.arguments(ledger, &arrays, range);
            let threads = if self.callee.is_async() { 1 } else { engine.threads() };
            let share = rows.div_ceil(threads).max(THREAD_ROWS);
            let parts: Vec<_> =
                (0..rows).step_by(share).map(|at| at..rows.min(at + share)).collect();
            let results =
                join_all(parts.iter().map(|part| self.invoke(arguments(part), parts.len() > 1)));
            let mut results: Vec<_> = parts.iter().cloned().zip(results.await).collect();
            // What has been paid for is kept first, whatever happens to the rest.
            results.sort_by_key(|(_, result)| result.is_ok());
            let mut untried: Vec<Range<usize>> = Vec::new();
            loop {
                let (part, result) = match (results.pop(), untried.pop()) {
                    (Some(result), other) => {
                        untried.extend(other);
                        result
                    }
                    (None, Some(part)) => {
                        (part.clone(), self.invoke(arguments(&part), false).await)
                    }
                    (None, None) => break,
                };
                match result {
                    Ok(values) => ledger.settle(&calls[part], &self.codec, &values)?,
                    Err(error) if self.callee.is_fatal(&error) => return Err(error),
                    Err(_) if part.len() > 1 => {
                        let middle = part.start.midpoint(part.end);
                        untried.extend([middle..part.end, part.start..middle]);
                    }
                    Err(error) => {
                        ledger.fail(calls[part.start], error)?;
                        failures += 1;
                        if failures >= self.patience.load(Relaxed) {
                            self.patience.store(2 * failures, Relaxed);
                            return Ok(());
                        }
                    }
                }
            }
            let fitting = (engine.batch_bytes() / ledger.longest().max(1)).max(1);
            let grown = self.batch_rows.load(Relaxed).max(4 * rows);
            self.batch_rows.store(grown.min(fitting).min(BATCH_ROWS), Relaxed);
            calls = &calls[rows..];
        }
        Ok(())
    }

    async fn invoke(&self, arguments: ScalarFunctionArgs, in_thread: bool) -> Result<ArrayRef> {
        if self.callee.is_async() {
            return self.callee.invoke_async(arguments).await;
        }
        let callee = Arc::clone(&self.callee);
        if !in_thread {
            return callee.invoke(arguments);
        }
        let joined =
            SpawnedTask::spawn_blocking(move || callee.invoke(arguments)).join_unwind().await;
        joined.map_err(|error| DataFusionError::ExecutionJoin(error.into()))?
    }

    /// Constants stay scalars, as functions may expect.
    fn arguments(
        &self,
        ledger: &Ledger,
        arrays: &[ArrayRef],
        rows: &Range<usize>,
    ) -> ScalarFunctionArgs {
        let mut arrays =
            arrays.iter().map(|a| ColumnarValue::Array(a.slice(rows.start, rows.len())));
        let argument = |constant: &Option<_>| match constant {
            Some(value) => Some(ColumnarValue::Scalar(Clone::clone(value))),
            None => arrays.next(),
        };
        let nullable = |field: &FieldRef| Arc::new(field.as_ref().clone().with_nullable(true));
        ScalarFunctionArgs {
            args: self.callee.constants.iter().filter_map(argument).collect(),
            arg_fields: self.arguments.iter().map(nullable).collect(),
            number_rows: rows.len(),
            return_field: Arc::clone(&self.answer),
            config_options: Arc::clone(ledger.engine.state.config().options()),
        }
    }
}

/// One type for all the layouts of the same values.
fn logical(kind: &DataType) -> &DataType {
    match kind {
        DataType::Dictionary(_, values) => logical(values),
        DataType::LargeUtf8 | DataType::Utf8View => &DataType::Utf8,
        DataType::LargeBinary | DataType::BinaryView => &DataType::Binary,
        other => other,
    }
}
