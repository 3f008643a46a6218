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
mod clients;
mod database;
mod failures;
mod left_alone;
mod meanings;
mod no_worse;
mod random;
mod same_rows;
mod server;
