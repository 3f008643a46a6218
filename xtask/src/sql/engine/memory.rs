//! Peak memory of whole runs with expensive functions, at one scale and at ten times the rows.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use datafusion::error::DataFusionError;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};

use super::harness::{furnish, plain, planned, tpch_tables, with_prices};
use crate::sql::workload;

const LIMIT_MB: usize = 64;

/// What grows with the rows, and a query.
const QUERIES: &[(&str, &str)] = &[
    (
        "nothing: 28 distinct arguments",
        "SELECT l_orderkey, l_comment FROM lineitem WHERE needs_customs(l_shipmode, l_shipinstruct)",
    ),
    (
        "join state and answers for suppliers",
        "SELECT count(*), max(l_comment) FROM lineitem JOIN supplier ON l_suppkey = s_suppkey \
         WHERE passed_audit(s_name) AND needs_customs(l_shipmode, l_shipinstruct)",
    ),
    ("an answer for most rows", "SELECT count(*) FROM lineitem WHERE reports_damage(l_comment)"),
];

#[derive(Debug, clap::Args)]
pub(crate) struct Case {
    data: PathBuf,
    scale: f64,
    query: usize,
    #[arg(value_parser = ["plain", "pao", "limited"])]
    engine: String,
}

pub(super) async fn run(options: &workload::Options) -> Result<()> {
    println!("| what grows | scale | DataFusion | pao | pao, {LIMIT_MB} MB limit |");
    println!("|---|--:|--:|--:|--:|");
    for (query, (about, _)) in QUERIES.iter().enumerate() {
        for scale in [options.scale, 10.0 * options.scale] {
            tpch_tables(options.data.clone(), scale).await?;
            let measure = |engine: &str| {
                let mut command = Command::new(std::env::current_exe()?);
                command.args(["sql", "memory-case"]).arg(&options.data);
                let output =
                    command.args([&scale.to_string(), &query.to_string(), engine]).output()?;
                ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
                Ok(String::from_utf8(output.stdout)?.trim().to_owned())
            };
            let cells = ["plain", "pao", "limited"].into_iter().map(measure);
            println!("| {about} | {scale} | {} |", cells.collect::<Result<Vec<_>>>()?.join(" | "));
        }
    }
    Ok(())
}

pub(super) async fn run_case(case: &Case) -> Result<()> {
    let context = session((case.engine == "limited").then_some(LIMIT_MB))?;
    furnish(&context, &tpch_tables(case.data.clone(), case.scale).await?).await?;
    let (_, sql) = QUERIES.get(case.query).context("there is no such query")?;
    let result = match case.engine.as_str() {
        "plain" => plain(&context, sql).await.map(drop),
        _ => planned(&context, &with_prices(), sql).await.map(drop),
    };
    match result {
        Err(error) if is_limit(&error) => println!("stops at {} MB", peak_megabytes()?),
        other => println!("{} MB", other.and_then(|()| peak_megabytes())?),
    }
    Ok(())
}

/// A session whose memory pool has at most this many MB.
pub(super) fn session(limit: Option<usize>) -> Result<SessionContext> {
    let mut runtime = RuntimeEnvBuilder::new();
    if let Some(megabytes) = limit {
        runtime = runtime.with_memory_limit(megabytes << 20, 1.0);
    }
    Ok(SessionContext::new_with_config_rt(SessionConfig::new(), runtime.build_arc()?))
}

pub(super) fn is_limit(error: &anyhow::Error) -> bool {
    let of_engine = match error.downcast_ref() {
        Some(pao_datafusion::Error::DataFusion(error)) => Some(error),
        _ => error.downcast_ref(),
    };
    matches!(
        of_engine.map(DataFusionError::find_root),
        Some(DataFusionError::ResourcesExhausted(_))
    )
}

pub(super) fn peak_megabytes() -> Result<u64> {
    let status = std::fs::read_to_string("/proc/self/status").context("this needs Linux")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(peak.context("the kernel reports no peak memory")?.trim().parse::<u64>()? / 1024)
}
