//! The workload of the SQL benchmarks: tables, queries, costly functions and yardsticks.
//!
//! The tables are TPC-H at any scale and nycflights13, the flights that left New York in 2013.

mod data;
mod duckdb;
mod functions;
mod hindsight;
mod meter;
mod queries;
mod tables;

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use datafusion::prelude::{ParquetReadOptions, SessionContext};
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::duckdb::DuckDb;
pub(crate) use self::duckdb::PACKAGES as DUCKDB;
pub(crate) use self::functions::FUNCTIONS;
use self::hindsight::Baselines;
pub(crate) use self::meter::Meter;
use self::queries::QUERIES;
pub(crate) use self::queries::Query;
use self::tables::{Dataset, TABLES, Table};

/// Which part of the workload to run, and where its data are kept.
#[derive(Clone, Debug, clap::Args)]
#[group(id = "workload")]
pub(crate) struct Options {
    /// The TPC-H scale factor; 1 is six million line items
    #[arg(long, default_value_t = 0.1)]
    pub(crate) scale: f64,
    /// The folder for generated and fetched data
    #[arg(long, value_name = "FOLDER", default_value = "target/workload")]
    pub(crate) data: PathBuf,
    /// Run only this query (repeatable)
    #[arg(long = "query", value_name = "NAME")]
    pub(crate) queries: Vec<String>,
}

/// The chosen queries, with their tables on disk.
#[derive(Debug)]
pub(crate) struct Workload {
    root: PathBuf,
    scale: f64,
    queries: Vec<&'static Query>,
    tables: Vec<&'static Table>,
}

impl Workload {
    /// Generates or fetches the tables that are not on disk yet.
    pub(crate) async fn prepare(options: &Options) -> Result<Self> {
        ensure!(options.scale >= 0.01 && options.scale.is_finite(), "--scale must be 0.01 or more");
        let names: Vec<_> = QUERIES.iter().map(|query| query.name).collect();
        for name in &options.queries {
            ensure!(
                names.contains(&name.as_str()),
                "no query {name}; there are {}",
                names.join(", ")
            );
        }
        let chosen =
            |q: &&Query| options.queries.is_empty() || options.queries.iter().any(|n| n == q.name);
        let queries: Vec<_> = QUERIES.iter().filter(chosen).collect();
        let tables =
            TABLES.iter().filter(|t| queries.iter().any(|q| q.dataset == t.dataset)).collect();
        let root = std::path::absolute(&options.data)?;
        let workload = Self { root, scale: options.scale, queries, tables };
        tokio::task::spawn_blocking(|| workload.write_tables().map(|()| workload)).await?
    }

    pub(crate) fn queries(&self) -> &[&'static Query] {
        &self.queries
    }

    pub(crate) fn tables(&self) -> &[&'static Table] {
        &self.tables
    }

    /// The table as CSV with a header, where NULL is an empty field.
    pub(crate) fn csv(&self, table: &Table) -> PathBuf {
        self.folder(table.dataset).join(format!("{}.csv", table.name))
    }

    pub(crate) fn parquet(&self, table: &Table) -> PathBuf {
        self.csv(table).with_extension("parquet")
    }

    /// Registers every table, from Parquet.
    pub(crate) async fn register(&self, context: &SessionContext) -> Result<()> {
        for table in &self.tables {
            let path = self.parquet(table);
            let path = path.to_str().context("the data folder's name is not UTF-8")?;
            context.register_parquet(table.name, path, ParquetReadOptions::default()).await?;
        }
        Ok(())
    }

    pub(crate) async fn baselines(&self, query: &Query) -> Result<Baselines> {
        let path = self.record(query, "hindsight");
        if !path.exists() {
            let context = SessionContext::new();
            self.register(&context).await?;
            Meter::default().udfs().into_iter().for_each(|udf| context.register_udf(udf));
            save(&path, &hindsight::measure(&context, query).await?)?;
        }
        load(&path)
    }

    pub(crate) fn duckdb(&self, query: &Query) -> Result<DuckDb> {
        let path = self.record(query, "duckdb");
        if !path.exists() {
            let tables = self.tables.iter().filter(|table| table.dataset == query.dataset);
            let tables = tables.map(|table| (table.name, self.parquet(table))).collect();
            save(&path, &duckdb::measure(&tables, &self.root, query)?)?;
        }
        load(&path)
    }

    fn write_tables(&self) -> Result<()> {
        for table in &self.tables {
            let csv = self.csv(table);
            data::ensure_file(&csv, |out| match table.dataset {
                Dataset::Tpch => data::write_tpch(table, self.scale, out),
                Dataset::Flights => data::write_flights(table, &self.root, out),
            })?;
            data::ensure_file(&self.parquet(table), |out| data::write_parquet(table, &csv, out))?;
        }
        Ok(())
    }

    fn folder(&self, dataset: Dataset) -> PathBuf {
        self.root.join(match dataset {
            Dataset::Tpch => format!("tpch-{}", self.scale),
            Dataset::Flights => "nycflights13".to_owned(),
        })
    }

    /// Where a measurement is kept. The name changes with the query and its functions.
    fn record(&self, query: &Query, kind: &str) -> PathBuf {
        let mut hasher = DefaultHasher::new();
        format!("{query:?}").hash(&mut hasher);
        let name = format!("{}-{kind}-{:016x}.json", query.name, hasher.finish());
        self.folder(query.dataset).join("measured").join(name)
    }
}

/// Prints each query's yardsticks, and checks that DuckDB and DataFusion agree on its size.
pub(crate) async fn describe(options: &Options) -> Result<()> {
    let workload = Workload::prepare(options).await?;
    println!("| query | rows | best cost | late / best | DuckDB / best | what it tests |");
    println!("|---|--:|--:|--:|--:|---|");
    let (mut late, mut duck) = (Vec::new(), Vec::new());
    for query in workload.queries() {
        let (baselines, duckdb) = (workload.baselines(query).await?, workload.duckdb(query)?);
        let Baselines { best, rows, result_rows, .. } = baselines;
        ensure!(duckdb.result_rows == result_rows, "the engines disagree on {}", query.name);
        let ratios = (baselines.late / best, duckdb.cost / best);
        let order =
            if baselines.written_in_best_order() { "; written in the best order" } else { "" };
        println!(
            "| {} | {rows} | {best:.3e} | {:.2} | {:.2} | {}{order} |",
            query.name, ratios.0, ratios.1, query.about
        );
        late.push(ratios.0);
        duck.push(ratios.1);
    }
    println!(
        "| geometric mean | | | {:.2} | {:.2} | |",
        geometric_mean(&late),
        geometric_mean(&duck)
    );
    Ok(())
}

pub(crate) fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

fn save(path: &Path, value: &impl Serialize) -> Result<()> {
    data::ensure_file(path, |out| Ok(serde_json::to_writer(out, value)?))
}

fn load<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_slice(&fs::read(path)?)
        .with_context(|| format!("cannot read {}", path.display()))
}
