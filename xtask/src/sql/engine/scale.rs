//! Time and peak memory under a limit, with very many distinct arguments or with long ones.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use datafusion::arrow::array::{AsArray, BooleanArray};
use datafusion::arrow::datatypes::DataType;
use datafusion::logical_expr::{ColumnarValue, ScalarUDF, Volatility, create_udf};
use datafusion::prelude::{ParquetReadOptions, SessionContext};
use pao_datafusion::{Function, Planner};
use serde::{Deserialize, Serialize};

use super::harness::{plain, planned};
use super::memory::{is_limit, peak_megabytes, session};

/// A call of 20 ms, in joined rows.
const PRICE: f64 = 1e6;

/// The most that ten times the rows may multiply the time by.
const TARGET: f64 = 12.0;

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    /// Distinct arguments in the large run; the small one has a tenth
    #[arg(long, default_value_t = 10_000_000, value_parser = clap::value_parser!(u64).range(10..))]
    rows: u64,
    /// The memory limit of those runs
    #[arg(long, value_name = "MB", default_value_t = 256)]
    limit: usize,
    /// Long texts, of which each pair is an argument
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u64).range(1..))]
    texts: u64,
    /// The length of each
    #[arg(long, value_name = "BYTES", default_value_t = 2000)]
    text_length: usize,
    /// The memory limit of the run on pairs
    #[arg(long, value_name = "MB", default_value_t = 50)]
    pairs_limit: usize,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Case {
    table: PathBuf,
    rows: u64,
    /// The function's arguments: one text, or a pair
    #[arg(value_parser = clap::value_parser!(u32).range(1..=2))]
    arity: u32,
    /// Run pao with this many MB, in place of plain DataFusion with no limit
    limit: Option<usize>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Measured {
    calls: u64,
    /// `None` if it stopped at the limit.
    seconds: Option<f64>,
    peak: u64,
}

pub(super) async fn run(options: &Options) -> Result<()> {
    println!(
        "| arguments | distinct | pao's calls | DataFusion | pao | DataFusion's peak | pao's peak \
         | limit |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    let small = compare("short texts", options.rows / 10, 20, 1, options.limit).await?;
    let large = compare("short texts", options.rows, 20, 1, options.limit).await?;
    let about = format!("pairs of texts of {} bytes", options.text_length);
    let pairs = compare(&about, options.texts, options.text_length, 2, options.pairs_limit).await?;
    if let Some((small, large)) = small.seconds.zip(large.seconds) {
        let ratio = large / small;
        println!("\nTen times the rows take {ratio:.1} times the time; the target is {TARGET}.");
    }
    let have_ended = [small, large, pairs].iter().all(|measured| measured.seconds.is_some());
    ensure!(have_ended, "a run stopped at its memory limit");
    Ok(())
}

/// Prints one line of the table, and returns pao's part.
async fn compare(
    about: &str,
    rows: u64,
    length: usize,
    arity: u32,
    limit: usize,
) -> Result<Measured> {
    let folder = tempfile::tempdir()?;
    let table = folder.path().join("texts.parquet");
    write_texts(&table, rows, length).await?;
    let measure = |limit: Option<usize>| -> Result<Measured> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["sql", "scale-case"]).arg(&table).args([rows.to_string(), arity.to_string()]);
        let output = command.args(limit.map(|limit| limit.to_string())).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Ok(serde_json::from_slice(&output.stdout)?)
    };
    let (theirs, ours) = (measure(None)?, measure(Some(limit))?);
    let time = |run: &Measured| run.seconds.map_or("**stops**".into(), |s| format!("{s:.2} s"));
    println!(
        "| {about} | {} | {} | {} | {} | {} MB | {} MB | {limit} MB |",
        rows.pow(arity),
        ours.calls,
        time(&theirs),
        time(&ours),
        theirs.peak,
        ours.peak
    );
    Ok(ours)
}

/// Each text ends in the number of its row, from 0.
async fn write_texts(path: &Path, rows: u64, length: usize) -> Result<()> {
    let padding = length.saturating_sub(20);
    let sql = format!(
        "SELECT repeat('x', {padding}) || lpad(CAST(value AS text), 20, '0') AS txt \
         FROM range({rows})"
    );
    let path = path.to_str().context("the temporary folder's name is not UTF-8")?;
    SessionContext::new().sql(&sql).await?.write_parquet(path, Default::default(), None).await?;
    Ok(())
}

pub(super) async fn run_case(case: &Case) -> Result<()> {
    let (context, calls) = (session(case.limit)?, Arc::new(AtomicU64::new(0)));
    let path = case.table.to_str().context("the table's name is not UTF-8")?;
    context.register_parquet("t", path, ParquetReadOptions::default()).await?;
    context.register_udf(is_even(case.arity as usize, Arc::clone(&calls)));
    let (even, odd) = (case.rows.div_ceil(2), case.rows / 2);
    let (sql, count) = match case.arity {
        1 => ("SELECT count(*) FROM t WHERE is_even(txt)", even),
        _ => ("SELECT count(*) FROM t a, t b WHERE is_even(a.txt, b.txt)", even * even + odd * odd),
    };
    let planner = Planner::default().with_function("is_even", Function::new().with_cost(PRICE));
    let start = Instant::now();
    let result = match case.limit {
        Some(_) => planned(&context, &planner, sql).await.map(|(rows, _)| rows),
        None => plain(&context, sql).await,
    };
    let (elapsed, peak) = (start.elapsed(), peak_megabytes()?);
    let seconds = match result {
        Err(error) if is_limit(&error) => None,
        rows => {
            let expected = plain(&context, &format!("SELECT {count}")).await?;
            ensure!(rows? == expected, "the count is wrong");
            Some(elapsed.as_secs_f64())
        }
    };
    println!("{}", serde_json::to_string(&Measured { calls: calls.load(Relaxed), seconds, peak })?);
    Ok(())
}

/// Whether the numbers at the ends of the texts have an even sum.
fn is_even(arity: usize, calls: Arc<AtomicU64>) -> ScalarUDF {
    let evaluate = move |arguments: &[ColumnarValue]| {
        let arrays = ColumnarValue::values_to_arrays(arguments)?;
        let mut answers = vec![true; arrays[0].len()];
        for array in &arrays {
            for (answer, text) in answers.iter_mut().zip(array.as_string_view().bytes_iter()) {
                *answer ^= text.last().is_some_and(|digit| digit % 2 == 1);
            }
        }
        calls.fetch_add(answers.len() as u64, Relaxed);
        Ok(ColumnarValue::Array(Arc::new(BooleanArray::from(answers))))
    };
    let takes = vec![DataType::Utf8View; arity];
    create_udf("is_even", takes, DataType::Boolean, Volatility::Immutable, Arc::new(evaluate))
}
