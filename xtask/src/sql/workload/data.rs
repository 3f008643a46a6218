//! Generates and fetches the workload's tables, as CSV and as Parquet.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use datafusion::arrow::csv::ReaderBuilder;
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::file::properties::WriterProperties;
use tempfile::NamedTempFile;
use tpchgen::csv::*;
use tpchgen::generators::*;

use super::tables::Table;
use crate::python::nycflights13;

/// Small enough that a scan of TPC-H at scale 1 splits evenly among threads.
const ROW_GROUP_ROWS: usize = 128 * 1024;

/// Makes the file at `path` with `write`, unless it exists. It appears whole or not at all.
pub(super) fn ensure_file(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> Result<()>,
) -> Result<()> {
    if path.exists() {
        return Ok(());
    }
    let folder = path.parent().context("a file needs a folder")?;
    fs::create_dir_all(folder)?;
    let file = NamedTempFile::new_in(folder)?;
    {
        let mut out = BufWriter::new(file.as_file());
        write(&mut out).with_context(|| format!("cannot make {}", path.display()))?;
        out.flush()?;
    }
    file.persist(path)?;
    Ok(())
}

pub(super) fn write_tpch(table: &Table, scale: f64, out: &mut impl Write) -> Result<()> {
    macro_rules! rows {
        ($generator:ident, $format:ident) => {{
            writeln!(out, "{}", $format::header())?;
            for row in $generator::new(scale, 1, 1).iter() {
                writeln!(out, "{}", $format::new(row))?;
            }
        }};
    }
    match table.name {
        "region" => rows!(RegionGenerator, RegionCsv),
        "nation" => rows!(NationGenerator, NationCsv),
        "part" => rows!(PartGenerator, PartCsv),
        "supplier" => rows!(SupplierGenerator, SupplierCsv),
        "partsupp" => rows!(PartSuppGenerator, PartSuppCsv),
        "customer" => rows!(CustomerGenerator, CustomerCsv),
        "orders" => rows!(OrderGenerator, OrderCsv),
        "lineitem" => rows!(LineItemGenerator, LineItemCsv),
        other => bail!("TPC-H has no table {other}"),
    }
    Ok(())
}

/// Copies a table out of the PyPI package, with its `NA` as the empty field that all engines read.
pub(super) fn write_flights(table: &Table, root: &Path, out: &mut impl Write) -> Result<()> {
    let source = nycflights13(root, table.name)?;
    let mut writer = ::csv::Writer::from_writer(out);
    for record in ::csv::ReaderBuilder::new().has_headers(false).from_path(&source)?.records() {
        writer.write_record(record?.iter().map(|field| if field == "NA" { "" } else { field }))?;
    }
    Ok(writer.flush()?)
}

pub(super) fn write_parquet(table: &Table, csv: &Path, out: impl Write + Send) -> Result<()> {
    let schema = Arc::new(table.schema());
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(ROW_GROUP_ROWS));
    let mut writer = ArrowWriter::try_new(out, schema.clone(), Some(properties.build()))?;
    for batch in ReaderBuilder::new(schema).with_header(true).build(File::open(csv)?)? {
        writer.write(&batch?)?;
    }
    writer.close()?;
    Ok(())
}
