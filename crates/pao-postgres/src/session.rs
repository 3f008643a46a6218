//! The transaction in which a query is planned: read-only, on one snapshot, with a time-out.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tokio_postgres::types::{FromSql, Kind, Type};
use tokio_postgres::{Row, SimpleQueryMessage, Statement};

use crate::connect::Connection;
use crate::error::{Error, Stop};
use crate::explain::Node;
use crate::syntax::Quoter;

/// A statement that fails here leaves the transaction usable, but closes all cursors.
pub(crate) struct Session<'a> {
    connection: &'a mut Connection,
    settings: String,
    pub(crate) quoter: Quoter,
    /// What the server charges for one row, which is the unit of all prices.
    pub(crate) row_cost: f64,
    /// What it charges for one unit of a function's `COST`.
    pub(crate) operator_cost: f64,
    /// Whether a backslash in a plain literal is an ordinary character.
    pub(crate) has_standard_strings: bool,
    /// Whether each value's text reads back as the same value.
    pub(crate) prints_exactly: bool,
    pub(crate) version: i32,
    /// The calls of the server's functions that pao has asked for.
    calls: AtomicU64,
    types_without_bytes: BTreeSet<u32>,
}

impl<'a> Session<'a> {
    pub(crate) async fn begin(
        connection: &'a mut Connection,
        timeout: Duration,
    ) -> Result<Self, Error> {
        let milliseconds = timeout.as_millis().clamp(1, i32::MAX as u128);
        // Scans that start where another one is would make the samples depend on more than the
        // seed, and a high COST would have each small statement compiled.
        let settings = format!(
            "SET LOCAL synchronize_seqscans = off; SET LOCAL cursor_tuple_fraction = 1; \
             SET LOCAL jit = off; SET LOCAL statement_timeout = {milliseconds}"
        );
        connection
            .begin("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SAVEPOINT pao_start")
            .await?;
        let facts = "SELECT current_setting('cpu_tuple_cost')::float8, \
            current_setting('cpu_operator_cost')::float8, \
            current_setting('standard_conforming_strings')::bool, \
            current_setting('server_version_num')::int4, \
            ARRAY(SELECT word FROM pg_catalog.pg_get_keywords() WHERE catcode <> 'U'), \
            ARRAY(SELECT oid FROM pg_catalog.pg_type WHERE typsend = 0), \
            current_setting('extra_float_digits')::int4 > 0 \
                AND current_setting('DateStyle') LIKE 'ISO%'";
        let client = &connection.client;
        let row = client.query_typed_one(facts, &[]).await.map_err(|e| connection.error(e))?;
        let limit = format!("{settings}; SAVEPOINT pao");
        client.batch_execute(&limit).await.map_err(|error| connection.error(error))?;
        Ok(Self {
            connection,
            settings,
            row_cost: get::<f64>(&row, 0)?.max(1e-9),
            operator_cost: get::<f64>(&row, 1)?.max(1e-9),
            has_standard_strings: get(&row, 2)?,
            prints_exactly: get(&row, 6)?,
            version: get(&row, 3)?,
            calls: AtomicU64::new(0),
            quoter: Quoter { keywords: get::<Vec<String>>(&row, 4)?.into_iter().collect() },
            types_without_bytes: get::<Vec<u32>>(&row, 5)?.into_iter().collect(),
        })
    }

    /// Runs one statement. The protocol used here cannot run a second one hidden in the text.
    pub(crate) async fn query(&self, sql: &str) -> Result<Vec<Row>, Error> {
        // A statement with answers in it may be long.
        tracing::debug!(sql = &sql[..sql.floor_char_boundary(10_000)], "asking the server");
        self.guard(self.connection.client.query_typed(sql, &[])).await
    }

    /// Like [`Self::query`], for columns that are all of the type `text`.
    pub(crate) async fn texts(&self, sql: &str) -> Result<Vec<Vec<Option<String>>>, Error> {
        let values = |row: &Row| (0..row.len()).map(|column| get(row, column)).collect();
        self.query(sql).await?.iter().map(values).collect()
    }

    /// Runs statements that are all pao's own, and returns the first value of each row.
    pub(crate) async fn script(&self, sql: &str) -> Result<Vec<Option<String>>, Error> {
        let first = |message| match message {
            SimpleQueryMessage::Row(row) => Some(row.try_get(0).ok().flatten().map(String::from)),
            _ => None,
        };
        let messages = self.guard(self.connection.client.simple_query(sql)).await?;
        Ok(messages.into_iter().filter_map(first).collect())
    }

    /// Closes all cursors and goes on with the user's settings and these, on the same snapshot.
    pub(crate) async fn restart(&self, settings: &str) -> Result<(), Error> {
        self.script(&format!("ROLLBACK TO pao_start; {settings}; SAVEPOINT pao")).await.map(drop)
    }

    /// Like [`Self::restart`], with the settings for planning.
    pub(crate) async fn plan_again(&self) -> Result<(), Error> {
        self.restart(&self.settings).await
    }

    pub(crate) fn count_calls(&self, calls: u64) {
        self.calls.fetch_add(calls, Ordering::Relaxed);
    }

    pub(crate) fn calls(&self) -> u64 {
        self.calls.load(Ordering::Relaxed)
    }

    /// A name of the type to which any of its values can be cast whole.
    pub(crate) async fn type_name(&self, of: &Type) -> Result<String, Error> {
        let rows = self.texts(&format!("SELECT pg_catalog.format_type({}, -1)", of.oid())).await?;
        Ok(rows.into_iter().flatten().flatten().collect())
    }

    pub(crate) async fn query_by_names(
        &self,
        sql: &str,
        names: &[&str],
    ) -> Result<Vec<Row>, Error> {
        self.guard(self.connection.client.query_typed(sql, &[(&names, Type::TEXT_ARRAY)])).await
    }

    pub(crate) async fn query_by_arrays(
        &self,
        sql: &str,
        arrays: &[Vec<Option<&str>>],
    ) -> Result<Vec<Row>, Error> {
        let typed: Vec<_> = arrays.iter().map(|array| (array as _, Type::TEXT_ARRAY)).collect();
        self.guard(self.connection.client.query_typed(sql, &typed)).await
    }

    /// Has the server check a statement and name its columns, without running it.
    pub(crate) async fn describe(&self, sql: &str) -> Result<Statement, Error> {
        self.guard(self.connection.client.prepare(sql)).await
    }

    pub(crate) async fn explain(&self, sql: &str) -> Result<Node, Stop> {
        let rows = self.query(&format!("EXPLAIN (VERBOSE, FORMAT JSON) {sql}")).await?;
        let json = rows.first().map(|row| get::<Json<'_>>(row, 0)).transpose()?;
        let plan = Node::read(json.map_or(&[], |json| json.0));
        plan.map_err(|error| Stop::Leave(format!("pao cannot read the server's plan ({error})")))
    }

    /// The plan of a query in one process, as for a cursor.
    pub(crate) async fn explain_serial(&self, sql: &str) -> Result<Node, Stop> {
        self.explain(&format!("DECLARE pao CURSOR FOR {sql}")).await
    }

    /// Whether a query's rows come in an order that it, or a view in it, asks for. With every way
    /// to an order switched off, the server's plan has one only where it must.
    pub(crate) async fn is_sorted(&self, sql: &str) -> Result<bool, Stop> {
        let switches = "SET LOCAL enable_sort = off; SET LOCAL enable_mergejoin = off; \
            SET LOCAL enable_indexscan = off; SET LOCAL enable_indexonlyscan = off; \
            SET LOCAL enable_seqscan = on; SET LOCAL enable_hashagg = on";
        Ok(self.explain_with(switches, sql).await?.is_sorted())
    }

    /// A plan in which each scan has all of its table's conditions as filters, and no others.
    pub(crate) async fn explain_without_indexes(&self, sql: &str) -> Result<Node, Stop> {
        let switches = "SET LOCAL enable_indexscan = off; SET LOCAL enable_indexonlyscan = off; \
            SET LOCAL enable_bitmapscan = off; SET LOCAL enable_seqscan = on";
        self.explain_with(switches, sql).await
    }

    /// Closes all cursors.
    async fn explain_with(&self, switches: &str, sql: &str) -> Result<Node, Stop> {
        self.guard(self.connection.client.batch_execute(switches)).await?;
        let plan = self.explain(sql).await?;
        self.guard(self.connection.client.batch_execute("ROLLBACK TO pao")).await?;
        Ok(plan)
    }

    /// Whether values of this type have a binary form, which tells apart all that differ.
    pub(crate) fn has_bytes(&self, of: &Type) -> bool {
        match of.kind() {
            Kind::Simple | Kind::Enum(_) => !self.types_without_bytes.contains(&of.oid()),
            Kind::Array(inner) | Kind::Domain(inner) | Kind::Range(inner) => self.has_bytes(inner),
            _ => false,
        }
    }

    async fn guard<T>(
        &self,
        work: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Result<T, Error> {
        self.connection.check()?;
        let error = match work.await {
            Ok(value) => return Ok(value),
            Err(error) => self.connection.error(error),
        };
        if error.report().is_some() {
            let recovered = self.connection.client.batch_execute("ROLLBACK TO pao").await;
            recovered.map_err(|error| self.connection.error(error))?;
        }
        Err(error)
    }
}

/// A value of a row. It can be of another type only if the other end is not PostgreSQL.
pub(crate) fn get<'a, T: FromSql<'a>>(row: &'a Row, column: usize) -> Result<T, Error> {
    row.try_get(column).map_err(Error::of)
}

struct Json<'a>(&'a [u8]);

impl<'a> FromSql<'a> for Json<'a> {
    fn from_sql(_: &Type, raw: &'a [u8]) -> Result<Self, Box<dyn std::error::Error + Sync + Send>> {
        Ok(Self(raw))
    }

    fn accepts(of: &Type) -> bool {
        *of == Type::JSON
    }
}
