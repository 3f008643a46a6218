//! The SQL workload on a throwaway PostgreSQL server, with and without pao.
//!
//! Calls are read from the server's own counters, so pao's samples are among them.

#[path = "../../../crates/pao-postgres/tests/postgres/clients.rs"]
mod clients;
#[path = "../../../crates/pao-postgres/tests/postgres/server.rs"]
mod server;

use std::pin::pin;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use futures::SinkExt;
use pao_postgres::{Connection, Planner, ROW_TIME};
use tokio::io::AsyncReadExt;
use tokio_postgres::{Client, SimpleQueryMessage};

use self::clients::counted_calls;
use self::server::Server;
use super::workload::{self, FUNCTIONS, Query, Workload, geometric_mean};

/// The units of `COST` in one joined row, at the server's default settings.
const COST_OF_A_ROW: f64 = 4.0;

const DATABASE: &str = "workload";

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    #[command(flatten)]
    workload: workload::Options,
    /// Runs of each query, with seeds from 0. Costs are their mean, and times their least
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// Print pao's notes and statement for each query
    #[arg(long)]
    show: bool,
}

/// One run of one query.
struct Measured {
    /// The price of all calls.
    cost: f64,
    planning: Duration,
    running: Duration,
    rows: Vec<Vec<Option<String>>>,
}

pub(crate) async fn run(options: &Options) -> Result<()> {
    let workload = Workload::prepare(&options.workload).await?;
    let server = Server::start(None, |_| Ok(()))?;
    let admin = server.database(DATABASE, "SET track_functions = none").await?;
    load(&admin, &workload).await?;
    let version: String = admin.query_one("SHOW server_version", &[]).await?.get(0);
    println!(
        "PostgreSQL {version}, TPC-H scale {}, {} runs\n",
        options.workload.scale, options.runs
    );
    println!(
        "| query | plain / best | pao / best | pao / plain, worst run | certified | plain ms \
         | pao planning ms | pao statement ms | plain s, priced | pao s, priced |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");

    let (mut plain_ratios, mut pao_ratios, mut worst) = (Vec::new(), Vec::new(), 0.0_f64);
    for query in workload.queries() {
        let baselines = workload.baselines(query).await?;
        let (mut plain, mut pao, mut certified) = (Vec::new(), Vec::new(), 0);
        for seed in 0..options.runs {
            let theirs = run_plain(&server, &admin, query).await?;
            let (ours, is_certified) = run_pao(&server, &admin, query, seed, options.show).await?;
            ensure!(ours.rows == theirs.rows, "the rewrite of {} gives other rows", query.name);
            ensure!(
                theirs.rows.len() as u64 == baselines.result_rows,
                "the engines disagree on {}",
                query.name
            );
            certified += u64::from(is_certified);
            plain.push(theirs);
            pao.push(ours);
        }
        let mean =
            |runs: &[Measured]| runs.iter().map(|run| run.cost).sum::<f64>() / runs.len() as f64;
        let least = |runs: &[Measured], time: fn(&Measured) -> Duration| {
            runs.iter().map(time).min().unwrap_or_default().as_secs_f64()
        };
        // The functions answer at once. This adds the time that their prices stand for.
        let priced = |runs: &[Measured]| {
            least(runs, |run| run.planning + run.running) + mean(runs) * ROW_TIME.as_secs_f64()
        };
        let against_plain =
            pao.iter().zip(&plain).map(|(a, b)| a.cost / b.cost).fold(0.0, f64::max);
        let ratios = [mean(&plain), mean(&pao)].map(|cost| cost / baselines.best);
        println!(
            "| {} | {:.2} | {:.3} | {against_plain:.3} | {certified} of {} | {:.0} | {:.0} | {:.0} | {:.1} | {:.1} |",
            query.name,
            ratios[0],
            ratios[1],
            options.runs,
            1e3 * least(&plain, |run| run.running),
            1e3 * least(&pao, |run| run.planning),
            1e3 * least(&pao, |run| run.running),
            priced(&plain),
            priced(&pao),
        );
        plain_ratios.push(ratios[0]);
        pao_ratios.push(ratios[1]);
        worst = worst.max(against_plain);
    }
    let [plain, pao] = [&plain_ratios, &pao_ratios].map(|ratios| geometric_mean(ratios));
    println!("| geometric mean | {plain:.2} | {pao:.3} | | | | | | | |\n");
    let verdict = |is_met| if is_met { "met" } else { "MISSED" };
    println!(
        "Within 1.25 of the best fixed plan (geometric mean): {pao:.3}, {}",
        verdict(pao <= 1.25)
    );
    println!(
        "At most 1.1 times plain PostgreSQL in every run: {worst:.3}, {}",
        verdict(worst <= 1.1)
    );
    Ok(())
}

/// Loads the tables, indexes their keys, and declares the functions with their true costs.
async fn load(admin: &Client, workload: &Workload) -> Result<()> {
    for table in workload.tables() {
        admin.batch_execute(&table.create_sql()).await?;
        let copy = format!("COPY {} FROM STDIN (FORMAT csv, HEADER)", table.name);
        let mut sink = pin!(admin.copy_in(&copy).await?);
        let mut file = tokio::fs::File::open(workload.csv(table)).await?;
        loop {
            let mut chunk = Vec::with_capacity(1 << 20);
            if file.read_buf(&mut chunk).await? == 0 {
                break;
            }
            sink.send(std::io::Cursor::new(chunk)).await?;
        }
        sink.finish().await.with_context(|| format!("cannot load {}", table.name))?;
        admin.batch_execute(&table.index_sql().join(";")).await?;
    }
    for function in FUNCTIONS {
        admin.batch_execute(&function.postgres_sql(function.price * COST_OF_A_ROW)).await?;
    }
    Ok(admin.batch_execute("VACUUM ANALYZE").await?)
}

async fn run_plain(server: &Server, admin: &Client, query: &Query) -> Result<Measured> {
    let client = server.client(DATABASE).await?;
    let start = Instant::now();
    let mut rows = Vec::new();
    for message in client.simple_query(&query.sql()).await? {
        if let SimpleQueryMessage::Row(row) = message {
            rows.push((0..row.len()).map(|column| row.get(column).map(String::from)).collect());
        }
    }
    let running = start.elapsed();
    drop(client);
    rows.sort();
    Ok(Measured { cost: cost(admin).await?, planning: Duration::ZERO, running, rows })
}

async fn run_pao(
    server: &Server,
    admin: &Client,
    query: &Query,
    seed: u64,
    show: bool,
) -> Result<(Measured, bool)> {
    let mut connection = Connection::connect(&server.connection(DATABASE)).await?;
    let start = Instant::now();
    let planned = Planner::default().with_seed(seed).plan(&mut connection, &query.sql()).await?;
    let planning = start.elapsed();
    let mut rows = Vec::new();
    let mut stream = planned.run(&mut connection).await?;
    while let Some(row) = stream.next_row().await? {
        rows.push(row.values().map(|value| value.map(String::from)).collect());
    }
    let running = start.elapsed() - planning;
    drop(connection);
    if show {
        eprintln!(
            "-- {}, seed {seed}: {}\n{};\n",
            query.name,
            planned.notes().join(" "),
            planned.sql()
        );
    }
    rows.sort();
    Ok((Measured { cost: cost(admin).await?, planning, running, rows }, planned.certified()))
}

/// The price of the calls since it was last asked for.
async fn cost(admin: &Client) -> Result<f64> {
    let calls = counted_calls(admin).await?;
    let priced = FUNCTIONS.iter().filter_map(|f| Some(f.price * *calls.get(f.name)? as f64));
    Ok(priced.sum())
}
