//! Tests against a real, throwaway server.

#![cfg(unix)]

/// A new database with this setup, or the end of a test that has no server.
macro_rules! database {
    ($setup:expr) => {
        match crate::database::Database::new($setup).await {
            Some(database) => database,
            None => return,
        }
    };
}

mod calls;
mod client_functions;
mod clients;
mod database;
mod demand;
mod failures;
mod generator;
mod harm;
mod left_alone;
mod local;
mod meanings;
mod no_worse;
mod random;
mod same_rows;
mod server;
mod shapes;
