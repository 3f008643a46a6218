//! The tables, functions and queries of each suite.

use std::collections::BTreeMap;
use std::pin::pin;

use anyhow::{Context, Result};
use futures::SinkExt;
use pao_postgres::ROW_TIME;
use tokio::io::AsyncReadExt;
use tokio_postgres::Client;

use super::opaque;
use crate::sql::engine::{tpch_sql, tpch_tables};
use crate::sql::workload::{self, FUNCTIONS, Workload};

/// The units of `COST` in one joined row, at the server's default settings.
const COST_OF_A_ROW: f64 = 4.0;

/// The server sleeps in whole milliseconds, and one is this many joined rows.
const MILLISECOND: f64 = 10_000.0;

const LARGE_TABLES: &str = "
    CREATE TABLE shops AS SELECT n AS id, n % 50 AS country FROM generate_series(0, 9999) n;
    CREATE TABLE reviews AS SELECT n AS id, n % 10000 AS shop, n % 5 + 1 AS stars, n % 997 AS day,
        md5(n::text) AS body FROM generate_series(1, 2000000) n;
    ALTER TABLE shops ADD PRIMARY KEY (id);
    CREATE INDEX ON reviews (shop)";

const LARGE_QUERIES: &[(&str, &str)] = &[
    ("scan", "SELECT count(*) FROM reviews WHERE is_english(body) AND is_complaint(body)"),
    (
        "filter",
        "SELECT count(*) FROM reviews WHERE day = 7 AND is_english(body) AND is_complaint(body)",
    ),
    (
        "join",
        "SELECT country, count(*) FROM reviews JOIN shops ON shops.id = shop \
         WHERE country < 25 AND is_english(body) AND is_complaint(body) GROUP BY country",
    ),
    (
        "index",
        "SELECT count(*) FROM reviews JOIN shops ON shops.id = shop \
         WHERE shops.id < 20 AND is_english(body) AND is_complaint(body)",
    ),
    ("repeats", "SELECT count(*) FROM reviews WHERE is_creditworthy(shop) AND is_complaint(body)"),
    ("top", "SELECT id FROM reviews WHERE is_complaint(body) ORDER BY day DESC, id LIMIT 10"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Kind {
    /// The sixteen queries of `sql workload`
    Workload,
    /// TPC-H, with each condition on one table inside a function
    Tpch,
    /// Six queries on a table of two million rows
    Large,
}

#[derive(Default)]
pub(super) struct Suite {
    pub(super) cases: Vec<Case>,
    /// The price of each function, in joined rows.
    pub(super) prices: BTreeMap<String, f64>,
}

pub(super) struct Case {
    pub(super) name: String,
    pub(super) sql: String,
    /// The function cost of the best fixed plan, where that is known.
    pub(super) best: Option<f64>,
}

impl Suite {
    /// Fills the database. Slow functions sleep for their prices, rounded up to milliseconds.
    pub(super) async fn load(
        admin: &Client,
        kind: Kind,
        options: &workload::Options,
        is_slow: bool,
    ) -> Result<Self> {
        let mut suite = Self::default();
        let is_chosen =
            |name: &str| options.queries.is_empty() || options.queries.iter().any(|n| n == name);
        match kind {
            Kind::Workload => {
                let workload = Workload::prepare(options).await?;
                copy(admin, &workload).await?;
                for query in workload.queries() {
                    let best =
                        if is_slow { None } else { Some(workload.baselines(query).await?.best) };
                    suite.cases.push(Case { name: query.name.into(), sql: query.sql(), best });
                }
            }
            Kind::Tpch => {
                copy(admin, &tpch_tables(options.data.clone(), options.scale).await?).await?;
                let mut hidden = opaque::Hidden::default();
                for number in (1..=22).filter(|number| is_chosen(&format!("Q{number}"))) {
                    let sql = hidden.hide(&tpch_sql(number, options.scale)?)?;
                    suite.cases.push(Case { name: format!("Q{number}"), sql, best: None });
                }
                for (name, definition) in hidden.definitions(MILLISECOND * COST_OF_A_ROW) {
                    suite.define(admin, &name, &definition, MILLISECOND, is_slow).await?;
                }
            }
            Kind::Large => {
                admin.batch_execute(LARGE_TABLES).await?;
                let case = |&(name, sql): &(&str, &str)| Case {
                    name: name.into(),
                    sql: sql.into(),
                    best: None,
                };
                suite
                    .cases
                    .extend(LARGE_QUERIES.iter().filter(|(name, _)| is_chosen(name)).map(case));
            }
        }
        for function in FUNCTIONS {
            let price = if is_slow {
                (function.price / MILLISECOND).ceil() * MILLISECOND
            } else {
                function.price
            };
            let definition = function.postgres_sql(price * COST_OF_A_ROW);
            suite.define(admin, function.name, &definition, price, is_slow).await?;
        }
        admin.batch_execute("VACUUM ANALYZE").await?;
        Ok(suite)
    }

    async fn define(
        &mut self,
        admin: &Client,
        name: &str,
        definition: &str,
        price: f64,
        is_slow: bool,
    ) -> Result<()> {
        // The server rounds a sleep up.
        let seconds = (price - MILLISECOND / 2.0) * ROW_TIME.as_secs_f64();
        let start =
            if is_slow { format!("BEGIN PERFORM pg_sleep({seconds});") } else { "BEGIN".into() };
        self.prices.insert(name.into(), price);
        Ok(admin.batch_execute(&definition.replacen("BEGIN", &start, 1)).await?)
    }
}

/// Loads the tables, and indexes their keys.
async fn copy(admin: &Client, workload: &Workload) -> Result<()> {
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
    Ok(())
}
