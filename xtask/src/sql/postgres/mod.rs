//! Queries on a throwaway PostgreSQL server, with and without pao.
//!
//! Calls are read from the server's own counters, so pao's samples are among them.

#[path = "../../../../crates/pao-postgres/tests/postgres/clients.rs"]
mod clients;
mod opaque;
#[path = "../../../../crates/pao-postgres/tests/postgres/server.rs"]
mod server;
mod suites;

use std::time::Instant;

use anyhow::{Result, ensure};
use pao_postgres::{Connection, Planned, Planner, Rows};
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, SimpleQueryMessage};

use self::clients::counted_calls;
use self::server::Server;
use self::suites::{Case, Kind, Suite};
use super::workload::{self, geometric_mean};

const DATABASE: &str = "workload";

/// The seconds that every target on time allows beside its share of the plain query's.
const ALLOWANCE: f64 = 0.2;

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    #[command(flatten)]
    workload: workload::Options,
    #[arg(long, value_enum, default_value_t = Kind::Workload)]
    suite: Kind,
    /// Let the functions sleep for their prices, and compare whole runs
    #[arg(long)]
    slow: bool,
    /// Runs of each query, with seeds from 0. Costs are their mean, and times their least
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// Print pao's notes and statement for each query
    #[arg(long)]
    show: bool,
}

struct Bench<'a> {
    options: &'a Options,
    server: Server,
    admin: Client,
    suite: Suite,
}

/// One run of one query.
struct Measured {
    /// The price of all calls.
    cost: f64,
    seconds: f64,
    /// `None` if it was stopped.
    rows: Option<Vec<Vec<Option<String>>>>,
}

pub(crate) async fn run(options: &Options) -> Result<()> {
    let server = Server::start(None, |_| Ok(()))?;
    let admin = server.database(DATABASE, "SET track_functions = none").await?;
    let suite = Suite::load(&admin, options.suite, &options.workload, options.slow).await?;
    let version: String = admin.query_one("SHOW server_version", &[]).await?.get(0);
    println!(
        "PostgreSQL {version}, TPC-H scale {}, {} runs\n",
        options.workload.scale, options.runs
    );
    let bench = Bench { options, server, admin, suite };
    if options.slow { bench.slow().await } else { bench.instant().await }
}

impl Bench<'_> {
    /// The plain query is stopped once it has taken half as long again as pao.
    async fn slow(&self) -> Result<()> {
        println!("| query | plain, s | pao, s | ran as | target |\n|---|--:|--:|---|---|");
        let mut met = 0;
        for case in &self.suite.cases {
            let (mut ours, mut theirs, mut way) = (Vec::new(), Vec::new(), "");
            for seed in 0..self.options.runs {
                let (measured, planned) = self.run(case, seed).await?;
                let plain = self.plain(&case.sql, 1.5 * measured.seconds).await?;
                ensure!(
                    plain.rows.is_none() || plain.rows == measured.rows,
                    "{} gives other rows",
                    case.name
                );
                way = how(&planned);
                ours.push(measured);
                theirs.push(plain);
            }
            let is_met = least(&ours) <= 1.1 * least(&theirs) + ALLOWANCE;
            let over = if theirs.iter().all(|run| run.rows.is_none()) { "over " } else { "" };
            println!(
                "| {} | {over}{:.2} | {:.2} | {way} | {} |",
                case.name,
                least(&theirs),
                least(&ours),
                verdict(is_met)
            );
            met += usize::from(is_met);
        }
        let count = self.suite.cases.len();
        println!(
            "\n{met} of {count} take at most 1.1 times the plain query's time plus {ALLOWANCE} s."
        );
        Ok(())
    }

    async fn instant(&self) -> Result<()> {
        println!(
            "| query | plain / best | statement / best | run / best | statement / plain | run / plain \
             | ran as | plain, ms | planning, ms | run, ms | planning target |\n\
             |---|--:|--:|--:|--:|--:|---|--:|--:|--:|---|"
        );
        let (mut met, mut ratios) = (0, Vec::new());
        for case in &self.suite.cases {
            let (mut ours, mut theirs, mut statements, mut way) =
                (Vec::new(), Vec::new(), Vec::new(), "");
            for seed in 0..self.options.runs {
                let plain = self.plain(&case.sql, 0.0).await?;
                statements.push(self.statement(case, seed, &plain).await?);
                let (measured, planned) = self.run(case, seed).await?;
                ensure!(plain.rows == measured.rows, "{} gives other rows", case.name);
                way = how(&planned);
                ours.push(measured);
                theirs.push(plain);
            }
            let planning = least(&statements);
            let is_met = planning <= 0.5 * least(&theirs) + ALLOWANCE;
            let over_best =
                |runs| case.best.map_or(String::new(), |best| format!("{:.3}", mean(runs) / best));
            println!(
                "| {} | {} | {} | {} | {:.3} | {:.3} | {way} | {:.0} | {:.0} | {:.0} | {} |",
                case.name,
                over_best(&theirs),
                over_best(&statements),
                over_best(&ours),
                mean(&statements).max(1.0) / mean(&theirs).max(1.0),
                mean(&ours).max(1.0) / mean(&theirs).max(1.0),
                1e3 * least(&theirs),
                1e3 * planning,
                1e3 * least(&ours),
                verdict(is_met)
            );
            met += usize::from(is_met);
            ratios.extend(case.best.map(|best| mean(&ours) / best));
        }
        let count = self.suite.cases.len();
        println!(
            "\n{met} of {count} are planned in half the plain query's time plus {ALLOWANCE} s."
        );
        if let Some(worst) = ratios.iter().copied().reduce(f64::max) {
            let mean = geometric_mean(&ratios);
            println!(
                "Function cost within 1.04 of the best fixed plan (geometric mean): {mean:.3}, {}",
                verdict(mean <= 1.04)
            );
            println!("Within 1.25 at worst: {worst:.3}, {}", verdict(worst <= 1.25));
        }
        Ok(())
    }

    /// Runs a statement without pao, for at most this many seconds unless that is 0.
    async fn plain(&self, sql: &str, limit: f64) -> Result<Measured> {
        let client = self.server.client(DATABASE).await?;
        client.batch_execute(&format!("SET statement_timeout = {:.0}", 1e3 * limit)).await?;
        let start = Instant::now();
        let messages = match client.simple_query(sql).await {
            Err(error) if error.code() == Some(&SqlState::QUERY_CANCELED) => None,
            messages => Some(messages?),
        };
        let row = |message| match message {
            SimpleQueryMessage::Row(row) => {
                Some((0..row.len()).map(|n| row.get(n).map(String::from)).collect())
            }
            _ => None,
        };
        let rows = messages.map(|messages| messages.into_iter().filter_map(row).collect());
        let seconds = start.elapsed().as_secs_f64();
        drop(client);
        self.measured(seconds, rows).await
    }

    /// The seconds that `optimize` takes, and the price of its calls and of its statement's.
    async fn statement(&self, case: &Case, seed: u64, plain: &Measured) -> Result<Measured> {
        let mut connection = Connection::connect(&self.server.connection(DATABASE)).await?;
        let start = Instant::now();
        let planned = Planner::default().with_seed(seed).plan(&mut connection, &case.sql).await?;
        let seconds = start.elapsed().as_secs_f64();
        drop(connection);
        if self.options.show {
            eprintln!(
                "-- {}, seed {seed}: {}\n{};\n",
                case.name,
                planned.notes().join(" "),
                planned.sql()
            );
        }
        let mut measured = self.measured(seconds, None).await?;
        if planned.is_rewritten() {
            let rewritten = self.plain(planned.sql(), 0.0).await?;
            ensure!(
                rewritten.rows == plain.rows,
                "the statement of {} gives other rows",
                case.name
            );
            measured.cost += rewritten.cost;
        } else {
            measured.cost += plain.cost;
        }
        Ok(measured)
    }

    async fn run(&self, case: &Case, seed: u64) -> Result<(Measured, Planned)> {
        let mut connection = Connection::connect(&self.server.connection(DATABASE)).await?;
        let start = Instant::now();
        let (planned, rows) =
            Planner::default().with_seed(seed).run(&mut connection, &case.sql).await?;
        let (rows, seconds) = (drain(rows).await?, start.elapsed().as_secs_f64());
        drop(connection);
        Ok((self.measured(seconds, Some(rows)).await?, planned))
    }

    /// Adds the price of the calls since it was last asked for.
    async fn measured(
        &self,
        seconds: f64,
        mut rows: Option<Vec<Vec<Option<String>>>>,
    ) -> Result<Measured> {
        rows.iter_mut().for_each(|rows| rows.sort());
        let calls = counted_calls(&self.admin).await?;
        let priced = calls
            .iter()
            .filter_map(|(name, &calls)| Some(self.suite.prices.get(name)? * calls as f64));
        Ok(Measured { cost: priced.sum(), seconds, rows })
    }
}

async fn drain(mut rows: Rows<'_>) -> Result<Vec<Vec<Option<String>>>> {
    let mut all = Vec::new();
    while let Some(row) = rows.next_row().await? {
        all.push(row.values().map(|value| value.map(String::from)).collect());
    }
    Ok(all)
}

fn how(planned: &Planned) -> &'static str {
    match planned.calls() {
        Some(calls) if calls.certified() => "demand, certified",
        Some(_) => "demand",
        None if planned.is_rewritten() => "rewrite",
        None => "written",
    }
}

fn least(runs: &[Measured]) -> f64 {
    runs.iter().map(|run| run.seconds).fold(f64::MAX, f64::min)
}

fn mean(runs: &[Measured]) -> f64 {
    runs.iter().map(|run| run.cost).sum::<f64>() / runs.len() as f64
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}
