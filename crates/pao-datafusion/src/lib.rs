//! Certified plans for DataFusion queries that call costly functions.

pub mod files;
