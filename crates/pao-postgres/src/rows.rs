//! A result as it arrives from the server.

use std::pin::Pin;

use futures::TryStreamExt;
use tokio_postgres::{SimpleQueryMessage, SimpleQueryRow, SimpleQueryStream};

use crate::connect::Connection;
use crate::error::Error;
use crate::spool::{Spool, Spooled};

/// The rows of a running query. The server waits while they are not read.
///
/// To stop before the end, [cancel](crate::Canceller::cancel) the query. Otherwise the next use of
/// the connection waits for it to finish.
pub struct Rows<'a> {
    connection: &'a mut Connection,
    /// The rows of a statement that could have been given up.
    held: Option<Spooled>,
    /// `None` after the last row.
    stream: Option<Pin<Box<SimpleQueryStream>>>,
    fell_back: Option<String>,
}

/// One row, with each value in PostgreSQL's text form.
#[derive(Debug)]
pub struct Row(Values);

#[derive(Debug)]
enum Values {
    Received(SimpleQueryRow),
    Held(Vec<Option<String>>),
}

/// The name and type of a column of the result.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    name: String,
    type_name: String,
}

impl<'a> Rows<'a> {
    /// The next row, or `None` when the query has run to its end. Stop at the first error.
    ///
    /// It may be raced against a timer: dropping the future loses no row.
    pub async fn next_row(&mut self) -> Result<Option<Row>, Error> {
        if let Some(held) = &mut self.held
            && let Some(values) = held.next().map_err(Error::Spool)?
        {
            return Ok(Some(Row(Values::Held(values))));
        }
        // Nothing is awaited after an error, so dropping this future cannot lose one.
        let row = self.receive().await?.map(|row| Row(Values::Received(row)));
        if row.is_none() {
            self.connection.require_unwritten().await?;
            self.connection.end().await?;
        }
        Ok(row)
    }

    /// The server's message, if the rewritten statement failed and the query runs as written.
    pub fn fell_back(&self) -> Option<&str> {
        self.fell_back.as_deref()
    }

    /// Runs a statement in the open transaction, which has the savepoint `pao`. The rows of a
    /// rewrite are held back until its end, so that the original can take its place at any time.
    pub(crate) async fn start(
        connection: &'a mut Connection,
        rewritten: Option<&str>,
        original: &str,
    ) -> Result<Self, Error> {
        let mut rows = Self { connection, held: None, stream: None, fell_back: None };
        if let Some(sql) = rewritten {
            rows.send(sql).await?;
            match rows.hold_back().await {
                Err(error) if error.may_be_ours() => {
                    let undone = rows.connection.client.batch_execute("ROLLBACK TO pao").await;
                    undone.map_err(|error| rows.connection.error(error))?;
                    rows.fell_back = Some(
                        error
                            .report()
                            .map_or_else(|| error.to_string(), |report| report.message().into()),
                    );
                }
                result => return result.map(|()| rows),
            }
        }
        rows.send(original).await?;
        Ok(rows)
    }

    async fn send(&mut self, sql: &str) -> Result<(), Error> {
        self.connection.check()?;
        // The text protocol would run several statements, and this session may read the text in
        // another way than the one that planned it. Preparing refuses all but one.
        let client = &self.connection.client;
        let sent = async {
            client.prepare(sql).await.and(Ok(()))?;
            client.simple_query_raw(sql).await
        };
        self.stream = Some(Box::pin(sent.await.map_err(|error| self.connection.error(error))?));
        Ok(())
    }

    async fn hold_back(&mut self) -> Result<(), Error> {
        let mut spool = Spool::new();
        while let Some(row) = self.receive().await? {
            spool.push((0..row.len()).map(|column| value(&row, column))).map_err(Error::Spool)?;
        }
        self.held = Some(spool.finish().map_err(Error::Spool)?);
        Ok(())
    }

    async fn receive(&mut self) -> Result<Option<SimpleQueryRow>, Error> {
        while let Some(stream) = &mut self.stream {
            match stream.try_next().await {
                Ok(Some(SimpleQueryMessage::Row(row))) => return Ok(Some(row)),
                Ok(Some(_)) => {}
                Ok(None) => self.stream = None,
                Err(error) => {
                    self.stream = None;
                    return Err(self.connection.error(error));
                }
            }
        }
        Ok(None)
    }
}

impl std::fmt::Debug for Rows<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rows").field("fell_back", &self.fell_back).finish_non_exhaustive()
    }
}

impl Row {
    /// The values from left to right. NULL is `None`.
    pub fn values(&self) -> impl Iterator<Item = Option<&str>> {
        let count = match &self.0 {
            Values::Received(row) => row.len(),
            Values::Held(values) => values.len(),
        };
        (0..count).map(|column| match &self.0 {
            Values::Received(row) => value(row, column),
            Values::Held(values) => values[column].as_deref(),
        })
    }
}

fn value(row: &SimpleQueryRow, column: usize) -> Option<&str> {
    // The server checks that what it sends is UTF-8.
    row.try_get(column).ok().flatten()
}

impl Column {
    /// The name, which other columns may share.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type as `pg_type` names it, such as `int4`, `numeric` or `_text`. A type that is not
    /// built in has its schema before it.
    pub fn type_name(&self) -> &str {
        &self.type_name
    }

    pub(crate) fn of(column: &tokio_postgres::Column) -> Self {
        let (schema, name) = (column.type_().schema(), column.type_().name());
        let type_name =
            if schema == "pg_catalog" { name.to_owned() } else { format!("{schema}.{name}") };
        Self { name: column.name().to_owned(), type_name }
    }
}
