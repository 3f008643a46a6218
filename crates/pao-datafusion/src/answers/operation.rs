//! Cheap work that has to wait for answers.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, AsArray, Int64Array, RecordBatch, RecordBatchOptions, UInt32Array,
};
use datafusion::arrow::compute::take;
use datafusion::arrow::datatypes::{SchemaRef, UInt32Type};
use datafusion::common::{Result, exec_datafusion_err};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_expr::PhysicalExpr;
use futures::TryStreamExt;
use pao_planner::{Lineage, State, Term};

use super::codec::{Codec, Packing};
use super::ledger::Ledger;
use super::tolerant::evaluate;
use crate::error::failed;

const BATCH_ROWS: usize = 8192;

/// How a computed term gets its value. Each variant says what the term's inputs and bytes are.
#[derive(Debug)]
pub(crate) enum Operation {
    /// An expression over [`Inputs`].
    Expression { inputs: Inputs, schema: SchemaRef, expr: Arc<dyn PhysicalExpr>, codec: Codec },
    /// How many conditions of a list hold. The input is the list.
    Count(Codec),
    /// One more than that, before some position. The bytes are the list and the position.
    Rank(Codec),
    /// The value of a scalar subquery. The input lists each row's condition and value.
    Only,
    /// An aggregate or a window function, by a plan over the rows that are sure. The input is the
    /// list of a group's rows. The plan's columns are that list, the term's bytes, and the value.
    Query { plan: LogicalPlan, codec: Codec },
}

/// The arguments of a term: its first inputs, and then values that were known from the start.
#[derive(Debug)]
pub(crate) struct Inputs {
    pub(crate) open: Vec<Codec>,
    pub(crate) known: Packing,
}

impl Inputs {
    /// The arguments of as many of the first terms as make a batch, and how many terms that is.
    pub(super) fn read(&self, ledger: &Ledger, terms: &[Term]) -> Result<(Vec<ArrayRef>, usize)> {
        let room = ledger.engine.batch_bytes();
        let most = (room / ledger.longest().max(1)).clamp(1, BATCH_ROWS).min(terms.len());
        let mut lineage = ledger.lineage();
        let (known, rows) =
            self.known.unpack(&mut lineage, &terms[..most], self.open.len(), room)?;
        let (mut open, mut inputs) = (Vec::new(), Vec::new());
        for &term in &terms[..rows] {
            inputs.clear();
            lineage.inputs(term, &mut inputs).map_err(failed)?;
            open.extend_from_slice(&inputs[..self.open.len()]);
        }
        let column = |(at, codec): (usize, &Codec)| {
            codec.read(&mut lineage, open.iter().skip(at).step_by(self.open.len()).copied())
        };
        let arrays = self.open.iter().enumerate().map(column).chain(known.into_iter().map(Ok));
        Ok((arrays.collect::<Result<_>>()?, rows))
    }
}

impl Operation {
    pub(super) async fn compute(
        &self,
        ledger: &Ledger,
        number: u32,
        mut terms: &[Term],
    ) -> Result<()> {
        match self {
            Self::Expression { inputs, schema, expr, codec } => {
                while !terms.is_empty() {
                    let (arrays, rows) = inputs.read(ledger, terms)?;
                    let count = RecordBatchOptions::new().with_row_count(Some(rows));
                    let batch =
                        RecordBatch::try_new_with_options(Arc::clone(schema), arrays, &count)?;
                    let (values, errors) = evaluate(expr.as_ref(), &batch)?;
                    errors
                        .into_iter()
                        .try_for_each(|(row, error)| ledger.fail(terms[row], error))?;
                    ledger.settle(terms, codec, &values)?;
                    terms = &terms[rows..];
                }
                Ok(())
            }
            Self::Count(codec) | Self::Rank(codec) => {
                let counts = counts(&mut ledger.lineage(), terms, matches!(self, Self::Rank(_)));
                ledger.settle(terms, codec, &(Arc::new(counts.map_err(failed)?) as ArrayRef))
            }
            Self::Only => terms.iter().try_for_each(|&term| only(ledger, term)),
            Self::Query { plan, codec } => query(ledger, number, plan, codec, terms).await,
        }
    }
}

/// The first input of a term.
fn input(lineage: &mut Lineage, term: Term) -> Result<Term, pao_planner::Error> {
    let mut inputs = Vec::new();
    lineage.inputs(term, &mut inputs)?;
    Ok(inputs[0])
}

fn counts(
    lineage: &mut Lineage,
    terms: &[Term],
    is_rank: bool,
) -> Result<Int64Array, pao_planner::Error> {
    let mut wanted = Vec::new();
    for (row, &term) in terms.iter().enumerate() {
        let mut bytes = Vec::new();
        lineage.bytes(term, &mut bytes)?;
        wanted.push(match bytes.as_chunks().0 {
            [list, end] => {
                (Term::from_bits(u32::from_le_bytes(*list)), u32::from_le_bytes(*end), row)
            }
            _ => (input(lineage, term)?, u32::MAX, row),
        });
    }
    wanted.sort_unstable();
    let (mut counts, mut conditions) = (vec![0; terms.len()], Vec::new());
    for of_list in wanted.chunk_by(|a, b| a.0 == b.0) {
        conditions.clear();
        lineage.inputs(of_list[0].0, &mut conditions)?;
        let (mut position, mut count) = (0, i64::from(is_rank));
        for &(_, end, row) in of_list {
            while position < conditions.len().min(end as usize) {
                count += i64::from(lineage.state(conditions[position])? == State::True);
                position += 1;
            }
            counts[row] = count;
        }
    }
    Ok(counts.into())
}

fn only(ledger: &Ledger, term: Term) -> Result<()> {
    let (mut lineage, mut rows, mut values) = (ledger.lineage(), Vec::new(), Vec::new());
    input(&mut lineage, term).and_then(|list| lineage.inputs(list, &mut rows)).map_err(failed)?;
    for &[condition, value] in rows.as_chunks().0 {
        values.extend((lineage.state(condition).map_err(failed)? == State::True).then_some(value));
    }
    let result = match values[..] {
        [] => Term::NULL,
        [value] => {
            let mut bytes = Vec::new();
            match lineage.value_of(value, &mut bytes).map_err(failed)? {
                State::Value => lineage.value(&bytes).map_err(failed)?,
                State::Null => Term::NULL,
                state => Term::from(state == State::True),
            }
        }
        _ => {
            let error = exec_datafusion_err!("Scalar subquery returned more than one row");
            ledger.failure(&mut lineage, error)?
        }
    };
    lineage.settle(term, result).map_err(failed)
}

/// Settles the terms of all groups that are known from one run. So a window breaks its ties one way,
/// and the later batches of a stage find their work done.
async fn query(
    ledger: &Ledger,
    number: u32,
    plan: &LogicalPlan,
    codec: &Codec,
    terms: &[Term],
) -> Result<()> {
    let mut stream = ledger.engine.run(plan.clone(), false).await?;
    while let Some(batch) = stream.try_next().await? {
        let (rows, found) = due(&mut ledger.lineage(), number, &batch).map_err(failed)?;
        ledger.settle(&found, codec, &take(batch.column(2), &UInt32Array::from(rows), None)?)?;
    }
    // The rest belong to rows that have turned out not to be there.
    let mut lineage = ledger.lineage();
    terms.iter().try_for_each(|&term| lineage.settle(term, Term::NULL)).map_err(failed)
}

/// The rows of a query's batch whose group is known and whose term is open, with those terms.
fn due(
    lineage: &mut Lineage,
    number: u32,
    batch: &RecordBatch,
) -> Result<(Vec<u32>, Vec<Term>), pao_planner::Error> {
    let [lists, keys] = [0, 1].map(|column| batch.column(column).as_primitive::<UInt32Type>());
    let (mut rows, mut terms) = (Vec::new(), Vec::new());
    for (row, (&list, key)) in (0..).zip(lists.values().iter().zip(keys.values())) {
        let list = Term::from_bits(list);
        if matches!(lineage.state(list)?, State::Open | State::Failed) {
            continue;
        }
        let term = lineage.computed(number, &[list], &key.to_le_bytes())?;
        if lineage.state(term)? == State::Open {
            rows.push(row);
            terms.push(term);
        }
    }
    Ok((rows, terms))
}
