//! A table that its own reader serves, divided among the session's partitions.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::Statistics;
use datafusion::common::stats::Precision;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::ExecutionPlan;
use pao_files::Table;

use super::partition::external;
use super::portable::TableScanExec;

#[derive(Debug)]
pub(super) struct PartsTable(Arc<Table>);

impl PartsTable {
    pub(super) fn new(table: Arc<Table>) -> Self {
        Self(table)
    }
}

#[async_trait]
impl TableProvider for PartsTable {
    fn schema(&self) -> SchemaRef {
        self.0.schema().clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn statistics(&self) -> Option<Statistics> {
        let rows = (0..self.0.parts()).map(|part| self.0.rows(part)).fold(0, usize::saturating_add);
        Some(Statistics::new_unknown(self.0.schema()).with_num_rows(Precision::Exact(rows)))
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        _filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let Self(table) = self;
        let columns = projection.cloned();
        let columns = columns.unwrap_or_else(|| (0..table.schema().fields().len()).collect());
        table.check(&columns).map_err(external)?;
        // With a limit, one partition gives the first rows of the file, as a user expects.
        let count = if limit.is_some() { 1 } else { state.config().target_partitions() };
        let count = count.min(table.parts()).max(1);
        let parts = |share| share * table.parts() / count..(share + 1) * table.parts() / count;
        let parts = (0..count).map(parts).collect();
        Ok(Arc::new(TableScanExec::new(Arc::clone(table), columns, parts, limit)?))
    }
}
