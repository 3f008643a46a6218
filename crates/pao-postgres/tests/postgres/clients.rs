//! Sessions with the throwaway server, and its count of their calls.
//!
//! The benchmark includes this file too.

use std::collections::BTreeMap;
use std::time::Duration;

use tokio_postgres::{Client, NoTls};

use super::server::Server;

impl Server {
    pub(crate) async fn client(&self, database: &str) -> Result<Client, tokio_postgres::Error> {
        let (client, driver) = tokio_postgres::connect(&self.connection(database), NoTls).await?;
        tokio::spawn(driver);
        Ok(client)
    }

    /// Makes a database, runs `setup` in it, and returns its superuser's session.
    pub(crate) async fn database(
        &self,
        name: &str,
        setup: &str,
    ) -> Result<Client, tokio_postgres::Error> {
        let create = format!("CREATE DATABASE {name} TEMPLATE template0");
        self.client("postgres").await?.batch_execute(&create).await?;
        let client = self.client(name).await?;
        client.batch_execute(setup).await?;
        Ok(client)
    }
}

/// The calls of each function in the client's database, by the server's counters. A session
/// reports its calls when it ends, so this waits until the others have.
pub(crate) async fn counted_calls(
    client: &Client,
) -> Result<BTreeMap<String, i64>, tokio_postgres::Error> {
    let others = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()";
    while !client.query(others, &[]).await?.is_empty() {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
    let sql = "SELECT funcname::text, sum(calls)::int8 FROM pg_stat_user_functions GROUP BY 1";
    let calls = client.query(sql, &[]).await?.iter().map(|row| (row.get(0), row.get(1))).collect();
    client.batch_execute("SELECT pg_stat_reset()").await?;
    Ok(calls)
}
