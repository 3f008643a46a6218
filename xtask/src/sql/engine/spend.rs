//! The price of all calls, samples included, as a multiple of the least that a fixed plan can pay.

use anyhow::{Result, ensure};
use datafusion::prelude::SessionContext;

use super::harness::{furnish, plain, planned, with_prices};
use crate::sql::workload::{self, Workload, geometric_mean};

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    #[command(flatten)]
    workload: workload::Options,
    /// Run each query with this many seeds
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    /// Print each run's steps, with estimated and actual rows and calls
    #[arg(long)]
    steps: bool,
    /// Leave out DuckDB, which takes most of the time
    #[arg(long)]
    without_duckdb: bool,
}

pub(super) async fn run(options: &Options) -> Result<()> {
    let workload = Workload::prepare(&options.workload).await?;
    let context = SessionContext::new();
    let meter = furnish(&context, &workload).await?;
    println!("| query | pao | worst seed | certified | late, as written | DataFusion | DuckDB |");
    println!("|---|--:|--:|--:|--:|--:|--:|");
    let shown =
        |duckdb: f64| if options.without_duckdb { String::new() } else { format!("{duckdb:.2}") };
    let mut table = Vec::new();
    for query in workload.queries() {
        let (sql, baselines) = (query.sql(), workload.baselines(query).await?);
        meter.reset();
        let expected = plain(&context, &sql).await?;
        let duckdb = if options.without_duckdb { f64::NAN } else { workload.duckdb(query)?.cost };
        let others = [baselines.late, meter.cost(), duckdb];
        let [late, datafusion, duckdb] = others.map(|cost| cost / baselines.best);
        let (mut ratios, mut certified) = (Vec::new(), 0);
        for seed in 0..options.seeds {
            meter.reset();
            let (rows, run) = planned(&context, &with_prices().with_seed(seed), &sql).await?;
            ensure!(rows == expected, "{} gives other rows than plain DataFusion", query.name);
            ratios.push(meter.cost() / baselines.best);
            certified += u64::from(run.certified());
            if options.steps {
                eprintln!("{}best order: {}", run.report(), baselines.best_order.join(", "));
            }
        }
        let (mean, worst) = (geometric_mean(&ratios), largest(&ratios));
        let mark = if baselines.written_in_best_order() { " \\*" } else { "" };
        println!(
            "| {}{mark} | {mean:.3} | {worst:.3} | {certified}/{} | {late:.2} | {datafusion:.2} \
             | {} |",
            query.name,
            options.seeds,
            shown(duckdb)
        );
        table.push([mean, worst, late, datafusion, duckdb]);
    }
    for (name, summary) in
        [("geometric mean", geometric_mean as fn(&[f64]) -> f64), ("worst", largest)]
    {
        let [mean, worst, late, datafusion, duckdb] =
            std::array::from_fn(|i| summary(&table.iter().map(|row| row[i]).collect::<Vec<_>>()));
        println!(
            "| **{name}** | {mean:.3} | {worst:.3} | | {late:.2} | {datafusion:.2} | {} |",
            shown(duckdb)
        );
    }
    println!("\n\\* written in the best order");
    Ok(())
}

fn largest(ratios: &[f64]) -> f64 {
    ratios.iter().copied().fold(0.0, f64::max)
}
