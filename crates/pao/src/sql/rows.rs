//! A whole result in memory.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Schema, SchemaRef};

use super::caller::Output;
use super::plan::Plan;
use super::query::Query;
use super::summary::Summary;
use crate::error::Error;

/// The rows of a query, with its plan and what it cost.
#[derive(Debug, Clone)]
pub struct Rows {
    kept: Kept,
    plan: Plan,
    summary: Summary,
}

#[derive(Debug, Clone)]
struct Kept {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
}

impl Rows {
    pub(crate) fn collect(query: Query) -> Result<Self, Error> {
        let mut kept = Kept { schema: Arc::new(Schema::empty()), batches: Vec::new() };
        let ending = query.run(&mut kept);
        ending.failures().into_iter().for_each(|failures| kept.note(failures));
        Ok(Self { kept, summary: ending.summary().clone(), plan: ending.into_plan()? })
    }

    /// The columns.
    pub fn schema(&self) -> &SchemaRef {
        &self.kept.schema
    }

    /// The rows. No batch is empty.
    pub fn batches(&self) -> &[RecordBatch] {
        &self.kept.batches
    }

    /// How the query ran, and what is proven of that.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The calls that it made.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}

impl Output for Kept {
    fn open(&mut self, schema: &SchemaRef) -> Result<(), Error> {
        self.schema = Arc::clone(schema);
        Ok(())
    }

    fn write(&mut self, batch: RecordBatch) -> Result<bool, Error> {
        self.batches.extend((batch.num_rows() > 0).then_some(batch));
        Ok(true)
    }
}
