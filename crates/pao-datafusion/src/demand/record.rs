//! Running a plan once, and keeping its rows with their terms.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, Result};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::{Expr, LogicalPlan};
use futures::TryStreamExt;
use pao_planner::Term;

use super::Demand;
use super::open::{Open, is_open};
use super::program::Program;
use super::rows::{Rows, all_columns, columns_in, label, project};
use super::spool::SpoolWriter;
use super::steps::{Id, Step, to_column};
use crate::answers::{read, reads_answers};
use crate::calls::callee;
use crate::error::failed;
use crate::plans::filtered;

/// A plan, and the columns of terms to add to its rows.
pub(super) struct Recording {
    pub(super) program: Program,
    plan: LogicalPlan,
    outputs: Vec<(Column, Id)>,
}

/// A recording under way.
pub(super) struct Tape {
    recording: Recording,
    stream: SendableRecordBatchStream,
    kept: Vec<usize>,
    writer: SpoolWriter,
}

impl Recording {
    /// A step that numbers the rows from 0.
    pub(super) fn numbers(&mut self) -> Id {
        let mut next = 0..u32::MAX;
        self.program.push(Step::Custom(Box::new(move |_, batch| {
            let numbers: Vec<_> =
                next.by_ref().take(batch.num_rows()).map(Term::from_bits).collect();
            if numbers.len() < batch.num_rows() {
                return Err(failed(pao_planner::Error::TooLarge));
            }
            Ok(numbers)
        })))
    }
}

impl Tape {
    /// Records one more batch, and returns the terms of each step.
    pub(super) async fn next(&mut self) -> Result<Option<Vec<Vec<Term>>>> {
        let Some(batch) = self.stream.try_next().await? else { return Ok(None) };
        let terms = self.recording.program.run(&batch)?;
        let kept = self.kept.iter().map(|&column| Arc::clone(batch.column(column)));
        let added = self.recording.outputs.iter().map(|(_, id)| to_column(&terms[*id]));
        self.writer.write(&kept.chain(added).collect::<Vec<_>>(), batch.num_rows())?;
        Ok(Some(terms))
    }

    /// A plan that gives the rows so far, and their number.
    pub(super) fn finish(self) -> Result<(LogicalPlan, usize)> {
        let rows = self.writer.rows;
        Ok((self.writer.finish()?, rows))
    }
}

impl Demand {
    pub(super) fn recording(&self, plan: LogicalPlan) -> Recording {
        let program = Program::new(&self.engine, &self.answers, plan.schema());
        Recording { program, plan, outputs: Vec::new() }
    }

    /// The column in which a recording keeps the terms of a step.
    pub(super) fn output(&self, recording: &mut Recording, id: Id) -> Expr {
        let known = recording.outputs.iter().find(|(_, other)| *other == id);
        let column = known.map_or_else(|| self.names.fresh("term"), |(column, _)| column.clone());
        recording.outputs.extend(known.is_none().then(|| (column.clone(), id)));
        Expr::Column(column)
    }

    /// Starts a recording that keeps these columns of its plan.
    pub(super) async fn start(&mut self, recording: Recording, keep: &[Expr]) -> Result<Tape> {
        if reads_answers(&recording.plan)? {
            self.make_calls(false).await?;
        }
        let stream = self.engine.run(recording.plan.clone(), self.is_searching).await?;
        let schema = recording.plan.schema();
        let kept =
            keep.iter().filter_map(Expr::try_as_col).map(|column| schema.index_of_column(column));
        let kept = kept.collect::<Result<Vec<_>>>()?;
        let field = |&index: &usize| {
            let field = stream.schema().field(index).clone();
            field.with_name(schema.field(index).name()).with_nullable(true)
        };
        let added =
            recording.outputs.iter().map(|(c, _)| Field::new(&c.name, DataType::UInt32, true));
        let fields: Vec<_> = kept.iter().map(field).chain(added).collect();
        let writer = SpoolWriter::new(&self.engine, Arc::new(Schema::new(fields)));
        Ok(Tape { recording, stream, kept, writer })
    }

    pub(super) async fn record(
        &mut self,
        recording: Recording,
        keep: &[Expr],
    ) -> Result<(LogicalPlan, usize)> {
        let mut tape = self.start(recording, keep).await?;
        while tape.next().await?.is_some() {}
        tape.finish()
    }

    /// Keeps the rows of a plan, so that they are the same each time. Returns their number.
    pub(super) async fn keep(&mut self, rows: &mut Rows) -> Result<usize> {
        let (plan, count) =
            self.record(self.recording(rows.plan.clone()), &all_columns(&rows.plan)).await?;
        rows.plan = plan;
        Ok(count)
    }

    /// Turns the conditions, and the columns for which `wanted` holds, into columns of terms.
    pub(super) async fn pin(
        &mut self,
        mut rows: Rows,
        wanted: impl Fn(usize, &Expr) -> bool,
    ) -> Result<Rows> {
        rows.trim([])?;
        let mut recording = self.recording(rows.plan.clone());
        let presence = recording.program.presence(&std::mem::take(&mut rows.conditions))?;
        let presence = Open::Term.condition(vec![self.output(&mut recording, presence)]);
        let schema = Rows { columns: Vec::new(), ..rows.clone() };
        let keys = rows.order.iter_mut().map(|sort| &mut sort.expr).filter(|key| is_open(key));
        let columns =
            rows.columns.iter_mut().enumerate().filter(|(index, expr)| wanted(*index, expr));
        for expr in columns.map(|(_, expr)| expr).chain(keys) {
            let value = recording.program.value(expr)?;
            *expr =
                Open::Term.value(&*schema.field(expr)?, vec![self.output(&mut recording, value)]);
        }
        rows.plan = self.record(recording, &rows.used([])).await?.0;
        rows.conditions = vec![presence];
        Ok(rows)
    }

    /// Requires the calls that decide which rows are there, and what the `wanted` expressions give
    /// for those. The rows that come back have no conditions, and `wanted` is no longer open.
    pub(super) async fn resolve(&mut self, mut rows: Rows, wanted: &mut [Expr]) -> Result<Rows> {
        if rows.conditions.is_empty() && !wanted.iter().any(is_open) {
            return Ok(rows);
        }
        rows.trim(wanted.iter())?;
        let conditions = std::mem::take(&mut rows.conditions);
        let mut recording = self.recording(rows.plan.clone());
        let presence = recording.program.presence(&conditions)?;
        let (mut values, mut selected) = (Vec::new(), Vec::new());
        for index in 0..wanted.len() {
            let expr = wanted[index].clone();
            if is_open(&expr) {
                let (value, column) =
                    (recording.program.value(&expr)?, self.names.fresh(&label(&expr)));
                let terms = self.output(&mut recording, value);
                selected
                    .push(read(&self.answers, terms, &*rows.field(&expr)?)?.alias(&column.name));
                values.push(value);
                let keys = rows.order.iter_mut().map(|sort| &mut sort.expr);
                let equal =
                    wanted.iter_mut().chain(&mut rows.columns).chain(keys).filter(|e| **e == expr);
                equal.for_each(|equal| *equal = Expr::Column(column.clone()));
            }
        }
        let mut keep = rows.used(wanted.iter());
        for text in paired_texts(&rows, conditions.iter())? {
            if keep.contains(&text) {
                keep.retain(|kept| *kept != text);
                let value = recording.program.value(&text)?;
                let (terms, field) = (self.output(&mut recording, value), rows.field(&text)?);
                selected.push(read(&self.answers, terms, &field)?.alias(field.name()));
            }
        }
        let root = recording.program.root(presence, &values);
        let is_there = (!conditions.is_empty()).then(|| self.output(&mut recording, presence));
        let is_there = is_there.map(|terms| read(&self.answers, terms, &super::open::boolean()));
        let mut tape = self.start(recording, &keep).await?;
        while let Some(terms) = tape.next().await? {
            self.require(&terms[root])?;
        }
        let plan = filtered(tape.finish()?.0, is_there.transpose()?.into_iter().collect())?;
        rows.plan = project(plan, [keep, selected].concat())?;
        Ok(rows)
    }
}

/// The text columns that go into a call beside another column. A join may repeat each of their
/// values very often, so they are kept as terms.
fn paired_texts<'a>(rows: &Rows, conditions: impl Iterator<Item = &'a Expr>) -> Result<Vec<Expr>> {
    let mut texts = Vec::new();
    for condition in conditions {
        condition.apply(|expr| {
            if callee(expr).is_some() && expr.column_refs().len() > 1 {
                texts.extend(columns_in(&rows.plan, [expr]));
            }
            Ok(TreeNodeRecursion::Continue)
        })?;
    }
    texts.retain(|text| rows.field(text).is_ok_and(|field| field.data_type().is_string()));
    Ok(texts)
}
