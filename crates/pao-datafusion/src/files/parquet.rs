//! Opens Parquet files as one table, with DataFusion's own reader.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::catalog::TableProvider;
use datafusion::common::Column;
use datafusion::datasource::file_format::parquet::ParquetFormat;
use datafusion::datasource::listing::{
    ListingOptions, ListingTable, ListingTableConfig, ListingTableUrl,
};
use datafusion::error::{DataFusionError, Result};
use datafusion::logical_expr::{Expr, Operator, binary_expr, lit};
use datafusion::prelude::SessionContext;
use url::Url;

use super::names;

/// `files` are `root` itself, or lie in that folder.
pub(super) async fn open(
    context: &SessionContext,
    root: &Path,
    files: &[PathBuf],
) -> Result<Arc<dyn TableProvider>> {
    let state = context.state();
    let format = Arc::new(ParquetFormat::new().with_options(state.table_options().parquet.clone()));
    let options = ListingOptions::new(format).with_file_extension("");
    let urls: Vec<_> = files.iter().map(|file| url(file)).collect::<Result<_>>()?;
    // A column that only some files have is NULL in the others.
    let mut schemas = Vec::new();
    for url in &urls {
        schemas.push(Arc::unwrap_or_clone(options.infer_schema(&state, url).await?));
    }
    let schema = merge(schemas)?;
    let partitions: Vec<_> =
        partition_keys(root, &files[0]).filter(|key| schema.index_of(key).is_err()).collect();
    if let Some(odd) =
        files.iter().find(|file| !partition_keys(root, file).eq(partition_keys(root, &files[0])))
    {
        let (odd, first) = (odd.display(), files[0].display());
        return Err(DataFusionError::Plan(format!("{odd} is not partitioned as {first} is")));
    }
    let config = if partitions.is_empty() {
        ListingTableConfig::new_with_multi_paths(urls).with_listing_options(options)
    } else {
        let extension = files[0].extension().unwrap_or_default().to_string_lossy();
        let columns = partitions.iter().map(|key| (key.clone(), DataType::Utf8)).collect();
        let options =
            options.with_file_extension(format!(".{extension}")).with_table_partition_cols(columns);
        ListingTableConfig::new(url(root)?).with_listing_options(options)
    };
    let table = Arc::new(ListingTable::try_new(config.with_schema(Arc::new(schema)))?);
    presented(context, table, &partitions)
}

fn merge(schemas: Vec<Schema>) -> Result<Schema> {
    let nullable = |schema: Schema| {
        let fields = schema.fields().iter().map(|field| field.as_ref().clone().with_nullable(true));
        Schema::new(fields.collect::<Vec<_>>())
    };
    Ok(Schema::try_merge(schemas.into_iter().map(nullable))?)
}

/// DataFusion would take a path with `[` or `*` in it for a pattern.
fn url(path: &Path) -> Result<ListingTableUrl> {
    let path = path.canonicalize()?;
    let url =
        if path.is_dir() { Url::from_directory_path(&path) } else { Url::from_file_path(&path) };
    let url = url.map_err(|()| DataFusionError::Plan(format!("{} has no URL", path.display())))?;
    ListingTableUrl::try_new(url, None)
}

/// The keys of the folders named `key=value` between `root` and `file`, as Hive and Spark write them.
fn partition_keys(root: &Path, file: &Path) -> impl Iterator<Item = String> {
    let folders = file.strip_prefix(root).ok().and_then(Path::parent).into_iter().flatten();
    folders.map_while(|folder| Some(folder.to_str()?.split_once('=')?.0.to_owned()))
}

/// The table under the column names that a text file would get.
fn presented(
    context: &SessionContext,
    table: Arc<dyn TableProvider>,
    partitions: &[String],
) -> Result<Arc<dyn TableProvider>> {
    let schema = table.schema();
    let written: Vec<_> = schema.fields().iter().map(|field| field.name().as_str()).collect();
    let names = names::distinct(written.iter().copied());
    if names == written && partitions.is_empty() {
        return Ok(table);
    }
    let columns = written.iter().zip(names).map(|(&old, new)| {
        let column = Expr::Column(Column::new_unqualified(old));
        // For `key = '10:00'` DataFusion lists only the folder of that very name, though writers
        // escape it as `10%3A00`. For an expression it tests each folder's value.
        let is_partition = partitions.iter().any(|key| key == old);
        let value = if is_partition {
            binary_expr(column, Operator::StringConcat, lit(""))
        } else {
            column
        };
        value.alias(new)
    });
    Ok(context.read_table(table)?.select(columns.collect::<Vec<_>>())?.into_view())
}
