//! A scan of a table that another process can take over.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties};
use pao_files::{Diagnostic, ReadOptions, Table};
use tokio::sync::OnceCell;

use super::objects::Objects;
use super::partition::{Partition, external};
use crate::sync::lock;

/// The tables that a process keeps open for later scans.
const KEPT_TABLES: usize = 16;
const CACHE_BYTES: usize = 64 << 20;

/// The operator that reads a [`FileTable`](super::FileTable), unless that is plain Parquet.
#[derive(Debug)]
pub struct TableScanExec {
    table: Arc<Table>,
    columns: Vec<usize>,
    parts: Vec<Range<usize>>,
    limit: Option<usize>,
    inner: StreamingTableExec,
}

/// The tables that scans from elsewhere have opened here.
#[derive(Debug, Default)]
pub struct OpenTables(Mutex<Vec<(String, Opening)>>);

type Opening = Arc<OnceCell<Arc<Table>>>;

/// The recipe, the columns, the parts of each partition, and the limit.
type Order = (String, Vec<usize>, Vec<Range<usize>>, Option<usize>);

impl TableScanExec {
    pub(super) fn new(
        table: Arc<Table>,
        columns: Vec<usize>,
        parts: Vec<Range<usize>>,
        limit: Option<usize>,
    ) -> Result<Self> {
        let schema = Arc::new(table.schema().project(&columns)?);
        let partition = |parts: &Range<usize>| -> Arc<dyn PartitionStream> {
            let (table, schema, columns) = (table.clone(), schema.clone(), columns.clone());
            Arc::new(Partition { table, schema, columns, parts: parts.clone() })
        };
        let partitions = parts.iter().map(partition).collect();
        let inner = StreamingTableExec::try_new(schema, partitions, None, [], false, limit)?;
        Ok(Self { table, columns, parts, limit, inner })
    }

    /// What [`OpenTables::scan`] needs, unless the table is one that only this process can read.
    pub fn to_text(&self) -> Option<String> {
        serde_json::to_string(&(self.table.recipe()?, &self.columns, &self.parts, self.limit)).ok()
    }
}

impl OpenTables {
    /// The scan that [`TableScanExec::to_text`] has described. It fails if the files differ here.
    pub async fn scan(&self, text: &str, runtime: Arc<RuntimeEnv>) -> Result<TableScanExec> {
        let (recipe, columns, parts, limit): Order =
            serde_json::from_str(text).map_err(|error| DataFusionError::External(error.into()))?;
        let opening = self.opening(&recipe);
        let open = async || -> Result<_, Diagnostic> {
            let local = ReadOptions::default().with_storage(Objects::new(runtime));
            let local = local.with_cache_bytes(CACHE_BYTES);
            let table = tokio::task::spawn_blocking(move || Table::reopen(&recipe, &local)).await;
            table
                .unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
                .map(Arc::new)
        };
        let table = opening.get_or_try_init(open).await.map_err(external)?;
        TableScanExec::new(Arc::clone(table), columns, parts, limit)
    }

    fn opening(&self, recipe: &str) -> Opening {
        let mut all = lock(&self.0);
        let known = all.iter().position(|(other, _)| other == recipe).map(|at| all.remove(at));
        all.truncate(KEPT_TABLES - 1);
        all.insert(0, known.unwrap_or_else(|| (recipe.to_owned(), Arc::default())));
        Arc::clone(&all[0].1)
    }
}

impl DisplayAs for TableScanExec {
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        self.inner.fmt_as(format, f)
    }
}

impl ExecutionPlan for TableScanExec {
    fn name(&self) -> &str {
        "TableScanExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        self.inner.properties()
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        Vec::new()
    }

    fn with_new_children(
        self: Arc<Self>,
        _: Vec<Arc<dyn ExecutionPlan>>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(self)
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn execute(
        &self,
        partition: usize,
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        self.inner.execute(partition, context)
    }
}
