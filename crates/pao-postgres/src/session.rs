//! The transaction in which a query is planned: read-only, on one snapshot, with a time-out.

use std::collections::BTreeSet;
use std::time::Duration;

use tokio_postgres::types::{FromSql, Kind, Type};
use tokio_postgres::{Row, Statement};

use crate::error::Stop;
use crate::explain::Node;
use crate::syntax::Quoter;
use crate::{Connection, Error};

/// A statement that fails here leaves the transaction usable, but closes all cursors.
pub(crate) struct Session<'a> {
    connection: &'a mut Connection,
    pub(crate) quoter: Quoter,
    /// What the server charges for one row, which is the unit of all prices.
    pub(crate) row_cost: f64,
    /// What it charges for one unit of a function's `COST`.
    pub(crate) operator_cost: f64,
    /// Whether a backslash in a plain literal is an ordinary character.
    pub(crate) has_standard_strings: bool,
    pub(crate) version: i32,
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
        let setup = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; \
            SET LOCAL synchronize_seqscans = off; SET LOCAL cursor_tuple_fraction = 1";
        connection.begin(setup).await?;
        let facts = "SELECT current_setting('cpu_tuple_cost')::float8, \
            current_setting('cpu_operator_cost')::float8, \
            current_setting('standard_conforming_strings')::bool, \
            current_setting('server_version_num')::int4, \
            ARRAY(SELECT word FROM pg_catalog.pg_get_keywords() WHERE catcode <> 'U'), \
            ARRAY(SELECT oid FROM pg_catalog.pg_type WHERE typsend = 0), \
            (SELECT set_config(name, 'off', true) FROM pg_catalog.pg_settings WHERE name = 'jit')";
        let client = &connection.client;
        let row = client.query_typed_one(facts, &[]).await.map_err(|e| connection.error(e))?;
        let limit = format!("SET LOCAL statement_timeout = {milliseconds}; SAVEPOINT pao");
        client.batch_execute(&limit).await.map_err(|error| connection.error(error))?;
        Ok(Self {
            connection,
            row_cost: get::<f64>(&row, 0)?.max(1e-9),
            operator_cost: get::<f64>(&row, 1)?.max(1e-9),
            has_standard_strings: get(&row, 2)?,
            version: get(&row, 3)?,
            quoter: Quoter { keywords: get::<Vec<String>>(&row, 4)?.into_iter().collect() },
            types_without_bytes: get::<Vec<u32>>(&row, 5)?.into_iter().collect(),
        })
    }

    /// Runs one statement. The protocol used here cannot run a second one hidden in the text.
    pub(crate) async fn query(&self, sql: &str) -> Result<Vec<Row>, Error> {
        tracing::debug!(sql, "asking the server");
        self.guard(self.connection.client.query_typed(sql, &[])).await
    }

    pub(crate) async fn query_by_names(
        &self,
        sql: &str,
        names: &[&str],
    ) -> Result<Vec<Row>, Error> {
        self.guard(self.connection.client.query_typed(sql, &[(&names, Type::TEXT_ARRAY)])).await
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
