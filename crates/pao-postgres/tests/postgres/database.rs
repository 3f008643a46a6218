use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};

use pao_postgres::{Connection, Error, Planned, Planner};
use tokio_postgres::{Client, SimpleQueryMessage};

use crate::clients::counted_calls;
use crate::server::Server;

pub(crate) type Rows = Vec<Vec<Option<String>>>;

/// `define(name, parameters, answer)` makes a costly boolean function.
const PRELUDE: &str = "
    CREATE PROCEDURE define(name text, parameters text, answer text, cost int = 10000, marks text = 'STABLE')
    LANGUAGE plpgsql AS $$ BEGIN EXECUTE format(
        'CREATE FUNCTION %s(%s) RETURNS bool LANGUAGE plpgsql %s COST %s AS %L',
        name, parameters, marks, cost, format('BEGIN RETURN %s; END', answer));
    END $$;
    SET track_functions = none;";

pub(crate) struct Database {
    pub(crate) admin: Client,
    pub(crate) url: String,
}

/// A query that was planned and run, with all its calls, samples included.
pub(crate) struct Trial {
    pub(crate) planned: Planned,
    pub(crate) calls: BTreeMap<String, i64>,
}

impl Database {
    pub(crate) async fn new(setup: &str) -> Option<Self> {
        static NUMBER: AtomicU32 = AtomicU32::new(0);
        let server = Server::for_tests()?;
        let name = format!("test_{}", NUMBER.fetch_add(1, Ordering::Relaxed));
        let admin = server.database(&name, &format!("{PRELUDE} {setup}; ANALYZE")).await.unwrap();
        Some(Self { admin, url: server.connection(&name) })
    }

    pub(crate) async fn connect(&self) -> Connection {
        Connection::connect(&self.url).await.unwrap()
    }

    pub(crate) async fn plan(&self, sql: &str) -> Result<Planned, Error> {
        Planner::default().plan(&mut self.connect().await, sql).await
    }

    pub(crate) async fn trial(&self, sql: &str) -> Trial {
        self.trial_with(&Planner::default(), sql).await
    }

    /// Also checks that the rows are those of plain PostgreSQL.
    pub(crate) async fn trial_with(&self, planner: &Planner, sql: &str) -> Trial {
        counted_calls(&self.admin).await.unwrap();
        let mut connection = self.connect().await;
        let planned =
            planner.plan(&mut connection, sql).await.unwrap_or_else(|e| panic!("{sql}\n{e:?}"));
        let (mut rows, fell_back) = run(&planned, &mut connection).await.unwrap();
        drop(connection);
        assert!(!fell_back, "{}", planned.sql());
        rows.sort();
        assert_eq!(rows, self.sorted_rows(sql).await, "{}", planned.sql());
        Trial { planned, calls: counted_calls(&self.admin).await.unwrap() }
    }

    /// Plans and runs in one step, and checks the rows.
    pub(crate) async fn run(&self, planner: &Planner, sql: &str) -> Trial {
        counted_calls(&self.admin).await.unwrap();
        let result = execute(planner, &mut self.connect().await, sql).await;
        let (planned, mut rows) = result.unwrap_or_else(|e| panic!("{sql}\n{e:?}"));
        rows.sort();
        assert!(rows == self.sorted_rows(sql).await, "{sql}\n{rows:?}");
        Trial { planned, calls: counted_calls(&self.admin).await.unwrap() }
    }

    /// The calls that a statement makes by itself.
    pub(crate) async fn calls_of(&self, sql: &str) -> i64 {
        counted_calls(&self.admin).await.unwrap();
        let (client, driver) =
            tokio_postgres::connect(&self.url, tokio_postgres::NoTls).await.unwrap();
        tokio::spawn(driver);
        client.batch_execute(sql).await.unwrap();
        drop(client);
        counted_calls(&self.admin).await.unwrap().values().sum()
    }

    /// The header and rows of plain PostgreSQL.
    pub(crate) async fn rows(&self, sql: &str) -> Rows {
        let messages =
            self.admin.simple_query(sql).await.unwrap_or_else(|e| panic!("{sql}\n{e:?}"));
        let row = |message| match message {
            SimpleQueryMessage::RowDescription(columns) => {
                Some(columns.iter().map(|column| Some(column.name().to_owned())).collect())
            }
            SimpleQueryMessage::Row(row) => {
                Some((0..row.len()).map(|column| row.get(column).map(String::from)).collect())
            }
            _ => None,
        };
        messages.into_iter().filter_map(row).collect()
    }

    pub(crate) async fn sorted_rows(&self, sql: &str) -> Rows {
        let mut rows = self.rows(sql).await;
        rows.sort();
        rows
    }
}

/// The header and rows, and whether the rewrite was given up.
pub(crate) async fn run(
    planned: &Planned,
    connection: &mut Connection,
) -> Result<(Rows, bool), Error> {
    let mut all = vec![planned.columns().iter().map(|c| Some(c.name().to_owned())).collect()];
    let mut rows = planned.run(connection).await?;
    while let Some(row) = rows.next_row().await? {
        all.push(row.values().map(|value| value.map(String::from)).collect());
    }
    Ok((all, rows.fell_back().is_some()))
}

/// The header and rows that [`Planner::run`] gives.
pub(crate) async fn execute(
    planner: &Planner,
    connection: &mut Connection,
    sql: &str,
) -> Result<(Planned, Rows), Error> {
    let (planned, mut rows) = planner.run(connection, sql).await?;
    let mut all = vec![planned.columns().iter().map(|c| Some(c.name().to_owned())).collect()];
    while let Some(row) = rows.next_row().await? {
        all.push(row.values().map(|value| value.map(String::from)).collect());
    }
    Ok((planned, all))
}

impl Trial {
    pub(crate) fn total(&self) -> i64 {
        self.calls.values().sum()
    }

    /// The calls of planning.
    pub(crate) fn samples(&self) -> i64 {
        self.planned.planning_calls() as i64
    }

    #[track_caller]
    pub(crate) fn assert_rewritten(&self) {
        assert!(self.planned.is_rewritten(), "{}\n{:#?}", self.planned.sql(), self.planned.notes());
    }

    #[track_caller]
    pub(crate) fn assert_note(&self, part: &str) {
        let notes = self.planned.notes();
        assert!(notes.iter().any(|note| note.contains(part)), "{}\n{notes:#?}", self.planned.sql());
    }
}
