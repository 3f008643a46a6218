//! `DESCRIBE`.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, RecordBatch, StringArray};
use datafusion::common::Result;
use datafusion::datasource::{MemTable, provider_as_source};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};

use super::rows::Rows;
use super::types;

/// One row for each column, with the six columns that DuckDB gives.
pub(super) fn columns(rows: &Rows) -> Result<LogicalPlan> {
    let types = rows.plan.schema().fields().iter().map(|field| types::name(field.data_type()));
    let count = rows.names.len();
    let columns = [
        ("column_name", StringArray::from_iter_values(&rows.names)),
        ("column_type", StringArray::from_iter_values(types)),
        ("null", StringArray::from(vec!["YES"; count])),
        ("key", StringArray::new_null(count)),
        ("default", StringArray::new_null(count)),
        ("extra", StringArray::new_null(count)),
    ];
    let batch =
        RecordBatch::try_from_iter(columns.map(|(name, c)| (name, Arc::new(c) as ArrayRef)))?;
    let table = MemTable::try_new(batch.schema(), vec![vec![batch]])?;
    LogicalPlanBuilder::scan("columns", provider_as_source(Arc::new(table)), None)?.build()
}
