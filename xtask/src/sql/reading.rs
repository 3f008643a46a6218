//! How long clean text files take with pao's reader, beside DuckDB.

use std::fs::File;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use datafusion::arrow::json::LineDelimitedWriter;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::prelude::{ParquetReadOptions, SessionContext};
use flate2::write::GzEncoder;
use futures::TryStreamExt;
use pao_datafusion::files::{FileTable, ReadOptions};
use serde::Deserialize;

use super::workload::{self, Workload};
use crate::python;
use crate::stats::median;

/// The two engines take turns, and the median counts.
const RUNS: usize = 7;

/// Each reads the table to its end. No result depends on the order of a sum of floats.
const CASES: &[(&str, &str, &str)] = &[
    ("lineitem.csv", "3 of 16", THREE_COLUMNS),
    ("lineitem.csv", "all", EVERY_COLUMN),
    ("lineitem.csv.gz", "3 of 16", THREE_COLUMNS),
    ("lineitem.csv.gz", "all", EVERY_COLUMN),
    ("orders.jsonl", "3 of 9", "max(o_totalprice), max(o_comment), sum(o_custkey)"),
];

const THREE_COLUMNS: &str = "max(l_extendedprice), max(l_shipdate), sum(l_partkey)";

const EVERY_COLUMN: &str = "sum(l_orderkey + l_partkey + l_suppkey + l_linenumber + l_quantity), \
    max(l_extendedprice + l_discount + l_tax), max(l_returnflag), max(l_linestatus), \
    max(l_shipdate), max(l_commitdate), max(l_receiptdate), max(l_shipinstruct), \
    max(l_shipmode), max(l_comment)";

pub(super) async fn run(options: &workload::Options) -> Result<()> {
    let workload = Workload::prepare(options).await?;
    let table = |name| workload.tables().iter().find(|t| t.name == name).context("needs TPC-H");
    let folder = tempfile::tempdir()?;
    let file = |name: &str| folder.path().join(name);
    std::fs::copy(workload.csv(table("lineitem")?), file("lineitem.csv"))?;
    let mut gzip = GzEncoder::new(File::create(file("lineitem.csv.gz"))?, Default::default());
    std::io::copy(&mut File::open(file("lineitem.csv"))?, &mut gzip)?;
    gzip.finish()?;
    write_json_lines(&workload.parquet(table("orders")?), &file("orders.jsonl")).await?;
    let duckdb = python::pip_install(&options.data, "duckdb", workload::DUCKDB)?;
    println!("| file | columns read | DuckDB | pao: opening + scan | ratio | a second scan |");
    println!("|---|---|--:|--:|--:|--:|");
    for (name, columns, select) in CASES {
        let (path, mut runs) = (file(name), Vec::new());
        for _ in 0..RUNS {
            let (theirs, ours) =
                (time_duckdb(&duckdb, &path, select)?, time_pao(&path, select).await?);
            ensure!(theirs.row == ours.row, "{name} gives {:?}, not {:?}", ours.row, theirs.row);
            runs.push([
                theirs.seconds,
                ours.opening,
                ours.scan,
                ours.opening + ours.scan,
                ours.again,
            ]);
        }
        let [theirs, opening, scan, ours, again] =
            std::array::from_fn(|part| median(runs.iter().map(|run| run[part])));
        println!(
            "| {name}, {} MB | {columns} | {theirs:.2} s | {opening:.2} + {scan:.2} s | {:.2} | {again:.3} s |",
            path.metadata()?.len() / 1_000_000,
            ours / theirs
        );
    }
    Ok(())
}

#[derive(Deserialize)]
struct DuckDb {
    seconds: f64,
    row: Vec<String>,
}

/// In seconds.
struct Pao {
    opening: f64,
    scan: f64,
    again: f64,
    row: Vec<String>,
}

fn time_duckdb(packages: &Path, path: &Path, select: &str) -> Result<DuckDb> {
    let sql = format!("SELECT {select} FROM '{}'", path.to_string_lossy().replace('\'', "''"));
    let script = ["-c", include_str!("time_query.py"), &sql];
    let output = python::run(python::python().env("PYTHONPATH", packages).args(script))?;
    Ok(serde_json::from_slice(&output)?)
}

async fn time_pao(path: &Path, select: &str) -> Result<Pao> {
    let (context, start) = (SessionContext::new(), Instant::now());
    let table = FileTable::open(&context, path, &ReadOptions::default()).await?;
    context.register_table("t", table.provider())?;
    let opening = start.elapsed().as_secs_f64();
    let query = async || {
        let start = Instant::now();
        let batches = context.sql(&format!("SELECT {select} FROM t")).await?.collect().await?;
        let row = batches[0].columns().iter().map(|column| array_value_to_string(column, 0));
        anyhow::Ok((start.elapsed().as_secs_f64(), row.collect::<Result<Vec<_>, _>>()?))
    };
    let ((scan, row), (again, same)) = (query().await?, query().await?);
    ensure!(row == same, "two scans of {} disagree", path.display());
    Ok(Pao { opening, scan, again, row })
}

async fn write_json_lines(parquet: &Path, json: &Path) -> Result<()> {
    let table = SessionContext::new()
        .read_parquet(&*parquet.to_string_lossy(), ParquetReadOptions::default())
        .await?;
    let mut batches = table.execute_stream().await?;
    let mut writer = LineDelimitedWriter::new(File::create(json)?);
    while let Some(batch) = batches.try_next().await? {
        writer.write(&batch)?;
    }
    Ok(writer.finish()?)
}
