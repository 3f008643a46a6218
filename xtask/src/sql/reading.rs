//! How long clean text files take with pao's reader, beside DataFusion's own.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use datafusion::arrow::json::LineDelimitedWriter;
use datafusion::arrow::util::pretty::pretty_format_batches;
use datafusion::prelude::{CsvReadOptions, JsonReadOptions, ParquetReadOptions, SessionContext};
use futures::TryStreamExt;
use pao_datafusion::files::{FileTable, ReadOptions};

use super::workload::{self, Workload};

const RUNS: usize = 3;

/// Each reads the table to its end. No result depends on the order of a sum of floats.
const CASES: &[(&str, &str, &str)] = &[
    ("lineitem.csv", "3 of 16", "max(l_extendedprice), max(l_shipdate), sum(l_partkey)"),
    ("lineitem.csv", "all", EVERY_COLUMN),
    ("orders.jsonl", "3 of 9", "max(o_totalprice), max(o_comment), sum(o_custkey)"),
];

const EVERY_COLUMN: &str = "sum(l_orderkey + l_partkey + l_suppkey + l_linenumber + l_quantity), \
    max(l_extendedprice + l_discount + l_tax), max(l_returnflag), max(l_linestatus), \
    max(l_shipdate), max(l_commitdate), max(l_receiptdate), max(l_shipinstruct), \
    max(l_shipmode), max(l_comment)";

pub(super) async fn run(options: &workload::Options) -> Result<()> {
    let workload = Workload::prepare(options).await?;
    let table = |name| workload.tables().iter().find(|t| t.name == name).context("needs TPC-H");
    let folder = tempfile::tempdir()?;
    let json = folder.path().join("orders.jsonl");
    write_json_lines(&workload.parquet(table("orders")?), &json).await?;
    println!("| file | columns read | DataFusion | pao: opening + scan | ratio |");
    println!("|---|---|--:|--:|--:|");
    for (name, columns, select) in CASES {
        let path =
            if name.ends_with(".csv") { workload.csv(table("lineitem")?) } else { json.clone() };
        let (mut plain, mut opening, mut scan) = (Duration::MAX, Duration::MAX, Duration::MAX);
        for _ in 0..RUNS {
            let (theirs, ours) =
                (time(&path, select, false).await?, time(&path, select, true).await?);
            ensure!(theirs.result == ours.result, "the readers disagree on {name}");
            plain = plain.min(theirs.opening + theirs.scan);
            (opening, scan) = (opening.min(ours.opening), scan.min(ours.scan));
        }
        let [plain, opening, scan] = [plain, opening, scan].map(|time| time.as_secs_f64());
        println!(
            "| {name}, {} MB | {columns} | {plain:.2} s | {opening:.2} + {scan:.2} s | {:.2} |",
            path.metadata()?.len() / 1_000_000,
            (opening + scan) / plain
        );
    }
    Ok(())
}

struct Timing {
    opening: Duration,
    scan: Duration,
    result: String,
}

async fn time(path: &Path, select: &str, with_pao: bool) -> Result<Timing> {
    let (context, name) = (SessionContext::new(), path.to_string_lossy());
    let start = Instant::now();
    if with_pao {
        let table = FileTable::open(&context, path, &ReadOptions::default()).await?;
        context.register_table("t", table.provider())?;
    } else if name.ends_with(".csv") {
        context.register_csv("t", name, CsvReadOptions::new()).await?;
    } else {
        context
            .register_json("t", name, JsonReadOptions::default().file_extension(".jsonl"))
            .await?;
    }
    let opening = start.elapsed();
    let batches = context.sql(&format!("SELECT {select} FROM t")).await?.collect().await?;
    let scan = start.elapsed() - opening;
    Ok(Timing { opening, scan, result: pretty_format_batches(&batches)?.to_string() })
}

async fn write_json_lines(parquet: &Path, json: &Path) -> Result<()> {
    let table = SessionContext::new()
        .read_parquet(&*parquet.to_string_lossy(), ParquetReadOptions::default())
        .await?;
    let mut batches = table.execute_stream().await?;
    let mut writer = LineDelimitedWriter::new(std::fs::File::create(json)?);
    while let Some(batch) = batches.try_next().await? {
        writer.write(&batch)?;
    }
    Ok(writer.finish()?)
}
