//! All 22 queries of TPC-H, with each condition on one table inside an expensive function.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::{SessionConfig, SessionContext};
use pao_datafusion::{Bill, Function, Planned, Planner};

use super::harness::{Rows, drain, tpch_tables};
use super::opaque::Opaque;
use crate::sql::workload::geometric_mean;

/// A call of 20 ms, in joined rows.
const PRICE: f64 = 1e6;

/// The most that pao may take, over plain DataFusion's time, at scale 1.
const TARGET: f64 = 3.0;

/// For each query, the parameters with which TPC-H validates it, and its limit on rows.
const PARAMETERS: [(&str, Option<u32>); 22] = [
    ("90", None),
    ("15,BRASS,EUROPE", Some(100)),
    ("BUILDING,1995-03-15", Some(10)),
    ("1993-07-01", None),
    ("ASIA,1994-01-01", None),
    ("1994-01-01,0.06,24", None),
    ("FRANCE,GERMANY", None),
    ("BRAZIL,AMERICA,ECONOMY ANODIZED STEEL", None),
    ("green", None),
    ("1993-10-01", Some(20)),
    ("GERMANY,(0.0001 / :scale)", None),
    ("MAIL,SHIP,1994-01-01", None),
    ("special,requests", None),
    ("1995-09-01", None),
    ("1996-01-01", None),
    ("Brand#45,MEDIUM POLISHED,49,14,23,45,19,3,36,9", None),
    ("Brand#23,MED BOX", None),
    ("300", Some(100)),
    ("Brand#12,Brand#23,Brand#34,1,10,20", None),
    ("forest,1994-01-01,CANADA", None),
    ("SAUDI ARABIA", Some(100)),
    ("13,31,23,29,30,18,17", None),
];

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    /// The TPC-H scale factor; 1 is six million line items
    #[arg(long, default_value_t = 0.1)]
    scale: f64,
    /// The folder for generated data
    #[arg(long, value_name = "FOLDER", default_value = "target/workload")]
    data: PathBuf,
    /// Run only this query (repeatable)
    #[arg(long = "query", value_name = "N", value_parser = clap::value_parser!(u8).range(1..=22))]
    queries: Vec<u8>,
    /// Take the best time of this many runs
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
}

/// One engine's calls, and its best time with the calls set aside.
#[derive(Clone, Copy)]
struct Effort {
    calls: u64,
    time: Duration,
}

struct Measured {
    functions: usize,
    rows: u64,
    theirs: Effort,
    ours: Effort,
    /// Empty if the run is certified.
    doubts: Vec<String>,
}

pub(super) async fn run(options: &Options) -> Result<()> {
    let tables = tpch_tables(options.data.clone(), options.scale).await?;
    // Sums of decimals do not depend on the order of the rows.
    let config =
        SessionConfig::new().set_bool("datafusion.sql_parser.parse_float_as_decimal", true);
    let context = SessionContext::new_with_config(config);
    tables.register(&context).await?;
    println!(
        "| query | functions | rows | DataFusion's calls | pao's calls | DataFusion | pao | ratio \
         | certified |\n|---|--:|--:|--:|--:|--:|--:|--:|---|"
    );
    let (mut all, mut failed) = (Vec::new(), Vec::new());
    for number in (1..=22).filter(|n| options.queries.is_empty() || options.queries.contains(n)) {
        match measure(&context, &sql(number, options.scale)?, options.runs).await {
            Ok(measured) => {
                let Measured { functions, rows, theirs, ours, doubts } = &measured;
                let verdict = if doubts.is_empty() { "yes".into() } else { doubts.join(" ") };
                println!(
                    "| Q{number} | {functions} | {rows} | {} | {} | {} ms | {} ms | {:.2} | {} |",
                    theirs.calls,
                    ours.calls,
                    theirs.time.as_millis(),
                    ours.time.as_millis(),
                    measured.ratio(),
                    verdict.replace('|', "\\|"),
                );
                all.push(measured);
            }
            Err(error) => {
                println!("| Q{number} | | | | | | | | **fails**: {error:#} |");
                failed.push(format!("Q{number}"));
            }
        }
    }
    let ratios: Vec<_> = all.iter().map(Measured::ratio).collect();
    let total = |time: fn(&Measured) -> Duration| all.iter().map(time).sum::<Duration>();
    println!(
        "\n{} of {} are certified, and {} take at most {TARGET} times DataFusion's time. The ratio \
         is {:.2} in total, {:.2} as a geometric mean and {:.2} at worst.",
        all.iter().filter(|measured| measured.doubts.is_empty()).count(),
        all.len() + failed.len(),
        ratios.iter().filter(|ratio| **ratio <= TARGET).count(),
        total(|each| each.ours.time).div_duration_f64(total(|each| each.theirs.time)),
        geometric_mean(&ratios),
        ratios.iter().copied().fold(0.0, f64::max),
    );
    ensure!(failed.is_empty(), "these fail: {}", failed.join(", "));
    Ok(())
}

/// The generator's text of a query, as one statement with its parameters.
pub(crate) fn sql(number: u8, scale: f64) -> Result<String> {
    let text = tpchgen::q_and_a::queries::query(number.into()).context("there is no such query")?;
    let (parameters, limit) = PARAMETERS[usize::from(number) - 1];
    let mut text = text.replace("day (3)", "day").replace("revenue:s", "revenue");
    // From the last, since :10 begins with :1.
    for (index, value) in parameters.split(',').collect::<Vec<_>>().iter().enumerate().rev() {
        text = text.replace(&format!(":{}", index + 1), value);
    }
    let text = text.replace(":scale", &scale.to_string());
    let (first, rest) = text.split_once(';').context("a query ends in a semicolon")?;
    let query = match first.trim_start().strip_prefix("create view") {
        Some(view) => {
            let query = rest.split(';').next().unwrap_or_default();
            format!("with {}) {query}", view.replacen("select", "(select", 1))
        }
        None => first.into(),
    };
    Ok(query + &limit.map_or(String::new(), |limit| format!(" limit {limit}")))
}

/// Both engines run the opaque plan, and must give the rows of the query as TPC-H has it.
async fn measure(context: &SessionContext, sql: &str, runs: u32) -> Result<Measured> {
    let written = context.state().create_logical_plan(sql).await?;
    let opaque = Opaque::new(context, &written)?;
    let expected = plain(context, written).await?;
    let planner = opaque.names().fold(Planner::default(), |planner, name| {
        planner.with_function(name, Function::new().with_cost(PRICE))
    });
    let state = context.state();
    let threads = state.config().target_partitions() as u32;
    // Calls on one thread hold up a run for longer than is taken off here, never for less.
    let record = |best: &mut Effort, start: Instant| {
        let (elapsed, (calls, inside)) = (start.elapsed(), opaque.take_reading());
        *best = Effort { calls, time: best.time.min(elapsed.saturating_sub(inside / threads)) };
    };
    let [mut theirs, mut ours] = [Effort { calls: 0, time: Duration::MAX }; 2];
    let mut doubts = Vec::new();
    for _ in 0..runs {
        let start = Instant::now();
        let rows = plain(context, opaque.plan.clone()).await?;
        record(&mut theirs, start);
        ensure!(rows == expected, "DataFusion gives other rows when the conditions are opaque");

        let start = Instant::now();
        let planned = planner.plan(&state, opaque.plan.clone()).await?;
        let rows = drain(planned.execute()?).await?;
        record(&mut ours, start);
        ensure!(rows == expected, "pao gives other rows than plain DataFusion");
        doubts = why_not_certified(&planned)?;
    }
    Ok(Measured { functions: opaque.names().count(), rows: expected.count, theirs, ours, doubts })
}

async fn plain(context: &SessionContext, plan: LogicalPlan) -> Result<Rows> {
    drain(context.execute_logical_plan(plan).await?.execute_stream().await?).await
}

fn why_not_certified(planned: &Planned) -> Result<Vec<String>> {
    if planned.certified() {
        return Ok(Vec::new());
    }
    if let Some(doubt) = planned.bill().and_then(Bill::doubt) {
        return Ok(vec![format!("no: {doubt}")]);
    }
    let outcomes = planned.blocks().iter().map(|block| block.outcome());
    let stops = outcomes.filter(|outcome| !outcome.certified()).map(|outcome| {
        let ratio = outcome.proven_ratio().unwrap_or(f64::INFINITY);
        format!("Sampling stopped ({:?}) at a ratio of {ratio:.2}.", outcome.stop_reason())
    });
    let reasons: Vec<_> = planned.notes().iter().cloned().chain(stops).collect();
    ensure!(!reasons.is_empty(), "it is not certified, and nothing says why");
    Ok(reasons)
}

impl Measured {
    fn ratio(&self) -> f64 {
        self.ours.time.div_duration_f64(self.theirs.time)
    }
}
