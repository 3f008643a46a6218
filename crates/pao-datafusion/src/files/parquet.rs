//! Plain Parquet goes to DataFusion's own reader, which skips the files, row groups and pages that
//! a filter rules out.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use async_trait::async_trait;
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{ScalarValue, Statistics, exec_err};
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::file_format::parquet::{
    ParquetFormat, transform_binary_to_string, transform_schema_to_view,
};
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::object_store::ObjectStoreUrl;
use datafusion::datasource::physical_plan::parquet::metadata::DFParquetMetadata;
use datafusion::datasource::physical_plan::{FileGroup, FileScanConfigBuilder};
use datafusion::datasource::table_schema::TableSchema;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::object_store::ObjectMeta;
use datafusion::object_store::path::Path as StorePath;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::prelude::SessionContext;
use pao_files::{ParquetFile, Table};

/// DataFusion finds each column by a search through all, which takes seconds for wider files.
const MAX_COLUMNS: usize = 500;

/// Up to this many bytes and cells, decoding a table once more takes no time worth saving.
const SMALL: usize = 1 << 18;

#[derive(Debug)]
pub(super) struct ParquetTable {
    /// Under the table's names.
    schema: SchemaRef,
    /// Under the files' names.
    stored: TableSchema,
    format: ParquetFormat,
    store: ObjectStoreUrl,
    paths: Vec<PathBuf>,
    files: Vec<PartitionedFile>,
    statistics: Statistics,
}

impl ParquetTable {
    /// `None` if the table is better left to its own reader.
    pub(super) fn of(table: &Table, context: &SessionContext) -> Option<Self> {
        let plain =
            table.plain_parquet().filter(|_| table.schema().fields().len() <= MAX_COLUMNS)?;
        let mut options = context.copied_table_options().parquet;
        options.global.coerce_int96 = None;
        let format = ParquetFormat::new().with_options(options);
        let mut schema = Schema::clone(table.schema());
        if format.binary_as_string() {
            schema = transform_binary_to_string(&schema);
        }
        if format.force_view_types() {
            schema = transform_schema_to_view(&schema);
        }
        let (own, keys) = schema.fields().split_at(plain[0].schema().fields().len());
        let own = own.iter().zip(plain[0].schema().fields());
        let own = own.map(|(field, stored)| Field::clone(field).with_name(stored.name()));
        let own = Arc::new(Schema::new(own.collect::<Vec<_>>()));
        let stored = TableSchema::builder(own).with_table_partition_cols(keys.to_vec()).build();
        let files = plain.iter().map(|file| partitioned(file, &stored).ok());
        let files: Vec<_> = files.collect::<Option<_>>()?;
        let store = store_of(&plain[0])?;
        let is_small = files.iter().map(|file| file.object_meta.size).sum::<u64>() <= SMALL as u64;
        if plain.iter().any(|file| store_of(file).as_ref() != Some(&store))
            || is_small && plain[0].object().is_none() && is_damaged(table)
        {
            return None;
        }
        let each = files.iter().filter_map(|file| file.statistics.as_deref());
        let statistics = Statistics::try_merge_iter(each, stored.table_schema()).ok()?;
        let paths = plain.iter().map(|file| file.path().to_owned()).collect();
        Some(Self { schema: Arc::new(schema), stored, format, store, paths, files, statistics })
    }

    /// Every scan must give the rows that the statistics describe.
    fn check_unchanged(&self) -> Result<()> {
        for (path, PartitionedFile { object_meta: was, .. }) in self.paths.iter().zip(&self.files) {
            let Ok(now) = path.metadata() else { continue };
            if now.len() != was.size || now.modified()? != SystemTime::from(was.last_modified) {
                return exec_err!("{}: the file changed after it was opened", path.display());
            }
        }
        Ok(())
    }
}

/// Whether a table of few cells fails to decode. Its own reader then names the file, where
/// DataFusion's gives the decoder's bare message, or its panic.
fn is_damaged(table: &Table) -> bool {
    let columns = Vec::from_iter(0..table.schema().fields().len());
    let rows = (0..table.parts()).map(|part| table.rows(part)).fold(0, usize::saturating_add);
    let decodes =
        |part| table.read(part, &columns).is_ok_and(|mut all| all.all(|batch| batch.is_ok()));
    rows.saturating_mul(columns.len()) <= SMALL && !(0..table.parts()).all(decodes)
}

fn store_of(file: &ParquetFile) -> Option<ObjectStoreUrl> {
    let Some(object) = file.object() else { return Some(ObjectStoreUrl::local_filesystem()) };
    Some(super::objects::split(&object.url).ok()?.0)
}

fn partitioned(file: &ParquetFile, schema: &TableSchema) -> Result<PartitionedFile> {
    let (location, modified, size) = match file.object() {
        Some(object) => (super::objects::split(&object.url)?.1, object.modified, object.size),
        None => {
            let metadata = file.path().metadata()?;
            (StorePath::from_filesystem_path(file.path())?, metadata.modified()?, metadata.len())
        }
    };
    let last_modified = modified.into();
    let object = ObjectMeta { location, last_modified, size, e_tag: None, version: None };
    let keys = file.keys().iter().zip(schema.table_partition_cols());
    let keys =
        keys.map(|(key, field)| ScalarValue::try_from_array(key, 0)?.cast_to(field.data_type()));
    let statistics =
        DFParquetMetadata::statistics_from_parquet_metadata(file.metadata(), schema.file_schema())?;
    let file =
        PartitionedFile::new_from_meta(object).with_partition_values(keys.collect::<Result<_>>()?);
    Ok(file.with_statistics(Arc::new(statistics)))
}

#[async_trait]
impl TableProvider for ParquetTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn statistics(&self) -> Option<Statistics> {
        Some(self.statistics.clone())
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        _filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        self.check_unchanged()?;
        let groups = if limit.is_some() { 1 } else { state.config().target_partitions() };
        let source = self.format.file_source(self.stored.clone());
        let config = FileScanConfigBuilder::new(self.store.clone(), source)
            .with_file_groups(FileGroup::new(self.files.clone()).split_files(groups))
            .with_statistics(self.statistics.clone())
            .with_projection_indices(projection.cloned())?
            .with_limit(limit);
        let scan = self.format.create_physical_plan(state, config.build()).await?;
        let (stored, shown) =
            (scan.schema(), datafusion::common::project_schema(&self.schema, projection)?);
        if stored == shown {
            return Ok(scan);
        }
        let columns =
            stored.fields().iter().zip(shown.fields()).enumerate().map(|(at, (old, new))| {
                (Arc::new(Column::new(old.name(), at)) as Arc<dyn PhysicalExpr>, new.name().clone())
            });
        Ok(Arc::new(ProjectionExec::try_new(columns, scan)?))
    }
}
