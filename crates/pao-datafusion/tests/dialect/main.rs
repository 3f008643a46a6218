//! The dialect: its rows against DuckDB's, its names and refusals, and the engine's faults.

mod duckdb;
mod faults;
mod front;
mod support;
