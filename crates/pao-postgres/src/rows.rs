//! A result as it arrives from the server.

use std::collections::VecDeque;
use std::pin::Pin;
use std::time::Duration;

use futures::TryStreamExt;
use tokio::time::{Instant, timeout_at};
use tokio_postgres::{SimpleQueryMessage, SimpleQueryRow, SimpleQueryStream};

use crate::{Connection, Error};

/// A rewritten statement's first rows are held back, so that it can still be given up: up to this
/// many, for up to this long.
const HELD_BACK: (usize, Duration) = (1000, Duration::from_secs(1));

/// The rows of a running query. The server waits while they are not read.
///
/// To stop before the end, [cancel](crate::Canceller::cancel) the query. Otherwise the next use of
/// the connection waits for it to finish.
pub struct Rows<'a> {
    connection: &'a mut Connection,
    held: VecDeque<Row>,
    /// `None` after the last row.
    stream: Option<Pin<Box<SimpleQueryStream>>>,
    fell_back: Option<String>,
}

/// One row, with each value in PostgreSQL's text form.
#[derive(Debug)]
pub struct Row(SimpleQueryRow);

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
        if let Some(row) = self.held.pop_front() {
            return Ok(Some(row));
        }
        // Nothing is awaited after an error, so dropping this future cannot lose one.
        let row = self.receive().await?;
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

    pub(crate) async fn start(
        connection: &'a mut Connection,
        rewritten: Option<&str>,
        original: &str,
    ) -> Result<Self, Error> {
        let mut rows = Self { connection, held: VecDeque::new(), stream: None, fell_back: None };
        if let Some(sql) = rewritten {
            rows.send(sql).await?;
            match rows.hold_back().await {
                Err(Error::Failed(report) | Error::Permission(report) | Error::Writes(report))
                    if !report.is_trouble_of_the_server() =>
                {
                    rows.held.clear();
                    rows.fell_back = Some(report.message().to_owned());
                }
                result => return result.map(|()| rows),
            }
        }
        rows.send(original).await?;
        Ok(rows)
    }

    async fn send(&mut self, sql: &str) -> Result<(), Error> {
        self.connection.begin("").await?;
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
        let (most, patience) = HELD_BACK;
        let first = self.receive().await?;
        self.held.extend(first);
        let deadline = Instant::now() + patience;
        while self.held.len() < most
            && let Ok(next) = timeout_at(deadline, self.receive()).await
            && let Some(row) = next?
        {
            self.held.push_back(row);
        }
        Ok(())
    }

    async fn receive(&mut self) -> Result<Option<Row>, Error> {
        while let Some(stream) = &mut self.stream {
            match stream.try_next().await {
                Ok(Some(SimpleQueryMessage::Row(row))) => return Ok(Some(Row(row))),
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
        // The server checks that what it sends is UTF-8.
        (0..self.0.len()).map(|column| self.0.try_get(column).ok().flatten())
    }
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
